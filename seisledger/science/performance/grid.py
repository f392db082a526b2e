"""The cells of a map."""

import math
from typing import NamedTuple

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.science.geodesy import KM_PER_DEG, Floats, wrapped_deg

_LEAST_MARGIN_KM = 1.0


class Bounds(NamedTuple):
    """With `west` above `east`, they cross 180 degrees."""

    south: float
    north: float
    west: float
    east: float


def around(latitudes: Floats, longitudes: Floats, reach_km: float) -> Bounds:
    """The stations with a margin as wide as they are spread, within the reach."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    west, width = float(ordered[(int(gaps.argmax()) + 1) % len(ordered)]), 360 - float(gaps.max())
    south, north = float(latitudes.min()), float(latitudes.max())
    squeeze = math.cos(math.radians((south + north) / 2))
    extent_km = max(north - south, width * squeeze) * KM_PER_DEG
    margin = min(max(0.6 * extent_km, _LEAST_MARGIN_KM), reach_km) / KM_PER_DEG
    south, north, sideways = max(south - margin, -90), min(north + margin, 90), margin / max(squeeze, 1e-6)
    if width + 2 * sideways >= 360 or 90 in (-south, north):
        return Bounds(south, north, -180, 180)
    return Bounds(south, north, west - sideways, west + width + sideways)


def centres(bounds: Bounds, across: int) -> tuple[Floats, Floats]:
    """The rows' latitudes and the columns' longitudes, of cells that are about square."""
    south, north, west, east = bounds
    if not (
        -90 <= south <= north <= 90 and abs(west) <= 720 and abs(east) <= 720 and abs(east - west) <= 360
    ):
        raise Refusal("a box is south, north, west, east in degrees, and its south is not above its north")
    height, width = north - south, east - west + 360 * (east < west)
    sides = height, width * max(math.cos(math.radians((south + north) / 2)), 0.05)
    rows, columns = (max(round(across * side / max(*sides, 1e-9)), 1) for side in sides)
    return (
        south + (np.arange(rows) + 0.5) * height / rows,
        wrapped_deg(west + (np.arange(columns) + 0.5) * width / columns),
    )
