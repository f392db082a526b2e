// A relative relocation: events before and after, on the map and in section.

import { h } from "../../core/dom.js";
import { count, KM_PER_DEGREE } from "../../core/format.js";
import { createMap } from "../../map/map.js";
import { panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { chartPanel, eventLink, EVENTS_FIELD, listed, number, resultOrReason, STUDY, withSummary } from "./common.js";

const PLACE = "{ time latitude longitude depthKm }";
const LATEST = `query($asOf: AsOf) {
  relocation(asOf: $asOf) {
    ${STUDY}
    moves { eventId cluster before ${PLACE} after ${PLACE} movedKm ellipse { semiMajorKm } stations lags }
    omissions { eventId reason }
  }
}`;
const RELOCATE = `mutation($ids: [ID!], $master: ID, $adopt: Boolean!) {
  relocateEvents(eventIds: $ids, masterEventId: $master, adopt: $adopt) { study { id } }
}`;
const MOST_OMISSIONS = 20;
const COLUMNS = [
  { key: "eventId", title: "Event", width: 160, cell: ({ eventId }) => eventLink(eventId) },
  number("cluster", "Cluster"),
  number("movedKm", "Moved", 2, "km"),
  number("errorKm", "Error", 3, "km"),
  number("stations", "Stations"),
  number("lags", "Lags"),
];

/** Along the direction in which the relocated epicentres spread most. */
function section(moves) {
  const centre = moves[0].after;
  const flat = ({ latitude, longitude }) => [
    (((longitude - centre.longitude + 540) % 360) - 180) * KM_PER_DEGREE * Math.cos((centre.latitude * Math.PI) / 180),
    (latitude - centre.latitude) * KM_PER_DEGREE,
  ];
  const points = moves.map(({ after }) => flat(after));
  const mean = (of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [east, north] = [mean(([x]) => x), mean(([, y]) => y)];
  const twice = Math.atan2(2 * mean(([x, y]) => (x - east) * (y - north)), mean(([x, y]) => (y - north) ** 2 - (x - east) ** 2));
  const strike = (twice / 2 + Math.PI) % Math.PI;
  const along = (place) => (flat(place)[0] - east) * Math.sin(strike) + (flat(place)[1] - north) * Math.cos(strike);
  const series = (name, side, colour) => ({ name, colour, style: "dots", points: moves.map((move) => [along(move[side]), move[side].depthKm]) });
  return {
    x: { label: `Distance toward ${Math.round((strike * 180) / Math.PI)}°, km` },
    y: { label: "Depth, km", reverse: true },
    series: [series("Located alone", "before", "line-strong"), series("Relocated", "after", "series-1")],
  };
}

async function render(context) {
  const { relocation, reason } = await resultOrReason(context.query(LATEST));
  if (!relocation) return empty("No relocation", reason ?? "Differences between neighbouring events' arrival times place them against each other far better than each can be placed alone.");
  const { moves, omissions, study } = relocation;
  const circles = (side, looks) => moves.map((move) => ({ id: side === "after" ? move.eventId : null, ...move[side], radius: 3, ...looks }));
  const events = [...circles("before", { colour: "line-strong", hollow: true }), ...circles("after", { colour: "series-1" })];
  const map = createMap({ signal: context.signal, legend: false, onEvent: ({ id }) => id && table.select(id) });
  map.set({ events });
  map.fit(events);
  const table = dataTable({ label: "Relocated events", columns: COLUMNS, key: ({ eventId }) => eventId, onSelect: ({ eventId }) => map.set({ selected: eventId }) });
  table.setRows(moves.map((move) => ({ ...move, errorKm: move.ellipse.semiMajorKm })));
  const stayed = omissions.slice(0, MOST_OMISSIONS).map(({ eventId, reason }) => h("p", eventLink(eventId), `: ${reason}`));
  const notes = omissions.length > 0 && h("details.padded", h("summary", `${count(omissions.length, "event")} stayed`), stayed);
  return withSummary(study, "tall-first", panel("Epicentres; hollow before", map.element), chartPanel(context, "Section", section(moves)), panel("Events", [table.element, notes]));
}

export const RELOCATION = {
  name: "relocation",
  title: "Relocation",
  verb: "Relocate",
  render,
  request: (context) => ({
    title: "Relocate events against each other",
    fields: [
      EVENTS_FIELD,
      { name: "master", label: "Master event", hint: "Leave it empty for double differences." },
      context.may("review") && { name: "adopt", label: "Make the new places hypotheses", type: "checkbox" },
    ].filter(Boolean),
    action: ({ events, master, adopt = false }) => context.mutate(RELOCATE, { ids: listed(events), master: master.trim() || null, adopt }).then(() => ({})),
  }),
};
