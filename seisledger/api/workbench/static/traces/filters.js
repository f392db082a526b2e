// Filters for display. One is written "raw", or LOW-HIGH in Hz with either left out, then any of ",zero" and a quantity.

import { ask } from "../ui/dialog.js";
import { ApiError } from "../core/api.js";

const QUANTITIES = ["displacement", "velocity", "acceleration"];

export function parseFilter(text) {
  const [band, ...options] = text.split(",");
  const [lowHz = null, highHz = null] = band.split("-").map((corner) => (Number(corner) > 0 ? Number(corner) : null));
  const quantity = options.find((option) => QUANTITIES.includes(option));
  return { lowHz, highHz, isZeroPhase: options.includes("zero"), quantity };
}

export function writeFilter({ lowHz, highHz, isZeroPhase, quantity }) {
  return [`${lowHz ?? ""}-${highHz ?? ""}`, isZeroPhase && "zero", quantity].filter(Boolean).join(",");
}

export function describeFilter(text) {
  const { lowHz, highHz, isZeroPhase, quantity } = parseFilter(text);
  if (!lowHz && !highHz) return "Unfiltered";
  const band = lowHz && highHz ? `${lowHz}–${highHz} Hz` : lowHz ? `above ${lowHz} Hz` : `below ${highHz} Hz`;
  return [band, isZeroPhase && "zero phase", quantity].filter(Boolean).join(", ");
}

/** A recipe's filters. An upper corner that a slow channel does not reach is left out for it. */
export function filtersFor(text, rateHz) {
  const { lowHz, highHz, isZeroPhase, quantity } = parseFilter(text);
  const corners = { low_hz: lowHz, high_hz: highHz < 0.48 * rateHz ? highHz : null };
  if (!corners.low_hz && !corners.high_hz) return [];
  if (quantity && lowHz) return [{ plugin: "ground-motion", quantity, ...corners }];
  return [{ plugin: "butterworth", ...corners, phase: isZeroPhase ? "zero" : "causal" }];
}

/** [text, label] for each pass band of GraphQL's `filterLibrary`. */
export function libraryChoices(library) {
  return Object.entries(library)
    .filter(([, design]) => !design.stop)
    .map(([name, design]) => [writeFilter({ lowHz: design.low_hz, highHz: design.high_hz }), name])
    .map(([text, name]) => [text, `${describeFilter(text)} (${name})`]);
}

/** The median of the bands in which detections were made; null if none names one. */
export function detectedBand(detections) {
  const corner = (name) => {
    const values = detections.flatMap(({ features }) => features?.find((each) => each.name === name)?.value ?? []);
    return values.length ? Number(values.sort((a, b) => a - b)[values.length >> 1].toPrecision(2)) : null;
  };
  const band = { lowHz: corner("band_low_hz"), highHz: corner("band_high_hz") };
  return band.lowHz && band.lowHz < band.highHz ? writeFilter(band) : null;
}

export function askForFilter(present) {
  const { lowHz, highHz, isZeroPhase, quantity } = parseFilter(present);
  return ask({
    title: "Filter",
    fields: [
      { name: "lowHz", label: "Low corner, Hz", type: "number", min: 0.001, value: lowHz ?? "" },
      { name: "highHz", label: "High corner, Hz", type: "number", min: 0.001, value: highHz ?? "" },
      {
        name: "quantity",
        label: "Show",
        options: [["", "As recorded"], ...QUANTITIES.map((each) => [each, `Ground ${each}, response removed`])],
        value: quantity ?? "",
      },
      { name: "isZeroPhase", label: "Zero phase (it rings before an onset)", type: "checkbox", checked: isZeroPhase },
    ],
    submit: "Apply",
    action(given) {
      if (given.highHz && given.lowHz >= given.highHz) throw new ApiError("REFUSED", "the low corner must be below the high one");
      if (given.quantity && !given.lowHz) throw new ApiError("REFUSED", "removing the response needs a low corner");
      return given.lowHz || given.highHz ? writeFilter(given) : "raw";
    },
  });
}
