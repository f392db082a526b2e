"""Checks of Green's functions that came as files."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.science.tensor.greens import FUNCTIONS, Computed, Greens, Supplied
from seisledger.science.tensor.records import Path
from seisledger.science.tensor.sampling import Passband

_MOST_COMPARED = 200


class Agreement(NamedTuple):
    depth_km: float
    distance_km: float
    function: str
    correlation: float
    """Without any shift in time."""
    amplitude_ratio: float
    """Computed over supplied, of the root mean square."""


def seem_filtered(sets: list[Greens]) -> bool:
    """Whether much of them comes before any wave could, as only a zero-phase filter makes it."""

    def early_share(each: Greens) -> float:
        power = (each.samples**2).sum(axis=0)
        is_early = each.times_s < Path("", each.distance_km, 0, 0).first_s
        return float(power[is_early].sum() / (power.sum() or 1))

    return bool(np.median([early_share(each) for each in sets]) > 0.003)


def agreements(supplied: Supplied, computed: Computed, passband: Passband) -> Iterator[Agreement]:
    sets, rate_hz = supplied.sets, passband.rate_hz
    distances = sorted({each.distance_km for each in sets})
    if len(distances) > _MOST_COMPARED or len(supplied.depths_km) > 40 or supplied.depths_km[0] < 0.1:
        raise Refusal(
            f"up to {_MOST_COMPARED} distances and 40 depths from 0.1 km down can be compared at once"
        )
    end_s = min(max(each.times_s[-1] for each in sets), 150 / passband.band.high_hz)
    ours = computed.greens(supplied.depths_km, distances, passband.band.high_hz, float(end_s))
    for theirs in sorted(sets, key=lambda each: (each.distance_km, each.depth_km)):
        own = ours[supplied.depths_km.index(theirs.depth_km)][distances.index(theirs.distance_km)]
        at = range(max(round(theirs.start_s * rate_hz), 0), round(min(theirs.times_s[-1], end_s) * rate_hz))
        a, b = (
            passband.of_greens(own, False, at),
            passband.of_greens(theirs, supplied.filtered is not None, at),
        )
        size_a, size_b = (np.maximum(np.linalg.norm(each, axis=1), 1e-100) for each in (a, b))
        found = (a * b).sum(axis=1) / (size_a * size_b), size_a / size_b
        for function, correlation, ratio in zip(FUNCTIONS, *found, strict=True):
            yield Agreement(theirs.depth_km, theirs.distance_km, function, float(correlation), float(ratio))
