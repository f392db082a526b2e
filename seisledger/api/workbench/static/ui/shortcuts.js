// Keyboard shortcuts, and the overlay that lists those in force.

import { h } from "../core/dom.js";
import { dialog } from "./dialog.js";

const groups = new Set();

/**
 * Each binding is { keys, does, run }. `keys` is one or a list of "r", "R", "ArrowLeft", "Shift+ArrowLeft",
 * "Ctrl+z", "Ctrl+Shift+z" or "Space"; Ctrl is also a Mac's Command. One without `run` is only listed, as for a gesture.
 */
export function shortcuts(title, bindings, signal = undefined) {
  if (signal?.aborted) return;
  const group = { title, bindings: bindings.filter(Boolean).map((each) => ({ ...each, keys: [each.keys].flat() })) };
  groups.add(group);
  signal?.addEventListener("abort", () => groups.delete(group));
}

function nameOf(event) {
  const control = event.ctrlKey || event.metaKey;
  const key = event.key === " " ? "Space" : event.key;
  const shift = event.shiftKey && (control || key.length > 1);
  const prefix = `${control ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}${shift ? "Shift+" : ""}`;
  return prefix + (control && key.length === 1 ? key.toLowerCase() : key);
}

function belongsToControl({ target, key }) {
  if (target.matches?.("input[type=checkbox], input[type=radio], button, a, summary")) return key === "Enter" || key === " ";
  if (target.matches?.("input[type=range]")) return /^(Arrow|Page|Home|End)/.test(key);
  return target.matches?.("input, textarea, select");
}

addEventListener("keydown", (event) => {
  if (!event.key || event.defaultPrevented || belongsToControl(event) || document.querySelector("dialog[open]")) return;
  const name = nameOf(event);
  const binding = [...groups].reverse().flatMap((group) => group.bindings).find((each) => each.run && each.keys.includes(name));
  if (!binding) return;
  event.preventDefault();
  binding.run(event);
});

export function showShortcuts() {
  const arrows = { Left: "←", Right: "→", Up: "↑", Down: "↓" };
  const shown = (key) => h("kbd", key.replace(/Arrow(\w+)/, (_, way) => arrows[way]));
  const section = ({ title, bindings }) =>
    h("section", h("h3", title), h("dl", bindings.map(({ keys, does }) => [h("dt", keys.map(shown)), h("dd", does)])));
  const [general, ...own] = groups;
  dialog({ title: "Keyboard shortcuts", wide: true, body: h("div.shortcuts", [...own, general].map(section)) });
}
