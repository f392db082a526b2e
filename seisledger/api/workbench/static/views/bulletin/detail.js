// The selected event: its origin, its arrivals, and the ways on from it.

import { download, h } from "../../core/dom.js";
import { count, dateTime, distance, fixed, iso, KM_PER_DEGREE, latitude, longitude, NONE, person, seconds, signed, timeOfDay, words } from "../../core/format.js";
import { facts } from "../../ui/controls.js";
import { ELLIPSES, ellipseOf, eventLinks, statusBadge } from "../../ui/events.js";
import { attempt } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";

const EVENT = `query($id: ID!, $bulletin: String, $asOf: AsOf, $isStaff: Boolean!) {
  event(id: $id, bulletin: $bulletin, asOf: $asOf) {
    id time latitude longitude depthKm magnitude magnitudeType region status rejection mode type flag
    activeAnalysts @include(if: $isStaff)
    screening { category }
    regions { name }
    preferred {
      unlocatedReason
      location { latitude longitude rmsS azimuthalGapDeg restraints ${ELLIPSES} }
      magnitudes { type value }
      associations { station phase distanceDeg azimuthDeg timeResidualS timeDefining detection { time } }
    }
  }
}`;
const ISSUE = `query($bulletin: String, $start: Time, $end: Time, $asOf: AsOf) {
  bulletinIssues(bulletin: $bulletin, start: $start, end: $end, first: 1, asOf: $asOf) { nodes { id revision document } }
}`;
// Beyond this, distances are given in degrees.
const REGIONAL_DEG = 10;

export async function loadEvent(context, id, bulletin) {
  return (await context.query(EVENT, { id, bulletin, isStaff: context.may("read") })).event;
}

function arrivalsTable(associations) {
  const isNear = associations.every(({ distanceDeg }) => distanceDeg < REGIONAL_DEG);
  const apart = ({ distanceDeg }) => (isNear && distanceDeg != null ? distance(distanceDeg * KM_PER_DEGREE) : fixed(distanceDeg, 1, "°"));
  const columns = [
    { key: "station", title: "Station", class: "wrap" },
    { key: "phase", title: "Phase" },
    { title: "Time", unit: "UTC", numeric: true, cell: (row) => timeOfDay(row.detection?.time, 2) },
    { title: "Distance", numeric: true, cell: apart },
    { title: "Azimuth", numeric: true, cell: (row) => fixed(row.azimuthDeg, 0, "°") },
    { title: "Residual", unit: "s", numeric: true, cell: (row) => signed(row.timeResidualS, 2) },
    { title: "Defining", cell: (row) => (row.timeDefining ? "yes" : h("span.muted", "no")) },
  ];
  return plainTable(columns, associations.toSorted((a, b) => a.distanceDeg - b.distanceDeg));
}

function signedIssue(context, bulletin, { time }) {
  async function save() {
    const { bulletinIssues } = await context.query(ISSUE, { bulletin, start: time, end: iso(seconds(time) + 0.001) });
    for (const { id, revision, document } of bulletinIssues.nodes) {
      download(new Blob([JSON.stringify(document)], { type: "application/json" }), `${id}-r${revision}.json`);
    }
  }
  return h("button", { onclick: () => attempt(save), title: "seisledger bulletin verify checks this file" }, "Signed issue");
}

/** `shelf` is the bulletin that it is taken from, if any. */
export function eventDetail(context, event, shelf) {
  const { location, magnitudes, associations, unlocatedReason } = event.preferred;
  const [ellipse, isTheirs] = [ellipseOf(location), shelf?.kind === "third-party"];
  const held = location?.restraints.includes("depth") ? ", held" : "";
  const stations = new Set(associations.map(({ station }) => station)).size;
  const notes = [
    event.rejection && `Rejected: ${event.rejection}`,
    event.flag && `Needs another look: ${event.flag}`,
    unlocatedReason && `Not located: ${unlocatedReason}`,
    event.activeAnalysts?.length > 0 && `Being reviewed by ${event.activeAnalysts.map(person).join(", ")}`,
  ];
  const summary = facts([
    ["Epicentre", event.latitude == null ? NONE : `${latitude(event.latitude)} ${longitude(event.longitude)}`],
    ["Depth", `${distance(event.depthKm)}${held}`],
    ["Magnitudes", magnitudes.map(({ type, value }) => `${type} ${fixed(value, 1)}`).join(", ") || NONE],
    ellipse && [isTheirs ? "Ellipse, half axes" : `${fixed(100 * ellipse.probability)}% ellipse, half axes`, `${distance(ellipse.semiMajorKm)} × ${distance(ellipse.semiMinorKm)}`],
    location && !isTheirs && ["RMS residual, gap", `${fixed(location.rmsS, 2, "s")}, ${fixed(location.azimuthalGapDeg, 0, "°")}`],
    ["Arrivals", `${associations.length} at ${count(stations, "station")}`],
    ["Screening", words(event.screening.category)],
    event.type && ["Type", event.type],
    event.regions.length > 0 && ["In regions", event.regions.map(({ name }) => name).join(", ")],
    ["Id", h("code", event.id)],
  ]);
  return [
    h(
      "header",
      h("h2", dateTime(event.time, 1)),
      !isTheirs && statusBadge(event),
      h("span.spacer"),
      shelf && !isTheirs && signedIssue(context, shelf.name, event),
      !isTheirs && eventLinks(event.id),
    ),
    h("div.scroll", h("div.padded.stack", notes.filter(Boolean).map((note) => h("p.note", note)), summary), associations.length > 0 && arrivalsTable(associations)),
  ];
}
