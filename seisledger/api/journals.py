"""System messages and the operations log in GraphQL."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterable
from functools import partial
from typing import Annotated

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, Node, connection, resume
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.commands.notes import write_note
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.messages import MessageRecord, Severity
from seisledger.projections.journals import MessageFilter, OperationsFilter, journal_page
from seisledger.projections.models import ReadModel, Record
from seisledger.projections.subjects.messages import MESSAGES
from seisledger.projections.subjects.operations import ACTIVITIES, Activity
from seisledger.projections.view import Condition, Stored, View

_BATCH = 100
Conditions = Callable[[View], Iterable[Condition]]
_Type = Annotated[str | None, strawberry.argument(description="Such as note, run or interval.completed.")]

strawberry.enum(Severity, name="MessageSeverity")


@strawberry.type(description="A failure, warning or notification.")
class SystemMessage:
    id: strawberry.ID
    position: LogPosition
    time: Time
    severity: Severity
    category: str
    subject: str | None
    text: str


@strawberry.type(description="A person's note, or something that a person did.")
class OperationsEntry:
    position: LogPosition
    time: Time
    type: str = strawberry.field(description="note.written, or the type of the activity's log entry.")
    actor: str
    stage: str | None
    subject: str | None
    text: str


def _message_of(stored: Stored[MessageRecord], _: View) -> SystemMessage:
    return mirror(SystemMessage, stored.record, position=stored.key[0])


def _entry_of(stored: Stored[Activity], _: View) -> OperationsEntry:
    return mirror(OperationsEntry, stored.record)


async def either_way(
    info: Info,
    model: ReadModel[Record],
    conditions: Conditions,
    node: Callable[[Stored[Record], View], Node],
    page: tuple[int, str | None, bool],
    as_of: str | None,
) -> Connection[Node]:
    """A page, given as `first`, `after` and `newestFirst`, of a model that is ordered by log position."""
    first, after, newest_first = page
    view, key = await resume(info, model.kind, first, after, as_of)
    if key and not isinstance(key[0], int):
        raise Refusal(f"that cursor is not from a list of {model.kind}s")

    def read() -> Connection[Node]:
        where = list(conditions(view))
        found = [
            (s.key, node(s, view)) for s in journal_page(view, model, where, first + 1, key, newest_first)
        ]
        return connection(model.kind, view, found, first, lambda: view.count(model, *where))

    return await asyncio.to_thread(read)


async def _following(
    info: Info,
    model: ReadModel[Record],
    conditions: Conditions,
    node: Callable[[Stored[Record], View], Node],
    after: int | None,
) -> AsyncGenerator[Node, None]:
    def read(view: View, since: int) -> list[Stored[Record]]:
        if not view.has_changed(model, since):
            return []
        return view.page(model, model.c.valid_from > since, *conditions(view), limit=_BATCH)

    session = session_of(info)
    position = (await session.view(None if after is None else str(after))).position
    while True:
        view = await session.view_after(position)
        found = await asyncio.to_thread(read, view, position)
        for stored in found:
            yield node(stored, view)
        position = int(found[-1].key[0]) if len(found) == _BATCH else view.position


@strawberry.type
class JournalQueries:
    @allowed(Permission.READ, "In the order in which they were posted.")
    async def system_messages(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        min_severity: Severity | None = None,
        category: str | None = None,
        subject: str | None = None,
        newest_first: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[SystemMessage]:
        wanted = MessageFilter(
            start=start, end=end, min_severity=min_severity, category=category, subject=subject
        )
        return await either_way(
            info, MESSAGES, wanted.conditions, _message_of, (first, after, newest_first), as_of
        )

    @allowed(
        Permission.READ, "People's notes, and the activities that the configuration operations-log names."
    )
    async def operations_log(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        type: _Type = None,
        actor: str | None = None,
        subject: str | None = None,
        containing: str | None = None,
        newest_first: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[OperationsEntry]:
        wanted = OperationsFilter(
            start=start, end=end, type=type, actor=actor, subject=subject, containing=containing
        )
        return await either_way(
            info, ACTIVITIES, wanted.conditions, _entry_of, (first, after, newest_first), as_of
        )


@strawberry.type
class JournalMutations:
    @allowed(Permission.WRITE_OPERATIONS_LOG, "Adds a note to the operations log, for good.")
    async def write_operations_log(
        self, info: Info, text: str, subject: str | None = None
    ) -> OperationsEntry:
        session = session_of(info)
        note_id = await session.execute("writeOperationsLog", partial(write_note, text=text, subject=subject))
        view = await session.view(None)
        (entry,) = await asyncio.to_thread(session.history, note_id, view)
        written = await session.stored(view, ACTIVITIES, str(entry.position))
        assert written, "every note is an activity"
        return _entry_of(written, view)


@strawberry.type
class JournalSubscriptions:
    @allowed(Permission.READ, "Each message, from now or from after a log position.", subscription=True)
    async def system_message_posted(
        self,
        info: Info,
        min_severity: Severity | None = None,
        category: str | None = None,
        subject: str | None = None,
        after: LogPosition | None = None,
    ) -> AsyncGenerator[SystemMessage, None]:
        wanted = MessageFilter(min_severity=min_severity, category=category, subject=subject)
        async for message in _following(info, MESSAGES, wanted.conditions, _message_of, after):
            yield message

    @allowed(Permission.READ, "Each entry, from now or from after a log position.", subscription=True)
    async def operations_logged(
        self,
        info: Info,
        type: _Type = None,
        actor: str | None = None,
        subject: str | None = None,
        after: LogPosition | None = None,
    ) -> AsyncGenerator[OperationsEntry, None]:
        wanted = OperationsFilter(type=type, actor=actor, subject=subject)
        async for entry in _following(info, ACTIVITIES, wanted.conditions, _entry_of, after):
            yield entry


QUERIES = (JournalQueries,)
MUTATIONS = (JournalMutations,)
SUBSCRIPTIONS = (JournalSubscriptions,)
