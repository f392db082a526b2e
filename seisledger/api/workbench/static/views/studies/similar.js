// The events whose waveforms are most like one event's.

import { h } from "../../core/dom.js";
import { dateTime, seconds } from "../../core/format.js";
import { panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { BULLETIN_FIELD, chartPanel, eventLink, number, STUDY, withSummary } from "./common.js";

const LAST_SUBJECT = `query($asOf: AsOf) { studies(method: "similar", newestFirst: true, first: 1, asOf: $asOf) { nodes { subject } } }`;
const LATEST = `query($id: ID!, $asOf: AsOf) {
  similarEvents(eventId: $id, asOf: $asOf) { ${STUDY} events { eventId name time magnitude } pairs { correlation distanceKm stations } }
}`;
const FIND = "mutation($id: ID!, $bulletin: String) { findSimilarEvents(eventId: $id, bulletin: $bulletin) { study { id } } }";
const COLUMNS = [
  // A third party's event has a name of its own, and cannot be reviewed.
  { title: "Event", cell: ({ eventId, name }) => (name === eventId ? eventLink(eventId) : name) },
  { title: "Origin time", unit: "UTC", cell: ({ time }) => dateTime(time) },
  number("magnitude", "Mag", 1),
  number("correlation", "Correlation", 2),
  number("distanceKm", "Apart", 1, "km"),
  { title: "Stations", numeric: true, cell: ({ stations }) => Object.keys(stations).length },
];

async function render(context) {
  const id = context.params.event ?? (await context.query(LAST_SUBJECT)).studies.nodes[0]?.subject;
  const found = id && (await context.query(LATEST, { id })).similarEvents;
  if (!found?.pairs.length) return empty("No similar events", found?.study.summary ?? "Search for the events near one whose waveforms are most like its own.");
  const rows = found.events.map((event, at) => ({ ...event, ...found.pairs[at] }));
  const chart = {
    x: { label: "Origin time, UTC", time: true },
    y: { label: "Correlation", min: 0, max: 1 },
    series: [{ style: "dots", points: rows.map(({ time, correlation }) => [seconds(time), correlation]) }],
  };
  return withSummary(found.study, "halves", panel(`Most like ${id}`, h("div.scroll", plainTable(COLUMNS, rows))), chartPanel(context, "Likeness over time", chart));
}

export const SIMILAR = {
  name: "similar",
  title: "Similar",
  verb: "Search",
  render,
  request: (context) => ({
    title: "Find events with waveforms like one's",
    fields: [{ name: "event", label: "Event", value: context.params.event, required: true }, BULLETIN_FIELD],
    action: ({ event, bulletin }) => context.mutate(FIND, { id: event.trim(), bulletin: bulletin.trim() || null }).then(() => ({ event: event.trim() })),
  }),
};
