// Monitors and their readings, in words.

import { h } from "../../core/dom.js";
import { duration, fixed, NONE, words } from "../../core/format.js";
import { sign, toneOf } from "../../ui/controls.js";

export const MAIN_MONITORS = ["TIMELINESS", "LAG", "MISSING"];
export const RANKS = { BAD: 0, MARGINAL: 1, GOOD: 2 };

export function monitorName(monitor) {
  return words(monitor.replace(/^ENV_|_IN_MICROSECONDS$/g, "")).replace("Gps", "GPS");
}

export function unitName(unit) {
  return unit === "us" ? "µs" : unit;
}

function valueText({ value, unit }) {
  if (value == null) return "no data";
  return unit === "s" ? duration(value) : fixed(value, unit === "%" ? 1 : 0, unitName(unit));
}

/** A good one is plain, so that the others stand out. */
export function reading(given) {
  if (!given) return NONE;
  const tone = toneOf(given.status);
  if (!given.status || tone === "good") return valueText(given);
  return h(`span.badge.${tone}`, { title: words(given.status) }, sign(tone), valueText(given));
}

export function readingOf({ monitors }, monitor) {
  return monitors.find((each) => each.monitor === monitor);
}
