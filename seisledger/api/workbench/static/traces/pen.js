// Text and amplitudes on a canvas.

import { colour } from "../core/theme.js";

const PREFIXES = { "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G" };

/** "1.2 µm/s" */
export function withPrefix(value, unit) {
  const rounded = Number(value.toPrecision(2));
  const power = rounded ? Math.max(-12, Math.min(9, 3 * Math.floor(Math.log10(Math.abs(rounded)) / 3))) : 0;
  const number = Number((rounded / 10 ** power).toPrecision(2));
  if (unit !== "count") return `${number} ${PREFIXES[power]}${unit.replace("^2", "²")}`;
  return `${power > 0 ? `${number}${PREFIXES[power]}` : rounded} counts`;
}

/** Sizes a canvas for the screen, clears it, and gives a pen that counts in CSS pixels. */
export function penFor(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  pen.font = font();
  return pen;
}

export function font(size = 11, weight = 400) {
  return `${weight} ${size}px ${colour("font")}`;
}

export function write(pen, text, x, y, fillStyle, textAlign = "left", maxWidth = undefined) {
  Object.assign(pen, { fillStyle, textAlign });
  pen.fillText(text, x, y, maxWidth);
}
