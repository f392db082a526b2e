// The links that bring data, what is missing or was refused, and stations that are switched off.

import { h } from "../../core/dom.js";
import { bytes, dateTime, NONE, timeOfDay } from "../../core/format.js";
import { badge } from "../../ui/controls.js";
import { ask, REASON } from "../../ui/dialog.js";
import { plainTable } from "../../ui/table.js";

const ACQUISITION = `{
  acquisitionLinks { name state since detail address lastData counters { name value } }
  frameGaps(first: 50) { station frameSet first last isAwaited }
  quarantine(first: 20) { time link fault cause sizeBytes }
  stationSwitches(first: 1000) { nodes { station acquisition processing network reason } }
}`;
const SWITCH = `mutation($station: String!, $reason: String!, $acquisition: Boolean, $processing: Boolean, $network: Boolean) {
  switchStation(station: $station, reason: $reason, acquisition: $acquisition, processing: $processing, network: $network) { station }
}`;
const USES = { acquisition: "Acquire its data", processing: "Process its data", network: "Build events from its detections" };

function received({ counters }) {
  const all = counters.map(({ name, value }) => `${name}: ${value.toLocaleString("en")}`).join("\n");
  return h("span", { title: all }, bytes(counters.find(({ name }) => name === "bytes")?.value));
}

function lastData({ lastData: time }) {
  return time?.startsWith(new Date().toISOString().slice(0, 10)) ? timeOfDay(time) : dateTime(time);
}

const LINKS = [
  { title: "Link", class: "wrap", cell: ({ name, detail }) => [name, detail && h("small", detail)] },
  { title: "State", cell: ({ state, since }) => h("span", { title: `Since ${dateTime(since)}` }, badge(state)) },
  { key: "address", title: "Address", class: "wrap" },
  { title: "Last data", unit: "UTC", numeric: true, cell: lastData },
  { title: "Received", numeric: true, cell: received },
];
const GAPS = [
  { key: "station", title: "Station" },
  { key: "frameSet", title: "Frame set" },
  { title: "Frames", cell: ({ first, last }) => (first === last ? first : `${first} to ${last}`) },
  { title: "State", cell: ({ isAwaited }) => (isAwaited ? badge("QUEUED", "Awaited") : badge("FAILED", "Lost")) },
];
const REFUSED = [
  { title: "Time", unit: "UTC", class: "nowrap", cell: ({ time }) => dateTime(time) },
  { key: "link", title: "Link" },
  { title: "Why", class: "wrap", cell: ({ fault, cause }) => `${fault}: ${cause}` },
  { title: "Size", numeric: true, cell: ({ sizeBytes }) => bytes(sizeBytes) },
];

export async function acquisition(context, changed) {
  const { acquisitionLinks, frameGaps, quarantine, stationSwitches } = await context.query(ACQUISITION);
  const off = stationSwitches.nodes.filter((each) => Object.keys(USES).some((use) => !each[use]));

  function switchButton(text, own = {}) {
    const uses = Object.entries(USES).map(([name, label]) => ({ name, label, type: "checkbox", checked: own[name] ?? true }));
    const station = { name: "station", label: "Station", value: own.station ?? "", required: true, readonly: Boolean(own.station) };
    const question = { title: "Switch a station", fields: [station, ...uses, REASON], submit: "Switch", action: (values) => context.mutate(SWITCH, values) };
    return context.may("control") && h("button.link", { onclick: () => ask(question).then(changed) }, text);
  }
  const switches = [
    { key: "station", title: "Station" },
    { title: "Off", cell: (row) => Object.keys(USES).filter((use) => !row[use]).join(", ") || NONE },
    { key: "reason", title: "Why", class: "wrap" },
    { title: "", numeric: true, cell: (row) => switchButton("Change", row) },
  ];
  const section = (title, columns, rows, ...none) => [h("h3", title), rows.length ? plainTable(columns, rows) : h("p.none.muted", none)];
  return [
    section("Links", LINKS, acquisitionLinks, "None is set up. The configuration ", h("code", "acquisition"), " names CD-1.1 stations, SeedLink servers and watched folders."),
    section("Missing frames", GAPS, frameGaps, "No CD-1.1 frame is missing."),
    section("Refused lately", REFUSED, quarantine, "Nothing has been refused."),
    section("Stations switched off", switches, off, "Every station is in full use."),
    h("p.padded", switchButton("Switch a station…")),
  ];
}
