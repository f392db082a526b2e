// The bulletin: a list of events beside their map.

import { fill, h } from "../../core/dom.js";
import { count, dateTime, fixed, NONE } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { createMap } from "../../map/map.js";
import { wrapped } from "../../map/sphere.js";
import { loadStations } from "../../map/stations.js";
import { field, menu } from "../../ui/controls.js";
import { ellipseOf, magnitudeText, statusBadge } from "../../ui/events.js";
import { attempt, empty, failure, loader, loading } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { askToPublish, exportMenu } from "./actions.js";
import { catalogue } from "./catalogue.js";
import { eventDetail, loadEvent } from "./detail.js";
import { CLEARED, criteriaOf, filterBar, isNarrowed } from "./filters.js";

const SETTING = "query($asOf: AsOf) { bulletins(asOf: $asOf) { name kind } }";
const REGIONS = "query($asOf: AsOf) { regions(asOf: $asOf) { name geojson } }";
const LAYERS = ["stations", "ellipses", "paths", "regions"];
const titled = (name) => name?.toLowerCase().replaceAll(/(?<![\w'])(?!(?:of|and|the)\b)[a-z]/g, (letter) => letter.toUpperCase());
const COLUMNS = [
  { key: "time", title: "Origin time", unit: "UTC", width: 164, cell: ({ time }) => dateTime(time) },
  { key: "magnitude", title: "Mag.", numeric: true, width: 68, cell: (event) => h("b", magnitudeText(event)) },
  { key: "latitude", title: "Lat.", unit: "°", numeric: true, width: 66, cell: (event) => fixed(event.latitude, 2) },
  { key: "longitude", title: "Lon.", unit: "°", numeric: true, width: 72, cell: (event) => fixed(event.longitude, 2) },
  { key: "depthKm", title: "Depth", unit: "km", numeric: true, width: 86, cell: (event) => fixed(event.depthKm, 1) },
  { key: "region", title: "Region", cell: ({ region }) => h("span", { title: region }, titled(region) ?? NONE) },
  { key: "status", title: "Status", width: 128, value: (event) => (event.rejection ? "REJECTED" : event.status), cell: statusBadge },
];

export function mount(root, context) {
  const params = { ...context.params, event: context.params.event ?? context.id };
  let [bulletins, stations, regions, chosen] = [[], [], [], null];
  let found = { events: [], isFew: true };
  let mustFit = true;

  const shelf = () => bulletins.find(({ name }) => name === params.bulletin);
  const open = ({ id }) => context.may("read") && shelf()?.kind !== "third-party" && navigate(href("review", id));
  const table = dataTable({
    label: "Events",
    columns: COLUMNS,
    sort: params.sort ?? "-time",
    onSort: (sort) => remember({ sort }),
    onSelect: select,
    onOpen: open,
    rowClass: (event) => event.rejection && "muted",
  });
  const map = createMap({ signal: context.signal, label: "Map of the events", onEvent: select, onOpen: open });
  const filters = filterBar({ change, mapBox, isStaff: context.may("read") });
  const [tally, detail] = [h("span.muted.tally", { role: "status" }), h("section.panel.detail", { "aria-label": "Selected event" })];
  const publish = h("button", { hidden: true, onclick: () => askToPublish(context, params) }, "Publish…");
  const load = catalogue(context, show);
  const loadDetail = loader(detail, async () => {
    const id = params.event;
    const event = id && (await loadEvent(context, id, params.bulletin));
    if (id === params.event) chosen = event;
    drawLayers();
    if (event) return eventDetail(context, event, shelf());
    return id ? empty("That event is not in this bulletin", context.asOf && "At least, not at this moment.") : empty("No event is selected", "Choose one in the list or on the map.");
  });

  function remember(changes) {
    Object.assign(params, changes);
    context.setParams(changes);
  }

  /** `isWholesale`: the controls do not show these values yet. */
  function change(changes, isWholesale = false) {
    remember({ ...changes, ...("bulletin" in changes && { event: null }) });
    if (isWholesale) filters.show(params, bulletins);
    filters.count(params);
    mustFit = "bulletin" in changes || changes === CLEARED;
    search();
  }

  function mapBox() {
    const { west, east, south, north } = map.view.bounds;
    const sides = east - west < 359 ? [wrapped(west), wrapped(east)] : [];
    const edges = { minLatitude: Math.max(-90, south), maxLatitude: Math.min(90, north), minLongitude: sides[0], maxLongitude: sides[1] };
    return Object.fromEntries(Object.entries(edges).map(([name, degrees]) => [name, degrees?.toFixed(4) ?? null]));
  }

  function select(event) {
    remember({ event: event.id });
    table.select(event.id);
    map.set({ selected: event.id });
    map.reveal(event);
    loadDetail();
  }

  function show(news) {
    const { events, total, isLoading, changed } = (found = news);
    table.setRows(events, nothingFound());
    map.set({ events: events.map((event) => (event.rejection ? { ...event, hollow: true } : event)), selected: params.event });
    const part = `${events.length.toLocaleString("en")} of ${count(total, "event")}`;
    fill(tally, isLoading ? `Loading ${part}…` : events.length < total ? `The newest ${part}` : count(total, "event"));
    if (mustFit) map.fit([...events, ...stations]);
    mustFit &&= isLoading || !events.length;
    if (!params.event && events.length) select(table.rows()[0]);
    else if (changed.has(params.event)) loadDetail();
    if (!changed.size) table.select(params.event);
    filters.suggest({
      regions: [...regions.map(({ name }) => name), ...new Set(events.map(({ region }) => region).filter(Boolean))],
      stations: stations.map(({ id }) => id),
    });
    drawLayers();
  }

  function nothingFound() {
    if (isNarrowed(params)) return empty("No event meets these filters", h("button", { onclick: () => change(CLEARED, true) }, "Clear the filters"));
    if (context.asOf) return empty("There were no events yet", "Move the time slider on to see them appear.");
    if (params.bulletin || !context.may("read")) return empty("Nothing has been issued here yet", "Events appear as soon as they are.");
    return empty("There are no events yet", "Import waveforms and their metadata with ", h("code", "seisledger import"), ", and events appear here as they are found.");
  }

  function drawLayers() {
    const hidden = params.hide?.split(",") ?? [];
    const heard = new Set(chosen?.preferred.associations.map(({ station }) => station));
    const others = found.isFew ? found.events.filter(({ id }) => id !== chosen?.id) : [];
    const ellipses = others.map((event) => ellipseOf(event.preferred?.location)).filter(Boolean).map((each) => ({ ...each, colour: "muted", dashed: true }));
    const layers = {
      stations: stations.map((station) => ({ ...station, hollow: heard.size > 0 && !heard.has(station.id) })),
      ellipses: [...ellipses, ellipseOf(chosen?.preferred.location)].filter(Boolean),
      paths: chosen?.latitude == null ? [] : stations.filter(({ id }) => heard.has(id)).map((to) => ({ from: chosen, to })),
      regions,
    };
    map.set(Object.fromEntries(LAYERS.map((name) => [name, hidden.includes(name) ? [] : layers[name]])));
  }

  function layerMenu() {
    const hidden = new Set(params.hide?.split(","));
    const toggle = (name) => {
      if (!hidden.delete(name)) hidden.add(name);
      remember({ hide: [...hidden].join(",") });
      drawLayers();
    };
    return menu("Layers", LAYERS.map((name) => field({ type: "checkbox", label: titled(name), checked: !hidden.has(name), onchange: () => toggle(name) })));
  }

  function search() {
    publish.hidden = !(context.may("publish") && shelf() && shelf().kind !== "third-party");
    loadDetail();
    return load(criteriaOf(params)).catch(failed);
  }

  function failed(error) {
    if (error.name === "AbortError") return;
    table.setRows([], failure(error, refresh));
    map.set({ events: [] });
    fill(tally);
  }

  async function refresh() {
    try {
      const asked = [context.query(SETTING), loadStations(context), attempt(() => context.query(REGIONS))];
      [{ bulletins }, stations, { regions = [] } = {}] = await Promise.all(asked);
    } catch (error) {
      return failed(error);
    }
    filters.show(params, bulletins);
    await search();
  }

  table.setRows([], loading());
  fill(
    root,
    h("div.toolbar", filters.element, h("span.spacer"), tally, publish, layerMenu(), exportMenu(context, params)),
    h("div.panels", h("section.panel.list", table.element), detail, h("section.panel.place", map.element)),
  );
  context.shortcuts("Bulletin", [
    { keys: ["j", "ArrowDown"], does: "Next event", run: () => table.move(1) },
    { keys: ["k", "ArrowUp"], does: "Previous event", run: () => table.move(-1) },
    context.may("read") && { keys: "Enter", does: "Review the selected event", run: () => chosen && open(chosen) },
    { keys: "z", does: "Zoom to it and its stations", run: () => chosen && map.fit([chosen, ...stations.filter(({ id }) => chosen.preferred.associations.some(({ station }) => station === id))]) },
    { keys: "f", does: "Fit the map to all events", run: () => map.fit([...found.events, ...stations]) },
  ]);
  context.onReconnect(refresh);
  refresh();
  return { refresh };
}
