"""The GraphQL search for events."""

import asyncio

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.events import Event, found_events
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, connection, resume
from seisledger.api.scalars import AsOf, Time
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.screening import Category
from seisledger.projections.filters import EventFilter
from seisledger.projections.search import Order, count, search

strawberry.enum(Order, name="EventOrder")


@strawberry.type
class SearchQuery:
    @allowed(
        Permission.READ_RELEASED,
        "Ours as they stand, or those of a bulletin. A minLongitude above maxLongitude crosses 180 degrees.",
    )
    async def events(
        self,
        info: Info,
        bulletin: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        min_latitude: float | None = None,
        max_latitude: float | None = None,
        min_longitude: float | None = None,
        max_longitude: float | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        min_radius_deg: float | None = None,
        max_radius_deg: float | None = None,
        region: str | None = None,
        min_ellipse_share: float | None = None,
        min_depth_km: float | None = None,
        max_depth_km: float | None = None,
        min_magnitude: float | None = None,
        max_magnitude: float | None = None,
        magnitude_type: str | None = None,
        event_types: list[str] | None = None,
        station: str | None = None,
        mode: str | None = None,
        updated_after: Time | None = None,
        categories: list[Category] | None = None,
        criteria: JSON | None = None,
        include_rejected: bool = False,
        include_unlocated: bool = False,
        completed: bool | None = None,
        flagged: bool | None = None,
        order: Order = Order.OLDEST,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Event]:
        given = {name: value for name, value in locals().items() if name in EventFilter.__dataclass_fields__}
        given |= {"event_types": tuple(event_types or ()), "categories": tuple(categories or ())}
        wanted = EventFilter(**given)
        kind = "event" if order is Order.OLDEST else f"{order.name.lower()} event"
        view, key = await resume(info, kind, first, after, as_of)
        if key and not isinstance(key[0], int):
            raise Refusal("that cursor is not from a list of events")

        def read() -> Connection[Event]:
            found = list(search(view, wanted, order, limit=first + 1, after=key))
            nodes = zip(
                (each.key(order) for each in found), found_events(view, found, wanted.criteria), strict=True
            )
            return connection(kind, view, list(nodes), first, lambda: count(view, wanted))

        return await asyncio.to_thread(read)

    @allowed(Permission.READ_RELEASED, "Ours or a third party's. In a bulletin, its author's id serves too.")
    async def event(
        self, info: Info, id: ID, bulletin: str | None = None, as_of: AsOf | None = None
    ) -> Event | None:
        view = await session_of(info).view(as_of)
        wanted = EventFilter(ids=(id,), bulletin=bulletin, include_rejected=True, include_unlocated=True)
        found = await asyncio.to_thread(lambda: found_events(view, list(search(view, wanted, limit=1))))
        return found[0] if found else None


QUERIES = (SearchQuery,)
