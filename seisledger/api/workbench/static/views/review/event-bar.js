// The bar that names the event, says where its review stands, and holds the decisions.

import { fill, h } from "../../core/dom.js";
import { dateTime, iso, person, seconds } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { may, session } from "../../core/session.js";
import { draftControls } from "../../traces/draft-controls.js";
import { action } from "../../traces/selection-bar.js";
import { badge, menu, select } from "../../ui/controls.js";
import { attempt } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";

const NEIGHBOURS = `query($start: Time, $end: Time, $order: EventOrder!, $asOf: AsOf) {
  events(start: $start, end: $end, order: $order, includeUnlocated: true, first: 2, asOf: $asOf) { nodes { id } }
}`;

export function eventBar(context, review, draft, edits) {
  const controls = draftControls(context, draft);
  const [title, decisions, notes] = [h("div.title"), h("div.row"), h("div.banners")];
  const steps = h("div.segmented", [["‹", "Previous event", -1], ["›", "Next event", 1]].map(([text, label, by]) => h("button", { "aria-label": label, title: label, onclick: () => go(by) }, text)));
  const element = h("div", h("div.toolbar.event-bar", steps, title, controls.status, controls.history, decisions), controls.banner, notes);
  const isRejected = () => Boolean((review.drafted ?? review.stored)?.rejection);
  const stageNow = () => draft.current?.stage ?? review.stage ?? review.stored?.stages.at(-1)?.stage ?? review.stages[0];
  const statusNow = () => review.stored?.stages.find(({ stage }) => stage === stageNow())?.status ?? "NOT_STARTED";
  const timeNow = () => review.hypothesis?.location?.time ?? review.stored?.time ?? review.hypothesis?.associations[0]?.detection?.time;

  async function go(by) {
    const time = review.stored?.time ?? timeNow();
    const asked = by > 0 ? { start: time, order: "OLDEST" } : { end: time, order: "NEWEST" };
    const found = await attempt(() => context.query(NEIGHBOURS, asked));
    const next = found?.events.nodes.find(({ id }) => id !== review.id);
    if (next) navigate(href("review", next.id, { stage: review.stage }));
    else if (found) toast(`This is the ${by > 0 ? "last" : "first"} event.`);
  }

  function chooseStage({ target }) {
    review.stage = target.value;
    context.setParams({ stage: target.value });
    draw();
  }

  function drawTitle() {
    const { stored, hypothesis, stages, id } = review;
    if (!hypothesis) return fill(title, h("h1", id));
    const stage =
      context.may("review") && !draft.current && stages.length > 1
        ? select(stages, { "aria-label": "Stage", title: "The stage in which you work", value: stageNow(), onchange: chooseStage })
        : h("span.muted", stageNow());
    const region = stored ? (stored.region ?? "Not located") : "New event";
    fill(title, h("h1", dateTime(timeNow(), 1)), h("span.region", { title: `${region}, ${id}` }, region), stage, isRejected() ? badge("REJECTED") : badge(statusNow()));
  }

  function moreActions() {
    const { stored, hypothesis } = review;
    const originS = seconds(timeNow());
    const changing = isRejected()
      ? action("Reinstate the event", null, edits.reinstate)
      : [
          action("Relocate with restraints…", "Shift+L", edits.restrain),
          action("Set the type…", null, edits.setType),
          action("Merge another event into it…", null, edits.merge),
          action("Reject the event…", null, edits.reject),
        ];
    const drafted = draft.current && [action("Save with a note…", null, edits.saveWithNote), action("Discard the draft…", null, controls.discard)];
    const lastS = Math.max(originS, ...hypothesis.associations.map(({ detection }) => (detection ? seconds(detection.time) : 0)));
    return [
      context.may("review") && [changing, drafted],
      h("a", { href: href("scan", null, { start: iso(originS - 120), end: iso(lastS + 180) }) }, "Scan around it"),
      stored && h("a", { href: href("audit", review.id) }, "History and provenance"),
    ];
  }

  function drawDecisions() {
    if (!review.hypothesis) return fill(decisions, draft.current && action("Discard the draft…", null, controls.discard));
    const isComplete = statusNow() === "COMPLETE" && !draft.current;
    fill(
      decisions,
      context.may("review") && [
        action("Relocate", "L", edits.relocate, { disabled: isRejected(), class: review.drafted?.needsLocation && "due" }),
        action("Save", "Ctrl+S", edits.save, { disabled: !draft.canUndo }),
        isComplete ? action("Reopen…", null, edits.reopen) : action("Complete", "Ctrl+Enter", edits.complete, { class: "primary" }),
      ],
      menu("More", moreActions()),
    );
  }

  function drawNotes() {
    const { stored, drafted } = review;
    const note = (tone, lead, ...rest) => h(`div.banner.${tone}`, { role: "status" }, h("strong", lead), h("p", rest));
    const company = (stored?.activeAnalysts ?? []).concat(stored ? [] : (draft.current?.colleagues ?? [])).filter((actor) => actor !== session.actor);
    const others = (draft.current?.events ?? []).filter(({ id, changed }) => changed && id !== review.id);
    const { rejection, mergedInto } = drafted ?? stored ?? {};
    const isBehind = drafted && stored && drafted.hypothesis.parent < stored.preferred.number && !draft.refusal;
    const link = (id) => h("a", { href: href("review", id) }, id);
    fill(
      notes,
      company.length > 0 && note("warn", `${company.map(person).join(" and ")} ${company.length > 1 ? "are" : "is"} working on this event.`, context.may("review") && "Whoever saves second is asked to redo their edits on top of the other's."),
      isBehind && note("warn", `${person(stored.preferred.analyst ?? "Processing")} has saved this event since you began.`, action("Redo my edits on top", null, controls.refresh)),
      stored?.flag && note("warn", "It needs another look:", stored.flag),
      rejection && note("bad", "Rejected:", mergedInto ? ["merged into ", link(mergedInto)] : rejection),
      others.length > 0 && note("info", "This draft also changes", others.map(({ id }) => [link(id), " "])),
    );
  }

  function draw() {
    controls.draw();
    drawTitle();
    drawDecisions();
    drawNotes();
  }

  const when = (run) => () => context.may("review") && review.hypothesis && run();
  const editing = [
    { keys: "l", does: "Relocate", run: when(edits.relocate) },
    { keys: "L", does: "Relocate with restraints (with Shift)", run: when(edits.restrain) },
    { keys: "M", does: "Compute the magnitudes (with Shift)", run: when(edits.resize) },
    ...controls.keys,
    { keys: "Ctrl+s", does: "Save", run: when(edits.save) },
    { keys: "Ctrl+Enter", does: "Save and complete", run: when(edits.complete) },
  ];
  const keys = [...(may("review") ? editing : []), { keys: ".", does: "Next event", run: () => go(1) }, { keys: ",", does: "Previous event", run: () => go(-1) }];
  draft.addEventListener("status", () => draft.waiting || drawNotes());
  return { element, draw, keys };
}
