// Tables. A column is { key, title, unit, numeric, width, value(row), cell(row), hint }:
// `value` sorts and defaults to row[key]; `cell` shows and defaults to the value.

import { fill, h, perFrame } from "../core/dom.js";
import { NONE } from "../core/format.js";

const ROW_PX = 26;
const SPARE_ROWS = 6;

const valueOf = (column, row) => (column.value ? column.value(row) : row[column.key]);
const classOf = (column) => `${column.numeric ? "numeric" : ""} ${column.class ?? ""}`;
const heading = (column) => [column.title, column.unit && h("span.unit", ` ${column.unit}`)];
const widthOf = (column) => (column.width ? { width: `${column.width}px` } : null);

function cells(columns, row) {
  const content = (column) => (column.cell ? column.cell(row) : (valueOf(column, row) ?? NONE));
  return columns.map((column) => h("td", { class: classOf(column) }, content(column)));
}

/** For a few rows, whose cells may wrap. */
export function plainTable(columns, rows, rowAttributes = () => ({})) {
  const head = (column) => h("th", { class: classOf(column), style: widthOf(column), title: column.hint }, heading(column));
  const body = rows.map((row) => h("tr", rowAttributes(row), cells(columns, row)));
  return h("table.table", h("thead", h("tr", columns.map(head))), h("tbody", body));
}

/**
 * A sortable list that fills its box and builds only the rows in sight. `sort` is a column's key, with "-" in
 * front for descending. Gives { element, setRows, select, move, rows }.
 */
export function dataTable({ label, columns, key = (row) => row.id, sort = null, onSort, onSelect, onOpen, rowClass }) {
  let rows = [];
  let selected = null;
  let shown = new Map();
  const [head, body, note] = [h("tr"), h("tbody"), h("div")];
  const [above, below] = [h("tr.gap", { "aria-hidden": true }), h("tr.gap", { "aria-hidden": true })];
  const table = h("table.table.virtual", { "aria-label": label }, h("thead", head), body);
  const element = h("div.table-box", { tabindex: 0, onscroll: perFrame(draw), onkeydown }, table, note);
  new ResizeObserver(perFrame(draw)).observe(element);

  function drawHead() {
    const way = (column) => (sort === column.key ? "ascending" : sort === `-${column.key}` ? "descending" : null);
    const cell = (column) =>
      h(
        "th",
        { class: classOf(column), style: widthOf(column), title: column.hint, "aria-sort": way(column) },
        h("button", { type: "button", onclick: () => sortBy(column) }, heading(column)),
      );
    fill(head, columns.map(cell));
  }

  function sortBy(column) {
    sort = sort === column.key ? `-${column.key}` : column.key;
    drawHead();
    order();
    element.scrollTop = 0;
    draw();
    onSort?.(sort);
  }

  function order() {
    const column = columns.find((each) => each.key === sort?.replace(/^-/, ""));
    if (!column) return;
    const way = sort.startsWith("-") ? -1 : 1;
    // Missing values come last either way.
    const compare = ([a], [b]) => (a == null) - (b == null) || way * (a < b ? -1 : a > b ? 1 : 0);
    rows = rows.map((row) => [valueOf(column, row), row]).sort(compare).map(([, row]) => row);
  }

  function rowElement(row) {
    const attributes = { class: rowClass?.(row), onclick: () => choose(row), ondblclick: () => onOpen?.(row) };
    return h("tr", attributes, cells(columns, row));
  }

  function draw() {
    const inSight = Math.ceil(element.clientHeight / ROW_PX);
    const first = Math.max(0, Math.min(Math.floor(element.scrollTop / ROW_PX), rows.length - inSight) - SPARE_ROWS);
    const visible = rows.slice(first, first + inSight + 2 * SPARE_ROWS);
    above.style.height = `${first * ROW_PX}px`;
    below.style.height = `${(rows.length - first - visible.length) * ROW_PX}px`;
    shown = new Map(visible.map((row) => [row, shown.get(row) ?? rowElement(row)]));
    for (const [row, line] of shown) line.setAttribute("aria-selected", key(row) === selected);
    const wanted = [above, ...shown.values(), below];
    // Rows stay in place where they can, or a double click would lose its target.
    if (wanted.length !== body.children.length || wanted.some((line, at) => body.children[at] !== line)) {
      body.replaceChildren(...wanted);
    }
  }

  function choose(row) {
    select(key(row));
    onSelect?.(row);
  }

  function select(id) {
    selected = id;
    const top = rows.findIndex((row) => key(row) === id) * ROW_PX;
    const lowest = top + ROW_PX + head.offsetHeight - element.clientHeight;
    if (top >= 0) element.scrollTop = Math.min(top, Math.max(element.scrollTop, lowest));
    draw();
  }

  function move(steps) {
    const at = rows.findIndex((row) => key(row) === selected);
    if (rows.length) choose(rows[at < 0 ? 0 : Math.max(0, Math.min(rows.length - 1, at + steps))]);
  }

  function onkeydown(event) {
    if (event.target !== element) return;
    const page = Math.floor(element.clientHeight / ROW_PX) - 1;
    const steps = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[event.key];
    const row = event.key === "Enter" && onOpen && rows.find((each) => key(each) === selected);
    if (steps || row) event.preventDefault();
    if (steps) move(steps);
    if (row) onOpen(row);
  }

  /** `whenEmpty` is shown if there are no rows. */
  function setRows(given, whenEmpty = null) {
    rows = given;
    order();
    table.setAttribute("aria-rowcount", rows.length + 1);
    fill(note, !rows.length && whenEmpty);
    draw();
  }

  drawHead();
  return { element, setRows, select, move, rows: () => rows };
}
