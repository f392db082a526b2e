// A chart of up to a few thousand points, in SVG, which follows the size of its box and the theme.

import { fill, h, onResize, svg } from "../core/dom.js";
import { dateTime } from "../core/format.js";
import { logTicks, ticks, timeTicks } from "./axes.js";

const MARGIN = { top: 10, right: 16, bottom: 38, left: 66 };
const DASHES = [null, "6 3", "2 3"];
const COLOURS = 6;
const REACH_PX = 40;

/**
 * Gives { element, set }. The element fills a flex box, or takes the height that it is given. `set` takes:
 *
 *   x, y     { label, time, log, reverse, whole, min, max }; a label names the unit, and times are seconds since 1970
 *   series   [{ name, points, style, colour, width }]; points are [x, y, anything], and a null y breaks a line;
 *            the style is "line", "dots" or "bars"; the colour a token's name, such as "series-2"
 *   rules    [{ x or y, label }]
 *   overlay  (x, y) => more SVG elements, where x(value) and y(value) give pixels
 *
 * `onPick(point, series)` hears of a click near a point.
 */
export function createChart({ signal, label, onPick }) {
  let [given, size, placed] = [null, null, []];
  const onclick = (event) => {
    const found = nearest(event);
    if (found) onPick?.(found.point, found.series);
  };
  const picture = svg("svg", { role: "img", "aria-label": label, onpointermove: hover, onpointerleave: hover, onclick });
  const [tip, key] = [h("div.chart-tip", { hidden: true }), h("div.chart-legend")];
  const marker = svg("circle.marker", { r: 4.5, visibility: "hidden" });
  const box = h("div.chart-box", picture, tip);
  onResize(box, signal, (width, height) => {
    size = { width, height };
    draw();
  });

  function draw() {
    if (!given || !size?.width) return;
    const { series, rules = [], overlay } = given;
    const [left, right, top, bottom] = [MARGIN.left, size.width - MARGIN.right, MARGIN.top, size.height - MARGIN.bottom];
    const points = series.flatMap((each) => each.points).filter(([, value]) => value != null);
    const ruled = (name) => rules.map((rule) => rule[name]).filter((value) => value != null);
    const base = series.some((each) => each.style === "bars") ? [0] : [];
    const x = scaleOf(given.x, [...points.map((point) => point[0]), ...ruled("x")], left, right, given.x.time ? 105 : 70);
    const y = scaleOf(given.y, [...points.map((point) => point[1]), ...ruled("y"), ...base], bottom, top, 32);
    const line = (kind, x1, y1, x2, y2) => svg(`line.${kind}`, { x1, y1, x2, y2 });
    const text = (kind, at, content) => svg(`text.${kind}`, at, content);
    const drawRule = (rule) =>
      rule.y == null
        ? [line("rule", x(rule.x), top, x(rule.x), bottom), text("start", { x: x(rule.x) + 4, y: top + 10 }, rule.label)]
        : [line("rule", left, y(rule.y), right, y(rule.y)), text("end", { x: right - 4, y: y(rule.y) - 4 }, rule.label)];
    const frame = { x: left, y: top, width: Math.max(0, right - left), height: Math.max(0, bottom - top) };
    fill(
      picture,
      x.ticks.map((tick) => [line("grid", x(tick.value), top, x(tick.value), bottom), text("middle", { x: x(tick.value), y: bottom + 15 }, tick.text)]),
      y.ticks.map((tick) => [line("grid", left, y(tick.value), right, y(tick.value)), text("end", { x: left - 6, y: y(tick.value) + 4 }, tick.text)]),
      svg("rect.frame", frame),
      text("middle", { x: (left + right) / 2, y: size.height - 6 }, given.x.label),
      text("middle", { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` }, given.y.label),
      // An inner picture clips what lies beyond the axes.
      svg("svg", { ...frame, viewBox: Object.values(frame).join(" ") }, rules.map(drawRule), series.map((each) => mark(each, x, y)), overlay?.(x, y)),
      marker,
    );
    placed = series.flatMap((each) => each.points.filter(([, value]) => value != null).map((point) => ({ series: each, point, x: x(point[0]), y: y(point[1]) })));
  }

  function nearest({ clientX, clientY }) {
    const { left, top } = picture.getBoundingClientRect();
    let [found, least] = [null, REACH_PX];
    for (const each of placed) {
      const apart = Math.hypot(left + each.x - clientX, top + each.y - clientY);
      if (apart < least) [found, least] = [each, apart];
    }
    return found;
  }

  function hover(event) {
    const found = event.type === "pointermove" && nearest(event);
    tip.hidden = !found;
    marker.setAttribute("visibility", found ? "visible" : "hidden");
    if (!found) return;
    marker.setAttribute("transform", `translate(${found.x} ${found.y})`);
    const reading = (axis, value) => h("div", axis.time ? dateTime(value) : `${axis.label}: ${Number(value.toPrecision(4))}`);
    fill(tip, h("strong", found.series.name), reading(given.x, found.point[0]), reading(given.y, found.point[1]));
    tip.style.left = `${Math.max(0, Math.min(found.x + 10, size.width - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(0, found.y - tip.offsetHeight - 8)}px`;
  }

  function set(chart) {
    const looks = (at) => ({ style: "line", colour: `series-${(at % COLOURS) + 1}`, dash: DASHES[Math.floor(at / COLOURS) % DASHES.length] });
    given = { ...chart, series: chart.series.map((each, at) => ({ ...looks(at), ...each })) };
    const named = given.series.filter((each) => each.name);
    const sample = (each) => mark({ ...each, style: each.style === "line" ? "line" : "dots", points: each.style === "line" ? [[0, 5], [18, 5]] : [[9, 5]] }, Number, Number);
    fill(key, named.length > 1 && named.map((each) => h("span", svg("svg", { width: 18, height: 10 }, sample(each)), each.name)));
    draw();
  }

  return { element: h("div.chart", box, key), set };
}

/** A function from values to pixels, with its `ticks`. */
function scaleOf({ time, log, reverse, whole, min, max }, values, from, to, tickPx) {
  const [forward, back] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const sorted = Float64Array.from([...values, ...[min, max].filter((each) => each != null)], forward).filter(Number.isFinite).sort();
  const [least, most] = sorted.length ? [sorted[0], sorted.at(-1)] : [0, 1];
  const spare = (most - least) * 0.05 || (time ? 60 : Math.abs(most) * 0.1 || 1);
  const low = min == null ? least - spare : forward(min);
  const high = max == null || forward(max) <= low ? most + spare : forward(max);
  const [start, end] = reverse ? [to, from] : [from, to];
  const scale = (value) => start + ((end - start) * (Math.max(forward(value) || 0, log ? low - 1 : -Infinity) - low)) / (high - low);
  scale.ticks = (time ? timeTicks : log ? logTicks : ticks)(back(low), back(high), Math.max(2, Math.abs(to - from) / tickPx));
  if (whole) scale.ticks = scale.ticks.filter(({ value }) => Number.isInteger(value)).map(({ value }) => ({ value, text: String(value) }));
  return scale;
}

function mark({ points, style, colour, dash, width: lineWidth = 1.6 }, x, y) {
  const at = (point) => `${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}`;
  const step = (point, index) => {
    if (point[1] == null) return "";
    if (style === "bars") return `M${at([point[0], 0])}L${at(point)}`;
    // A line of no length shows as a dot, so a lone point is seen too.
    return style === "line" && points[index - 1]?.[1] != null ? `L${at(point)}` : `M${at(point)}h0`;
  };
  const gaps = style === "bars" ? points.slice(1).map((point, index) => Math.abs(x(point[0]) - x(points[index][0]))) : [];
  const width = style === "bars" ? Math.max(1, 0.85 * Math.min(40, ...gaps)) : style === "dots" ? (points.length > 500 ? 4 : 7) : lineWidth;
  const attributes = { d: points.map(step).join(""), "stroke-width": width, "stroke-dasharray": style === "line" ? dash : null };
  return svg(`path.series.${style}`, { ...attributes, style: { stroke: `var(--${colour})` } });
}
