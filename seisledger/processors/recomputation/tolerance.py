"""How far a result may lie from its recomputation when other software made it."""

import math
from collections.abc import Iterable

from seisledger.projections.differences import Difference

_TIME_S, _COORDINATE_DEG, _SHARE, _AMOUNT = 0.01, 0.001, 0.01, 0.01
TOLERANCE = (
    f"{_TIME_S} s in times, {_COORDINATE_DEG} degrees in coordinates, otherwise {_SHARE:.0%} or {_AMOUNT}"
)


ROUNDING = 0.001
"""The share of the tolerance within which a difference is put down to another machine's arithmetic."""


def beyond_tolerance(found: Iterable[Difference]) -> list[Difference]:
    return [difference for difference in found if share_of_tolerance(difference) > 1]


def share_of_tolerance(difference: Difference) -> float:
    field, before, after = difference
    if (change := difference.change) is None:
        return math.inf
    if difference.is_time:
        return abs(change) / _TIME_S
    if field.endswith(("latitude", "longitude")):
        return abs(math.remainder(change, 360)) / _COORDINATE_DEG
    if field.endswith(("azimuth_deg", "strike_deg")):
        change = math.remainder(change, 180 if field.endswith("strike_deg") else 360)
    is_count = isinstance(before, int) and isinstance(after, int)
    return math.inf if is_count else abs(change) / max(_AMOUNT, _SHARE * abs(float(after)))
