// A map of the smallest magnitude that the network would detect.

import { h } from "../../core/dom.js";
import { fixed, NONE } from "../../core/format.js";
import { createMap } from "../../map/map.js";
import { shade } from "../../traces/heatmap.js";
import { panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { listed, number, STUDY, withSummary } from "./common.js";

const LATEST = `query($asOf: AsOf) {
  detectionCapability(asOf: $asOf) {
    ${STUDY} confidence minStations latitudes longitudes magnitudes stations { station latitude longitude basis level }
  }
}`;
const MAP = "mutation($without: [String!]) { studyCapability(without: $without) { time } }";
const STEPS = 6;
const COLUMNS = [{ key: "station", title: "Station" }, number("level", "Threshold", 2, "log nm/s"), { key: "basis", title: "Basis" }];

const colourOf = (share) => `rgb(${shade(1 - share).join(" ")} / 65%)`;

async function render(context) {
  const { detectionCapability: found } = await context.query(LATEST);
  if (!found) return empty("No capability map", "It shows how small an event the stations would detect, as noisy as they are at the end of the data.");
  const { latitudes, longitudes, magnitudes, stations } = found;
  const sizes = magnitudes.filter((each) => each != null);
  const [least, span] = [Math.min(...sizes), Math.max(...sizes) - Math.min(...sizes) || 1];
  const [tall, wide] = [latitudes, longitudes].map((all) => Math.abs((((all[1] ?? all[0] + 0.01) - all[0] + 540) % 360) - 180));
  const placeOf = (at) => ({ latitude: latitudes[Math.floor(at / longitudes.length)], longitude: longitudes[at % longitudes.length] });

  function ground(pen, view) {
    magnitudes.forEach((magnitude, at) => {
      if (magnitude == null) return;
      const [column, row] = [at % longitudes.length, Math.floor(at / longitudes.length)];
      const [left, right] = [-0.5, 0.5].map((side) => Math.round(view.x(longitudes[0] + (column + side) * wide)));
      const [top, bottom] = [0.5, -0.5].map((side) => Math.round(view.y(latitudes[0] + (row + side) * tall)));
      pen.fillStyle = colourOf((magnitude - least) / span);
      // A cell across the map's edge would stretch over all of it.
      if (right > left) pen.fillRect(left, top, right - left, bottom - top);
    });
  }

  const map = createMap({ signal: context.signal, legend: false });
  const tip = ({ station, basis }) => `${station}: ${basis}`;
  map.set({ ground, stations: stations.map((each) => ({ ...each, id: each.station, label: each.station.split(".").at(-1), hollow: each.level == null, tip: tip(each) })) });
  map.fit([placeOf(0), placeOf(magnitudes.length - 1), ...stations]);
  const swatch = (share) => h("span.swatch", h("i", { style: { background: colourOf(share) } }), fixed(least + share * span, 1));
  const key = sizes.length ? Array.from({ length: STEPS }, (_, at) => swatch(at / (STEPS - 1))) : NONE;
  const title = `Magnitude that ${found.minStations} stations detect ${fixed(100 * found.confidence)}% of the time`;
  return withSummary(found.study, "wide-first", panel(title, map.element, key), panel("Stations", h("div.scroll", plainTable(COLUMNS, stations))));
}

export const CAPABILITY = {
  name: "capability",
  title: "Capability",
  verb: "Map",
  render,
  request: (context) => ({
    title: "Map the detection capability",
    fields: [{ name: "without", label: "Without these stations", hint: "Leave it empty for the network as it is." }],
    action: ({ without }) => context.mutate(MAP, { without: listed(without) }).then(() => ({})),
  }),
};
