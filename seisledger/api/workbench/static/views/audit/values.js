// Stored values and their differences, for people to read.

import { h } from "../../core/dom.js";
import { count, dateTime, NONE } from "../../core/format.js";
import { plainTable } from "../../ui/table.js";

const SHORT_LIST = 12;
const isPlain = (value) => value === null || typeof value !== "object";
// Stored times are nanoseconds, and open ends lie centuries away.
const isTime = (name, value) => name.endsWith("_ns") && typeof value === "number" && Math.abs(value) < 9e18;

function valueText(value, name = "") {
  if (value == null) return NONE;
  if (isTime(name, value)) return dateTime(value / 1e9, 3);
  if (typeof value === "number") return String(Number.isInteger(value) ? value : Number(value.toPrecision(6))).replace("-", "−");
  if (Array.isArray(value)) return `[${value.map((each) => valueText(each)).join(", ")}]`;
  if (isPlain(value)) return String(value);
  return Object.entries(value).map(([key, each]) => `${key}: ${valueText(each, key)}`).join(", ");
}

/** Nested parts are built as they are opened. */
export function valueTree(value) {
  if (isPlain(value)) return h("p", valueText(value));
  const member = ([name, each]) => {
    const isShort = isPlain(each) || (Array.isArray(each) && each.length <= SHORT_LIST && each.flat().every(isPlain));
    return [h("dt", name), h("dd", isShort ? valueText(each, name) : folded(gist(each), () => valueTree(each)))];
  };
  return h("dl.values", Object.entries(value).map(member));
}

function gist(value) {
  if (Array.isArray(value)) return count(value.length, "item");
  const plain = Object.entries(value).filter(([, each]) => isPlain(each));
  return plain.length ? valueText(Object.fromEntries(plain.slice(0, 3))) : count(Object.keys(value).length, "field");
}

export function folded(summary, build) {
  const element = h("details", { ontoggle: () => element.children.length === 1 && element.append(build()) }, h("summary", summary));
  return element;
}

/** Rows are { field, before, after, change }, and may have a `label`. */
export function differenceTable(rows, [before, after] = ["Before", "After"]) {
  const side = (name) => (row) => (isPlain(row[name]) || Array.isArray(row[name]) ? valueText(row[name], row.field) : folded(gist(row[name]), () => valueTree(row[name])));
  function change(row) {
    if (row.change == null) return row.before == null ? "added" : row.after == null ? "removed" : "changed";
    return `${row.change > 0 ? "+" : ""}${valueText(Number(row.change.toPrecision(3)))}${row.field.endsWith("_ns") ? " s" : ""}`;
  }
  const table = plainTable(
    [
      { title: "Field", class: "wrap", cell: (row) => h("span", { title: row.field }, row.label ?? row.field) },
      { title: before, class: "wrap before", cell: side("before") },
      { title: after, class: "wrap", cell: side("after") },
      { title: "Change", numeric: true, width: 100, cell: change },
    ],
    rows,
  );
  table.classList.add("differences");
  return table;
}
