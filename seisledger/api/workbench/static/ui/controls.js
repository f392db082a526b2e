// Small controls that every view uses.

import { h } from "../core/dom.js";
import { dateTime, parseTime, words } from "../core/format.js";

// A sign for each tone, so that colour never carries a status alone.
const SIGNS = { good: "✓", warn: "▲", bad: "✕", busy: "◐", idle: "○", info: "i" };
const TONES = {
  good: ["GOOD", "COMPLETE", "SUCCEEDED", "OK", "CONNECTED", "CURRENT"],
  warn: ["MARGINAL", "WARNING", "NEEDS_REVIEW", "NOT_COMPLETE", "DEGRADED", "SUPERSEDED", "STALE", "SILENT"],
  bad: ["BAD", "CRITICAL", "FAILED", "REJECTED", "DISCONNECTED", "REFUSED"],
  busy: ["IN_PROGRESS", "RUNNING", "QUEUED", "CONNECTING"],
  info: ["INFO"],
};

export function toneOf(status) {
  const name = status?.toUpperCase().replaceAll("-", "_");
  return Object.keys(TONES).find((tone) => TONES[tone].includes(name)) ?? "idle";
}

export function sign(tone) {
  return h("span.sign", { "aria-hidden": true }, SIGNS[tone]);
}

/** badge("NEEDS_REVIEW") shows a sign and the words, in the status's colour. */
export function badge(status, text = words(status), tone = toneOf(status)) {
  return h(`span.badge.${tone}`, sign(tone), text);
}

/** Options are values, or [value, label] pairs. */
export function select(options, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h("select", attributes, pairs.map(([value, label]) => h("option", { value }, label)));
}

export function field({ label, hint, options, type = "text", ...attributes }) {
  if (type === "checkbox") return h("label.check", h("input", { type, ...attributes }), label);
  const input = options
    ? select(options, attributes)
    : type === "textarea"
      ? h("textarea", { rows: 3, ...attributes })
      : h("input", { type, step: type === "number" ? "any" : null, ...attributes });
  return h("label.field", h("span", label), input, hint && h("small", hint));
}

/** Takes a UTC time as people type it, and calls `changed` with its ISO form, or with null once it is emptied. */
export function timeInput(label, time, changed) {
  const shown = time && parseTime(time) ? dateTime(parseTime(time)).replace(/( 00:00)?:00$/, "") : (time ?? "");
  function onchange({ target }) {
    const given = parseTime(target.value);
    target.setCustomValidity(given || !target.value.trim() ? "" : "Write a time such as 2026-01-31 12:00");
    if (target.reportValidity()) changed(given);
  }
  return h("input.time", { "aria-label": label, title: `${label}, UTC`, placeholder: `${label}, UTC`, value: shown, onchange });
}

/** A row of buttons of which one is pressed. Choices are [value, label] pairs. */
export function segmented(label, choices, chosen, choose) {
  const buttons = choices.map(([value, text]) => {
    const onclick = ({ currentTarget }) => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === currentTarget);
      choose(value);
    };
    return h("button", { type: "button", "aria-pressed": value === chosen, onclick }, text);
  });
  return h("div.segmented", { role: "group", "aria-label": label }, buttons);
}

/** A button that opens a small panel. A click on a button or link inside closes it. */
export function menu(label, items, attributes = {}) {
  const onclick = ({ target }) => target.closest("button, a") && list.hidePopover();
  const list = h("div.menu", { popover: "auto", onclick }, items);
  const button = h("button", { type: "button", ...attributes }, label, h("span.caret", { "aria-hidden": true }, "▾"));
  button.popoverTargetElement = list;
  list.addEventListener("beforetoggle", () => {
    const { bottom, right } = button.getBoundingClientRect();
    list.style.inset = `${bottom + 4}px ${Math.max(4, innerWidth - right)}px auto auto`;
  });
  return h("span.menu-holder", button, list);
}

/** Labelled values, from [label, value] pairs; a pair that is null is left out. */
export function facts(pairs) {
  return h("dl.facts", pairs.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))));
}

/** A titled box. */
export function panel(title, body, ...tools) {
  return h("section.panel", { "aria-label": title }, h("header", h("h2", title), h("span.spacer"), tools), body);
}
