// What is drawn on the map: regions, paths, ellipses, events and stations.

import { colour } from "../core/theme.js";
import { ellipseRing, greatCircle } from "./sphere.js";

/** Each class reaches down to its depth in km. */
export const DEPTHS = [10, 35, 70, 300, Infinity].map((aboveKm, at) => ({ aboveKm, colour: `depth-${at + 1}` }));
const LEAST_MAGNITUDE_SPAN = 3;
const MOST_LABELS = 300;

/** The magnitudes that get the smallest and the largest circle, and the radius of any in pixels. */
export function magnitudeScale(events) {
  let [least, most] = [Infinity, -Infinity];
  for (const { magnitude } of events) {
    if (magnitude != null) [least, most] = [Math.min(least, magnitude), Math.max(most, magnitude)];
  }
  most = Math.ceil(most);
  least = Math.min(Math.floor(least), most - LEAST_MAGNITUDE_SPAN);
  const [small, large] = events.length > 500 ? [2, 10] : [3.5, 12];
  const radius = (magnitude) => small + (magnitude == null ? 0 : (large - small) * ((magnitude - least) / (most - least)) ** 1.5);
  return { least, most, radius };
}

/** Circles for events, with the large ones first so that they hide no small one. */
export function circlesOf(events, { radius }) {
  const circle = (event) => ({
    event,
    radius: Math.round(2 * (event.radius ?? radius(event.magnitude))) / 2,
    colour: event.colour ?? (event.depthKm == null ? "muted" : DEPTHS.find((each) => event.depthKm < each.aboveKm).colour),
  });
  return events.map(circle).sort((a, b) => b.radius - a.radius);
}

const stamps = new Map();

/** Copying a small picture is many times faster than drawing a circle. */
function stampOf(circle) {
  const [fill, isHollow, ratio] = [colour(circle.colour), circle.event.hollow, devicePixelRatio];
  const key = `${fill} ${circle.radius} ${isHollow} ${ratio} ${colour("outline")}`;
  if (!stamps.has(key)) {
    const half = Math.ceil((circle.radius + 1) * ratio);
    const canvas = new OffscreenCanvas(2 * half, 2 * half);
    const pen = canvas.getContext("2d");
    pen.arc(half, half, circle.radius * ratio, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: fill, globalAlpha: isHollow ? 0 : 0.85 }).fill();
    const edge = isHollow ? { strokeStyle: fill, lineWidth: 1.5 * ratio } : { strokeStyle: colour("outline"), lineWidth: 0.8 * ratio };
    Object.assign(pen, edge, { globalAlpha: 1 }).stroke();
    stamps.set(key, { picture: canvas.transferToImageBitmap(), half, number: stamps.size });
  }
  return stamps.get(key);
}

export function drawEvents(pen, view, circles) {
  const [ratio, look, drawn] = [devicePixelRatio, `${colour("outline")} ${devicePixelRatio}`, new Set()];
  pen.save();
  pen.resetTransform();
  for (const circle of circles) {
    const x = view.x(circle.event.longitude);
    const y = view.y(circle.event.latitude);
    if (x < -16 || y < -16 || x > view.width + 16 || y > view.height + 16) continue;
    if (circle.look !== look) Object.assign(circle, { look, stamp: stampOf(circle) });
    const { picture, half, number } = circle.stamp;
    // One that would lie on its like adds nothing.
    const spot = (number * 4096 + ((x + 16) >> 1)) * 4096 + ((y + 16) >> 1);
    if (drawn.has(spot)) continue;
    drawn.add(spot);
    pen.drawImage(picture, Math.round(x * ratio) - half, Math.round(y * ratio) - half);
  }
  pen.restore();
}

export function drawSelection(pen, view, { event, radius }) {
  pen.beginPath();
  pen.arc(view.x(event.longitude), view.y(event.latitude), radius + 3.5, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: colour("surface"), lineWidth: 4 }).stroke();
  Object.assign(pen, { strokeStyle: colour("text"), lineWidth: 1.8 }).stroke();
}

