// Network magnitudes with their stations, each of which can be made to count or not.

import { h } from "../../core/dom.js";
import { count, fixed, signed } from "../../core/format.js";
import { withPrefix } from "../../traces/pen.js";
import { action } from "../../traces/selection-bar.js";
import { badge } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { distanceText } from "./arrangement.js";

export function magnitudesTab(context, review, edits) {
  function definingBox(type, { station, defining }) {
    const onclick = (event) => {
      event.preventDefault();
      const said = review.hypothesis.parameters?.magnitude?.defining ?? {};
      edits.resize({ defining: { ...said, [station]: { ...said[station], [type]: !defining } } });
    };
    return h("input", { type: "checkbox", checked: defining, disabled: !context.may("review"), "aria-label": `${type} at ${station} counts`, onclick });
  }

  function section({ type, value, uncertainty, stations }, at) {
    const columns = [
      { title: "Station", key: "station" },
      { title: "Distance", numeric: true, cell: ({ distanceDeg }) => distanceText(distanceDeg) },
      { title: "Amplitude", numeric: true, cell: ({ amplitudeNm }) => withPrefix(amplitudeNm * 1e-9, "m") },
      { title: "Period", unit: "s", numeric: true, class: "when-wide", cell: ({ periodS }) => fixed(periodS, 2) },
      { title: type, numeric: true, hint: "< marks a station that saw only noise", cell: (each) => `${each.upperBound ? "< " : ""}${fixed(each.value, 2)}` },
      { title: "Residual", numeric: true, cell: (each) => h("span.residual", signed(each.value - value, 2), definingBox(type, each)) },
    ];
    const heading = h(
      "div.row.padded",
      h("strong", `${type} ${fixed(value, 2)}`),
      h("span.muted", uncertainty != null && `±${fixed(uncertainty, 2)} `, `from ${count(stations.filter(({ defining }) => defining).length, "station")}`),
      h("span.spacer"),
      at === 0 ? badge("GOOD", "Preferred") : context.may("review") && action("Prefer", null, () => edits.resize({ preferred: type })),
    );
    return [heading, plainTable(columns, stations.toSorted((a, b) => a.distanceDeg - b.distanceDeg))];
  }

  function render() {
    const { magnitudes } = review.hypothesis;
    const compute = context.may("review") && action("Compute", "Shift+M", edits.resize);
    const outdated = review.drafted?.needsMagnitudes && h("div.banner.warn", h("span.spacer", "Your edits have outdated these. Saving computes them too."), compute);
    if (magnitudes.length) return h("div", outdated, magnitudes.map(section));
    return empty("No magnitude", "It needs a location, and waveforms with a known response on which the signal stands clear. ", compute);
  }

  return { title: "Magnitudes", render };
}
