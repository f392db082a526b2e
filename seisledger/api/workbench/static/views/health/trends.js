// A station's recent past: the trend of a monitor, the data that are there, and the changes of its status.

import { allPages } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { count, dateTime, fixed, iso, NONE, seconds } from "../../core/format.js";
import { createChart } from "../../ui/chart.js";
import { badge, panel, segmented } from "../../ui/controls.js";
import { PAGE } from "../../ui/feed.js";
import { empty, loader } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { monitorName, unitName } from "./readings.js";

const SPANS = [[600, "10 min"], [3600, "1 h"], [21_600, "6 h"], [86_400, "1 d"], [604_800, "7 d"], [2_592_000, "30 d"]];
// Availability reads every packet, which is too slow beyond this.
const LONGEST_AVAILABILITY_S = 86_400;
const MOST_CHANGES = 100;
const TREND = `query($station: String!, $monitor: String!, $start: Time, $end: Time) {
  sohTrend(station: $station, monitor: $monitor, start: $start, end: $end, points: 400) { unit times series { channel values } }
}`;
const AVAILABILITY = `query($station: String, $start: Time, $end: Time, $asOf: AsOf) {
  availability(station: $station, start: $start, end: $end, asOf: $asOf) { channel percent gapCount gaps { start end } }
}`;
const CHANGES = `query($station: String, $start: Time, $end: Time, $after: String, $asOf: AsOf) {
  sohChanges(subject: $station, start: $start, end: $end, first: 1000, after: $after, asOf: $asOf) {
    ${PAGE} nodes { time status monitors { monitor } }
  }
}`;
const CHANGE_COLUMNS = [
  { title: "Time", unit: "UTC", class: "nowrap", cell: ({ time }) => dateTime(time) },
  { title: "Became", cell: ({ status }) => badge(status) },
  { title: "Not good", cell: ({ monitors }) => monitors.map(({ monitor }) => monitorName(monitor)).join(", ") || NONE },
];

export function trends(context) {
  let [spanS, subject] = [SPANS.find(([each]) => each === Number(context.params.span))?.[0] ?? 3600, null];
  const chart = createChart({ signal: context.signal, label: "Trend" });
  const [trend, present, changes] = [h("div.view"), h("div.scroll"), h("div.scroll")];
  const over = (lengthS) => ({ ...subject, start: iso(subject.endS - lengthS), end: iso(subject.endS + 0.001) });

  const loadTrend = loader(trend, async () => {
    const { monitor, endS } = subject;
    const { unit, times, series } = (await context.query(TREND, over(spanS))).sohTrend;
    if (!times.length) return empty("No round was kept for this span", "Trends are recorded while a server receives the station's data.");
    const xs = times.map(seconds);
    const lines = series.filter(({ channel }) => channel).map(({ channel, values }) => ({ name: channel, points: values.map((value, at) => [xs[at], value]) }));
    const values = series.flatMap((each) => each.values).filter((value) => value != null);
    const y = { label: `${monitorName(monitor)}, ${unitName(unit)}`, min: values.some((value) => value < 0) ? null : 0 };
    chart.set({ x: { label: "Time, UTC", time: true, min: endS - spanS, max: endS }, y, series: lines });
    return chart.element;
  });

  const loadPresent = loader(present, async () => {
    const lengthS = Math.min(spanS, LONGEST_AVAILABILITY_S);
    const span = over(lengthS);
    const share = (time) => (100 * (seconds(time) - seconds(span.start))) / lengthS;
    const gap = ({ start, end }) => h("i", { title: `No data from ${dateTime(start)} to ${dateTime(end)}`, style: { left: `${share(start)}%`, width: `${share(end) - share(start)}%` } });
    const columns = [
      { key: "channel", title: "Channel", class: "nowrap", width: 1 },
      { title: h("span.ends", h("span", dateTime(span.start)), h("span", dateTime(span.end))), cell: ({ gaps }) => h("div.coverage", gaps.map(gap)) },
      { title: "Present", numeric: true, width: 1, cell: ({ percent, gapCount }) => `${fixed(percent, 1, "%")}, ${count(gapCount, "gap")}` },
    ];
    return plainTable(columns, (await context.query(AVAILABILITY, span)).availability);
  });

  const loadChanges = loader(changes, async () => {
    const found = await allPages(async (after) => (await context.query(CHANGES, { ...over(spanS), after })).sohChanges, 10_000);
    return found.length ? plainTable(CHANGE_COLUMNS, found.slice(-MOST_CHANGES).reverse()) : h("p.padded.muted", "Its status did not change in this span.");
  });

  function choose(chosen) {
    context.setParams({ span: (spanS = chosen) });
    if (subject) for (const load of [loadTrend, loadPresent, loadChanges]) load();
  }

  const trendPanel = panel("Trend", trend, segmented("Span", SPANS, spanS, choose));

  function show(station, monitor, time) {
    const before = subject;
    subject = { station, monitor, endS: seconds(time) };
    fill(trendPanel.querySelector("h2"), monitorName(monitor));
    if (before?.endS !== subject.endS) for (const load of [loadPresent, loadChanges]) load();
    if (before?.endS !== subject.endS || before.monitor !== monitor) loadTrend();
  }

  return { element: h("div.past", trendPanel, panel("Data in the archive", present), panel("Changes of status", changes)), show };
}
