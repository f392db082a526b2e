// A map on a canvas, to drag and zoom. Colours are the names of design tokens, such as "series-1".

import { debounced, fill, h, onResize, perFrame } from "../core/dom.js";
import { dateTime, fixed, latitude, longitude } from "../core/format.js";
import { colour, theme } from "../core/theme.js";
import { drawGround } from "./ground.js";
import { legendOf } from "./legend.js";
import * as symbols from "./symbols.js";
import { Viewport } from "./viewport.js";

const CLICK_PX = 4;
const KEY_STEP_PX = 80;
const [MANY_EVENTS, SETTLE_MS] = [1000, 150];

/**
 * Gives { element, set, fit, reveal, view }. The element fills a flex box. `set` replaces the layers that it names:
 *
 *   events    [{ id, latitude, longitude, depthKm, magnitude, time, colour, radius, hollow, tip }], by default
 *             coloured by depth and sized by magnitude
 *   selected  an event's id
 *   stations  [{ id, latitude, longitude, label, colour, hollow, tip }]
 *   ellipses  [{ latitude, longitude, semiMajorKm, semiMinorKm, strikeDeg, colour, dashed, width }]
 *   paths     [{ from, to, colour, dashed, width }], great circles between places
 *   regions   [{ name, geojson }]
 *   ground    (pen, view) => draws anything else beneath them, at view.x(longitude) and view.y(latitude)
 *
 * `onEvent`, `onOpen` (a double click) and `onStation` get what was clicked, and `onPlace` any other place.
 */
