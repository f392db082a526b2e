// The pane beside the traces: the origin and its map, above tabs for the details.

import { fill, h } from "../../core/dom.js";
import { empty } from "../../ui/states.js";
import { arrivalsTab } from "./arrivals.js";
import { commentsTab } from "./comments.js";
import { magnitudesTab } from "./magnitudes.js";
import { originPane } from "./origin.js";
import { checksTab } from "./checks.js";
import { residualsTab } from "./residuals.js";

export function sidePane(context, review, desk, edits) {
  const origin = originPane(context, review, desk);
  const choose = (id, adding = false) => {
    desk.select([id], adding);
    if (desk.picks().has(id)) desk.section.reveal(desk.picks().get(id));
  };
  const arrivals = arrivalsTab(review, desk, choose);
  // Each tab has a title, a `render` and perhaps a `tally`.
  const tabs = {
    picks: arrivals,
    residuals: residualsTab(context, review, choose),
    magnitudes: magnitudesTab(context, review, edits),
    checks: checksTab(review, desk),
    comments: commentsTab(context, review),
    edits: editsTab(desk.draft),
  };
  let chosen = Object.hasOwn(tabs, context.params.tab) ? context.params.tab : "picks";
  const [strip, body] = [h("div.tabs", { role: "tablist" }), h("div.scroll", { role: "tabpanel" })];

  function open(name) {
    chosen = name;
    context.setParams({ tab: name === "picks" ? null : name });
    drawTabs();
    body.scrollTop = 0;
  }

  function drawTabs() {
    const button = ([name, { title, tally }]) =>
      h("button", { role: "tab", "aria-selected": name === chosen, onclick: () => open(name) }, title, tally?.() ? h("span.tally", tally()) : null);
    fill(strip, Object.entries(tabs).map(button));
    const content = tabs[chosen].render();
    // One that is already there keeps its focus, and what is being typed.
    if (content !== body.firstChild) fill(body, content);
  }

  function draw() {
    origin.draw();
    drawTabs();
  }

  return { element: h("aside", origin.element, strip, body), draw, showSelection: arrivals.showSelection };
}

function editsTab(draft) {
  function render() {
    const { done = [], undone = [] } = draft.current ?? {};
    if (!done.length && !undone.length) return empty("No unsaved edits", "Your first edit opens a draft, which the server keeps until you save or discard it.");
    return h("ol.edits", done.map((text) => h("li", text)), undone.map((text) => h("li.muted", h("s", text), " (undone)")));
  }
  return { title: "Edits", render, tally: () => draft.current?.done.length };
}
