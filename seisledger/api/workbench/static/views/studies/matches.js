// The signals that templates have matched, and one's waveforms over its template's.

import { allPages } from "../../core/api.js";
import { fill, h, svg } from "../../core/dom.js";
import { count, dateTime, fixed } from "../../core/format.js";
import { panel } from "../../ui/controls.js";
import { empty, loader } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { eventLink, EVENTS_FIELD, listed, number } from "./common.js";

const ALL = `query($after: String, $asOf: AsOf) {
  matches(first: 1000, after: $after, asOf: $asOf) {
    pageInfo { hasNextPage endCursor }
    nodes { id time eventId outcome correlation threshold relativeMagnitude template { name } }
  }
}`;
const WAVEFORMS = `query($id: ID!, $asOf: AsOf) {
  matchWaveforms(id: $id, asOf: $asOf) { channel sampleRateHz correlation template found }
}`;
const CORRELATE = "mutation($ids: [ID!], $least: Float) { correlate(eventIds: $ids, minMagnitude: $least) { templateIds } }";
const COLUMNS = [
  { key: "time", title: "Origin time", unit: "UTC", width: 178, cell: ({ time }) => dateTime(time, 1) },
  { ...number("correlation", "Corr", 2), width: 52 },
  { ...number("threshold", "Needed", 2), width: 66 },
  { ...number("relativeMagnitude", "Rel mag", 2), width: 68 },
  { key: "outcome", title: "Event is", width: 68 },
  { key: "template", title: "Template", value: ({ template }) => template?.name },
];

function overlay({ channel, sampleRateHz, correlation, template, found }) {
  const step = (value, at, all) => (value == null ? "" : `${all[at - 1] == null ? "M" : "L"}${at} ${-value}`);
  const line = (kind, samples) => svg(`path.${kind}`, { d: samples.map(step).join("") });
  const picture = svg("svg", { viewBox: `0 -1 ${found.length} 2`, preserveAspectRatio: "none" }, line("found", found), line("template", template));
  return h("div.overlay", h("div", channel, h("small", `r ${fixed(correlation, 2)}, ${fixed(found.length / sampleRateHz, 1, "s")}`)), picture);
}

async function render(context) {
  const matches = await allPages(async (after) => (await context.query(ALL, { after })).matches);
  if (!matches.length) return empty("No matches", "Templates find signals like those of known events. Their matches appear here once processing has searched the waveforms.");
  let chosen = matches.find(({ id }) => id === context.params.match) ?? matches[0];
  const [waveforms, link] = [h("div.scroll"), h("span")];
  const load = loader(waveforms, async () => (await context.query(WAVEFORMS, { id: chosen.id })).matchWaveforms.map(overlay));
  function onSelect(match) {
    chosen = match;
    context.setParams({ match: match.id });
    fill(link, eventLink(match.eventId));
    load();
  }
  const table = dataTable({ label: "Matches", columns: COLUMNS, sort: "time", onSelect });
  table.setRows(matches);
  table.select(chosen.id);
  onSelect(chosen);
  return h("div.panels.halves", panel(count(matches.length, "match", "matches"), table.element), panel("The signal, and its template dashed", waveforms, link));
}

export const MATCHES = {
  name: "matches",
  title: "Matches",
  verb: "Correlate",
  permission: "review",
  render,
  request: (context) => ({
    title: "Make templates of events",
    fields: [EVENTS_FIELD, { name: "least", label: "Or all from magnitude", type: "number" }],
    action: ({ events, least }) => context.mutate(CORRELATE, { ids: listed(events), least }).then(() => ({})),
  }),
};
