"""How far a result may lie from its recomputation when other software made it."""

import math
from collections.abc import Iterable

from seisledger.projections.differences import Difference

_TIME_S, _COORDINATE_DEG, _SHARE, _AMOUNT = 0.01, 0.001, 0.01, 0.01
TOLERANCE = (
    f"{_TIME_S} s in times, {_COORDINATE_DEG} degrees in coordinates, otherwise {_SHARE:.0%} or {_AMOUNT}"
)


def beyond_tolerance(found: Iterable[Difference]) -> list[Difference]:
    return [difference for difference in found if not _is_tolerated(difference)]


def _is_tolerated(difference: Difference) -> bool:
    field, before, after = difference
    if (change := difference.change) is None:
        return False
    if difference.is_time:
        return abs(change) <= _TIME_S
    if field.endswith(("latitude", "longitude")):
        return abs(math.remainder(change, 360)) <= _COORDINATE_DEG
    if field.endswith(("azimuth_deg", "strike_deg")):
        change = math.remainder(change, 180 if field.endswith("strike_deg") else 360)
    is_count = isinstance(before, int) and isinstance(after, int)
    return not is_count and abs(change) <= max(_AMOUNT, _SHARE * abs(before))
