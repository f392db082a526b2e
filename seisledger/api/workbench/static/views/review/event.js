// One event under review: loads it, follows its draft, and keeps the parts of the view in step.

import { batched, fill, h } from "../../core/dom.js";
import { seconds } from "../../core/format.js";
import { href } from "../../core/router.js";
import { may } from "../../core/session.js";
import { traceDesk } from "../../traces/desk.js";
import { Draft } from "../../traces/draft.js";
import { HYPOTHESIS_FIELDS } from "../../traces/fields.js";
import { detectedBand } from "../../traces/filters.js";
import { field, select } from "../../ui/controls.js";
import { attempt, empty, failure } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { aligned, axisTitle, homeSpan, loadArrangement } from "./arrangement.js";
import { eventEdits } from "./event-edits.js";
import { eventBar } from "./event-bar.js";
import { sidePane } from "./side.js";

const EVENT = `query($id: ID!, $asOf: AsOf) {
  event(id: $id, asOf: $asOf) {
    id version time region status flag rejection mergedInto activeAnalysts
    stages { stage status completedBy }
    screening { category scores { criterion value basis } }
    preferred { ${HYPOTHESIS_FIELDS} }
  }
  comments(eventId: $id, first: 1000, asOf: $asOf) { nodes { author time text hypothesis recipient } }
  stages(asOf: $asOf) { name interactive }
}`;
const COMPANY = "query($id: ID!) { event(id: $id) { version activeAnalysts } comments(eventId: $id, first: 0) { totalCount } }";
const NOTICES = "subscription($after: LogPosition) { reviewNotices(after: $after) { position kind eventIds text } }";
const CHANGES = "subscription { bulletinChanged { event { id } } }";

