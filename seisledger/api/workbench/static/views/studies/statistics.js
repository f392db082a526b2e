// Tables of what each station contributed, and of what analysts made of the automatic bulletin.

import { h } from "../../core/dom.js";
import { fixed, NONE, person, signed } from "../../core/format.js";
import { badge, panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { dataTable, plainTable } from "../../ui/table.js";
import { number, resultOrReason, STUDY, withSummary } from "./common.js";

const LATEST_STATIONS = `query($asOf: AsOf) {
  stationStatistics(asOf: $asOf) {
    ${STUDY}
    stations {
      station recordedH detections associated events detected noThreshold warnings
      timeResidualS { median spread } magnitudeResidual { median spread } threshold { magnitude uncertainty distanceDeg }
    }
  }
}`;
const LATEST_REVIEW = `query($asOf: AsOf) {
  reviewStatistics(asOf: $asOf) {
    ${STUDY}
    rows {
      stage analyst accepted changed built rejected merged recall precision arrivalsAdded arrivalsRemoved arrivalsRevised
      distanceKm { median } magnitudeShift { median }
    }
  }
}`;

function residual(key, title, unit) {
  const cell = ({ [key]: found }) => (found ? `${signed(found.median, 2)} ± ${fixed(found.spread, 2)}` : NONE);
  return { key, title, unit, numeric: true, width: 120, value: (row) => row[key]?.median, cell };
}

function threshold({ threshold: found, noThreshold }) {
  return found ? `M ${fixed(found.magnitude, 1)} ± ${fixed(found.uncertainty, 1)} at ${fixed(found.distanceDeg, 1, "°")}` : h("span.muted", noThreshold);
}

const STATION_COLUMNS = [
  { key: "station", title: "Station", width: 110 },
  ...[number("recordedH", "Recorded", 1, "h"), number("detections", "Detections"), number("associated", "Associated"), number("events", "Events"), number("detected", "Detected")].map((each) => ({ ...each, width: 90 })),
  residual("timeResidualS", "P residual", "s"),
  residual("magnitudeResidual", "Mag residual"),
  { key: "threshold", title: "Detects half of", value: (row) => row.threshold?.magnitude, cell: threshold },
  { key: "warnings", title: "Warnings", value: ({ warnings }) => warnings.length, cell: ({ warnings }) => warnings.map((each) => badge("WARNING", each)) },
];
const REVIEW_COLUMNS = [
  { key: "stage", title: "Stage" },
  { title: "Analyst", cell: ({ analyst }) => (analyst ? person(analyst) : h("strong", "All")) },
  ...["Accepted", "Changed", "Built", "Rejected", "Merged"].map((title) => number(title.toLowerCase(), title)),
  number("recall", "Recall", 2),
  number("precision", "Precision", 2),
  ...["Added", "Removed", "Revised"].map((what) => number(`arrivals${what}`, `Picks ${what.toLowerCase()}`)),
  { title: "Median move", unit: "km", numeric: true, cell: ({ distanceKm }) => fixed(distanceKm?.median, 1) },
  { title: "Mag change", numeric: true, cell: ({ magnitudeShift }) => fixed(magnitudeShift?.median, 2) },
];

const overAll = (title, mutation) => (context) => ({
  title,
  text: "It covers all events in the store.",
  action: () => context.mutate(`mutation { ${mutation} { study { id } } }`).then(() => ({})),
});

export const STATIONS = {
  name: "stations",
  title: "Stations",
  verb: "Compute",
  request: overAll("Compute the stations' statistics", "studyStations"),
  async render(context) {
    const { stationStatistics: found, reason } = await resultOrReason(context.query(LATEST_STATIONS));
    if (!found) return empty("No statistics", reason ?? "They show each station's detections and residuals, and how small an event it sees.");
    const table = dataTable({ label: "Stations", columns: STATION_COLUMNS, key: ({ station }) => station, sort: "station" });
    table.setRows(found.stations);
    return withSummary(found.study, "single", panel("Stations", table.element));
  },
};

export const REVIEW = {
  name: "review",
  title: "Review",
  verb: "Compute",
  request: overAll("Compare the reviewed bulletin with the automatic one", "studyReview"),
  async render(context) {
    const { reviewStatistics: found, reason } = await resultOrReason(context.query(LATEST_REVIEW));
    if (!found) return empty("No statistics", reason ?? "They show what analysts kept, changed, added and dropped of the automatic bulletin.");
    return withSummary(found.study, "single", panel("Against the automatic bulletin", h("div.scroll", plainTable(REVIEW_COLUMNS, found.rows))));
  },
};
