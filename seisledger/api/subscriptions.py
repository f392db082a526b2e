"""The GraphQL subscriptions."""

import asyncio
from collections.abc import AsyncGenerator

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.events import Event, event_of
from seisledger.api.fields import allowed
from seisledger.api.provenance import LogEntry, entry_of
from seisledger.api.scalars import LogPosition
from seisledger.domain.access import Permission
from seisledger.domain.aggregate import object_id
from seisledger.projections.following import view_after
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.view import View

_BATCH = 100


@strawberry.type
class BulletinChange:
    position: LogPosition
    entry: LogEntry
    event: Event = strawberry.field(description="The event just after the change.")


@strawberry.type
class Subscription:
    @allowed(
        Permission.READ, "Each change to an event, from now or from after a log position.", subscription=True
    )
    async def bulletin_changed(
        self, info: Info, after: LogPosition | None = None
    ) -> AsyncGenerator[BulletinChange, None]:
        session = session_of(info)
        position = (await session.view(None if after is None else str(after))).position
        while True:
            view = await view_after(session.store, position)
            changes = await asyncio.to_thread(_changes_after, session.store, view, position)
            for change in changes:
                yield change
            position = changes[-1].position if len(changes) == _BATCH else view.position


def _changes_after(store: Store, view: View, after: int) -> list[BulletinChange]:
    """From the log, not the bus, so that a client that comes back misses nothing."""
    changes = []
    for position in view.change_positions(EVENTS, after, _BATCH):
        entry, then = store.log.entry(position), view.at(position)
        (stored,) = then.stored(EVENTS, [object_id(entry.event)]).values()
        changes.append(
            BulletinChange(
                position=LogPosition(position), entry=entry_of(entry), event=event_of(stored, then)
            )
        )
    return changes


SUBSCRIPTIONS = (Subscription,)
