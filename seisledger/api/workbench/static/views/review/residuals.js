// Time residuals by distance and by azimuth, where a wrong model or a wrong place shows as a trend.

import { h } from "../../core/dom.js";
import { KM_PER_DEGREE } from "../../core/format.js";
import { phaseToken } from "../../traces/paint-marks.js";
import { createChart } from "../../ui/chart.js";
import { empty } from "../../ui/states.js";

const SERIES = { "phase-p": "P", "phase-s": "S", "phase-other": "Other", muted: "Not defining" };

export function residualsTab(context, review, choose) {
  const chart = (label) => createChart({ signal: context.signal, label, onPick: ([, , id]) => choose(id) });
  const [byDistance, byAzimuth] = [chart("Residuals by distance"), chart("Residuals by azimuth")];
  const element = h("div.residuals", byDistance.element, byAzimuth.element);

  function render() {
    const fitted = review.hypothesis.associations.filter(({ timeResidualS }) => timeResidualS != null);
    if (!fitted.length) return empty("No residuals", "They need a location and picks of predicted phases.");
    const groups = Map.groupBy(fitted, ({ phase, timeDefining }) => (timeDefining ? phaseToken(phase) : "muted"));
    const seriesBy = (x) =>
      Object.entries(SERIES)
        .filter(([colour]) => groups.has(colour))
        .map(([colour, name]) => ({ name, colour, style: "dots", points: groups.get(colour).map((each) => [x(each), each.timeResidualS, each.detectionId]) }));
    const isNear = fitted.every(({ distanceDeg }) => distanceDeg < 10);
    const shared = { y: { label: "Residual, s" }, rules: [{ y: 0 }] };
    byDistance.set({ ...shared, x: { label: `Distance, ${isNear ? "km" : "°"}`, min: 0 }, series: seriesBy(({ distanceDeg }) => distanceDeg * (isNear ? KM_PER_DEGREE : 1)) });
    byAzimuth.set({ ...shared, x: { label: "Azimuth from the event, °", min: 0, max: 360 }, series: seriesBy(({ azimuthDeg }) => azimuthDeg) });
    return element;
  }

  return { title: "Residuals", render };
}
