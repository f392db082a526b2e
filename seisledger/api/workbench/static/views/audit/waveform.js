// The recorded samples of a segment, with the detection that rests on them.

import { h } from "../../core/dom.js";
import { iso, seconds } from "../../core/format.js";
import { href } from "../../core/router.js";
import { createChart } from "../../ui/chart.js";
import { empty, loader } from "../../ui/states.js";

const MOST_SAMPLES = 3000;
const WAVEFORM = `query($channel: String, $start: Time!, $end: Time!, $asOf: AsOf) {
  waveform(channel: $channel, start: $start, end: $end, asOf: $asOf) { unit traces { start sampleRateHz samples } }
}`;

/** Of a long segment, the part around the pick, or else its beginning. */
export function segmentPlot(context, segment, pick, position) {
  const [firstS, lastS, pickS] = [segment.start_ns / 1e9, segment.end_ns / 1e9, pick && pick.time_ns / 1e9];
  const spanS = MOST_SAMPLES / segment.sample_rate_hz;
  const startS = Math.max(firstS, Math.min((pickS ?? firstS) - spanS / 4, lastS - spanS));
  const span = { start: iso(startS), end: iso(Math.min(lastS, startS + spanS)) };
  const element = h("div.samples");
  loader(element, async () => {
    const { waveform } = await context.query(WAVEFORM, { channel: segment.channel, ...span, asOf: String(position) });
    if (!waveform.traces.length) return empty("These samples are all masked");
    const pointsOf = ({ start, sampleRateHz, samples }, fromS = seconds(start)) => [...samples.map((value, at) => [fromS + at / sampleRateHz, value]), [fromS, null]];
    const chart = createChart({ signal: context.signal, label: `Samples of ${segment.channel}` });
    chart.set({
      x: { label: `Time on ${span.start.slice(0, 10)}, UTC`, time: true, min: startS, max: seconds(span.end) },
      y: { label: `${segment.channel}, ${waveform.unit}` },
      series: [{ name: segment.channel, colour: "trace", width: 0.9, points: waveform.traces.flatMap((trace) => pointsOf(trace)) }],
      rules: pick ? [{ x: pickS, label: pick.phase ?? "detection" }] : [],
    });
    return [chart.element, h("a", { href: href("scan", null, span) }, "Scan this span")];
  })();
  return element;
}
