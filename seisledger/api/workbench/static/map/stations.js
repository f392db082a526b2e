// Stations as the map takes them.

import { allPages } from "../core/api.js";
import { seconds } from "../core/format.js";

const STATIONS = `query($after: String, $asOf: AsOf) {
  stations(first: 1000, after: $after, asOf: $asOf) {
    pageInfo { hasNextPage endCursor }
    nodes { id sites { start end latitude longitude name } }
  }
}`;

/** Each where it stood at a data time, or else where it last stood. */
export async function loadStations(context, time = null) {
  const stations = await allPages(async (after) => (await context.query(STATIONS, { after })).stations);
  const holds = ({ start, end }) => time && (!start || seconds(start) <= seconds(time)) && (!end || seconds(time) < seconds(end));
  return stations
    .filter(({ sites }) => sites.length)
    .map(({ id, sites }) => {
      const { latitude, longitude, name } = sites.find(holds) ?? sites.at(-1);
      return { id, latitude, longitude, label: id.split(".").at(-1), tip: name ? `${id}, ${name}` : id };
    });
}
