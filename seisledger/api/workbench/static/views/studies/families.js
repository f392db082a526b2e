// Events clustered by their waveforms: the dendrogram beside its list.

import { h, svg } from "../../core/dom.js";
import { dateTime } from "../../core/format.js";
import { panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { BULLETIN_FIELD, chartPanel, EVENTS_FIELD, listed, number, STUDY, withSummary } from "./common.js";

const LATEST = `query($asOf: AsOf) {
  families(asOf: $asOf) { ${STUDY} threshold events { name time magnitude family } branches { left right correlation } }
}`;
const FIND = "mutation($ids: [ID!], $bulletin: String) { findFamilies(eventIds: $ids, bulletin: $bulletin) { threshold } }";
const COLUMNS = [
  number("row", "No."),
  { key: "name", title: "Event" },
  { title: "Origin time", unit: "UTC", cell: ({ time }) => dateTime(time) },
  number("magnitude", "Mag", 1),
  number("family", "Family"),
];

function dendrogram({ events, branches, threshold }) {
  const nodes = events.map(({ family }, at) => ({ x: 1, y: at + 1, family }));
  const joints = branches.map(({ left, right, correlation }) => {
    const [a, b] = [nodes[left], nodes[right]];
    nodes.push({ x: correlation, y: (a.y + b.y) / 2, family: a.family === b.family ? a.family : null });
    return { a, b, ...nodes.at(-1) };
  });
  const colourOf = (family) => `var(--${family ? `series-${((family - 1) % 6) + 1}` : "muted"})`;
  const path = (x, y, { a, b, x: at, family }) =>
    svg("path.series", { d: `M${x(a.x)} ${y(a.y)}H${x(at)}V${y(b.y)}H${x(b.x)}`, "stroke-width": 1.6, style: { stroke: colourOf(family) } });
  return {
    x: { label: "Correlation", reverse: true, min: 0, max: 1 },
    y: { label: "Event's number in the list", reverse: true, min: 0, max: events.length + 1, whole: true },
    series: [],
    rules: [{ x: threshold, label: "cut" }],
    overlay: (x, y) => joints.map((joint) => path(x, y, joint)),
  };
}

async function render(context) {
  const { families } = await context.query(LATEST);
  if (!families?.events.length) return empty("No families", families?.study.summary ?? "Events with alike waveforms come from one place and mechanism. Cluster them to see which.");
  const rows = families.events.map((event, at) => ({ ...event, row: at + 1 }));
  return withSummary(families.study, "halves", panel("Events", h("div.scroll", plainTable(COLUMNS, rows))), chartPanel(context, "Dendrogram", dendrogram(families)));
}

export const FAMILIES = {
  name: "families",
  title: "Families",
  verb: "Cluster",
  render,
  request: (context) => ({
    title: "Cluster events by their waveforms",
    fields: [EVENTS_FIELD, BULLETIN_FIELD],
    action: ({ events, bulletin }) => context.mutate(FIND, { ids: listed(events), bulletin: bulletin.trim() || null }).then(() => ({})),
  }),
};
