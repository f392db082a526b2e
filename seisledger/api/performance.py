"""Studies of the network's performance in GraphQL."""

import asyncio
from enum import StrEnum

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import AsOf, Time
from seisledger.api.studies import Study, conducted, shown
from seisledger.domain import performance as found
from seisledger.domain.access import Permission
from seisledger.processors.performance.capability import CAPABILITY, CapabilityRequest
from seisledger.processors.performance.noise import NOISE, NoiseRequest, channels_like
from seisledger.processors.performance.review import REVIEW, ReviewRequest
from seisledger.processors.performance.stations import STATISTICS, StatisticsRequest
from seisledger.processors.studies import request_of
from seisledger.science.peterson import models_at


@strawberry.type(description="The windows' power densities in the octave about one period.")
class PeriodBin:
    period_s: float
    low_db: float = strawberry.field(description="The 10th percentile.")
    median_db: float
    high_db: float = strawberry.field(description="The 90th percentile.")
    first_db: int
    counts: list[int] = strawberry.field(description="Of windows in each whole dB, from firstDb up.")
    low_model_db: float | None = strawberry.field(description="Peterson's, as the other is.")
    high_model_db: float | None


@strawberry.type(description="In dB of 1 (m/s^2)^2/Hz or, for pressure, of 1 Pa^2/Hz.")
class NoiseDensity:
    study: Study
    channel: str
    start: Time
    end: Time
    is_pressure: bool
    window_s: float
    windows: int
    bins: list[PeriodBin]


@strawberry.type(description="The spread is a standard deviation, estimated robustly.")
class Scatter:
    count: int
    median: float
    spread: float


@strawberry.type(description="What a station detects half of the time.")
class DetectionThreshold:
    magnitude: float
    distance_deg: float = strawberry.field(description="Where the magnitude holds: the events' median.")
    uncertainty: float
    level: float = strawberry.field(description="The log10 of amplitude over period, in nm/s.")
    spread: float


@strawberry.type
class StationFigures:
    station: str
    recorded_h: float | None
    detections: int
    associated: int
    events: int = strawberry.field(description="Those that it could have detected.")
    detected: int
    time_residual_s: Scatter | None
    azimuth_residual_deg: Scatter | None
    magnitude_residual: Scatter | None
    threshold: DetectionThreshold | None
    no_threshold: str | None
    warnings: list[str]


@strawberry.type
class StationStatistics:
    study: Study
    events: int
    stations: list[StationFigures]


@strawberry.type
class StationSensitivity:
    station: str
    latitude: float
    longitude: float
    basis: str = strawberry.field(description="noise or bulletin; for a station without a level, why not.")
    level: float | None


@strawberry.type(description="Cells run from west to east, in rows from south to north.")
class DetectionCapability:
    study: Study
    time: Time
    depth_km: float
    min_stations: int
    confidence: float
    stations: list[StationSensitivity]
    latitudes: list[float]
    longitudes: list[float]
    magnitudes: list[float | None] = strawberry.field(description="The least detected; null out of reach.")
    errors_km: list[float | None] = strawberry.field(description="The 90% ellipse's semi-major axis.")
    probabilities: list[float | None] = strawberry.field(description="For the magnitude, if one was given.")
    with_all: list[float | None] = strawberry.field(
        description="The magnitudes before stations were removed."
    )


@strawberry.type(description="Of absolute values.")
class ReviewShift:
    count: int
    median: float
    ninetieth: float


@strawberry.type
class ReviewFigures:
    stage: str
    analyst: str | None = strawberry.field(description="Null for the whole stage.")
    accepted: int
    changed: int
    built: int
    rejected: int
    merged: int
    recall: float | None
    precision: float | None
    arrivals_added: int
    arrivals_removed: int
    arrivals_renamed: int
    arrivals_revised: int
    distance_km: ReviewShift | None
    depth_shift_km: ReviewShift | None
    time_shift_s: ReviewShift | None
    magnitude_shift: ReviewShift | None


@strawberry.type
class ReviewStatistics:
    study: Study
    unreviewed: int
    rows: list[ReviewFigures]


@strawberry.enum
class ThresholdBasis(StrEnum):
    NOISE = "noise"
    BULLETIN = "bulletin"


