// The span of time that a scan shows, and the controls that move it.

import { fill, h } from "../../core/dom.js";
import { dateTime, duration, iso, parseTime, seconds } from "../../core/format.js";
import { CHANNEL_FIELDS } from "../../traces/rows.js";
import { select } from "../../ui/controls.js";
import { attempt } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";

const LENGTHS_S = [60, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_399];
const USUAL_S = 600;
const LAST = "query($before: Time, $asOf: AsOf) { lastRecorded(before: $before, asOf: $asOf) }";
const NEXT = "query($start: Time, $asOf: AsOf) { segments(start: $start, first: 1, asOf: $asOf) { nodes { start } } }";
const RECORDED = `query($start: Time!, $end: Time!, $asOf: AsOf) { recordedChannels(start: $start, end: $end, asOf: $asOf) { ${CHANNEL_FIELDS} } }`;
const LAST_PICK = "query($asOf: AsOf) { events(order: NEWEST, includeUnlocated: true, first: 1, asOf: $asOf) { nodes { time } } }";

/** The one in the address, or else the last minutes of data; null if there are none. */
export async function firstSpan(context) {
  const [startS, endS] = ["start", "end"].map((name) => parseTime(context.params[name] ?? "")).map((time) => time && seconds(time));
  if (startS !== null) return [startS, endS > startS ? Math.min(endS, startS + LENGTHS_S.at(-1)) : startS + USUAL_S];
  const { lastRecorded } = await context.query(LAST);
  if (!lastRecorded) {
    const [event] = (await context.query(LAST_PICK)).events.nodes;
    return event ? [seconds(event.time) - USUAL_S / 2, seconds(event.time) + USUAL_S / 2] : null;
  }
  const lastS = seconds(lastRecorded);
  const { recordedChannels } = await context.query(RECORDED, { start: iso(lastS - USUAL_S), end: lastRecorded });
  return [Math.max(lastS - USUAL_S, Math.min(lastS - 1, ...recordedChannels.map(({ start }) => seconds(start)))), lastS];
}

export function windowControls(context, section) {
  const { scene } = section;
  const lengthS = () => scene.toS - scene.fromS;
  const startAt = (startS) => section.show(startS, startS + lengthS());
  const start = h("input", { size: 19, "aria-label": "Start, UTC", onchange: typed });
  const length = h("span");
  const following = h("button", { "aria-pressed": false, title: "Keep the newest data in sight", onclick: toggleFollowing }, "Follow");
  const button = (text, label, onclick) => h("button", { "aria-label": label, title: label, onclick }, text);
  let followedS = null;

  function typed() {
    const time = parseTime(start.value);
    start.setCustomValidity(time ? "" : "Write a time such as 2026-01-31 12:00");
    if (!start.reportValidity()) return;
    startAt(seconds(time));
    start.blur();
  }

  /** A page back, or further where that would show nothing. */
  async function back() {
    const { lastRecorded } = await context.query(LAST, { before: iso(scene.fromS) });
    if (lastRecorded) startAt(Math.min(scene.fromS + 0.1 * lengthS(), seconds(lastRecorded)) - lengthS());
    else toast("There are no earlier waveforms.");
  }

  async function on() {
    const [next] = (await context.query(NEXT, { start: iso(scene.toS) })).segments.nodes;
    if (next) startAt(seconds(next.start) > scene.toS ? seconds(next.start) : scene.toS - 0.1 * lengthS());
    else toast("There are no later waveforms.");
  }

  async function showLatest() {
    const { lastRecorded } = await context.query(LAST);
    if (lastRecorded) startAt(seconds(lastRecorded) - lengthS());
  }

  async function toggleFollowing() {
    if (followedS === null) await attempt(showLatest);
    followedS = followedS === null ? scene.toS : null;
    draw();
  }

  async function follow() {
    if (followedS !== scene.toS) return;
    await showLatest();
    followedS = scene.toS;
  }

  function draw() {
    // Panning away ends the following.
    if (followedS !== scene.toS) followedS = null;
    following.setAttribute("aria-pressed", followedS !== null);
    following.hidden = context.asOf !== null;
    context.setParams({ start: iso(scene.fromS), end: iso(scene.toS) });
    if (document.activeElement !== start) start.value = dateTime(scene.fromS);
    const nowS = LENGTHS_S.find((each) => Math.abs(each - lengthS()) < 1) ?? lengthS();
    if (length.firstChild?.value === String(nowS)) return;
    const choices = [...new Set([...LENGTHS_S, nowS])].sort((a, b) => a - b).map((each) => [each, duration(each)]);
    const onchange = ({ target }) => section.show(scene.fromS, scene.fromS + Number(target.value));
    fill(length, select(choices, { "aria-label": "Length", value: nowS, onchange }));
  }

  const [goBack, goOn] = [back, on].map((move) => () => attempt(move));
  return {
    element: h("div.row", h("div.segmented", button("‹", "Earlier waveforms", goBack), button("›", "Later waveforms", goOn)), h("span.muted", "From"), start, h("span.muted", "UTC, for"), length, following),
    jumps: () => [h("button", { onclick: goBack }, "‹ Earlier waveforms"), " ", h("button", { onclick: goOn }, "Later waveforms ›")],
    keys: [{ keys: ["PageDown", "."], does: "Later waveforms", run: goOn }, { keys: ["PageUp", ","], does: "Earlier waveforms", run: goBack }],
    draw,
    follow,
  };
}
