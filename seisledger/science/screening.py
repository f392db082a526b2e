"""Event screening: how surely an event is unlike a shallow explosion.

Each score is the margin by which the event passes a threshold, over the uncertainty at the chosen
confidence, less 1. So a score above 0 screens the event out.
"""

import math
from collections.abc import Callable
from statistics import NormalDist, fmean, stdev
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta

from seisledger.domain.screening import Category, Score, Screening, StationRatio

Criterion = Literal["depth", "ms-mb", "p-s"]
_ALL: tuple[Criterion, ...] = ("depth", "ms-mb", "p-s")
_Number = Annotated[float, Meta(ge=-1000, le=1000)]
_Spread = Annotated[float, Meta(ge=0.001, le=1000)]
_Count = Annotated[int, Meta(ge=1, le=10_000)]


class Criteria(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """docs/screening.md says what each means, and where its default comes from."""

    computed: tuple[Criterion, ...] = _ALL
    combined: tuple[Criterion, ...] = _ALL
    confidence: Annotated[float, Meta(ge=0.6, le=0.999999)] = 0.975
    min_magnitude: _Number = 3.5
    depth_km: _Number = 10.0
    depth_allowance_km: Annotated[float, Meta(ge=0, le=1000)] = 20.0
    depth_phase_allowance_km: Annotated[float, Meta(ge=0, le=1000)] = 5.0
    depth_phases: _Count = 3
    depth_min_stations: _Count = 5
    ms_slope: _Number = 1.0
    ms_offset: _Number = -0.64
    mb_sigma: _Spread = 0.34
    ms_sigma: _Spread = 0.23
    ms_min_stations: _Count = 2
    ps_threshold: _Number = 0.0
    ps_sigma: _Spread = 0.25
    ps_model_sigma: _Spread = 0.1
    ps_min_snr: _Spread = 2.0
    ps_min_shear_snr: _Spread = 1.2
    ps_distance_correction: tuple[_Number, _Number, _Number] = (0.0, 0.0, 0.0)
    ps_station_corrections: dict[str, _Number] = msgspec.field(default_factory=dict)


class Mean(NamedTuple):
    value: float
    stations: int


class Characteristics(NamedTuple):
    """All that screening needs to know of an event."""

    magnitude: float | None = None
    depth_km: float | None = None
    depth_sigma_km: float | None = None
    """None where the depth was held."""
    stations: int | None = None
    depth_phases: int = 0
    """The number of stations at which one defines."""
    mb: Mean | None = None
    ms: Mean | None = None
    ratios: tuple[StationRatio, ...] = ()


def sigma_of(error: float, probability: float) -> float:
    """From the half-width of an interval that holds the value with some probability."""
    return error / NormalDist().inv_cdf((1 + min(max(probability, 0.01), 0.999999)) / 2)


def screen(event: Characteristics, criteria: Criteria) -> Screening:
    size = event.mb.value if event.mb else event.magnitude
    is_small = size is not None and size < criteria.min_magnitude
    scores = []
    for name in dict.fromkeys(criteria.computed):
        value, basis = (
            (None, f"the magnitude is below {criteria.min_magnitude:g}")
            if is_small and name != "depth"
            else _SCORES[name](event, criteria, NormalDist().inv_cdf(criteria.confidence))
        )
        scores.append(Score(name, None if value is None else round(value, 3), basis))
    counted = [s.value for s in scores if s.value is not None and s.criterion in criteria.combined]
    if any(value > 0 for value in counted):
        category = Category.SCREENED_OUT
    elif is_small:
        category = Category.NOT_CONSIDERED
    else:
        category = Category.NOT_SCREENED_OUT if counted else Category.INSUFFICIENT_DATA
    return Screening(category, tuple(scores))


_Scored = tuple[float | None, str]


def _depth(event: Characteristics, criteria: Criteria, z: float) -> _Scored:
    if event.depth_km is None or event.depth_sigma_km is None:
        return None, "the depth was held, or has no uncertainty"
    if event.stations is not None and event.stations < criteria.depth_min_stations:
        return None, f"fewer than {criteria.depth_min_stations} stations define the depth"
    # Depth trades off against errors of the Earth model that no ellipse shows, less so with depth phases.
    is_pinned = event.depth_phases >= criteria.depth_phases
    allowance = criteria.depth_phase_allowance_km if is_pinned else criteria.depth_allowance_km
    doubt = max(z * event.depth_sigma_km + allowance, 0.1)
    basis = f"{event.depth_km:.0f} ± {doubt:.0f} km, with depth phases at {event.depth_phases} stations"
    return (event.depth_km - criteria.depth_km) / doubt - 1, basis


def _ms_mb(event: Characteristics, criteria: Criteria, z: float) -> _Scored:
    mb, ms = event.mb, event.ms
    if mb is None or ms is None or ms.stations < criteria.ms_min_stations:
        return None, f"it needs an mb, and an Ms from {criteria.ms_min_stations} stations"
    sigma = math.sqrt(
        (criteria.ms_slope * criteria.mb_sigma) ** 2 / mb.stations + criteria.ms_sigma**2 / ms.stations
    )
    margin = ms.value - (criteria.ms_slope * mb.value + criteria.ms_offset)
    return margin / (
        z * sigma
    ) - 1, f"Ms {ms.value:.2f} from {ms.stations} stations, mb {mb.value:.2f} from {mb.stations}"


def _p_s(event: Characteristics, criteria: Criteria, z: float) -> _Scored:
    a, b, c = criteria.ps_distance_correction
    usable = [ratio for ratio in event.ratios if ratio.p_snr >= criteria.ps_min_snr]
    values = [
        ratio.log_ratio
        - (a + b * math.log10(ratio.distance_deg) + c * ratio.distance_deg)
        - criteria.ps_station_corrections.get(ratio.station, 0.0)
        for ratio in usable
    ]
    # Where S is lost in the coda of P the ratio is a lower bound, which can only speak against screening out.
    clear = [v for v, r in zip(values, usable, strict=True) if r.shear_snr >= criteria.ps_min_shear_snr]
    values = [v for v in values if v in clear or v > criteria.ps_threshold]
    if not values:
        return None, "no regional station recorded Pn and Sn or Lg clearly"
    spread = max(criteria.ps_sigma, stdev(values) if len(values) > 2 else 0)
    sigma, mean = math.sqrt(spread**2 / len(values) + criteria.ps_model_sigma**2), fmean(values)
    return (criteria.ps_threshold - mean) / (z * sigma) - 1, f"log P/S {mean:.2f} from {len(values)} stations"


_SCORES: dict[Criterion, Callable[[Characteristics, Criteria, float], _Scored]] = {
    "depth": _depth,
    "ms-mb": _ms_mb,
    "p-s": _p_s,
}
