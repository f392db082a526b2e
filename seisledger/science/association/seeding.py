"""Events that a third party reports, and that our own detections bear out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Protocol

import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from seisledger.domain.locations import Origin
from seisledger.domain.time import SECOND, Span
from seisledger.science.geodesy import KM_PER_DEG
from seisledger.science.interfaces import Candidate, Plugin, Predictor, Reading

_FARTHEST_S_DEG = 15.0


class Seeder(Protocol):
    @property
    def bulletins(self) -> Sequence[str]: ...

    def candidate(
        self,
        seed: Origin,
        free: Sequence[Reading],
        taken: Sequence[Reading],
        span: Span,
        predictor: Predictor,
    ) -> Candidate | None:
        """Of `free` readings only. With those that are `taken`, they are all that the span holds."""


class Seeding(Plugin, frozen=True):
    """Given the origin, a few detections at the predicted times are more than chance would give."""

    bulletins: tuple[str, ...] = ()
    """The names of imported bulletins, the most trusted first. With none, nothing is seeded."""
    min_stations: Annotated[int, Meta(ge=2)] = 3
    min_readings: Annotated[int, Meta(ge=3)] = 4
    error_km: Annotated[float, Meta(ge=0, le=500)] = 10.0
    """How far off a seed may be, which widens the time within which a detection fits."""
    max_chance: Annotated[float, Meta(gt=0, le=1)] = 0.001
    """The greatest probability that unrelated detections would fit in such number."""

    def candidate(
        self,
        seed: Origin,
        free: Sequence[Reading],
        taken: Sequence[Reading],
        span: Span,
        predictor: Predictor,
    ) -> Candidate | None:
        at: dict[str, list[Reading]] = defaultdict(list)
        for reading in sorted((*free, *taken), key=lambda r: (r.station, r.pick.time_ns, r.detection_id)):
            at[reading.station].append(reading)
        if len(at) < self.min_stations:
            return None
        positions = [own[0].position for own in at.values()]
        fitting, by_chance = dict[str, Reading](), 0.0
        for phase in "PS":
            paths = predictor.paths([phase] * len(at), list(at), positions)
            due = paths(seed.latitude, seed.longitude, min(max(seed.depth_km, -9), 750))
            widths_s = 2 * due.sigma_s + self.error_km * np.abs(due.slowness_s_deg) / KM_PER_DEG
            for own, time_s, width_s, distance_deg in zip(
                at.values(), due.time_s.tolist(), widths_s.tolist(), due.distance_deg.tolist(), strict=True
            ):
                if not math.isfinite(time_s + width_s) or (phase == "S" and distance_deg > _FARTHEST_S_DEG):
                    continue
                by_chance += -math.expm1(-2 * width_s * len(own) * SECOND / (span.end_ns - span.start_ns))
                lags = [abs((reading.pick.time_ns - seed.time_ns) / SECOND - time_s) for reading in own]
                near = [
                    n for n, lag in enumerate(lags) if lag <= width_s and own[n].detection_id not in fitting
                ]
                if near:
                    best = own[min(near, key=lags.__getitem__)]
                    fitting[best.detection_id] = best._replace(pick=replace(best.pick, phase=phase))
        readings = [fitting[reading.detection_id] for reading in free if reading.detection_id in fitting]
        # Where events hold as many of them, the seed is one of those events.
        if len(readings) < self.min_readings or 2 * len(readings) <= len(fitting):
            return None
        chance = _at_least(len(readings), by_chance)
        if len({reading.station for reading in readings}) < self.min_stations or chance > self.max_chance:
            return None
        return Candidate(seed, tuple(readings), round(-math.log(max(chance, 1e-300)), 2))


def _at_least(count: int, mean: float) -> float:
    """Poisson's probability of that many or more."""
    from scipy.special import gammainc

    return float(gammainc(count, mean))
