// The event's picks, with their residuals and defining flags.

import { h } from "../../core/dom.js";
import { fixed, signed } from "../../core/format.js";
import { phaseToken } from "../../traces/paint-marks.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { distanceText } from "./arrangement.js";

export function arrivalsTab(review, desk, choose) {
  let table = null;

  /** A residual beside the box that says whether it defines. */
  function feature(name, key, title, unit, decimals) {
    function cell(association) {
      const { detectionId, station, phase, held } = association;
      if (association[key] == null && name !== "time") return "";
      const onclick = (event) => {
        // The box follows the server's answer, not the click.
        event.preventDefault();
        event.stopPropagation();
        desk.edits.toggleDefining(name, [{ id: detectionId, association }]);
      };
      const label = `The ${name} of ${phase ?? "the onset"} at ${station} defines`;
      const box = h("input", { type: "checkbox", checked: association[`${name}Defining`], disabled: !desk.section.scene.mayEdit, "aria-label": label, onclick });
      const mark = h("span.held", { title: held.includes(name) ? "Set by an analyst" : null }, held.includes(name) && "*");
      return h("span.residual", association[key] == null ? "–" : signed(association[key], decimals), box, mark);
    }
    return { title, unit, numeric: true, hint: `The ${name}'s residual, observed less predicted; ticked if it defines`, cell };
  }

  function render() {
    const { associations, check } = review.hypothesis;
    if (!associations.length) return empty("No picks", "Press P or S over a trace, or select an unassociated detection and press A.");
    const doubts = (id) => check.filter(({ detectionIds }) => detectionIds.includes(id)).map(({ text }) => text);
    const phase = ({ phase: name, detectionId }) => [
      h("strong", { style: { color: `var(--${phaseToken(name)})` } }, name ?? "?"),
      doubts(detectionId).length > 0 && h("span.caution", { title: doubts(detectionId).join("\n") }, " ▲"),
    ];
    const has = (key) => associations.some((each) => each[key] != null);
    const columns = [
      { title: "Station", key: "station" },
      { title: "Phase", class: "nowrap", cell: phase },
      { title: "Distance", numeric: true, cell: ({ distanceDeg }) => (distanceDeg == null ? "–" : distanceText(distanceDeg)) },
      { title: "SNR", numeric: true, class: "when-wide", cell: ({ detection }) => fixed(detection?.snr) },
      feature("time", "timeResidualS", "Δt", "s", 2),
      has("azimuthResidualDeg") && feature("azimuth", "azimuthResidualDeg", "Δaz", "°", 0),
      has("slownessResidualSDeg") && feature("slowness", "slownessResidualSDeg", "Δslow", "s/°", 1),
    ];
    const rows = associations.toSorted((a, b) => (a.distanceDeg ?? 999) - (b.distanceDeg ?? 999));
    const attributes = ({ detectionId }) => ({ "data-id": detectionId, onclick: ({ shiftKey, ctrlKey }) => choose(detectionId, shiftKey || ctrlKey) });
    table = plainTable(columns.filter(Boolean), rows, attributes);
    table.classList.add("picks");
    table.setAttribute("aria-label", "Picks");
    showSelection();
    return table;
  }

  function showSelection() {
    const { selected } = desk.section.scene;
    for (const row of table?.tBodies[0].rows ?? []) {
      const isSelected = selected.has(row.dataset.id);
      if (isSelected && row.ariaSelected === "false") row.scrollIntoView({ block: "nearest" });
      row.setAttribute("aria-selected", isSelected);
    }
  }

  return { title: "Picks", render, showSelection };
}
