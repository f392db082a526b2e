"""Standing subscriptions over GraphQL."""

import asyncio
from functools import partial

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.criteria import EventCriteria
from seisledger.api.fields import allowed
from seisledger.api.scalars import LogPosition, Time
from seisledger.commands import subscriptions as commands
from seisledger.domain.access import Permission
from seisledger.domain.time import MINUTE
from seisledger.projections import deliveries
from seisledger.projections.subjects.subscriptions import STANDING


@strawberry.type
class StandingSubscription:
    id: ID
    owner: str
    name: str
    medium: str
    host: str
    destination: str | None = strawberry.field(description="Only its owner sees it whole.")
    criteria: JSON
    every_minutes: int | None
    position: LogPosition = strawberry.field(description="Every change up to here has been told.")
    messages: int
    last_delivery: Time | None
    next_attempt: Time | None = strawberry.field(description="Of a schedule, or after a failure.")
    failures: int = strawberry.field(description="In a row.")
    fault: str | None


@strawberry.type
class PlacedSubscription:
    id: ID
    secret: str | None = strawberry.field(description="Signs its messages. It is shown only this once.")


def _shown(found: deliveries.Standing, reader: str | None) -> StandingSubscription:
    record, destination, progress = found
    return StandingSubscription(
        id=ID(record.id),
        owner=record.owner,
        name=record.name,
        medium=record.medium,
        host=record.host,
        destination=destination.address if destination and reader == record.owner else None,
        criteria=JSON(record.criteria),
        every_minutes=record.every_ns and record.every_ns // MINUTE,
        position=LogPosition(progress.position),
        messages=progress.messages,
        last_delivery=None if progress.delivered_ns is None else Time(progress.delivered_ns),
        next_attempt=Time(progress.due_ns) if progress.due_ns else None,
        failures=progress.failures,
        fault=progress.fault,
    )


@strawberry.type
class StandingQuery:
    @allowed(Permission.OWN_ACCOUNT, "Your own; for maintainers and auditors, everybody's.")
    async def standing_subscriptions(self, info: Info) -> list[StandingSubscription]:
        session = session_of(info)
        reader = session.principal.actor.removeprefix("user:")
        own = [] if session.principal.may(Permission.READ_SECURITY) else [STANDING.c.account == reader]
        found = await asyncio.to_thread(lambda: deliveries.standing(session.store.view(), *own))
        return [_shown(each, reader) for each in sorted(found, key=lambda each: each.record.id)]

    @allowed(Permission.OWN_ACCOUNT, "Whether this store sends to subscribers. A copy of a store does not.")
    async def sending(self, info: Info) -> bool:
        return await asyncio.to_thread(deliveries.is_sending, session_of(info).store)


@strawberry.type
class StandingMutation:
    @allowed(
        Permission.SUBSCRIBE,
        "Sends changes to a listed webhook or email address, as they come or every so many minutes.",
    )
    async def subscribe(
        self,
        info: Info,
        destination: str,
        criteria: EventCriteria | None = None,
        name: str | None = None,
        every_minutes: int | None = None,
        after: LogPosition | None = None,
        owner: str | None = None,
    ) -> PlacedSubscription:
        wanted, new = (criteria or EventCriteria()).as_filter(), commands.new_subscription()
        order = commands.Order(destination, wanted, name, every_minutes, after, owner)
        placed = await session_of(info).execute(
            "subscribe", partial(commands.subscribe, new=new, order=order)
        )
        return PlacedSubscription(id=ID(placed), secret=new.secret if placed == new.id else None)

    @allowed(Permission.OWN_ACCOUNT, "Cancels a standing subscription, and forgets its address and secret.")
    async def unsubscribe(self, info: Info, id: ID) -> ID:
        session = session_of(info)
        cancelled = await session.execute("unsubscribe", partial(commands.unsubscribe, subscription_id=id))
        await asyncio.to_thread(deliveries.forget, session.store, cancelled)
        return ID(cancelled)

    @allowed(Permission.CONFIGURE, "Starts or stops all sending to subscribers from this store.")
    async def switch_sending(self, info: Info, on: bool) -> bool:
        return await session_of(info).execute("switchSending", partial(commands.switch_sending, is_on=on))


QUERIES, MUTATIONS = (StandingQuery,), (StandingMutation,)
