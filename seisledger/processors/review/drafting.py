"""An analyst's commands on a draft, each with the processing that it sets off."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import astuple, replace

from seisledger.commands.review.drafts import begin_draft, own_draft, record_edit
from seisledger.commands.review.events import accept_event, hypothesis_numbered
from seisledger.commands.review.saving import record_save, require_fresh
from seisledger.commands.review.stages import stage_for
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.screening import CONSISTENCY
from seisledger.domain import edits
from seisledger.domain.access import Permission
from seisledger.domain.drafts import Draft, DraftRecord, Workspace
from seisledger.domain.edits import Edit
from seisledger.domain.errors import Refusal
from seisledger.domain.review import NOT_DEFINING
from seisledger.domain.values import derive_id
from seisledger.processors.review import detection_edits, event_edits
from seisledger.processors.review.bench import Bench
from seisledger.processors.review.desk import Desk
from seisledger.processors.rounds import Round
from seisledger.projections.consistency import inconsistencies
from seisledger.projections.definition import configurations_in, defines
from seisledger.projections.models import EVENTS
from seisledger.projections.review import entry_of_step, holds_now, open_drafts

_HANDLERS: dict[type, Callable[[Desk, Any], str]] = {
    edits.AddDetection: detection_edits.add,
    edits.Retime: detection_edits.retime,
    edits.Rename: detection_edits.rename,
    edits.SetUncertainties: detection_edits.set_uncertainties,
    edits.RejectDetection: detection_edits.reject,
    edits.Associate: event_edits.associate,
    edits.Unassociate: event_edits.unassociate,
    edits.SetDefining: event_edits.set_defining,
    edits.Relocate: event_edits.relocate,
    edits.Resize: event_edits.resize,
    edits.Build: event_edits.build,
    edits.BuildVirtual: event_edits.build_virtual,
    edits.Merge: event_edits.merge,
    edits.Split: event_edits.split,
    edits.RejectEvent: event_edits.reject,
    edits.Reinstate: event_edits.reinstate,
    edits.SetType: event_edits.set_type,
    edits.SetScreened: event_edits.set_screened,
}


class _Editor:
    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        self._round = Round("review", work.store, work.view, work.view.position, lambda *_: None)
        self._bench = Bench(self._round)

    def apply(self, workspace: Workspace, edit: Edit) -> tuple[Workspace, str]:
        desk = Desk(self._work.view, self._bench, workspace)
        if isinstance(edit, edits.Include):
            summary = _include(self._work, desk, edit)
        else:
            summary = _HANDLERS[type(edit)](desk, edit)
        _mark_incidental(desk, workspace, edit)
        self._round.record_parameters(self._work)
        return desk.workspace, summary

    def record(self, draft: Draft, workspace: Workspace, edit: Edit) -> Workspace:
        workspace, summary = (
            self._refresh(draft.state) if isinstance(edit, edits.Refresh) else self.apply(workspace, edit)
        )
        record_edit(self._work, draft, edit, workspace, summary)
        return workspace

    def _refresh(self, draft: DraftRecord) -> tuple[Workspace, str]:
        workspace, dropped = Workspace(self._work.view.position), []
        for step in draft.done:
            edit = entry_of_step(self._work.store, draft, step).edit
            if edit is not None and not isinstance(edit, edits.Refresh):
                try:
                    workspace = self.apply(workspace, edit)[0]
                except Refusal as refusal:
                    dropped.append(f'; left out "{step.summary}": {refusal}')
        return workspace, "did the edits again on the present state" + "".join(dropped)


def open_draft(
    work: UnitOfWork,
    event_id: str | None,
    stage: str | None,
    hypothesis: int | None = None,
    draft_id: str | None = None,
) -> str:
    """An analyst who already has a draft on the event gets that one."""
    work.require(Permission.REVIEW)
    analyst, view = work.principal.actor, work.view
    work.stage = name = stage_for(work, stage, view.get(EVENTS, event_id) if event_id else None).name
    for draft in open_drafts(view):
        if draft.analyst == analyst and holds_now(work.store, draft, event_id):
            if hypothesis is not None or (stage and draft.stage != stage):
                raise Refusal(
                    f"your draft {draft.id} in {draft.stage} holds {event_id}; save or discard it first"
                )
            return draft.id
    draft_id = draft_id or derive_id("draft", analyst, event_id, view.position)
    edit = edits.Include(event_id, hypothesis) if event_id else None
    blank = Workspace(view.position)
    workspace, summary = _Editor(work).apply(blank, edit) if edit else (blank, "opened an empty draft")
    begin_draft(work, draft_id, name, edit, workspace, summary)
    return draft_id


def edit_draft(work: UnitOfWork, draft_id: str, edit: Edit, version: int | None = None) -> None:
    """Where the edit makes an event or detection and leaves its id empty, one is chosen."""
    draft = own_draft(work, draft_id, version)
    _Editor(work).record(draft, _workspace_of(work, draft), _with_id(edit, draft))


def save_draft(
    work: UnitOfWork,
    draft_id: str,
    note: str | None = None,
    complete: bool = False,
    version: int | None = None,
) -> list[str]:
    """First brings locations and magnitudes up to date, so that a hypothesis follows from its detections."""
    draft, editor = own_draft(work, draft_id, version), _Editor(work)
    workspace = _workspace_of(work, draft)
    note = None if note is None else require_text("note", note)
    accepted = [e.id for e in workspace.events if complete and not e.incidental and not e.rejection]
    require_fresh(work, draft_id, workspace, accepted)
    for event in workspace.events:
        if event.changed and not event.rejection:
            workspace = _updated(editor, draft, workspace, event.id)
            if culprits := _to_correct(work, workspace, event.id):
                workspace = editor.record(
                    draft, workspace, edits.SetDefining(event.id, culprits, NOT_DEFINING)
                )
                workspace = _updated(editor, draft, workspace, event.id)
    if accepted and not workspace.has_changes:
        saved = []
        draft.trigger_event(Draft.Discarded)
    else:
        saved = record_save(work, draft, workspace, note)
    for event_id in accepted:
        accept_event(work, event_id, draft.state.stage)
    return list(dict.fromkeys((*saved, *accepted)))


def _updated(editor: _Editor, draft: Draft, workspace: Workspace, event_id: str) -> Workspace:
    event = next(each for each in workspace.events if each.id == event_id)
    if event.needs_location:
        workspace = editor.record(draft, workspace, edits.Relocate(event.id))
    if event.needs_location or event.needs_magnitudes:
        workspace = editor.record(draft, workspace, edits.Resize(event.id))
    return workspace


def _to_correct(work: UnitOfWork, workspace: Workspace, event_id: str) -> tuple[str, ...]:
    """The defining detections that fail a check which is to be corrected, unless an analyst forced them."""
    event = next(each for each in workspace.events if each.id == event_id)
    if not (checks := CONSISTENCY.of(configurations_in(work.view)).corrected):
        return ()
    unsaved = {each.record.id: each.record for each in workspace.detections}
    faults = inconsistencies(work.view, event.finding, event.magnitudes, unsaved, checks)
    failing = {key for fault in faults for key in fault.detection_ids}
    forced = {use.detection_id for use in event.choices.uses if any(astuple(use.defining))}
    return tuple(
        a.detection_id
        for a in event.finding.associations
        if defines(a) and a.detection_id in failing - forced
    )


def _workspace_of(work: UnitOfWork, draft: Draft) -> Workspace:
    return entry_of_step(work.store, draft.state, draft.state.done[-1]).workspace


def _mark_incidental(desk: Desk, before: Workspace, edit: Edit) -> None:
    named = {getattr(edit, field, None) for field in ("event_id", "other_id", "new_id")}
    chosen = named | {event.id for event in before.events if not event.incidental}
    for key, event in desk.events.items():
        desk.events[key] = replace(event, incidental=key not in chosen)


def _include(work: UnitOfWork, desk: Desk, edit: edits.Include) -> str:
    if edit.event_id in desk.events:
        raise Refusal(f"the draft already holds event {edit.event_id}")
    event = desk.take_up(edit.event_id)
    if edit.hypothesis not in (None, event.parent):
        earlier = hypothesis_numbered(work, event.id, edit.hypothesis)
        kept = {association.detection_id for association in earlier.hypothesis.finding.associations}
        removed = tuple(sorted({*event.removed, *event.detection_ids} - kept))
        # Out of the draft for a moment, so that what other events hold is seen as theirs.
        event = desk.take_up(event.id, earlier)
        del desk.events[event.id]
        event_edits.catch_up(desk, event, removed=removed)
    return f"took up {event.id} at hypothesis {event.parent}"


def _with_id(edit: Edit, draft: Draft) -> Edit:
    seed = draft.state.id, draft.version
    match edit:
        case edits.AddDetection(detection_id=""):
            return replace(edit, detection_id=derive_id("det", seed))
        case edits.Build(event_id="") | edits.BuildVirtual(event_id=""):
            return replace(edit, event_id=derive_id("evt", seed))
        case edits.Split(new_id=""):
            return replace(edit, new_id=derive_id("evt", seed))
    return edit
