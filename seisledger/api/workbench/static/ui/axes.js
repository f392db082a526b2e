// Where an axis has its ticks, and what they say. Each gives a list of { value, text }.

import { dateTime, fixed } from "../core/format.js";

const DAY_S = 86_400;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];

/** The least of 1, 2 and 5 times a power of ten that is no smaller. */
export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((each) => each * power >= rough * (1 - 1e-9));
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.max(0, Math.floor(high / step + 1e-9) - first + 1) }, (_, at) => (first + at) * step);
}

const decimalsOf = (step) => Math.min(20, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));

export function ticks(low, high, most) {
  const step = roundStep((high - low) / most);
  return multiples(low, high, step).map((value) => ({ value, text: fixed(value, decimalsOf(step)) }));
}

export function logTicks(low, high, most) {
  const [from, to] = [Math.log10(low), Math.log10(high)];
  if (to - from < 1) return ticks(low, high, most);
  const powers = multiples(Math.floor(from), to, Math.ceil((to - from) / most));
  const values = powers.flatMap((power) => (3 * (to - from) <= most ? [1, 2, 5] : [1]).map((each) => Number(`${each}e${power}`)));
  const text = (value) => (value >= 1e-3 && value < 1e6 ? String(value) : value.toExponential(0).replace("-", "−"));
  return values.filter((value) => value >= low && value <= high).map((value) => ({ value, text: text(value) }));
}

/** For seconds since 1970. Midnight shows its date. */
export function timeTicks(startS, endS, most) {
  const rough = (endS - startS) / most;
  if (rough > 20 * DAY_S) return monthTicks(startS, endS, rough / (30.44 * DAY_S));
  const step = rough < 1 ? roundStep(rough) : (CLOCK_STEPS_S.find((each) => each >= rough) ?? DAY_S * roundStep(Math.max(1, rough / DAY_S)));
  return multiples(startS, endS, step).map((value) => {
    const text = dateTime(value, Math.min(6, decimalsOf(step)));
    return { value, text: value % DAY_S === 0 ? text.slice(0, 10) : text.slice(11, step < 60 ? undefined : 16) };
  });
}

function monthTicks(startS, endS, roughMonths) {
  const step = [1, 2, 3, 6].find((each) => each >= roughMonths) ?? 12 * roundStep(Math.max(1, roughMonths / 12));
  const [first, last] = [startS, endS].map((each) => new Date(each * 1000)).map((date) => 12 * date.getUTCFullYear() + date.getUTCMonth());
  return multiples(first, last, step)
    .map((month) => Date.UTC(Math.floor(month / 12), month % 12) / 1000)
    .filter((value) => value >= startS)
    .map((value) => ({ value, text: dateTime(value).slice(0, step < 12 ? 7 : 4) }));
}
