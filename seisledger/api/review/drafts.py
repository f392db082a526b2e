"""A draft as GraphQL shows it, and the mutations that open, undo and close one."""

import asyncio
from collections.abc import Callable
from functools import partial

import strawberry
from strawberry import ID

from seisledger.api.context import Info, Session, session_of
from seisledger.api.detections import Detection, detection_of
from seisledger.api.events import Event, EventHypothesis, event_of, hypothesis_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.scalars import AsOf
from seisledger.commands.review import drafts as commands
from seisledger.commands.work import UnitOfWork
from seisledger.domain import drafts, edits, events
from seisledger.domain.access import Permission
from seisledger.processors.precedence import right_of_way
from seisledger.processors.review.drafting import edit_draft, open_draft, save_draft
from seisledger.projections.models import EVENTS
from seisledger.projections.review import colleagues_of, entry_of_step, open_drafts
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.view import Stored, View


@strawberry.type(description="An event as a draft has it.")
class DraftEvent:
    id: ID
    changed: bool
    needs_location: bool = strawberry.field(description="Its detections have changed since it was located.")
    needs_magnitudes: bool
    rejection: str | None
    merged_into: ID | None
    hypothesis: EventHypothesis = strawberry.field(description="Its number is 0 until it is saved.")


@strawberry.type(description="An analyst's unsaved work.")
class Draft:
    id: ID
    version: int = strawberry.field(
        description="Give it with an edit to be refused if the draft has moved on."
    )
    analyst: str
    stage: str
    outcome: str | None = strawberry.field(description="saved or discarded; null while it is open.")
    done: list[str] = strawberry.field(description="What undo can take back, the latest last.")
    undone: list[str] = strawberry.field(description="What redo can bring back, the next first.")
    record: strawberry.Private[drafts.DraftRecord]
    workspace: strawberry.Private[drafts.Workspace]
    view: strawberry.Private[View]

    @described("In the order in which the draft took them up.")
    def events(self) -> list[DraftEvent]:
        changed = {each.record.id: each for each in self.workspace.detections}
        return [self._event_of(event, changed) for event in self.workspace.events]

    @described("Those that the draft has added, changed or rejected.")
    def detections(self) -> list[Detection]:
        return [
            detection_of(Stored(each.record, each.version, ("", "")), self.view)
            for each in self.workspace.detections
        ]

    @described("Other analysts who have any of its events or detections open.")
    async def colleagues(self) -> list[str]:
        others = await asyncio.to_thread(open_drafts, self.view)
        return sorted({other.analyst for other in colleagues_of(self.record, others)})

    def _event_of(self, event: drafts.DraftEvent, changed: dict[str, drafts.DraftDetection]) -> DraftEvent:
        hypothesis = event.as_hypothesis(0, self.analyst, self.stage)
        solved = events.Solved(hypothesis, event.magnitudes, event.magnitude_making)
        unsaved = {key: each.record for key, each in changed.items()}
        return mirror(DraftEvent, event, hypothesis=hypothesis_of(solved, self.view, unsaved))


def _may_see(session: Session, draft: drafts.DraftRecord) -> bool:
    principal = session.principal
    return draft.analyst == principal.actor or Permission.READ_SECURITY in principal.permissions


def _draft_of(session: Session, stored: Stored[drafts.DraftRecord], view: View) -> Draft:
    record = stored.record
    return mirror(
        Draft,
        record,
        version=stored.version,
        done=[step.summary for step in record.done[1:]],
        undone=[step.summary for step in reversed(record.undone)],
        record=record,
        workspace=entry_of_step(session.store, record, record.done[-1]).workspace,
        view=view,
    )


async def _read(session: Session, draft_id: str, as_of: str | None = None) -> Draft | None:
    view = await session.view(as_of)

    def read() -> Draft | None:
        stored = view.stored(DRAFTS, [draft_id]).get(draft_id)
        return _draft_of(session, stored, view) if stored and _may_see(session, stored.record) else None

    return await asyncio.to_thread(read)


async def _after(
    info: Info, draft_id: str | None, command: Callable[[UnitOfWork], str | None]
) -> Draft | None:
    session = session_of(info)
    with right_of_way():
        opened = await session.execute(info.field_name, command)
        return await _read(session, draft_id or str(opened))


async def edited(info: Info, draft_id: str, version: int | None, edit: edits.Edit) -> Draft | None:
    return await _after(info, draft_id, partial(edit_draft, draft_id=draft_id, edit=edit, version=version))


@strawberry.type
class DraftQueries:
    @allowed(Permission.READ, "One of your drafts. Whoever reads the security log may see anybody's.")
    async def draft(self, info: Info, id: ID, as_of: AsOf | None = None) -> Draft | None:
        return await _read(session_of(info), id, as_of)

    @allowed(Permission.READ, "The open drafts that you may see.")
    async def drafts(self, info: Info, as_of: AsOf | None = None) -> list[Draft]:
        session = session_of(info)
        view = await session.view(as_of)

        def read() -> list[Draft]:
            visible = [draft.id for draft in open_drafts(view) if _may_see(session, draft)]
            return [_draft_of(session, stored, view) for stored in view.stored(DRAFTS, visible).values()]

        return await asyncio.to_thread(read)


@strawberry.type
class DraftMutations:
    @allowed(Permission.REVIEW, "Opens a draft on an event, or an empty one; or returns yours on that event.")
    async def open_draft(
        self, info: Info, event_id: ID | None = None, stage: str | None = None, hypothesis: int | None = None
    ) -> Draft | None:
        return await _after(
            info, None, partial(open_draft, event_id=event_id, stage=stage, hypothesis=hypothesis)
        )

    @allowed(Permission.REVIEW, "Takes back the last edit, with the processing that it set off.")
    async def undo(self, info: Info, draft_id: ID, version: int | None = None) -> Draft | None:
        return await _after(info, draft_id, partial(commands.undo, draft_id=draft_id, version=version))

    @allowed(Permission.REVIEW)
    async def redo(self, info: Info, draft_id: ID, version: int | None = None) -> Draft | None:
        return await _after(info, draft_id, partial(commands.redo, draft_id=draft_id, version=version))

    @allowed(Permission.REVIEW, "Does the draft's edits again on top of what others have saved since.")
    async def refresh_draft(self, info: Info, draft_id: ID, version: int | None = None) -> Draft | None:
        return await edited(info, draft_id, version, edits.Refresh())

    @allowed(Permission.REVIEW, "Closes the draft, and returns the events that it changed or completed.")
    async def save_draft(
        self,
        info: Info,
        draft_id: ID,
        note: str | None = None,
        complete: bool = False,
        version: int | None = None,
    ) -> list[Event]:
        session = session_of(info)
        command = partial(save_draft, draft_id=draft_id, note=note, complete=complete, version=version)
        with right_of_way():
            saved = await session.execute("saveDraft", command)
        view = await session.view(None)
        found = await asyncio.to_thread(view.stored, EVENTS, saved)
        return [event_of(found[key], view) for key in saved]

    @allowed(Permission.REVIEW)
    async def discard_draft(self, info: Info, draft_id: ID) -> Draft | None:
        return await _after(info, draft_id, partial(commands.discard, draft_id=draft_id))

    @allowed(Permission.MANAGE_ACCOUNTS, "Discards anybody's draft: an abandoned one holds processing off.")
    async def revoke_draft(self, info: Info, draft_id: ID) -> Draft | None:
        return await _after(info, draft_id, partial(commands.revoke, draft_id=draft_id))
