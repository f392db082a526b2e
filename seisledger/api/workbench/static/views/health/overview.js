// Every watched station: by group, in a list, and on the map.

import { fill, h } from "../../core/dom.js";
import { count, NONE, words } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { createMap } from "../../map/map.js";
import { loadStations } from "../../map/stations.js";
import { badge, panel, sign, toneOf } from "../../ui/controls.js";
import { attempt, empty } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { askToAcknowledge } from "./actions.js";
import { MAIN_MONITORS, monitorName, RANKS, reading, readingOf } from "./readings.js";

const FIELDS = `groups { group capability stations }
  stations { station status needsAcknowledgement connection { state } quietPeriods { until } monitors { monitor value unit status } }`;

const raisedFlags = ({ monitors }) => monitors.filter(({ monitor, status }) => !MAIN_MONITORS.includes(monitor) && status && status !== "GOOD");

function attention({ needsAcknowledgement, quietPeriods }) {
  if (needsAcknowledgement) return badge("INFO", "Changed");
  return quietPeriods.length ? badge("QUIET") : NONE;
}

function flags(station) {
  const names = raisedFlags(station).filter(({ value }) => value != null).map(({ monitor }) => monitorName(monitor)).join(", ");
  return names ? h("span", { title: names }, names) : NONE;
}

function nothingWatched(isLive) {
  if (!isLive) return empty("No station had data then", "Give a time within the recordings.");
  const advice = "A station is watched once it streams by CD-1.1 or SeedLink, or its files come within two hours. For older recordings, give a time to judge at. ";
  return empty("No station is sending data", advice, h("code", "seisledger demo --live"), " shows a simulated network.");
}

export function overview(context) {
  let [group, health, isLive, places] = [context.params.group, null, false, null];
  const address = (station) => href("health", station, { at: context.params.at });
  const monitorColumn = (monitor) => ({
    key: monitor.toLowerCase(),
    title: monitorName(monitor),
    numeric: true,
    width: 94,
    value: (row) => readingOf(row, monitor)?.value,
    cell: (row) => reading(readingOf(row, monitor)),
  });
  const table = dataTable({
    label: "Stations",
    key: (row) => row.station,
    sort: context.params.sort ?? "status",
    onSort: (sort) => context.setParams({ sort }),
    onSelect: ({ station }) => map.reveal(places.find(({ id }) => id === station) ?? {}),
    onOpen: ({ station }) => navigate(address(station)),
    columns: [
      { key: "station", title: "Station", width: 100, cell: ({ station }) => h("a", { href: address(station) }, station) },
      { key: "status", title: "Status", width: 100, value: (row) => RANKS[row.status], cell: (row) => badge(row.status) },
      { key: "link", title: "Link", width: 126, value: (row) => row.connection?.state, cell: ({ connection }) => (connection ? badge(connection.state) : NONE) },
      ...MAIN_MONITORS.map(monitorColumn),
      { key: "flags", title: "Flags raised", value: (row) => raisedFlags(row).length, cell: flags },
      { key: "attention", title: "Attention", width: 106, value: (row) => !row.needsAcknowledgement, cell: attention },
    ],
  });
  const map = createMap({ signal: context.signal, label: "Map of the stations", onStation: ({ id, hollow }) => hollow || navigate(address(id)) });
  const [groups, tools] = [h("div.scroll"), h("span")];
  const element = h("div.panels.network", panel("Groups", groups, h("span.muted", "Capability: what half of a group's stations reach")), h("section.panel.list", table.element), h("section.panel.place", map.element));

  function groupRow({ group: name, capability, stations: members }, byName) {
    const stations = members.map((member) => byName.get(member)).filter(Boolean).sort((a, b) => RANKS[a.status] - RANKS[b.status]);
    const tile = ({ station, status, needsAcknowledgement }) => {
      const title = `${station}: ${words(status)}${needsAcknowledgement ? ", changed since it was acknowledged" : ""}`;
      return h(`a.tile.${toneOf(status)}`, { href: address(station), class: needsAcknowledgement && "changed", title }, sign(toneOf(status)), station);
    };
    function onclick() {
      context.setParams({ group: (group = group === name ? null : name) });
      draw();
    }
    const good = stations.filter(({ status }) => status === "GOOD").length;
    const heading = h("div.row", h("button", { "aria-pressed": group === name, title: "List only this group", onclick }, name), badge(capability));
    return h("div.group", h("div", heading, h("small.muted", `${good} of ${stations.length} good`)), h("div.tiles", stations.map(tile)));
  }

  function draw() {
    const byName = new Map(health.stations.map((each) => [each.station, each]));
    const members = health.groups.find((each) => each.group === group)?.stations;
    const stations = health.stations.filter(({ station }) => !members || members.includes(station));
    const waiting = stations.filter((each) => each.needsAcknowledgement).map(({ station }) => station);
    const acknowledge = () => askToAcknowledge(context, waiting, health.time);
    fill(tools, isLive && context.may("control") && h("button", { class: waiting.length > 0 && "primary", disabled: !waiting.length, onclick: acknowledge }, waiting.length ? `Acknowledge ${count(waiting.length, "station")}…` : "Acknowledge…"));
    fill(groups, health.groups.map((each) => groupRow(each, byName)), !health.groups.length && h("p.padded.muted", "No group has a watched station."));
    table.setRows(stations, nothingWatched(isLive));
    const marked = ({ station, status }) => {
      // An array goes by its reference station's name, without a network.
      const place = places.find(({ id }) => id === station) ?? places.find(({ label }) => label === station);
      return place && { ...place, id: station, colour: toneOf(status), label: `${sign(toneOf(status)).textContent} ${place.label}`, tip: `${station}: ${words(status)}` };
    };
    const others = places.filter(({ id, label }) => !members && !byName.has(id) && !byName.has(label));
    const unwatched = others.map((place) => ({ ...place, hollow: true, tip: `${place.tip}: not judged by itself` }));
    map.set({ stations: [...stations.map(marked).filter(Boolean), ...unwatched] });
  }

  async function show(given, at) {
    [health, isLive] = [given, !at];
    if (!places) {
      places = (await attempt(() => loadStations(context))) ?? [];
      map.fit(places);
    }
    draw();
  }

  return { fields: FIELDS, title: h("h1", "Station health"), tools, element, show };
}
