// Paints the lower layer of a record section: the axis, the rows' labels and their samples.

import { colour } from "../core/theme.js";
import { ticks, timeTicks } from "../ui/axes.js";
import { AXIS_PX, clipToPlot, LABEL_PX } from "./layout.js";
import { font, withPrefix, write } from "./pen.js";

const FILL = 0.46;
const OVERSHOOT = 0.9;

export function paintTraces(pen, scene, layout, samples) {
  const levels = new Map(layout.lanes.map(({ row }) => [row, levelOf(samples.traceOf(row), row, scene)]));
  const marks = (scene.isClock ? timeTicks : ticks)(scene.fromS, scene.toS, Math.max(1, layout.plotWidth / 80));
  const xs = marks.map(({ value }) => Math.round(LABEL_PX + (value - scene.fromS) * layout.pxPerS));
  for (const lane of layout.lanes) paintLabel(pen, lane, layout, levels.get(lane.row));
  pen.fillStyle = colour("line");
  pen.fillRect(LABEL_PX - 1, 0, 1, layout.plotHeight);
  pen.save();
  clipToPlot(pen, layout);
  pen.globalAlpha = 0.55;
  for (const x of xs) pen.fillRect(x, 0, 1, layout.plotHeight);
  const peaks = sharedPeaks(levels, scene.scaleBy);
  for (const lane of layout.lanes) {
    const [trace, level] = [samples.traceOf(lane.row), levels.get(lane.row)];
    pen.globalAlpha = level && !samples.isCurrent(lane.row) ? 0.35 : 1;
    if (level) paintRuns(pen, trace.runs, lane, layout, level.mean, (FILL * scene.gain) / (peaks.get(lane.row) || 1));
    else if (layout.rowPx >= 12) write(pen, whyBlank(lane.row, trace, samples), LABEL_PX + 10, lane.middle, colour("muted"));
  }
  pen.restore();
  paintAxis(pen, scene, layout, marks, xs);
}

function whyBlank(row, trace, samples) {
  if (!row.recipe) return "No waveforms";
  if (trace?.error) return `▲ ${trace.error.message}`;
  return samples.busy ? "Loading…" : samples.failure ? "Not loaded" : "No samples in this span";
}

/** The indices of a run's values that lie in a span, with one more on either side. */
function within(run, fromS, toS) {
  const first = Math.floor((fromS - run.startS) / run.stepS);
  return [Math.max(0, first), Math.min(run.count, Math.ceil((toS - run.startS) / run.stepS) + 1)];
}

/** The mean and the largest swing from it, of what is in sight; null if nothing is. */
function levelOf(trace, { zeroS }, { fromS, toS }) {
  let [least, most, sum, count] = [Infinity, -Infinity, 0, 0];
  for (const run of trace?.runs ?? []) {
    const [first, stop] = within(run, zeroS + fromS, zeroS + toS).map((at) => (run.kind === "extremes" ? 2 * at : at));
    for (let at = first; at < stop; at++) {
      const value = run.values[at];
      if (Number.isNaN(value)) continue;
      if (value < least) least = value;
      if (value > most) most = value;
      sum += value;
      count++;
    }
  }
  if (!count) return null;
  const mean = sum / count;
  return { mean, peak: Math.max(most - mean, mean - least), unit: trace.unit, gain: Math.abs(trace.gain ?? 1) };
}

/** For each row, the value that fills it. Rows share a scale only if they share a unit. */
function sharedPeaks(levels, scaleBy) {
  const known = [...levels].filter(([, level]) => level);
  const groupOf = (row, { unit }) => `${{ trace: row.key, station: row.station, all: "" }[scaleBy]} ${unit}`;
  const most = new Map();
  for (const [row, level] of known) {
    most.set(groupOf(row, level), Math.max(most.get(groupOf(row, level)) ?? 0, level.peak / level.gain));
  }
  return new Map(known.map(([row, level]) => [row, most.get(groupOf(row, level)) * level.gain]));
}