def _noise(result: found.NoiseDensity, study: Study) -> NoiseDensity:
    def period(each: found.PeriodBin) -> PeriodBin:
        low, high = (not result.is_pressure and models_at(each.period_s)) or (None, None)
        return mirror(PeriodBin, each, low_model_db=low, high_model_db=high)

    return mirror(NoiseDensity, result, study=study, bins=list(map(period, result.bins)))


# Nested values have the fields of their types, so they are served as they are.
def _statistics(result: found.StationStatistics, study: Study) -> StationStatistics:
    return mirror(StationStatistics, result, study=study)


def _capability(result: found.Capability, study: Study) -> DetectionCapability:
    return mirror(DetectionCapability, result, study=study)


def _review(result: found.ReviewStatistics, study: Study) -> ReviewStatistics:
    return mirror(ReviewStatistics, result, study=study)


@strawberry.type
class PerformanceQueries:
    @allowed(Permission.READ, "The study of that id, or else the channel's latest.")
    async def noise_density(
        self, info: Info, channel: str | None = None, id: ID | None = None, as_of: AsOf | None = None
    ) -> NoiseDensity | None:
        return await shown(info, NOISE, _noise, id, as_of, channel and channel.upper())

    @allowed(Permission.READ, "The channels that have waveforms.")
    async def channel_names(self, info: Info, as_of: AsOf | None = None) -> list[str]:
        return await asyncio.to_thread(channels_like, await session_of(info).view(as_of))

    @allowed(Permission.READ, "The study of that id, or else the latest.")
    async def station_statistics(
        self, info: Info, id: ID | None = None, as_of: AsOf | None = None
    ) -> StationStatistics | None:
        return await shown(info, STATISTICS, _statistics, id, as_of)

    @allowed(Permission.READ, "The study of that id, or else the latest.")
    async def detection_capability(
        self, info: Info, id: ID | None = None, as_of: AsOf | None = None
    ) -> DetectionCapability | None:
        return await shown(info, CAPABILITY, _capability, id, as_of)

    @allowed(Permission.READ, "The study of that id, or else the latest.")
    async def review_statistics(
        self, info: Info, id: ID | None = None, as_of: AsOf | None = None
    ) -> ReviewStatistics | None:
        return await shown(info, REVIEW, _review, id, as_of)


@strawberry.type
class PerformanceMutations:
    @allowed(Permission.STUDY, "Studies the probability density of a channel's noise.")
    async def study_noise(
        self,
        info: Info,
        channel: str,
        start: Time | None = None,
        end: Time | None = None,
        overrides: JSON | None = None,
    ) -> NoiseDensity | None:
        key = await conducted(info, NOISE, NoiseRequest(channel.upper(), start, end), overrides)
        return await shown(info, NOISE, _noise, key)

    @allowed(Permission.STUDY, "Studies what each station contributed to a bulletin, and its threshold.")
    async def study_stations(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        bulletin: str | None = None,
        region: str | None = None,
        overrides: JSON | None = None,
    ) -> StationStatistics | None:
        key = await conducted(info, STATISTICS, StatisticsRequest(start, end, bulletin, region), overrides)
        return await shown(info, STATISTICS, _statistics, key)

    @allowed(Permission.STUDY, "Maps the least magnitude detected. A box is south, north, west and east.")
    async def study_capability(
        self,
        info: Info,
        time: Time | None = None,
        without: list[str] | None = None,
        magnitude: float | None = None,
        box: list[float] | None = None,
        basis: ThresholdBasis | None = None,
        overrides: JSON | None = None,
    ) -> DetectionCapability | None:
        fields = {"time_ns": time, "without": sorted(without or ()), "magnitude": magnitude, "box": box}
        request: CapabilityRequest = request_of(CAPABILITY, fields | {"basis": basis and basis.value})
        return await shown(
            info, CAPABILITY, _capability, await conducted(info, CAPABILITY, request, overrides)
        )

    @allowed(
        Permission.STUDY, "Compares each stage's events with the automatic ones, or with those it was given."
    )
    async def study_review(
        self, info: Info, start: Time | None = None, end: Time | None = None, against_previous: bool = False
    ) -> ReviewStatistics | None:
        request = ReviewRequest(start, end, "previous" if against_previous else "automatic")
        return await shown(info, REVIEW, _review, await conducted(info, REVIEW, request))


QUERIES = (PerformanceQueries,)
MUTATIONS = (PerformanceMutations,)