function drawShape(pen, view, lines, { colour: name, dashed, width = 1 }, fillAlpha = 0) {
  const path = new Path2D();
  for (const line of lines) view.trace(path, line);
  pen.save();
  if (fillAlpha) Object.assign(pen, { fillStyle: colour(name), globalAlpha: fillAlpha }).fill(path, "evenodd");
  pen.setLineDash(dashed ? [5, 4] : []);
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width, globalAlpha: 0.8 }).stroke(path);
  pen.restore();
}

export function drawPaths(pen, view, paths) {
  for (const path of paths) drawShape(pen, view, [greatCircle(path.from, path.to)], { colour: "accent", ...path });
}

export function drawEllipses(pen, view, ellipses) {
  for (const ellipse of ellipses) {
    if (ellipse.semiMajorKm * view.scale < 200) continue;
    const fillAlpha = ellipse.dashed || ellipses.length > 50 ? 0 : 0.12;
    drawShape(pen, view, [ellipseRing(ellipse)], { colour: "accent", ...ellipse }, fillAlpha);
  }
}

/** A circle is a point with a radius. */
function ringsOf(shape) {
  if (shape.type === "Polygon") return shape.coordinates;
  if (shape.type === "MultiPolygon") return shape.coordinates.flat();
  if (shape.geometry?.type === "Point") {
    const [[longitude, latitude], km] = [shape.geometry.coordinates, shape.properties.radius_km];
    const ring = ellipseRing({ latitude, longitude, semiMajorKm: km, semiMinorKm: km, strikeDeg: 0 });
    return [ring.map((place) => [place.longitude, place.latitude])];
  }
  return (shape.features ?? shape.geometries ?? (shape.geometry ? [shape.geometry] : [])).flatMap(ringsOf);
}

export function drawRegions(pen, view, regions) {
  for (const { name, geojson } of regions) {
    const rings = ringsOf(geojson).map((ring) => ring.map(([longitude, latitude]) => ({ latitude, longitude })));
    if (!rings.length) continue;
    drawShape(pen, view, rings, { colour: "phase-other", dashed: true }, 0.07);
    const top = rings[0].reduce((best, place) => (place.latitude > best.latitude ? place : best));
    label(pen, name, view.x(top.longitude) - pen.measureText(name).width / 2, view.y(top.latitude) - 5, "phase-other");
  }
}

function label(pen, text, x, y, name) {
  Object.assign(pen, { strokeStyle: colour("land"), lineWidth: 3, lineJoin: "round" }).strokeText(text, x, y);
  Object.assign(pen, { fillStyle: colour(name) }).fillText(text, x, y);
}

/** A name is left out where it would run into another. */
export function drawStations(pen, view, stations) {
  const inSight = stations.filter((station) => view.shows(station));
  const taken = [];
  for (const station of inSight) {
    const [x, y] = [view.x(station.longitude), view.y(station.latitude)];
    const own = colour(station.colour ?? "station");
    pen.beginPath();
    for (const [right, down] of [[0, -7], [6, 4], [-6, 4]]) pen.lineTo(x + right, y + down);
    pen.closePath();
    Object.assign(pen, { fillStyle: station.hollow ? colour("surface") : own }).fill();
    Object.assign(pen, { strokeStyle: station.hollow ? own : colour("surface"), lineWidth: 1 }).stroke();
    if (inSight.length > MOST_LABELS) continue;
    const text = station.label ?? station.id;
    const right = x + 9 + pen.measureText(text).width;
    if (taken.some((other) => Math.abs(other.y - y) < 12 && other.x - 6 < right && x - 6 < other.right)) continue;
    taken.push({ x, y, right });
    label(pen, text, x + 8, y + 4, station.hollow ? "muted" : "text");
  }
}
