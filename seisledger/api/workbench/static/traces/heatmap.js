// A grid of values as colours, with axes and a colour bar.

import { colour } from "../core/theme.js";
import { ticks } from "../ui/axes.js";
import { write } from "./pen.js";

// Lightness rises all the way, so that it reads without its hues.
const RAMP = [[16, 14, 52], [50, 62, 134], [30, 128, 148], [70, 182, 112], [206, 220, 66], [255, 248, 196]];
export const MARGINS = { left: 56, right: 84, bottom: 40 };

/** Red, green and blue for a share of the range. */
export function shade(share) {
  const place = Math.max(0, Math.min(0.9999, share || 0)) * (RAMP.length - 1);
  const [low, high] = [RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1]];
  return low.map((value, at) => value + (high[at] - value) * (place % 1));
}

/** `rows` run from the bottom up. */
function imageOf(rows, { from, to }) {
  const canvas = new OffscreenCanvas(rows[0].length, rows.length);
  const pixels = rows.toReversed().flatMap((row) => row.flatMap((value) => [...shade((value - from) / (to - from)), 255]));
  canvas.getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(pixels), canvas.width), 0, 0);
  return canvas;
}

function upright(pen, text, x, y) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-Math.PI / 2);
  write(pen, text, 0, 0, colour("muted"), "center");
  pen.restore();
}

/** Each of `x`, `y` and `z` is { from, to, title }. Gives functions from values to pixels and back. */
export function paintHeatmap(pen, { top, width, height }, rows, { x, y, z }) {
  const { left } = MARGINS;
  const [right, bottom] = [left + width, top + height];
  const xOf = (value) => left + ((value - x.from) / (x.to - x.from)) * width;
  const rise = (value, { from, to }) => bottom - ((value - from) / (to - from)) * height;
  pen.drawImage(imageOf(rows, z), left, top, width, height);
  pen.drawImage(imageOf(Array.from({ length: 64 }, (_, at) => [at]), { from: 0, to: 63 }), right + 12, top, 12, height);
  for (const { value, text } of ticks(x.from, x.to, width / 55)) {
    write(pen, text, xOf(value), bottom + 13, colour("text"), "center");
    pen.fillRect(xOf(value) - 0.5, bottom, 1, 4);
  }
  for (const { value, text } of ticks(y.from, y.to, height / 45)) {
    write(pen, text, left - 7, rise(value, y), colour("text"), "right");
    pen.fillRect(left - 4, rise(value, y) - 0.5, 4, 1);
  }
  for (const { value, text } of ticks(z.from, z.to, height / 45)) write(pen, text, right + 29, rise(value, z), colour("text"));
  write(pen, x.title, left + width / 2, bottom + 30, colour("muted"), "center");
  upright(pen, y.title, 12, top + height / 2);
  upright(pen, z.title, right + 72, top + height / 2);
  const valuesAt = (px, py) => [x.from + ((px - left) / width) * (x.to - x.from), y.from + ((bottom - py) / height) * (y.to - y.from)];
  return { xOf, yOf: (value) => rise(value, y), valuesAt };
}
