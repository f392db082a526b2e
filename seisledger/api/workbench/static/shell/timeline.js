// The time slider: it moves every view to a position in the log.

import { query } from "../core/api.js";
import { debounced, fill, h } from "../core/dom.js";
import { dateTime, parseTime, person, sentence } from "../core/format.js";
import { route, router, setAsOf } from "../core/router.js";
import { explain } from "../ui/states.js";

const WHERE = "query($asOf: AsOf) { head: position position(asOf: $asOf) }";
const ENTRY = `query($asOf: AsOf) {
  log(newestFirst: true, first: 1, asOf: $asOf) { nodes { position recorded actor type summary } }
}`;

export function timeline(signal) {
  let opened = false;
  let latest = 0;
  const go = (position) => setAsOf(position >= Number(slider.max) ? null : String(Math.max(0, position)));
  const settle = debounced(() => go(slider.valueAsNumber), 120);
  const slider = h("input", { type: "range", min: 0, max: 0, "aria-label": "Log position", oninput: slide });
  const [place, entry] = [h("output"), h("span.entry")];
  const time = h("input", { "aria-label": "Time of recording", placeholder: "Recorded, UTC", size: 19, onchange: jump });
  const step = (by, label, text) => h("button", { "aria-label": label, title: label, onclick: () => stepBy(by) }, text);
  const now = h("button", { onclick: () => setAsOf(null) }, "Back to now");
  const element = h(
    "div.timeline",
    { role: "region", "aria-label": "Time slider", hidden: true, onpointerenter: () => route().asOf === null && draw() },
    step(-1, "One entry back", "‹"),
    slider,
    step(1, "One entry on", "›"),
    place,
    time,
    entry,
    now,
  );
  const button = h("button.quiet", { onclick: toggle, title: "Show any view as it stood (Alt+T)" }, "Time slider");

  function showPlace() {
    fill(place, `Entry ${slider.valueAsNumber.toLocaleString("en")} of ${Number(slider.max).toLocaleString("en")}`);
  }

  function slide() {
    // A reply that is on its way would pull the handle back.
    latest++;
    showPlace();
    settle();
  }

  function stepBy(entries) {
    slider.value = slider.valueAsNumber + entries;
    slide();
  }

  function jump() {
    const given = parseTime(time.value);
    time.setCustomValidity(given ? "" : "Write a time such as 2026-01-31 12:00");
    if (time.reportValidity()) setAsOf(given);
  }

  function toggle() {
    opened = element.hidden;
    if (route().asOf) setAsOf(null);
    else draw();
  }

  async function draw() {
    const [{ asOf }, own] = [route(), ++latest];
    opened ||= asOf !== null;
    element.hidden = !opened;
    element.classList.toggle("past", asOf !== null);
    button.setAttribute("aria-pressed", opened);
    now.disabled = asOf === null;
    if (!opened) return;
    try {
      const [{ head, position }, { log }] = await Promise.all([WHERE, ENTRY].map((each) => query(each, { asOf })));
      if (own !== latest) return;
      const [last] = log.nodes;
      Object.assign(slider, { max: head, value: position });
      showPlace();
      time.value = last ? dateTime(last.recorded) : "";
      entry.title = last?.summary ?? "";
      fill(entry, last ? [h("strong", person(last.actor)), " ", sentence(last.summary) || last.type] : "Before the first entry");
    } catch (error) {
      fill(entry, explain(error));
    }
  }

  router.addEventListener("change", draw, { signal });
  draw();
  return { element, button, toggle };
}
