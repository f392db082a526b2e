// The map's background: land, lakes, borders, the graticule and a scale bar.

import { distance, KM_PER_DEGREE, latitude, longitude } from "../core/format.js";
import { colour } from "../core/theme.js";
import { roundStep } from "../ui/axes.js";
import { RADIANS, wrapped } from "./sphere.js";

const BORDER = -1;
// Each resolution serves up to so many pixels to the degree.
const RESOLUTIONS = [["crude", 7], ["low", 36], ["intermediate", Infinity]];
// Closer in, the outlines' error of a kilometre would mislead.
const MOST_PX_PER_DEGREE = 12_000;
const GRID_PX = 130;

const loaded = new Map();
const loading = new Map();

/** The best outlines at hand. If better ones have to be fetched, `arrived` is called when they are here. */
function outlinesFor(scale, arrived) {
  const [name] = RESOLUTIONS.find(([, most]) => scale <= most);
  if (loaded.has(name)) return loaded.get(name);
  if (!loading.has(name)) loading.set(name, fetchOutlines(name));
  // Without them the map is plainer; the header tells of a lost connection.
  loading.get(name).then(arrived, () => loading.delete(name));
  return [...loaded.values()].at(-1) ?? [];
}

async function fetchOutlines(name) {
  const response = await fetch(`/static/outlines/${name}`);
  if (!response.ok) throw new Error(response.statusText);
  const values = new Float32Array(await response.arrayBuffer());
  const outlines = [];
  for (let at = 0; at < values.length; at += 2 + 2 * values[at + 1]) {
    const points = values.subarray(at + 2, at + 2 + 2 * values[at + 1]);
    let [west, east, south, north] = [180, -180, 90, -90];
    for (let each = 0; each < points.length; each += 2) {
      west = Math.min(west, points[each]);
      east = Math.max(east, points[each]);
      south = Math.min(south, points[each + 1]);
      north = Math.max(north, points[each + 1]);
    }
    outlines.push({ level: values[at], points, west, east, south, north });
  }
  loaded.set(name, outlines);
}

export function drawGround(pen, view, redraw) {
  const isClose = view.scale > MOST_PX_PER_DEGREE;
  pen.fillStyle = colour("page");
  pen.fillRect(0, 0, view.width, view.height);
  const outlines = isClose ? [] : outlinesFor(view.scale, redraw);
  pen.fillStyle = colour(outlines.length ? "sea" : "raised");
  const top = Math.max(0, view.y(90));
  pen.fillRect(0, top, view.width, Math.min(view.height, view.y(-90)) - top);
  drawOutlines(pen, view, outlines);
  drawGraticule(pen, view);
  drawScaleBar(pen, view);
}

function drawOutlines(pen, view, outlines) {
  const { west, east, south, north } = view.bounds;
  const [areas, coasts, borders] = [new Map(), new Path2D(), new Path2D()];
  for (const turn of [-360, 0, 360].filter((each) => each + 180 > west && each - 180 < east)) {
    for (const outline of outlines) {
      if (outline.north < south || outline.south > north || outline.east + turn < west || outline.west + turn > east) continue;
      const { level } = outline;
      const sizePx = (outline.north - outline.south) * view.scale + (outline.east - outline.west) * view.xScale;
      if (level !== BORDER && sizePx < (level % 2 ? 2 : 8)) continue;
      if (level !== BORDER && !areas.has(level)) areas.set(level, new Path2D());
      addOutline(outline.points, turn, view, areas.get(level), level === BORDER ? borders : coasts);
    }
  }
  for (const [level, area] of [...areas].sort(([a], [b]) => a - b)) {
    pen.fillStyle = colour(level % 2 ? "land" : "sea");
    pen.fill(area);
  }
  pen.lineWidth = 0.9;
  for (const [path, name] of [[borders, "border"], [coasts, "coast"]]) {
    pen.strokeStyle = colour(name);
    pen.stroke(path);
  }
}

/** Leaves out the points that are within a pixel of the last, or whose neighbours are off the same edge. */
function addOutline(points, turn, view, area, line) {
  const { width, height, scale, xScale } = view;
  const [left, top] = [width / 2 + (turn - view.longitude) * xScale, view.y(0)];
  const side = (at) => {
    const [x, y] = [left + points[at] * xScale, top - points[at + 1] * scale];
    return (x < -2) | ((x > width + 2) << 1) | ((y < -2) << 2) | ((y > height + 2) << 3);
  };
  let [lastX, lastY, lastSide, next] = [0, 0, 0, side(0)];
  for (let at = 0; at < points.length; at += 2) {
    const [own, isEnd] = [next, at === 0 || at === points.length - 2];
    next = at < points.length - 2 ? side(at + 2) : 0;
    if (!isEnd && lastSide & own & next) continue;
    const [x, y] = [left + points[at] * xScale, top - points[at + 1] * scale];
    // Land that crosses 0° or 180° comes cut in two, and the cut is no coast.
    const isOnCut = points[at] % 180 === 0;
    if (!isEnd && !isOnCut && Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5) continue;
    area?.[at ? "lineTo" : "moveTo"](x, y);
    line[at && !(isOnCut && points[at - 2] % 180 === 0) ? "lineTo" : "moveTo"](x, y);
    [lastX, lastY, lastSide] = [x, y, own];
  }
}

function gridStep(pxPerDegree) {
  const rough = GRID_PX / pxPerDegree;
  return rough > 10 ? ([15, 30].find((step) => step >= rough * 0.7) ?? 60) : roundStep(rough);
}

function drawGraticule(pen, view) {
  const { west, east, south, north } = view.bounds;
  const decimals = (step) => Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  const [across, up] = [gridStep(view.xScale), gridStep(view.scale)];
  pen.beginPath();
  pen.fillStyle = colour("muted");
  for (let line = Math.ceil(west / across); line * across < east; line++) {
    const x = Math.round(view.x(line * across)) + 0.5;
    pen.moveTo(x, Math.max(0, view.y(90)));
    pen.lineTo(x, Math.min(view.height, view.y(-90)));
    if (x > 50 && x < view.width - 90) pen.fillText(longitude(wrapped(line * across), decimals(across)), x + 4, 13);
  }
  for (let line = Math.ceil(Math.max(-90, south) / up); line * up < Math.min(90, north); line++) {
    const y = Math.round(view.y(line * up)) + 0.5;
    pen.moveTo(0, y);
    pen.lineTo(view.width, y);
    if (y > 30 && y < view.height - 40) pen.fillText(latitude(line * up, decimals(up)), 5, y - 4);
  }
  Object.assign(pen, { strokeStyle: colour("coast"), lineWidth: 1, globalAlpha: 0.25 });
  pen.stroke();
  pen.globalAlpha = 1;
}

function drawScaleBar(pen, view) {
  // Over a continent, no one scale holds.
  if (view.height / view.scale > 50) return;
  const kmPerPx = (KM_PER_DEGREE * Math.cos(view.latitude * RADIANS)) / view.xScale;
  const km = roundStep(70 * kmPerPx);
  const [right, y] = [view.width - 12, view.height - 12];
  pen.fillStyle = colour("text");
  pen.fillRect(right - km / kmPerPx, y, km / kmPerPx, 2);
  for (const x of [right - km / kmPerPx, right - 1]) pen.fillRect(x, y - 4, 1, 4);
  pen.textAlign = "center";
  pen.fillText(distance(km).replace(".0", ""), right - km / kmPerPx / 2, y - 5);
  pen.textAlign = "start";
}
