"""GraphQL for laying out a record section: which channels recorded, and when phases are due."""

import asyncio
import math

import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed
from seisledger.api.scalars import AsOf, Time
from seisledger.api.trials import trial
from seisledger.config.steps import Steps
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Origin
from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, LATEST, Span, from_seconds
from seisledger.processors.waveforms import Samples
from seisledger.projections.models import SEGMENTS
from seisledger.projections.recorded import holdings, last_recorded
from seisledger.projections.view import View
from seisledger.science.interfaces import Predictor

MAX_SPAN = 72 * HOUR
MAX_STATIONS, MAX_PHASES = 2000, 20


@strawberry.type(description="The times are those of the segments that overlap the span; there may be gaps.")
class RecordedChannel:
    channel: str
    station: str
    sample_rate_hz: float
    start: Time
    end: Time


@strawberry.type
class PredictedArrival:
    phase: str
    time: Time
    slowness_s_deg: float = strawberry.field(description="Negative for one that comes the long way round.")
    sigma_s: float = strawberry.field(description="The model's uncertainty.")


@strawberry.type
class StationPrediction:
    station: str
    latitude: float
    longitude: float
    distance_deg: float
    azimuth_deg: float
    back_azimuth_deg: float
    arrivals: list[PredictedArrival] = strawberry.field(description="Those that exist at this distance.")


@strawberry.type
class RecordSectionQueries:
    @allowed(Permission.READ_RELEASED, f"The channels with waveforms in up to {MAX_SPAN // HOUR} hours.")
    async def recorded_channels(
        self, info: Info, start: Time, end: Time, as_of: AsOf | None = None
    ) -> list[RecordedChannel]:
        if not 0 < end - start <= MAX_SPAN:
            raise Refusal(f"the end must come after the start, by at most {MAX_SPAN // HOUR} hours")
        return await asyncio.to_thread(_recorded, await session_of(info).view(as_of), Span(start, end))

    @allowed(Permission.READ_RELEASED, "The end of the last waveform segment to start, or to start `before`.")
    async def last_recorded(
        self, info: Info, before: Time | None = None, as_of: AsOf | None = None
    ) -> Time | None:
        view = await session_of(info).view(as_of)
        found = await asyncio.to_thread(last_recorded, view, LATEST if before is None else before)
        return None if found is None else Time(found)

    @allowed(
        Permission.READ,
        "When phases from an origin are due, with all corrections. Stations without coordinates then are "
        'left out. Parameters are by step: {"prediction": {"model": "iasp91"}}.',
    )
    async def predictions(
        self,
        info: Info,
        time: Time,
        latitude: float,
        longitude: float,
        depth_km: float,
        stations: list[str],
        phases: list[str],
        parameters: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> list[StationPrediction]:
        if len(stations) > MAX_STATIONS or not 0 < len(phases) <= MAX_PHASES:
            raise Refusal(f"give at most {MAX_STATIONS} stations, and from 1 to {MAX_PHASES} phases")
        if not (abs(latitude) <= 90 and abs(longitude) <= 360 and -9 <= depth_km <= 750):
            raise Refusal("the origin must lie on the Earth, at a depth from -9 to 750 km")

        def run(view: View, _: Samples, steps: Steps) -> list[StationPrediction]:
            origin = Origin(time, latitude, longitude, depth_km)
            return _predicted(view, steps.resolve("prediction").plugin, origin, stations, phases)

        return await trial(info, Span(time, time + 1), parameters, ["prediction"], as_of, run)


def _recorded(view: View, span: Span) -> list[RecordedChannel]:
    held = holdings(view, span)
    examples = view.find(SEGMENTS, (own[-1].some_id for own in held.values()))
    return [
        RecordedChannel(
            channel=channel,
            station=station_of(channel),
            sample_rate_hz=examples[own[-1].some_id].sample_rate_hz,
            start=Time(own[0].start_ns),
            end=Time(max(each.end_ns for each in own)),
        )
        for channel, own in held.items()
    ]


def _predicted(
    view: View, predictor: Predictor, origin: Origin, stations: list[str], phases: list[str]
) -> list[StationPrediction]:
    placed = {
        name: site for name in stations if (site := view.inventory.locate(name.upper(), origin.time_ns))
    }
    if not placed:
        return []
    ids, positions = zip(*placed.values(), strict=True)
    by_phase = {
        phase: predictor.paths([predictor.phase_name(phase) or phase] * len(ids), ids, positions)(
            origin.latitude, origin.longitude, origin.depth_km
        )
        for phase in phases
    }
    paths = by_phase[phases[0]]
    return [
        StationPrediction(
            station=name,
            latitude=position.latitude,
            longitude=position.longitude,
            distance_deg=float(paths.distance_deg[at]),
            azimuth_deg=float(paths.azimuth_deg[at]),
            back_azimuth_deg=float(paths.back_azimuth_deg[at]),
            arrivals=[
                PredictedArrival(
                    phase=phase,
                    time=Time(origin.time_ns + from_seconds(float(due.time_s[at]))),
                    slowness_s_deg=float(due.slowness_s_deg[at]),
                    sigma_s=float(due.sigma_s[at]),
                )
                for phase, due in by_phase.items()
                if math.isfinite(due.time_s[at])
            ],
        )
        for at, (name, position) in enumerate(zip(placed, positions, strict=True))
    ]


QUERIES = (RecordSectionQueries,)
