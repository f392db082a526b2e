"""Relative relocation and learned station corrections in GraphQL."""

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info
from seisledger.api.events import Ellipse
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import AsOf, Time
from seisledger.api.studies import Study, conducted, shown
from seisledger.domain import relocation as found
from seisledger.domain.access import Permission
from seisledger.domain.locations import Origin
from seisledger.processors import corrections, relocation
from seisledger.science.relocation.table import apart_km


@strawberry.type
class Hypocentre:
    time: Time
    latitude: float
    longitude: float
    depth_km: float


@strawberry.type
class RelocatedEvent:
    event_id: ID
    cluster: int = strawberry.field(description="From 1, the largest first.")
    before: Hypocentre = strawberry.field(description="Where it is located alone.")
    after: Hypocentre
    moved_km: float
    ellipse: Ellipse = strawberry.field(description="Against the master, or the rest of its cluster.")
    stations: int
    pick_differences: int
    lags: int
    rms_s: float


@strawberry.type
class UnmovedEvent:
    event_id: ID
    reason: str


@strawberry.type(description="Median sizes of the double differences of one kind.")
class DifferenceMisfit:
    count: int
    before_s: float
    after_s: float


@strawberry.type
class Relocation:
    study: Study
    moves: list[RelocatedEvent]
    omissions: list[UnmovedEvent]
    picks: DifferenceMisfit | None
    lags: DifferenceMisfit | None


@strawberry.type
class StationDelay:
    station: str
    phase: str
    delay_s: float
    sigma_s: float
    events: int


@strawberry.type
class StationCorrections:
    study: Study
    corrections: list[StationDelay]
    events: int
    earth_model: str
    held_out_before_s: float
    held_out_after_s: float = strawberry.field(
        description="The mean size of the residuals, each corrected by what the other events gave."
    )


def _relocation(result: found.Relocation, study: Study) -> Relocation:
    def place(origin: Origin) -> Hypocentre:
        return mirror(Hypocentre, origin, time=origin.time_ns)

    moves = [
        mirror(
            RelocatedEvent,
            m,
            before=place(m.before),
            after=place(m.after),
            moved_km=apart_km(m.before, m.after),
        )
        for m in result.moves
    ]
    return mirror(Relocation, result, study=study, moves=moves)


def _corrections(result: found.Corrections, study: Study) -> StationCorrections:
    return mirror(StationCorrections, result, study=study)


@strawberry.type
class RelocationQueries:
    @allowed(Permission.READ, "The study of that id, or else the latest.")
    async def relocation(
        self, info: Info, id: ID | None = None, as_of: AsOf | None = None
    ) -> Relocation | None:
        return await shown(info, relocation.METHOD, _relocation, id, as_of)

    @allowed(Permission.READ, "The study of that id, or else the latest.")
    async def station_corrections(
        self, info: Info, id: ID | None = None, as_of: AsOf | None = None
    ) -> StationCorrections | None:
        return await shown(info, corrections.METHOD, _corrections, id, as_of)


@strawberry.type
class RelocationMutations:
    @allowed(
        Permission.STUDY, "Without ids, all located events. To adopt the places, one must be an analyst."
    )
    async def relocate_events(
        self,
        info: Info,
        event_ids: list[ID] | None = None,
        master_event_id: ID | None = None,
        stations: list[str] | None = None,
        adopt: bool = True,
        overrides: JSON | None = None,
    ) -> Relocation | None:
        request = found.RelocationRequest(
            tuple(event_ids or ()), master_event_id, tuple(stations or ()), adopt
        )
        key = await conducted(info, relocation.METHOD, request, overrides)
        return await shown(info, relocation.METHOD, _relocation, key)

    @allowed(
        Permission.STUDY, "Without ids, from all reviewed events. To adopt them, one must be a maintainer."
    )
    async def learn_station_corrections(
        self, info: Info, event_ids: list[ID] | None = None, adopt: bool = True, overrides: JSON | None = None
    ) -> StationCorrections | None:
        request = found.CorrectionsRequest(tuple(event_ids or ()), adopt)
        key = await conducted(info, corrections.METHOD, request, overrides)
        return await shown(info, corrections.METHOD, _corrections, key)


QUERIES = (RelocationQueries,)
MUTATIONS = (RelocationMutations,)
