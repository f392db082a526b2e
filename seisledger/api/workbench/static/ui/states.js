// What a view shows while it loads, when it has nothing, and when something went wrong.

import { fill, h } from "../core/dom.js";
import { toast } from "./toast.js";

export function loading(text = "Loading…") {
  return h("div.state.loading", { role: "status" }, h("span.spinner"), text);
}

export function empty(title, ...advice) {
  return h("div.state", h("strong", title), advice.length > 0 && h("p", advice));
}

export function failure(error, retry = undefined) {
  const again = retry && h("button", { onclick: () => retry() }, "Try again");
  return h("div.state.failed", { role: "alert" }, h("strong", "This cannot be shown"), h("p", explain(error)), again);
}

/** An error as a sentence. One that is not the server's is a fault of ours, and goes to the console too. */
export function explain(error) {
  if (error.name !== "ApiError") console.error(error);
  const text = error.message || String(error);
  return text[0].toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
}

/** Runs an action, and tells of its failure in a toast. Gives its result, or undefined. */
export async function attempt(action, success = undefined) {
  try {
    const result = await action();
    if (success) toast(success, "good");
    return result;
  } catch (error) {
    if (error.name !== "AbortError") toast(explain(error), "bad");
  }
}

/**
 * Gives a function that fills an element with what `render` resolves to, or with its failure. What is there
 * stays until then, and only the latest call counts.
 */
export function loader(element, render) {
  let latest = 0;
  return async function load() {
    const own = ++latest;
    if (!element.firstChild) fill(element, loading());
    element.setAttribute("aria-busy", true);
    try {
      const content = await render();
      if (own === latest) fill(element, content);
    } catch (error) {
      if (own === latest && error.name !== "AbortError") fill(element, failure(error, load));
    }
    if (own === latest) element.removeAttribute("aria-busy");
  };
}
