// Consistency checks, which follow a draft, and screening, which is of the saved event.

import { h } from "../../core/dom.js";
import { signed, words } from "../../core/format.js";
import { badge } from "../../ui/controls.js";
import { plainTable } from "../../ui/table.js";

const SCORE_COLUMNS = [
  { title: "Criterion", key: "criterion", class: "nowrap" },
  { title: "Score", numeric: true, hint: "Above 0 screens the event out", cell: ({ value }) => (value == null ? "–" : signed(value, 2)) },
  { title: "Basis", key: "basis", class: "wrap" },
];

export function checksTab(review, desk) {
  function fault({ check, text, detectionIds }) {
    const show = detectionIds.length > 0 && h("button", { onclick: () => desk.select(detectionIds) }, "Select");
    return h("div.fault", h("p", badge("WARNING", words(check)), " ", text), show);
  }

  function render() {
    const { hypothesis, stored, drafted } = review;
    const screening = stored?.screening;
    const category = screening && badge(screening.category, words(screening.category), screening.category === "NOT_SCREENED_OUT" ? "warn" : "info");
    return h(
      "div",
      h("div.stack.padded", h("h3", "Consistency"), hypothesis.check.length ? hypothesis.check.map(fault) : h("p", badge("GOOD", "No check fails"))),
      h("div.row.padded", h("h3", "Screening"), category, (!screening || drafted?.changed) && h("span.muted", screening ? "as last saved" : "It follows saving.")),
      screening?.scores.length > 0 && plainTable(SCORE_COLUMNS, screening.scores),
    );
  }

  return { title: "Checks", render, tally: () => review.hypothesis.check.length };
}