function paintRuns(pen, runs, { row, middle }, layout, mean, rowsPerValue) {
  const yOf = (value) => middle - layout.rowPx * Math.max(-OVERSHOOT, Math.min(OVERSHOOT, (value - mean) * rowsPerValue));
  pen.fillStyle = pen.strokeStyle = colour("trace");
  for (const run of runs) {
    const [first, stop] = within(run, layout.timeAt(row, LABEL_PX), layout.timeAt(row, layout.width));
    const paint = run.kind === "samples" ? paintSamples : paintExtremes;
    paint(pen, run.values, first, stop, layout.xOf(row, run.startS), run.stepS * layout.pxPerS, yOf);
  }
}

function paintSamples(pen, values, first, stop, left, stepPx, yOf) {
  // A line of one device pixel is drawn many times faster than any wider one.
  pen.lineWidth = stepPx > 1 ? 1 : 1 / devicePixelRatio;
  pen.beginPath();
  for (let at = first; at < stop; at++) pen.lineTo(left + at * stepPx, yOf(values[at]));
  pen.stroke();
  if (stepPx < 8) return;
  for (let at = first; at < stop; at++) pen.fillRect(left + at * stepPx - 1.5, yOf(values[at]) - 1.5, 3, 3);
}

/** One bar for each column of the screen, which reaches its neighbour so that the line is unbroken. */
function paintExtremes(pen, values, first, stop, left, stepPx, yOf) {
  const pixel = 1 / devicePixelRatio;
  const edge = (at) => Math.floor((left + at * stepPx) / pixel) * pixel;
  let [least, most, lastLeast, lastMost] = [Infinity, -Infinity, Infinity, -Infinity];
  for (let at = first; at < stop; at++) {
    if (values[2 * at] < least) least = values[2 * at];
    if (values[2 * at + 1] > most) most = values[2 * at + 1];
    const [x, next] = [edge(at), edge(at + 1)];
    if (next === x && at + 1 < stop) continue;
    if (least <= most) {
      const joined = lastLeast <= lastMost;
      const top = yOf(joined ? Math.max(most, lastLeast) : most);
      const bottom = yOf(joined ? Math.min(least, lastMost) : least);
      pen.fillRect(x, top - 0.4, Math.max(pixel, next - x), bottom - top + 0.8);
    }
    [lastLeast, lastMost, least, most] = [least, most, Infinity, -Infinity];
  }
}

function paintLabel(pen, { row, top, middle }, { rowPx, width }, level) {
  if (row.isShaded) {
    pen.fillStyle = colour("raised");
    pen.fillRect(0, top, width, rowPx);
  }
  const [isTall, size] = [rowPx >= 28, rowPx >= 14 ? 12 : 9];
  if (row.index % Math.ceil(9 / rowPx)) return;
  const y = isTall ? middle - 6 : middle;
  pen.font = font(size, row.isFirst ? 650 : 400);
  write(pen, row.station, 10, y, colour(row.isFirst ? "text" : "muted"), "left", 88);
  pen.font = font(size - 1);
  write(pen, row.component, LABEL_PX - 8, y, colour("text"), "right", 60);
  if (!isTall) return;
  pen.font = font(10.5);
  if (row.isFirst) write(pen, row.note ?? "", 10, y + 13, colour("muted"), "left", 80);
  if (level) write(pen, `±${withPrefix(level.peak / level.gain, level.unit)}`, LABEL_PX - 8, y + 13, colour("muted"), "right", 68);
}

function paintAxis(pen, scene, { width, plotWidth, plotHeight }, marks, xs) {
  pen.fillStyle = colour("surface");
  pen.fillRect(0, plotHeight, width, AXIS_PX);
  pen.fillStyle = colour("line-strong");
  pen.fillRect(0, plotHeight, width, 1);
  for (const x of xs) pen.fillRect(x, plotHeight, 1, 5);
  pen.font = font();
  for (const [at, { text }] of marks.entries()) {
    if (xs[at] + pen.measureText(text).width / 2 < width) write(pen, text, xs[at], plotHeight + 13, colour("text"), "center");
  }
  write(pen, scene.axisTitle(), LABEL_PX + plotWidth / 2, plotHeight + 28, colour("muted"), "center");
}
