// Undo, redo and discard, and the banners that say why a draft is not getting through.

import { fill, h } from "../core/dom.js";
import { count, person } from "../core/format.js";
import { badge } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { attempt, explain } from "../ui/states.js";
import { toast } from "../ui/toast.js";

/** `status`, `history` and `banner` are elements that keep themselves current. */
export function draftControls(context, draft) {
  const step = (name, isPossible) => () => context.may("review") && (draft.waiting || draft[isPossible]) && attempt(() => draft.edit(name));
  const [undo, redo] = [step("undo", "canUndo"), step("redo", "canRedo")];
  const undoButton = h("button", { "aria-label": "Undo", onclick: undo }, "↶");
  const redoButton = h("button", { "aria-label": "Redo", onclick: redo }, "↷");
  const [status, banner] = [h("span.draft-status", { role: "status" }), h("div.banners")];
  const history = h("div.segmented", undoButton, redoButton);

  function discard() {
    const text = `Its ${count(draft.current?.done.length ?? 0, "edit")} will not be saved.`;
    return ask({ title: "Discard the draft?", text, submit: "Discard", danger: true, action: () => draft.discard() });
  }

  async function refresh() {
    const refreshed = await attempt(() => draft.edit("refreshDraft"));
    if (refreshed) toast(`The draft ${refreshed.done.at(-1)}. Look it over, then save.`);
  }

  function refusalBanner(refusal) {
    const changes = refusal.details?.changes ?? [];
    return h(
      "div.banner.bad",
      { role: "alert" },
      h("strong", "Not saved."),
      h("p", explain(refusal), " Your draft is kept."),
      refusal.code === "STALE" && h("button", { onclick: refresh, title: changes.map(({ actor }) => person(actor)).join(", ") }, "Redo my edits on the present state"),
    );
  }

  function draw() {
    const { current, waiting, isStalled, refusal } = draft;
    history.hidden = !context.may("review");
    Object.assign(undoButton, { disabled: !draft.canUndo, title: `Undo (Ctrl+Z)${draft.canUndo ? `: ${current.done.at(-1)}` : ""}` });
    Object.assign(redoButton, { disabled: !draft.canRedo, title: `Redo (Ctrl+Shift+Z)${draft.canRedo ? `: ${current.undone[0]}` : ""}` });
    if (waiting) fill(status, badge(isStalled ? "BAD" : "RUNNING", isStalled ? "Not sent" : "Working…"));
    else fill(status, current && badge("WARNING", `Draft, ${count(current.done.length, "edit")}`));
    const stalled = h(
      "div.banner.warn",
      { role: "alert" },
      h("strong", `${count(waiting, "change")} ${waiting === 1 ? "has" : "have"} not reached the server.`),
      h("p", "Keep this page open: sending goes on when the connection is back. The rest of your draft is safe on the server."),
    );
    fill(banner, isStalled && stalled, refusal && refusalBanner(refusal));
  }

  for (const type of ["change", "status"]) draft.addEventListener(type, draw);
  draw();
  const keys = [
    { keys: "Ctrl+z", does: "Undo", run: undo },
    { keys: ["Ctrl+Shift+z", "Ctrl+y"], does: "Redo", run: redo },
  ];
  return { status, history, banner, discard, refresh, keys, draw };
}
