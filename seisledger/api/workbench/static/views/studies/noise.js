// The probability density of one channel's noise, between Peterson's models.

import { h, svg } from "../../core/dom.js";
import { href, navigate } from "../../core/router.js";
import { select } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { chartPanel, resultOrReason, STUDY, withSummary } from "./common.js";

const CHANNELS = "query($asOf: AsOf) { channelNames(asOf: $asOf) }";
const LATEST = `query($channel: String!, $asOf: AsOf) {
  noiseDensity(channel: $channel, asOf: $asOf) {
    ${STUDY} isPressure bins { periodS lowDb medianDb highDb firstDb counts lowModelDb highModelDb }
  }
}`;
const MEASURE = "mutation($channel: String!) { studyNoise(channel: $channel) { channel } }";
const HALF_STEP = 2 ** (1 / 16);

function density({ bins, isPressure }) {
  const most = Math.max(...bins.flatMap(({ counts }) => counts));
  const cells = (x, y, { periodS, firstDb, counts }) =>
    counts.map((windows, at) => {
      const [left, top] = [x(periodS / HALF_STEP), y(firstDb + at + 1)];
      const box = { x: left, y: top, width: x(periodS * HALF_STEP) - left, height: y(firstDb + at) - top };
      return windows > 0 && svg("rect.density", { ...box, opacity: 0.1 + (0.6 * windows) / most });
    });
  const line = (name, key, looks) => ({ name, points: bins.map((bin) => [bin.periodS, bin[key]]), ...looks });
  const [edge, model] = [{ colour: "series-1", dash: "2 3" }, { colour: "muted", width: 2.5 }];
  return {
    x: { label: "Period, s", log: true },
    y: { label: isPressure ? "dB of 1 Pa²/Hz" : "dB of 1 (m/s²)²/Hz" },
    series: [
      line("Median", "medianDb", { colour: "text" }),
      line("10% and 90%", "lowDb", edge),
      line(null, "highDb", edge),
      ...(isPressure ? [] : [line("Peterson's low and high models", "lowModelDb", model), line(null, "highModelDb", model)]),
    ],
    overlay: (x, y) => bins.map((bin) => cells(x, y, bin)),
  };
}

async function channels(context) {
  const { channelNames } = await context.query(CHANNELS);
  return { channelNames, channel: context.params.channel ?? channelNames[0] };
}

async function render(context) {
  const { channelNames, channel } = await channels(context);
  if (!channelNames.length) return empty("No waveforms", "Noise is measured on recorded channels that have a response.");
  const onchange = ({ target }) => navigate(href("studies", null, { show: "noise", channel: target.value }));
  const chooser = h("div.toolbar", select(channelNames, { "aria-label": "Channel", value: channel, onchange }));
  const { noiseDensity, reason } = await resultOrReason(context.query(LATEST, { channel }));
  if (!noiseDensity) return [chooser, empty("No density for this channel", reason ?? "Its noise has not been measured yet.")];
  return [chooser, withSummary(noiseDensity.study, "single", chartPanel(context, "Noise; darker where more windows lie", density(noiseDensity)))];
}

export const NOISE = {
  name: "noise",
  title: "Noise",
  verb: "Measure",
  render,
  async request(context) {
    const { channelNames, channel: value } = await channels(context);
    return {
      title: "Measure a channel's noise",
      fields: [{ name: "channel", label: "Channel", options: channelNames, value, required: true }],
      action: async ({ channel }) => ({ channel: (await context.mutate(MEASURE, { channel })).channel }),
    };
  },
};
