"""Comparing the bulletins of two moments or stages."""

import asyncio

import strawberry
from strawberry import ID

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import AsOf, Time
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.time import Span
from seisledger.projections.bulletins import Bulletin, around, bulletin_of, compare_bulletins
from seisledger.projections.filters import during
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.science.comparison import Pair, Tolerance

MAX_EVENTS = 5000
_DEFAULT = Tolerance()


@strawberry.input(description="The bulletin at a moment, as a stage left it. By default the present one.")
class BulletinChoice:
    as_of: AsOf | None = None
    stage: str | None = None


@strawberry.type
class ComparedEvent:
    id: ID
    time: Time
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None


@strawberry.type(description="Shifts are B minus A.")
class EventDifference:
    status: str = strawberry.field(description="shifted, missed (only in A) or extra (only in B)")
    a: ComparedEvent | None
    b: ComparedEvent | None
    time_shift_s: float | None
    distance_km: float | None
    depth_shift_km: float | None
    magnitude_shift: float | None


@strawberry.type
class BulletinComparison:
    identical: bool
    matched: int
    shifted: int
    missed: int
    extra: int
    differences: list[EventDifference]


@strawberry.type
class Query:
    @allowed(Permission.READ, f"Pairs the events of two bulletins, each of at most {MAX_EVENTS} events.")
    async def compare(
        self,
        info: Info,
        a: BulletinChoice,
        b: BulletinChoice | None = None,
        start: Time | None = None,
        end: Time | None = None,
        seconds: float = _DEFAULT.seconds,
        km: float = _DEFAULT.km,
    ) -> BulletinComparison:
        session, tolerance = session_of(info), Tolerance(seconds, km)
        span = Span.between(start, end)
        present, sides = await session.view(None), []
        for choice in (a, b or BulletinChoice()):
            view = present if choice.as_of is None else await session.view(choice.as_of)
            sides.append(
                await asyncio.to_thread(_bulletin, session.store, view, choice.stage, around(span, tolerance))
            )
        found = await asyncio.to_thread(compare_bulletins, sides[0], sides[1], tolerance, span)
        differences = [_difference(pair) for pair in found.pairs if pair.status != "same"]
        return BulletinComparison(identical=found.identical, differences=differences, **found.counts)


def _bulletin(store: Store, view: View, stage: str | None, span: Span) -> Bulletin:
    if view.count(EVENTS, during(EVENTS.c.time_ns, span)) > MAX_EVENTS:
        raise Refusal(f"there are more than {MAX_EVENTS} events to compare; give a shorter start to end")
    return bulletin_of(store, view, stage, span)


def _difference(pair: Pair) -> EventDifference:
    a, b = (mirror(ComparedEvent, side) if side else None for side in (pair.a, pair.b))
    return mirror(EventDifference, pair, a=a, b=b)


QUERIES = (Query,)
