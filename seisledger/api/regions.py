"""Geographic regions in GraphQL."""

import asyncio
from collections.abc import Callable
from functools import partial

import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.regions import retire_region, set_region
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.regions import Circle, RegionRecord, Shape
from seisledger.domain.time import EARLIEST, LATEST, Span
from seisledger.formats.region_json import document_of, shape_of
from seisledger.projections.subjects.bulletins import REGIONS


@strawberry.type(description="Null is without limit.")
class ActivePeriod:
    start: Time | None
    end: Time | None


@strawberry.input
class ActivePeriodInput:
    start: Time | None = None
    end: Time | None = None

    def span(self) -> Span:
        return Span.between(self.start, self.end)


@strawberry.input
class CircleInput:
    latitude: float
    longitude: float
    radius_km: float


@strawberry.type
class Region:
    name: str
    description: str | None
    periods: list[ActivePeriod]
    retired: str | None = strawberry.field(description="Why.")
    shape: strawberry.Private[Shape]

    @described("A circle is a Point with the property radius_km.")
    def geojson(self) -> JSON:
        return JSON(document_of(self.shape))


def _region_of(record: RegionRecord) -> Region:
    periods = [
        ActivePeriod(
            start=None if start == EARLIEST else Time(start), end=None if end == LATEST else Time(end)
        )
        for start, end in record.periods
    ]
    return Region(
        name=record.id,
        description=record.description,
        periods=periods,
        retired=record.retired,
        shape=record.shape,
    )


@strawberry.type
class RegionQueries:
    @allowed(Permission.READ_RELEASED, "By name.")
    async def regions(
        self,
        info: Info,
        active_at: Time | None = None,
        include_retired: bool = False,
        as_of: AsOf | None = None,
    ) -> list[Region]:
        view = await session_of(info).view(as_of)
        return [
            _region_of(record)
            for record in await asyncio.to_thread(list, view.each(REGIONS))
            if (include_retired or not record.retired) and (active_at is None or record.is_active(active_at))
        ]


async def _after(info: Info, command: Callable[[UnitOfWork], str]) -> Region:
    session = session_of(info)
    key = await session.execute(info.field_name, command)
    return _region_of((await asyncio.to_thread((await session.view(None)).find, REGIONS, [key]))[key])


@strawberry.type
class RegionMutations:
    @allowed(Permission.CONFIGURE, "Defines or changes a region. What is left out stays as it was.")
    async def set_region(
        self,
        info: Info,
        name: str,
        circle: CircleInput | None = None,
        geojson: JSON | None = None,
        periods: list[ActivePeriodInput] | None = None,
        description: str | None = None,
    ) -> Region:
        if circle and geojson is not None:
            raise Refusal("give a circle or GeoJSON, not both")
        shape = None if geojson is None else shape_of(geojson)
        shape = (Circle(circle.latitude, circle.longitude, circle.radius_km),) if circle else shape
        spans = None if periods is None else [period.span() for period in periods]
        return await _after(
            info, partial(set_region, name=name, shape=shape, periods=spans, description=description)
        )

    @allowed(Permission.CONFIGURE, "It is kept, and setRegion brings it back.")
    async def retire_region(self, info: Info, name: str, reason: str) -> Region:
        return await _after(info, partial(retire_region, name=name, reason=reason))


QUERIES, MUTATIONS = (RegionQueries,), (RegionMutations,)
