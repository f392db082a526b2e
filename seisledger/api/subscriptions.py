"""The GraphQL subscription to events. It reads the log's changes, so a client that comes back misses none."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.criteria import EventCriteria
from seisledger.api.events import Event, event_of, found_events
from seisledger.api.fields import allowed
from seisledger.api.provenance import LogEntry, entry_of
from seisledger.api.scalars import LogPosition
from seisledger.domain.access import Permission, Principal
from seisledger.domain.events import EventHypothesis, EventRecord, Finding
from seisledger.projections.event_changes import (
    EVERYTHING,
    Change,
    ChangeKind,
    Difference,
    last_touch,
    touches_after,
)
from seisledger.projections.filters import EventFilter
from seisledger.projections.following import view_after
from seisledger.projections.restricted import WITHHELD
from seisledger.projections.search import search
from seisledger.projections.store import Store
from seisledger.projections.view import Stored, View

_BATCH = 100

Result = TypeVar("Result")
Touches = dict[int, set[str]]

strawberry.enum(
    ChangeKind, description="WITHDRAWN: it is no longer released, or no longer meets the criteria."
)


@strawberry.type
class BulletinChange:
    position: LogPosition = strawberry.field(description="To resume from.")
    kind: ChangeKind
    event: Event = strawberry.field(
        description="Just after the change. Of one that may no longer be shown, only the id and the time."
    )
    logged_at: strawberry.Private[int]

    @allowed(Permission.READ)
    async def entry(self, info: Info) -> LogEntry:
        return entry_of(await asyncio.to_thread(session_of(info).store.log.entry, self.logged_at))


@strawberry.type
class Subscription:
    @allowed(
        Permission.READ_RELEASED,
        "Each change to an event, or to those that meet the criteria, from now or from after a log position.",
        subscription=True,
    )
    async def bulletin_changed(
        self, info: Info, after: LogPosition | None = None, criteria: EventCriteria | None = None
    ) -> AsyncGenerator[BulletinChange, None]:
        session = session_of(info)
        store, wanted = session.store, criteria.as_filter() if criteria else EVERYTHING
        present = await session.view(None)
        start = present if after is None else await session.view(str(after))
        position = await asyncio.to_thread(_checked_start, present, start, wanted)
        while True:
            # Without the actor, so that all who have the same rights share the work.
            rights = session.principal._replace(actor="")
            view, touches = await _shared((store, position), partial(_next_touches, store, position))
            key = store, position, view.position, rights, wanted.bulletin
            compare = partial(asyncio.to_thread, _differences, view, rights, wanted.bulletin, touches)
            if differences := await _shared(key, compare):
                for change in await _shared(
                    (*key, repr(wanted)), partial(asyncio.to_thread, _told, differences, wanted)
                ):
                    yield change
            position = max(touches)


def _checked_start(present: View, start: View, wanted: EventFilter) -> int:
    """Stepping back to the last change loses nothing, and lets subscribers wait together."""
    search(present, wanted)
    return last_touch(start)


async def _next_touches(store: Store, after: int) -> tuple[View, Touches]:
    seen = after
    while True:
        view = await view_after(store, seen)
        if touches := await asyncio.to_thread(touches_after, view, after, _BATCH):
            return view, touches
        seen = view.position


def _differences(present: View, who: Principal, bulletin: str | None, touches: Touches) -> list[Difference]:
    found = (Difference(present, who, bulletin, at - 1, at, ids) for at, ids in touches.items())
    return [difference for difference in found if difference]


def _told(differences: list[Difference], wanted: EventFilter) -> list[BulletinChange]:
    told = []
    for difference in differences:
        view, changes = difference.view, difference.matching(wanted)
        events = iter(
            found_events(view, [change.event for change in changes if change.event], wanted.criteria)
        )
        for change in changes:
            # One entry can issue many events, and a client may leave before it has them all.
            position = LogPosition(view.position if change is changes[-1] else view.position - 1)
            event = next(events) if change.event else _withdrawn(change, view)
            told.append(
                BulletinChange(position=position, kind=change.kind, event=event, logged_at=view.position)
            )
    return told


def _withdrawn(change: Change, view: View) -> Event:
    hypothesis = EventHypothesis(0, Finding((), change.time_ns), WITHHELD)
    return event_of(
        Stored(EventRecord(change.id, hypothesis, rejection="withdrawn"), 0, (0, change.id)), view
    )


class _Work:
    def __init__(self, work: Awaitable[Any]) -> None:
        self.task = asyncio.ensure_future(work)
        self.waiting = 0


_in_hand: dict[Hashable, _Work] = {}


async def _shared(key: Hashable, begin: Callable[[], Awaitable[Result]]) -> Result:
    """Done once for all who ask while it lasts, and given up when none of them is left."""
    key = asyncio.get_running_loop(), key
    if key not in _in_hand:
        _in_hand[key] = _Work(begin())
    work = _in_hand[key]
    work.waiting += 1
    try:
        result: Result = await asyncio.shield(work.task)
        return result
    finally:
        work.waiting -= 1
        if not work.waiting:
            work.task.cancel()
            del _in_hand[key]


SUBSCRIPTIONS = (Subscription,)
