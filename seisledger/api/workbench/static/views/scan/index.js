// Scan: continuous waveforms with the detections that no event has, from which an analyst builds missed events.

import { fill, h } from "../../core/dom.js";
import { dateTime, duration, fixed, iso, seconds } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { may } from "../../core/session.js";
import { traceDesk } from "../../traces/desk.js";
import { Draft } from "../../traces/draft.js";
import { draftControls } from "../../traces/draft-controls.js";
import { ARRAY_FIELDS, CHANNEL_FIELDS, stationsOf } from "../../traces/rows.js";
import { action } from "../../traces/selection-bar.js";
import { attempt, empty } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { findings } from "./findings.js";
import { firstSpan, windowControls } from "./window.js";

const SPAN = `query($start: Time!, $end: Time!, $asOf: AsOf) {
  position(asOf: $asOf)
  recordedChannels(start: $start, end: $end, asOf: $asOf) { ${CHANNEL_FIELDS} }
  arrays(time: $start, asOf: $asOf) { ${ARRAY_FIELDS} }
  events(start: $start, end: $end, includeUnlocated: true, first: 200, asOf: $asOf) { totalCount nodes { id time region magnitude magnitudeType } }
}`;

export async function mount(root, context) {
  const draft = new Draft(context, () => ({}));
  const controls = draftControls(context, draft);
  const resume = () => draft.resume((drafts) => drafts.find(({ id }) => id === context.params.draft) ?? drafts.find(({ events }) => !events.length));
  const [{ filterLibrary }, span] = await Promise.all([context.query("{ filterLibrary }"), firstSpan(context), resume()]);
  if (!span) {
    fill(root, empty("There are no waveforms to scan", context.asOf ? "None had been received by this moment." : "Import some with `seisledger import`, or connect a station."));
    return;
  }
  let found = { position: null, recordedChannels: [], arrays: [], events: { totalCount: 0, nodes: [] } };
  let [latest, listed, blank] = [0, "", null];

  const desk = traceDesk(context, {
    draft,
    library: filterLibrary,
    home: () => desk.section.show(...span),
    viewed: () => attempt(load),
    selected: () => side.showSelection(),
    picked() {
      // Stations that supply only picks get their rows here.
      if (listed !== stationsWithPicks().join()) arrange();
      side.draw(found.events);
    },
  });
  const { scene } = desk.section;
  const side = findings(context, desk, build);
  const times = windowControls(context, desk.section);
  const search = h("input", { type: "search", size: 16, "aria-label": "Stations", placeholder: "Stations, as BFO GR.*", value: context.params.stations ?? "", oninput: narrow });
  const saving = h("div.row");

  function stationsWithPicks() {
    return [...new Set([...desk.picks().values()].map(({ station }) => station))].sort();
  }

  function narrow() {
    context.setParams({ stations: search.value.trim() });
    arrange();
  }

  function arrange() {
    const terms = search.value.toUpperCase().split(/[\s,]+/).filter(Boolean).map((term) => term.replaceAll("*", ""));
    const picked = stationsWithPicks();
    listed = picked.join();
    const all = stationsOf(found.recordedChannels, found.arrays, picked).sort((a, b) => a.name.localeCompare(b.name));
    const stations = all.filter(({ name }) => !terms.length || terms.some((term) => name.includes(term)));
    blank?.remove();
    blank = stations.length ? null : all.length ? empty("No station matches", "Clear the box of stations to see them all.") : empty("No waveforms in this span", times.jumps());
    if (blank) desk.element.append(blank);
    desk.setStations(stations);
  }

  async function load() {
    const own = ++latest;
    times.draw();
    const now = await context.query(SPAN, { start: iso(scene.fromS), end: iso(scene.toS) });
    if (own !== latest) return;
    const ends = ({ recordedChannels }) => recordedChannels.map(({ end }) => end).join();
    const isNewer = found.position !== null && now.position !== found.position;
    const hasGrown = isNewer && ends(now) !== ends(found);
    found = now;
    scene.origins = now.events.nodes.map(({ time, magnitude, magnitudeType }) => ({ timeS: seconds(time), text: magnitude == null ? "event" : `${magnitudeType} ${fixed(magnitude, 1)}` }));
    arrange();
    if (hasGrown) desk.section.reload();
    if (isNewer) await desk.reloadMarks();
  }

  async function build() {
    const detectionIds = desk.selection().map(({ id }) => id);
    if (!detectionIds.length) return toast("Select the detections of the event first: drag a box around them with Shift.");
    const before = new Set(draft.current?.events.map(({ id }) => id));
    const after = await attempt(() => draft.edit("buildEvent", { detectionIds }));
    const built = after?.events.find(({ id, hypothesis }) => !before.has(id) && hypothesis.parent == null);
    if (built) navigate(href("review", built.id));
  }

  async function save() {
    if (!context.may("review") || !(await attempt(() => draft.save()))) return;
    toast("Saved.", "good");
    drawDraft();
    await attempt(desk.reloadMarks);
  }

  function drawDraft() {
    context.setParams({ draft: draft.current?.id ?? null });
    controls.draw();
    fill(saving, draft.current && [action("Discard…", null, controls.discard), action("Save", "Ctrl+S", save, { class: "primary", disabled: !draft.canUndo })]);
  }

  async function refresh() {
    await resume();
    drawDraft();
    desk.section.reload();
    await load();
  }

  scene.isClock = true;
  scene.axisTitle = () => `Time, UTC, from ${dateTime(scene.fromS)} for ${duration(scene.toS - scene.fromS)}`;
  const tools = h("div.toolbar.display", desk.tools, desk.display.controls, search, h("span.spacer"), desk.display.zoomControls);
  fill(
    root,
    h("div.toolbar", times.element, h("span.spacer"), controls.status, controls.history, saving),
    controls.banner,
    h("div.workspace", h("div.left", tools, desk.element), side.element),
  );
  draft.addEventListener("change", drawDraft);
  context.shortcuts("Scan", [
    ...times.keys,
    ...(may("review") ? [{ keys: "e", does: "Build an event of the selection", run: () => context.may("review") && build() }, ...controls.keys, { keys: "Ctrl+s", does: "Save", run: save }] : []),
  ]);
  context.every(5, () => times.follow().then(load).catch(() => {}));
  context.onReconnect(() => attempt(load));
  drawDraft();
  desk.section.set({ fromS: span[0], toS: span[1] });
  await Promise.all([load(), desk.reloadMarks()]);
  return { refresh };
}
