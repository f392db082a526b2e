"""Commands that begin, advance and abandon a draft."""

from seisledger.commands.review.stages import stage_for
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.drafts import Draft, DraftRecord, Workspace
from seisledger.domain.edits import Edit
from seisledger.domain.errors import Conflict, NotFound, Refusal
from seisledger.projections.models import EVENTS
from seisledger.projections.review import open_drafts
from seisledger.projections.subjects.review import DRAFTS

MAX_OPEN_DRAFTS = 100


class InUse(Conflict):
    code = "IN_USE"


def own_draft(work: UnitOfWork, draft_id: str, version: int | None = None) -> Draft:
    """The principal's own open draft. Another's is as good as absent."""
    work.require(Permission.REVIEW)
    work.resume(Draft, DRAFTS, [draft_id])
    draft = work.find(Draft, draft_id)
    if draft is None or draft.state.analyst != work.principal.actor:
        raise NotFound(f"you have no draft {draft_id}")
    _require_open(draft.state)
    work.stage = draft.state.stage
    return work.load(Draft, draft_id, version)


def begin_draft(
    work: UnitOfWork, draft_id: str, stage: str, edit: Edit | None, workspace: Workspace, summary: str
) -> None:
    work.require(Permission.REVIEW)
    analyst = work.principal.actor
    if sum(draft.analyst == analyst for draft in open_drafts(work.view)) >= MAX_OPEN_DRAFTS:
        raise Refusal(f"you have the limit of {MAX_OPEN_DRAFTS} open drafts; save or discard some")
    _require_free(work, stage, [event.id for event in workspace.events])
    work.begin(
        Draft,
        Draft.Opened,
        draft_id,
        summary=summary,
        analyst=analyst,
        stage=stage,
        edit=edit,
        workspace=workspace,
    )


def record_edit(work: UnitOfWork, draft: Draft, edit: Edit, workspace: Workspace, summary: str) -> None:
    new = [event.id for event in workspace.events if event.id not in draft.state.event_ids]
    _require_free(work, draft.state.stage, new)
    draft.trigger_event(Draft.Edited, summary=summary, edit=edit, workspace=workspace)


def undo(work: UnitOfWork, draft_id: str, version: int | None = None) -> None:
    own_draft(work, draft_id, version).undo()


def redo(work: UnitOfWork, draft_id: str, version: int | None = None) -> None:
    own_draft(work, draft_id, version).redo()


def discard(work: UnitOfWork, draft_id: str) -> None:
    own_draft(work, draft_id).trigger_event(Draft.Discarded)


def revoke(work: UnitOfWork, draft_id: str) -> None:
    work.require(Permission.MANAGE_ACCOUNTS)
    draft = work.load(Draft, draft_id)
    _require_open(draft.state)
    draft.trigger_event(Draft.Discarded)


def _require_open(draft: DraftRecord) -> None:
    if draft.outcome:
        raise Refusal(f"draft {draft.id} was {draft.outcome}; open a new one")


def _require_free(work: UnitOfWork, stage: str, event_ids: list[str]) -> None:
    for event in work.view.find(EVENTS, event_ids).values():
        if not stage_for(work, stage, event).concurrent:
            for other in open_drafts(work.view):
                if event.id in other.event_ids and other.analyst != work.principal.actor:
                    raise InUse(f"{other.analyst} has event {event.id} open, and {stage} allows one analyst")