export async function mountEvent(root, context) {
  const { id } = context;
  /** `stored` is null for an event that only the draft has; `drafted` for one that it has not. */
  const review = { id, stored: null, drafted: null, hypothesis: null, comments: [], stages: [], stage: context.params.stage ?? null, arrangement: null, reload };
  const draft = new Draft(context, () => ({ eventId: id, stage: review.stage }));
  const shown = { align: context.params.align ?? "origin", pickedOnly: context.params.picked === "1" };
  let [loads, draws, hasHome] = [0, 0, false];

  const { filterLibrary } = await context.query("{ filterLibrary }");
  const check = (label, checked, change) => field({ type: "checkbox", label, checked, onchange: ({ target }) => change(target.checked) });
  const desk = traceDesk(context, {
    draft,
    isReview: true,
    library: filterLibrary,
    home,
    actions: (...given) => edits.selectionActions(...given),
    selected: () => side.showSelection(),
    extras: [
      check("Only stations with picks", shown.pickedOnly, (pickedOnly) => show({ pickedOnly })),
      check("Predicted arrivals", true, (showPredicted) => desk.section.set({ showPredicted })),
    ],
  });
  const edits = eventEdits(context, review, draft);
  const bar = eventBar(context, review, draft, edits);
  const side = sidePane(context, review, desk, edits);
  const [aligning, absence] = [h("span"), h("div.absence")];
  const tools = h("div.toolbar.display", desk.tools, desk.display.controls, aligning, h("span.spacer"), desk.display.zoomControls);
  const workspace = h("div.workspace", { hidden: true }, h("div.left", tools, desk.element), side.element);
  fill(root, bar.element, workspace, absence);

  function alignments() {
    const phases = (review.arrangement?.phases ?? []).map((phase) => [phase, `Align on ${phase}`]);
    return [["origin", "Align on time"], ...phases, ["pick", "Align on picks"]];
  }

  function home() {
    if (review.arrangement) desk.section.show(...homeSpan(review.arrangement, shown.align));
  }

  function show(changes) {
    Object.assign(shown, changes);
    context.setParams({ align: shown.align === "origin" ? null : shown.align, picked: shown.pickedOnly ? 1 : null });
    if (!review.arrangement) return;
    arrange();
    if (changes.align) home();
  }

  function arrange() {
    const { arrangement, hypothesis } = review;
    if (!alignments().some(([value]) => value === shown.align)) shown.align = "origin";
    const stations = aligned(arrangement, shown.align).filter(({ pickedS }) => pickedS.length || !shown.pickedOnly);
    const isRejected = Boolean((review.drafted ?? review.stored).rejection);
    desk.section.scene.axisTitle = () => axisTitle(arrangement, shown.align);
    desk.setStations(stations, { id, associations: hypothesis.associations }, context.may("review") && !isRejected);
    fill(aligning, select(alignments(), { "aria-label": "Alignment", title: "Alignment (T)", value: shown.align, onchange: ({ target }) => show({ align: target.value }) }));
  }

  async function draw() {
    const own = ++draws;
    review.drafted = draft.current?.events.find((event) => event.id === id) ?? null;
    const hypothesis = (review.hypothesis = review.drafted?.hypothesis ?? review.stored?.preferred ?? null);
    workspace.hidden = !hypothesis;
    fill(absence, !hypothesis && missing());
    for (const part of hypothesis ? [bar, side] : [bar]) part.draw();
    if (!hypothesis) return;
    // The picks follow an edit at once; the predictions a moment later.
    if (review.arrangement) arrange();
    const arrangement = await loadArrangement(context, hypothesis, review.stored && seconds(review.stored.time));
    if (own !== draws) return;
    review.arrangement = arrangement;
    if (!hasHome) {
      desk.display.suggestFilter(detectedBand(hypothesis.associations.flatMap(({ detection }) => detection ?? [])));
      home();
    }
    hasHome = true;
    arrange();
    side.draw();
  }

  function missing() {
    const others = h("a", { href: href("review") }, "events to review");
    if (draft.canRedo) return empty("This event is no longer in the draft", "Redo brings it back.");
    if (context.asOf) return empty("This event did not exist yet", "Move the time slider on, or go back to now.");
    return empty("There is no such event", "It may have been in a draft that was discarded. See the ", others, ".");
  }

  async function load() {
    const own = ++loads;
    const resuming = draft.resume((drafts) => drafts.find(({ events }) => events.some((event) => event.id === id)));
    const [{ event, comments, stages }] = await Promise.all([context.query(EVENT, { id }), resuming]);
    if (own !== loads) return;
    Object.assign(review, { stored: event, comments: comments.nodes, stages: stages.filter((each) => each.interactive).map(({ name }) => name) });
    await draw();
    if (review.hypothesis) await desk.reloadMarks();
  }

  function reload() {
    return attempt(load);
  }

  /** No subscription tells somebody without a draft of a colleague's. */
  async function lookAround() {
    const now = await context.query(COMPANY, { id }).catch(() => null);
    const said = (event, comments) => JSON.stringify([event?.version, event?.activeAnalysts, comments]);
    if (now && said(now.event, now.comments.totalCount) !== said(review.stored, review.comments.length)) soon();
  }

  const soon = batched(() => context.signal.aborted || reload(), 300);
  draft.addEventListener("change", () => context.signal.aborted || attempt(draw));
  context.subscribe(CHANGES, {}, ({ event }) => event.id === id && soon());
  if (may("review")) {
    context.subscribe(NOTICES, {}, ({ kind, eventIds, text }) => {
      const isOurs = eventIds.includes(id);
      if (kind === "FEEDBACK") toast(`Feedback on ${eventIds[0]}: ${text}`);
      else if (isOurs && kind !== "CHANGED") toast(text.replace(/^user:/, "").replace(id, "this event"), "warn");
      if (isOurs) soon();
    });
  }
  context.every(10, lookAround);
  context.onReconnect(soon);
  context.shortcuts("Event", [
    ...bar.keys,
    {
      keys: "t",
      does: "Align on time, a phase or the picks",
      run() {
        const choices = alignments().filter(([value]) => ["origin", "P", "S", "pick"].includes(value));
        show({ align: choices[(choices.findIndex(([value]) => value === shown.align) + 1) % choices.length][0] });
      },
    },
  ]);
  await load().catch((error) => {
    if (error.name === "AbortError") return;
    workspace.hidden = true;
    fill(absence, failure(error, reload));
  });
  return { refresh: () => reload().then(desk.section.reload) };
}
