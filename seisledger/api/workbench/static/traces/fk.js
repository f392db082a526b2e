// The fk spectrum around an array's detection.

import { h } from "../core/dom.js";
import { count, fixed, iso, KM_PER_DEGREE, timeOfDay } from "../core/format.js";
import { ticks } from "../ui/axes.js";
import { facts, field } from "../ui/controls.js";
import { dialog } from "../ui/dialog.js";
import { loader } from "../ui/states.js";
import { penFor, write } from "./pen.js";
import { detectedBand, parseFilter } from "./filters.js";
import { MARGINS, paintHeatmap } from "./heatmap.js";

const FK = `query($array: String, $start: Time!, $end: Time!, $lowHz: Float!, $highHz: Float!, $most: Float, $asOf: AsOf) {
  fk(array: $array, start: $start, end: $end, lowHz: $lowHz, highHz: $highHz, maxSlownessSDeg: $most, points: 121, asOf: $asOf) {
    channels faults { channel cause } axisSDeg power
    peak { azimuthDeg azimuthSigmaDeg slownessSDeg slownessSigmaSDeg traceVelocityMS semblance fStatistic }
  }
}`;
const FEATURES = "query($id: ID!, $asOf: AsOf) { detection(id: $id, asOf: $asOf) { features { name value } } }";
const [SIDE_PX, TOP_PX] = [420, 8];

/** `steer` is given the direction that the user chooses for the beam. */
export async function showFk(context, pick, station, filter, steer) {
  const { detection } = await context.query(FEATURES, { id: pick.id }).catch(() => ({}));
  const band = parseFilter(detectedBand([detection ?? pick]) ?? filter);
  const lowHz = band.lowHz ?? 0.5;
  const highHz = band.highHz ?? 4 * lowHz;
  // The wave must also have time to cross the array, which takes long in air.
  const lengthS = Math.ceil(Math.max(pick.slownessSDeg > 100 ? 20 : 4, 4 / lowHz));
  const most = pick.slownessSDeg < 12 && pick.slownessSDeg !== null ? 20 : null;
  const values = { leadS: lengthS / 4, lengthS, lowHz, highHz, most };
  const input = (name, label) => field({ label, type: "number", value: values[name] ?? "", onchange: ({ target }) => change(name, target) });
  const result = h("div.analysis");
  const load = loader(result, async () => {
    const startS = pick.timeS - values.leadS;
    const { fk } = await context.query(FK, { ...values, array: station.array.name, start: iso(startS), end: iso(startS + values.lengthS) });
    return [plot(fk, expected(pick, station), choose), summary(fk, expected(pick, station), choose)];
  });
  const inputs = [["leadS", "Start before the pick, s"], ["lengthS", "Window, s"], ["lowHz", "Low, Hz"], ["highHz", "High, Hz"], ["most", "Largest slowness, s/°"]];
  const title = `fk of ${station.array.name} at ${timeOfDay(pick.timeS, 2)}`;
  const element = dialog({ title, wide: true, body: h("div.stack", h("div.analysis-inputs", inputs.map((each) => input(...each))), result) });
  context.signal.addEventListener("abort", () => element.close());
  load();

  function change(name, target) {
    if (target.value === "" && name !== "most") target.value = values[name];
    values[name] = target.value === "" ? null : target.valueAsNumber;
    load();
  }

  function choose(direction) {
    steer(direction);
    element.close();
  }
}

/** The direction of the pick's phase from the event under review, or of its first phase. */
function expected(pick, { predicted, backAzimuthDeg, steering }) {
  const due = predicted?.find(({ phase }) => phase === pick.phase);
  return due?.slownessSDeg > 0 ? { azimuthDeg: backAzimuthDeg, slownessSDeg: due.slownessSDeg } : steering;
}

function plot({ axisSDeg, power, peak }, due, choose) {
  const canvas = h("canvas.clickable", { role: "img", "aria-label": "fk spectrum" });
  const pen = penFor(canvas, MARGINS.left + SIDE_PX + MARGINS.right, TOP_PX + SIDE_PX + MARGINS.bottom);
  const edge = axisSDeg.at(-1) + (axisSDeg[1] - axisSDeg[0]) / 2;
  const { xOf, yOf, valuesAt } = paintHeatmap(pen, { top: TOP_PX, width: SIDE_PX, height: SIDE_PX }, power, {
    x: { from: -edge, to: edge, title: "Slowness towards the east, s/°" },
    y: { from: -edge, to: edge, title: "Slowness towards the north, s/°" },
    z: { from: 0, to: Math.max(peak.semblance, 0.01), title: "Semblance" },
  });
  const ring = (x, y, radius) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
  };
  pen.strokeStyle = "rgb(255 255 255 / 35%)";
  for (const { value } of ticks(0, edge, 4).slice(1)) {
    ring(xOf(0), yOf(0), xOf(value) - xOf(0));
    write(pen, `${Number((KM_PER_DEGREE / value).toPrecision(2))} km/s`, xOf(0), yOf(-value) - 8, "rgb(255 255 255 / 80%)", "center");
  }
  const place = ({ azimuthDeg, slownessSDeg }) => [xOf(slownessSDeg * Math.sin((azimuthDeg * Math.PI) / 180)), yOf(slownessSDeg * Math.cos((azimuthDeg * Math.PI) / 180))];
  const [x, y] = place(peak);
  for (const [strokeStyle, lineWidth] of [["#fff", 3.5], ["#000", 1.5]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(new Path2D(`M${x - 7} ${y}h14M${x} ${y - 7}v14`));
    if (due && due.slownessSDeg < edge) ring(...place(due), 6);
  }
  canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    const [east, north] = valuesAt(offsetX, offsetY);
    const azimuthDeg = ((Math.atan2(east, north) * 180) / Math.PI + 360) % 360;
    if (Math.max(Math.abs(east), Math.abs(north)) <= edge) choose({ azimuthDeg, slownessSDeg: Math.hypot(east, north) });
  });
  return canvas;
}

function summary({ peak, channels, faults }, due, choose) {
  return h(
    "div.stack",
    h("h3", "+ Peak"),
    facts([
      ["Back azimuth", `${fixed(peak.azimuthDeg, 1)} ± ${fixed(peak.azimuthSigmaDeg, 1, "°")}`],
      ["Slowness", `${fixed(peak.slownessSDeg, 2)} ± ${fixed(peak.slownessSigmaSDeg, 2, "s/°")}`],
      ["Trace velocity", fixed(peak.traceVelocityMS && peak.traceVelocityMS / 1000, 2, "km/s")],
      ["Semblance", fixed(peak.semblance, 2)],
      ["F statistic", fixed(peak.fStatistic, 1)],
      ["Used", count(channels.length, "element")],
    ]),
    due && [h("h3", "○ Predicted"), facts([["Back azimuth", fixed(due.azimuthDeg, 1, "°")], ["Slowness", fixed(due.slownessSDeg, 2, "s/°")]])],
    faults.map(({ channel, cause }) => h("p.caution", `▲ ${channel} ${cause}`)),
    h("div", h("button.primary", { onclick: () => choose(peak) }, "Steer the beam to the peak")),
    h("p.muted", "Or click on the plot to steer it there."),
  );
}
