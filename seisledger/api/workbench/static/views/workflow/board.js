// A table with a column for each stage, and a row for each start of an interval.

import { h } from "../../core/dom.js";
import { count, dateTime, duration, person, seconds, words } from "../../core/format.js";
import { badge, toneOf } from "../../ui/controls.js";

export function spanText({ start, end }) {
  const [from, to] = [dateTime(start).slice(0, 16), dateTime(end).slice(0, 16)];
  return `${from} – ${seconds(end) - seconds(start) < 86_400 ? to.slice(11) : to}`;
}

function progress(stage, { eventCount, completeEventCount, activeAnalysts, allocatedTo, completedBy }) {
  if (!stage.interactive) return eventCount ? count(eventCount, "event") : "no events";
  const who = activeAnalysts.map(person).join(", ") || (completedBy ? person(completedBy) : allocatedTo && `for ${person(allocatedTo)}`);
  return [eventCount ? `${completeEventCount} of ${eventCount} done` : "no events", who].filter(Boolean).join(" · ");
}

/** `chosen` is { stage, time }. An interval that is longer than others spans their rows. */
export function board(stages, columns, chosen, choose) {
  const starts = [...new Set(columns.flat().map(({ start }) => start))].sort().reverse();
  const holds = ({ start, end }, time) => seconds(start) <= seconds(time) && seconds(time) < seconds(end);

  function cell(stage, column, row) {
    const interval = column.find(({ start, end }) => start <= starts[row] && starts[row] < end);
    if (!interval) return h("td");
    const rows = starts.filter((start) => interval.start <= start && start < interval.end);
    if (rows[0] !== starts[row]) return null;
    const onclick = ({ currentTarget }) => {
      for (const each of table.querySelectorAll("[aria-pressed]")) each.setAttribute("aria-pressed", each === currentTarget);
      choose(stage, interval);
    };
    const attributes = {
      class: toneOf(interval.status),
      "aria-label": `${stage.name}, ${spanText(interval)}: ${words(interval.status)}`,
      "aria-pressed": stage.name === chosen.stage && holds(interval, chosen.time),
      onclick,
    };
    return h("td", { rowspan: rows.length }, h("button.interval", attributes, badge(interval.status), h("small", progress(stage, interval))));
  }

  const heading = (stage) => h("th", h("strong", stage.name), h("small", `${stage.interactive ? "analysts" : "automatic"}, ${duration(stage.intervalS)}`));
  const time = (start) => h("th", { scope: "row" }, h("strong", dateTime(start).slice(11, 16)), h("small", start.slice(0, 10)));
  const table = h(
    "table.table.board",
    h("thead", h("tr", h("th", h("strong", "Start"), h("small", "UTC")), stages.map(heading))),
    h("tbody", starts.map((start, row) => h("tr", time(start), stages.map((stage, at) => cell(stage, columns[at], row))))),
  );
  return table;
}
