// Each station's delays, as learned from reviewed events.

import { signed } from "../../core/format.js";
import { panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { EVENTS_FIELD, listed, number, resultOrReason, STUDY, withSummary } from "./common.js";

const LATEST = `query($asOf: AsOf) { stationCorrections(asOf: $asOf) { ${STUDY} corrections { station phase delayS sigmaS events } } }`;
const LEARN = "mutation($ids: [ID!], $adopt: Boolean!) { learnStationCorrections(eventIds: $ids, adopt: $adopt) { events } }";
const COLUMNS = [
  { key: "station", title: "Station", width: 140 },
  { key: "phase", title: "Wave", width: 80 },
  { key: "delayS", title: "Delay", unit: "s", numeric: true, cell: ({ delayS }) => signed(delayS, 3) },
  number("sigmaS", "Error", 3, "s"),
  number("events", "Events"),
];

async function render(context) {
  const { stationCorrections: found, reason } = await resultOrReason(context.query(LATEST));
  if (!found) return empty("No corrections", reason ?? "A station whose arrivals are always early or late gets a delay, learned from reviewed events.");
  const table = dataTable({ label: "Station corrections", columns: COLUMNS, key: ({ station, phase }) => `${station} ${phase}`, sort: "station" });
  table.setRows(found.corrections);
  return withSummary(found.study, "single", panel("Station corrections", table.element));
}

export const CORRECTIONS = {
  name: "corrections",
  title: "Corrections",
  verb: "Learn",
  render,
  request: (context) => ({
    title: "Learn station corrections from reviewed events",
    fields: [EVENTS_FIELD, context.may("configure") && { name: "adopt", label: "Use them from now on, if they help", type: "checkbox" }].filter(Boolean),
    action: ({ events, adopt = false }) => context.mutate(LEARN, { ids: listed(events), adopt }).then(() => ({})),
  }),
};
