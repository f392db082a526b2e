// The key to the sizes and colours of events.

import { h } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { DEPTHS } from "./symbols.js";

function entry(radius, colour, text) {
  const style = { width: `${2 * radius}px`, height: `${2 * radius}px`, background: colour ? `var(--${colour})` : "none" };
  return h("span", h("i", { style }), text);
}

export function legendOf(circles, { least, most, radius }) {
  const used = new Set(circles.map((circle) => circle.colour));
  const depths = DEPTHS.map(({ aboveKm, colour }, at) => {
    const fromKm = DEPTHS[at - 1]?.aboveKm;
    return used.has(colour) && entry(4.5, colour, !at ? `<${aboveKm}` : aboveKm === Infinity ? `≥${fromKm}` : `${fromKm}–${aboveKm}`);
  });
  const sizes = Number.isFinite(most) ? [least, Math.round((least + most) / 2), most] : [];
  return [
    sizes.length > 0 && h("div", h("b", "Magnitude"), sizes.map((each) => entry(radius(each), null, fixed(each)))),
    depths.some(Boolean) && h("div", h("b", "Depth, km"), depths),
  ];
}
