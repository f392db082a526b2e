"""The GraphQL subscriptions."""

import asyncio
from collections.abc import AsyncGenerator

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.events import Event, event_of
from seisledger.api.fields import allowed
from seisledger.api.provenance import LogEntry, entry_of
from seisledger.api.scalars import LogPosition
from seisledger.domain import entries
from seisledger.domain.access import Permission
from seisledger.domain.aggregate import object_id
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.view import View

_BATCH = 100


@strawberry.type
class BulletinChange:
    position: LogPosition
    event: Event = strawberry.field(description="The event just after the change.")
    logged: strawberry.Private[entries.LogEntry]

    @allowed(Permission.READ)
    def entry(self) -> LogEntry:
        return entry_of(self.logged)


@strawberry.type
class Subscription:
    @allowed(
        Permission.READ_RELEASED,
        "Each change to an event, from now or from after a log position.",
        subscription=True,
    )
    async def bulletin_changed(
        self, info: Info, after: LogPosition | None = None
    ) -> AsyncGenerator[BulletinChange, None]:
        session = session_of(info)
        position = (await session.view(None if after is None else str(after))).position
        while True:
            view = await session.view_after(position)
            changes, position = await asyncio.to_thread(_changes_after, session.store, view, position)
            for change in changes:
                yield change


def _changes_after(store: Store, view: View, after: int) -> tuple[list[BulletinChange], int]:
    """From the log, not the bus, so that a client that comes back misses nothing. Says how far it came."""
    changes, positions = [], view.change_positions(EVENTS, after, _BATCH)
    for position in positions:
        entry, then = store.log.entry(position), view.at(position)
        for stored in then.stored(EVENTS, [object_id(entry.event)]).values():
            event = event_of(stored, then)
            changes.append(BulletinChange(position=LogPosition(position), logged=entry, event=event))
    return changes, positions[-1] if len(positions) == _BATCH else view.position


SUBSCRIPTIONS = (Subscription,)