export function createMap({ signal, label = "Map", legend = true, onEvent, onOpen, onStation, onPlace }) {
  const view = new Viewport();
  const layers = { events: [], selected: null, stations: [], ellipses: [], paths: [], regions: [], ground: null };
  let circles = [];
  let fitted = [];
  let isMoved = false;
  let drag = null;
  let [drawn, still] = [null, null];

  const [redraw, glide, settle] = [perFrame(draw), perFrame(drawStill), debounced(() => redraw(), SETTLE_MS)];
  const listeners = { onpointerdown, onpointermove, onpointerup, onpointerleave, onpointercancel: onpointerleave, ondblclick, onkeydown };
  const canvas = h("canvas", { role: "img", "aria-label": label, tabindex: 0, ...listeners });
  const [tip, key, pointer] = [h("div.map-tip", { hidden: true }), h("div.map-legend"), h("output.map-pointer")];
  const tool = (text, title, onclick) => h("button", { type: "button", title, "aria-label": title, onclick }, text);
  const tools = h(
    "div.map-tools",
    tool("+", "Zoom in", () => move(() => view.zoom(2))),
    tool("−", "Zoom out", () => move(() => view.zoom(0.5))),
    tool("⌂", "Fit the map", () => fit(fitted)),
  );
  const element = h("div.map", canvas, tools, key, pointer, tip);

  canvas.addEventListener("wheel", onwheel, { passive: false });
  theme.addEventListener("change", redraw, { signal });
  onResize(element, signal, (width, height) => {
    if (!width || !height) return;
    Object.assign(view, { width, height });
    Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
    if (isMoved) view.pan(0, 0);
    else view.fit(fitted);
    draw();
  });

  function draw() {
    if (!view.width) return;
    const pen = canvas.getContext("2d", { alpha: false });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.font = `11px ${colour("font")}`;
    drawGround(pen, view, redraw);
    pen.save();
    layers.ground?.(pen, view);
    pen.restore();
    symbols.drawRegions(pen, view, layers.regions);
    symbols.drawPaths(pen, view, layers.paths);
    symbols.drawEllipses(pen, view, layers.ellipses);
    symbols.drawEvents(pen, view, circles);
    symbols.drawStations(pen, view, layers.stations);
    const chosen = layers.selected != null && circles.find(({ event }) => event.id === layers.selected);
    if (chosen) {
      symbols.drawEvents(pen, view, [chosen]);
      symbols.drawSelection(pen, view, chosen);
    }
    [drawn, still] = [{ ...view }, null];
  }

  /** Many events take too long for each frame, so their last picture is moved until the map comes to rest. */
  function drawStill() {
    if (!still) (still = new OffscreenCanvas(canvas.width, canvas.height)).getContext("2d").drawImage(canvas, 0, 0);
    const pen = canvas.getContext("2d");
    const [width, height] = [(drawn.width * view.xScale) / drawn.xScale, (drawn.height * view.scale) / drawn.scale];
    Object.assign(pen, { fillStyle: colour("page"), imageSmoothingEnabled: false }).fillRect(0, 0, view.width, view.height);
    pen.drawImage(still, view.x(drawn.longitude) - width / 2, view.y(drawn.latitude) - height / 2, width, height);
  }

  function set(changes) {
    Object.assign(layers, changes);
    if (changes.events) {
      const located = layers.events.filter((event) => event.latitude != null);
      const scale = symbols.magnitudeScale(located);
      circles = symbols.circlesOf(located, scale);
      fill(key, legend && legendOf(circles, scale));
    }
    redraw();
  }

  /** Shows all these places, now and as the map is resized, until the user moves it. */
  function fit(places) {
    fitted = places.filter((place) => place?.latitude != null);
    isMoved = false;
    if (view.width) view.fit(fitted);
    redraw();
  }

  /** Pans to a place, if it is out of sight. */
  function reveal(place) {
    if (place.latitude == null || !view.width || view.shows(place)) return;
    move(() => view.moveTo(place.latitude, place.longitude, view.scale));
  }

  function move(change) {
    change();
    isMoved = tip.hidden = true;
    if (circles.length < MANY_EVENTS || !drawn) return redraw();
    glide();
    settle();
  }

  function under({ offsetX, offsetY }) {
    let [found, nearest] = [{}, Infinity];
    const consider = (kind, place, radius) => {
      const apart = Math.hypot(view.x(place.longitude) - offsetX, view.y(place.latitude) - offsetY);
      if (apart <= radius + 3 && apart < nearest) [found, nearest] = [{ [kind]: place }, apart];
    };
    for (const { event, radius } of circles) consider("event", event, radius);
    for (const station of layers.stations) consider("station", station, 5);
    return found;
  }

  function onpointerdown(event) {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.offsetX, y: event.offsetY, hasMoved: false };
  }

  function onpointermove(event) {
    const { offsetX: x, offsetY: y } = event;
    if (!drag) return hover(event);
    if (!drag.hasMoved && Math.hypot(x - drag.x, y - drag.y) < CLICK_PX) return;
    move(() => view.pan(x - drag.x, y - drag.y));
    drag = { x, y, hasMoved: true };
  }

  function hover(at) {
    const { event, station } = under(at);
    const place = view.place(at.offsetX, at.offsetY);
    const decimals = Math.max(1, Math.ceil(Math.log10(view.scale)));
    fill(pointer, Math.abs(place.latitude) <= 90 && `${latitude(place.latitude, decimals)} ${longitude(place.longitude, decimals)}`);
    canvas.classList.toggle("over", Boolean((event && onEvent) || (station && onStation)));
    tip.hidden = !event && !station;
    if (tip.hidden) return;
    fill(tip, event ? (event.tip ?? eventTip(event)) : (station.tip ?? station.id));
    tip.style.left = `${Math.max(0, Math.min(at.offsetX + 12, view.width - tip.offsetWidth - 4))}px`;
    tip.style.top = `${Math.max(0, at.offsetY - tip.offsetHeight - 8)}px`;
  }

  function onpointerup(at) {
    const isClick = drag && !drag.hasMoved;
    drag = null;
    if (!isClick) return;
    const { event, station } = under(at);
    if (event) onEvent?.(event);
    else if (station) onStation?.(station);
    else onPlace?.(view.place(at.offsetX, at.offsetY));
  }

  function onpointerleave() {
    drag = null;
    tip.hidden = true;
    fill(pointer);
  }

  function ondblclick(at) {
    const { event } = under(at);
    if (event && onOpen) onOpen(event);
    else move(() => view.zoom(2, at.offsetX, at.offsetY));
  }

  function onwheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode ? event.deltaY * 30 : event.deltaY;
    move(() => view.zoom(2 ** (-pixels / 250), event.offsetX, event.offsetY));
  }

  function onkeydown(event) {
    const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if ((!way && !factor) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(() => (way ? view.pan(way[0] * KEY_STEP_PX, way[1] * KEY_STEP_PX) : view.zoom(factor)));
  }

  return { element, set, fit, reveal, view };
}

function eventTip({ id, time, magnitude, magnitudeType, depthKm }) {
  const size = magnitude != null && `${magnitudeType ?? "M"} ${fixed(magnitude, 1)}`;
  const depth = depthKm != null && `${fixed(depthKm, 1, "km")} deep`;
  return [h("strong", time ? dateTime(time) : id), h("div", [size, depth].filter(Boolean).join(", "))];
}
