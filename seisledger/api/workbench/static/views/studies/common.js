// What the parts of the view share.

import { h } from "../../core/dom.js";
import { fixed, sentence } from "../../core/format.js";
import { href } from "../../core/router.js";
import { panel } from "../../ui/controls.js";
import { createChart } from "../../ui/chart.js";
import { explain } from "../../ui/states.js";

export const STUDY = "study { id summary }";

/** The study's outcome in a line above its panels, with the way to its provenance. */
export function withSummary({ id, summary }, layout, ...panels) {
  const line = h("p.summary", sentence(summary[0].toUpperCase() + summary.slice(1)), ". ", h("a", { href: href("audit", id) }, "Provenance"));
  return [line, h(`div.panels.${layout}`, panels)];
}

/** What a query gives or, where the latest study has no result, its { reason }. */
export function resultOrReason(query) {
  return query.catch((error) => {
    if (error.code !== "REFUSED") throw error;
    return { reason: explain(error) };
  });
}

export function chartPanel(context, title, content) {
  const chart = createChart({ signal: context.signal, label: title });
  chart.set(content);
  return panel(title, chart.element);
}

export function number(key, title, decimals = 0, unit = null) {
  return { key, title, unit, numeric: true, cell: (row) => fixed(row[key], decimals) };
}

export function eventLink(id) {
  return id && h("a", { href: href("review", id) }, id);
}

/** Null for none, which means all. */
export function listed(text) {
  return text.match(/[^\s,]+/g);
}

export const EVENTS_FIELD = { name: "events", label: "Events", hint: "Their ids; leave it empty for all." };
export const BULLETIN_FIELD = { name: "bulletin", label: "Bulletin", hint: "An imported one; leave it empty for our events." };
