// The spectrogram around a detection, beneath its unfiltered samples.

import { ApiError } from "../core/api.js";
import { h } from "../core/dom.js";
import { iso, seconds, timeOfDay } from "../core/format.js";
import { colour } from "../core/theme.js";
import { field } from "../ui/controls.js";
import { dialog } from "../ui/dialog.js";
import { loader } from "../ui/states.js";
import { penFor, withPrefix, write } from "./pen.js";
import { MARGINS, paintHeatmap } from "./heatmap.js";

const waveform = (more, fields) => `query($channel: String, $start: Time!, $end: Time!, $asOf: AsOf${more}) {
  waveform(channel: $channel, start: $start, end: $end, asOf: $asOf) { unit traces { start sampleRateHz count ${fields} } }
}`;
const RUNS = waveform("", "");
const SPECTRA = waveform(", $windowS: Float!", "samples spectrogram(windowS: $windowS) { unit frequenciesHz timesS values }");
const [TRACE_PX, PLOT_PX, RANGE_DB] = [84, 320, 70];

export function showSpectrogram(context, pick, channels, { channel, sampleRateHz }) {
  const round = (samples) => Number((samples / sampleRateHz).toPrecision(1));
  const values = { channel, lengthS: round(4000), windowS: round(80) };
  const onchange = ({ target }) => {
    if (!target.reportValidity()) return;
    values[target.name] = target.type === "number" ? target.valueAsNumber : target.value;
    load();
  };
  const number = (name, label) => field({ name, label, type: "number", min: 0.001, required: true, value: values[name], onchange });
  const inputs = [
    field({ name: "channel", label: "Channel", options: channels.map((each) => each.channel), value: channel, onchange }),
    number("lengthS", "Length, s"),
    number("windowS", "Window, s"),
  ];
  const result = h("div.analysis");
  const load = loader(result, async () => plot(await spectraAround(context, pick, values), pick, result.clientWidth));
  const title = `Spectrogram of ${pick.phase ?? "the onset"} at ${pick.station}, ${timeOfDay(pick.timeS, 2)}`;
  const element = dialog({ title, wide: true, body: h("div.stack", h("div.analysis-inputs", inputs), result) });
  context.signal.addEventListener("abort", () => element.close());
  load();
}

/** Of the run of samples that holds the pick: a scrap beyond a gap could be shorter than a window. */
async function spectraAround(context, { timeS }, { channel, lengthS, windowS }) {
  const span = (startS, endS) => ({ channel, start: iso(startS), end: iso(endS) });
  const { traces } = (await context.query(RUNS, span(timeS - lengthS / 4, timeS + (3 * lengthS) / 4))).waveform;
  const run = traces
    .map(({ start, count, sampleRateHz }) => [seconds(start), seconds(start) + (count - 0.5) / sampleRateHz])
    .find(([startS, endS]) => startS <= timeS && timeS <= endS);
  if (!run) throw new ApiError("NOT_FOUND", `${channel} has no samples at the time of the pick`);
  return (await context.query(SPECTRA, { ...span(...run), windowS })).waveform;
}

function plot({ unit, traces: [trace] }, pick, fullWidth) {
  const { frequenciesHz, timesS, values, unit: densityUnit } = trace.spectrogram;
  const canvas = h("canvas", { role: "img", "aria-label": "Spectrogram" });
  const pen = penFor(canvas, fullWidth, TRACE_PX + PLOT_PX + MARGINS.bottom);
  const rows = frequenciesHz.map((_, at) => values.map((column) => 10 * Math.log10(column[at] || 1e-300)));
  const loudest = rows.flat().reduce((a, b) => Math.max(a, b));
  // Windows overlap by half, so each is drawn a quarter of its length to either side of its centre.
  const [startS, halfS, halfHz] = [seconds(trace.start) - pick.timeS, timesS[0] / 2, frequenciesHz[0] / 2];
  const x = { from: startS + timesS[0] - halfS, to: startS + timesS.at(-1) + halfS, title: "Time after the pick, s" };
  const { xOf } = paintHeatmap(pen, { top: TRACE_PX, width: fullWidth - MARGINS.left - MARGINS.right, height: PLOT_PX }, rows, {
    x,
    y: { from: halfHz, to: frequenciesHz.at(-1) + halfHz, title: "Frequency, Hz" },
    z: { from: loudest - RANGE_DB, to: loudest, title: `Power density, dB re 1 ${densityUnit.replaceAll("^2", "²")}` },
  });
  const mean = trace.samples.reduce((a, b) => a + b) / trace.count;
  const peak = trace.samples.reduce((most, value) => Math.max(most, Math.abs(value - mean)), 0);
  pen.strokeStyle = colour("trace");
  pen.beginPath();
  for (const [at, value] of trace.samples.entries()) {
    const timeS = startS + at / trace.sampleRateHz;
    if (timeS >= x.from && timeS <= x.to) pen.lineTo(xOf(timeS), (TRACE_PX / 2) * (1 - (0.9 * (value - mean)) / (peak || 1)));
  }
  pen.stroke();
  write(pen, `±${withPrefix(peak, unit)}`, xOf(x.to) + 8, TRACE_PX / 2, colour("muted"));
  pen.fillStyle = colour("phase-p");
  pen.fillRect(xOf(0) - 0.75, 0, 1.5, TRACE_PX + PLOT_PX);
  return canvas;
}
