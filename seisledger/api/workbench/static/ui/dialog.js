// Modal dialogs. A form stays open, with what was typed, until its action has succeeded.

import { ApiError } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { dateTime, parseTime } from "../core/format.js";
import { field } from "./controls.js";
import { explain } from "./states.js";

/** A field for `ask`. */
export const REASON = { name: "reason", label: "Reason", type: "textarea", required: true, maxlength: 2000 };

/** Opens a dialog and gives its element, which goes when it is closed. */
export function dialog({ title, body, wide = false }) {
  const element = h(
    "dialog",
    { class: wide && "wide", "aria-label": title, onclose: () => element.remove() },
    h("header", h("h2", title)),
    body,
    h("button.quiet.close", { type: "button", "aria-label": "Close", onclick: () => element.close() }, "✕"),
  );
  document.body.append(element);
  element.showModal();
  return element;
}

/**
 * Asks for values. Each field is { name, label, type, value, required, options, hint, ... }, where `type` may also
 * be "textarea". Resolves to what `action(values)` gives (by default the values), or to null if cancelled.
 */
export function ask({ title, text, fields = [], submit = "OK", danger = false, action = (values) => values }) {
  return new Promise((resolve) => {
    const problem = h("p.problem", { role: "alert" });
    const button = h("button", { class: danger ? "danger" : "primary", autofocus: !fields.length }, submit);
    const cancel = h("button", { type: "button", onclick: () => element.close() }, "Cancel");
    const form = h("form.stack", { onsubmit }, text && h("div", text), fields.map(field), problem, h("footer", cancel, button));
    const element = dialog({ title, body: form });
    element.addEventListener("close", () => resolve(null));

    async function onsubmit(event) {
      event.preventDefault();
      button.disabled = true;
      try {
        const values = Object.fromEntries(fields.map(({ name }) => [name, valueOf(form.elements.namedItem(name))]));
        resolve(await action(values));
        element.close();
      } catch (error) {
        fill(problem, explain(error));
      } finally {
        button.disabled = false;
      }
    }
  });
}

/** A field for `ask`, whose value is an ISO time. */
export function timeField(name, label, time = null) {
  return { name, label: `${label}, UTC`, class: "time", value: time ? dateTime(time) : "", required: true };
}

function timeOf({ value }) {
  const time = parseTime(value);
  if (!time) throw new ApiError("REFUSED", `${value} is not a time; write one such as 2026-01-31 12:00`);
  return time;
}

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.classList.contains("time")) return timeOf(input);
  if (input.type === "number") return input.value === "" ? null : input.valueAsNumber;
  return input.value;
}
