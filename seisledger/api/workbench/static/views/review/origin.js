// The origin in figures and on a map, with what a draft has made of it.

import { fill, h } from "../../core/dom.js";
import { distance, fixed, KM_PER_DEGREE, latitude, longitude, signed, timeOfDay } from "../../core/format.js";
import { createMap } from "../../map/map.js";
import { course } from "../../map/sphere.js";
import { badge } from "../../ui/controls.js";

export const defines = ({ timeDefining, azimuthDefining, slownessDefining }) => timeDefining || azimuthDefining || slownessDefining;

function figures({ hypothesis, drafted, stored }) {
  const { location, associations, magnitudes, eventType, unlocatedReason } = hypothesis;
  if (!location) return h("p.caution", `▲ Not located${unlocatedReason ? `: ${unlocatedReason}` : ""}. Add picks, or relocate with restraints.`);
  const [ellipse, [magnitude], defining] = [location.ellipses[0], magnitudes, associations.filter(defines)];
  const held = (name) => location.restraints.includes(name) && " held";
  const error = (value, text) => value != null && h("span.muted", ` ±${text}`);
  const before = drafted?.changed && stored?.preferred.location;
  const movedKm = before && course(before, location).distanceDeg * KM_PER_DEGREE;
  const pairs = [
    ["Time", [timeOfDay(location.time, 2), held("time") || error(ellipse?.timeErrorS, fixed(ellipse?.timeErrorS, 2, "s"))]],
    ["Epicentre", [`${latitude(location.latitude)} ${longitude(location.longitude)}`, held("epicentre")]],
    ellipse && [`${fixed(100 * ellipse.probability)}% ellipse`, `${distance(ellipse.semiMajorKm)} × ${distance(ellipse.semiMinorKm)}`],
    ["Depth", [distance(location.depthKm), held("depth") || error(ellipse?.depthErrorKm, distance(ellipse?.depthErrorKm))]],
    ["Magnitude", magnitude ? [h("strong", `${magnitude.type} ${fixed(magnitude.value, 1)}`), error(magnitude.uncertainty, fixed(magnitude.uncertainty, 1)), drafted?.needsMagnitudes && h("span.caution", " outdated")] : "None"],
    ["Defining", `${defining.length} of ${associations.length}, at ${new Set(defining.map(({ station }) => station)).size} stations`],
    ["RMS, gap", `${fixed(location.rmsS, 2, "s")}, ${fixed(location.azimuthalGapDeg, 0, "°")}`],
    ["Model", location.earthModel],
    eventType && ["Type", eventType],
    before && (movedKm > 5e-4 || before.depthKm !== location.depthKm) && ["Moved", `${distance(movedKm)}, depth ${signed(location.depthKm - before.depthKm, 1, "km")}`],
  ];
  return [h("dl", pairs.filter(Boolean).map(([label, value]) => [h("dt", label), h("dd", value)])), drafted?.needsLocation && badge("WARNING", "Picks changed: relocate")];
}

export function originPane(context, review, desk) {
  const onStation = ({ id }) => {
    const picks = [...desk.picks().values()].filter(({ station, association }) => association && station === id);
    desk.select(picks.slice(0, 1).map((pick) => pick.id));
    if (picks.length) desk.section.reveal(picks[0]);
  };
  const map = createMap({ signal: context.signal, label: "The event and its stations", legend: false, onStation });
  const summary = h("div.figures");

  function drawMap() {
    const { hypothesis, arrangement, drafted, stored, id } = review;
    const { location, magnitudes } = hypothesis;
    const before = drafted?.changed && stored?.preferred.location;
    const stations = (arrangement?.stations ?? [])
      .filter((station) => station.latitude != null)
      .map(({ name, latitude, longitude, associations }) => ({ id: name, latitude, longitude, label: name.split(".").at(-1), hollow: !associations.some(defines) }));
    const used = stations.filter(({ hollow }) => !hollow);
    const ellipseOf = (origin, style) => (origin?.ellipses?.length ? [{ ...origin, ...origin.ellipses[0], ...style }] : []);
    map.set({
      stations,
      events: location ? [{ ...location, id, magnitude: magnitudes[0]?.value, radius: 4, colour: "phase-p" }] : [],
      ellipses: [...ellipseOf(before, { colour: "muted", dashed: true }), ...ellipseOf(location, { colour: "phase-p" })],
      paths: location ? used.map((to) => ({ from: location, to })) : [],
    });
    map.fit([location, ...(used.length ? used : stations)]);
  }

  function draw() {
    fill(summary, figures(review));
    drawMap();
  }

  return { element: h("section.origin", { "aria-label": "Origin" }, summary, map.element), draw };
}
