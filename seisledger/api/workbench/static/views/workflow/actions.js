// What analysts do with an interval, and controllers with a run.

import { h } from "../../core/dom.js";
import { person } from "../../core/format.js";
import { session } from "../../core/session.js";
import { ask, REASON } from "../../ui/dialog.js";
import { attempt, explain } from "../../ui/states.js";

const about = (name, declared = "", passed = "") =>
  `mutation($stage: String!, $start: Time!${declared}) { ${name}(stage: $stage, time: $start${passed}) { id } }`;
const TAKE = about("openInterval");
const LEAVE = about("leaveInterval");
const COMPLETE = about("completeInterval", ", $reason: String", ", forceReason: $reason");
const REOPEN = about("reopenInterval", ", $reason: String!", ", reason: $reason");
const ALLOCATE = `mutation($stage: String!, $start: Time!, $end: Time!, $analyst: String) {
  allocateIntervals(stage: $stage, start: $start, end: $end, analyst: $analyst) { id }
}`;
const RUN = `mutation($name: String!, $start: Time!, $end: Time!, $reason: String!) {
  runSequence(name: $name, start: $start, end: $end, reason: $reason) { id }
}`;

export function intervalActions(context, stage, { start, end, status, activeAnalysts, allocatedTo, completedBy }, changed) {
  const send = (document, values = {}) => context.mutate(document, { stage: stage.name, start, end, ...values });
  const button = (text, action, kind) => h("button", { class: kind, onclick: () => attempt(action).then(changed) }, text);
  const asking = (document, question) => () => ask({ fields: [REASON], action: (values) => send(document, values), ...question });

  if (!stage.interactive) {
    const name = { name: "name", label: "Sequence", options: stage.sequences.map((each) => each.name) };
    const run = asking(RUN, { title: "Run over this interval", fields: [name, REASON], submit: "Run" });
    return context.may("control") && stage.sequences.length > 0 && button("Run…", run);
  }
  if (!context.may("review")) return null;
  if (completedBy) return button("Reopen", asking(REOPEN, { title: `Reopen this interval of ${stage.name}`, submit: "Reopen" }), status === "NEEDS_REVIEW" && "primary");

  async function complete() {
    try {
      await send(COMPLETE);
    } catch (error) {
      if (error.code !== "UNFINISHED") throw error;
      await asking(COMPLETE, { title: "There is unfinished work", text: explain(error), submit: "Complete anyway", danger: true })();
    }
  }
  const allocate = asking(ALLOCATE, {
    title: "Allocate this interval",
    fields: [{ name: "analyst", label: "Analyst", value: allocatedTo ? person(allocatedTo) : "", hint: "Leave it empty for nobody." }],
    submit: "Allocate",
    action: ({ analyst }) => send(ALLOCATE, { analyst: analyst.trim() || null }),
  });
  const isMine = activeAnalysts.includes(session.actor);
  return [
    isMine ? button("Leave", () => send(LEAVE)) : button("Take", () => send(TAKE), "primary"),
    button("Complete interval", complete, isMine && "primary"),
    button("Allocate…", allocate),
  ];
}

/** A controller cancels any run; an analyst interrupts one, if its sequence allows that. */
export function stopButton(context, { id, status, sequence }, changed) {
  const mutation = context.may("control") ? "cancelRun" : context.may("review") && "interruptRun";
  if (!mutation || !["QUEUED", "RUNNING"].includes(status)) return null;
  const document = `mutation($id: ID!, $reason: String!) { ${mutation}(id: $id, reason: $reason) { id } }`;
  const action = ({ reason }) => context.mutate(document, { id, reason });
  const onclick = () => ask({ title: `Stop this run of ${sequence}`, fields: [REASON], submit: "Stop", danger: true, action }).then(changed);
  return h("button", { onclick }, "Stop…");
}
