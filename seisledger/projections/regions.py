"""Regions by name: stored ones, and Flinn and Engdahl's."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisledger.domain.errors import NotFound
from seisledger.domain.regions import RegionRecord, Shape
from seisledger.projections.subjects.bulletins import REGIONS
from seisledger.projections.view import View
from seisledger.science.areas import Area, Drawn, FlinnEngdahl, Overlap, Spot, overlap
from seisledger.science.flinn_engdahl import numbers_named


class Zone(NamedTuple):
    area: Area
    record: RegionRecord | None = None

    def is_active(self, time_ns: int) -> bool:
        return self.record is None or self.record.is_active(time_ns)

    def holds(self, places: Sequence[tuple[int, float, float]]) -> list[bool]:
        """For each time, latitude and longitude."""
        _, latitudes, longitudes = np.array(places, dtype=float).reshape(-1, 3).T
        inside = self.area.contains(latitudes, longitudes).tolist()
        return [
            is_inside and self.is_active(place[0]) for is_inside, place in zip(inside, places, strict=True)
        ]


def region_key(name: str) -> str:
    return " ".join(name.upper().split())


def zone_named(view: View, name: str) -> Zone:
    if (record := view.get(REGIONS, region_key(name))) and not record.retired:
        return Zone(_drawn(record.shape), record)
    if area := _numbered(name):
        return Zone(area)
    raise NotFound(f"there is no region {name[:70]!r}; name a stored one, or one of Flinn and Engdahl's")


def lies_in(view: View, names: Sequence[str], place: tuple[int, float, float]) -> bool:
    return any(zone_named(view, name).holds([place])[0] for name in names)


def overlaps(view: View, spot: Spot, time_ns: int) -> list[tuple[str, Overlap]]:
    """The stored regions that are active at a time, and that the ellipse reaches."""
    active = (record for record in view.each(REGIONS) if record.is_active(time_ns))
    found = ((record.id, overlap(_drawn(record.shape), spot)) for record in active)
    return [(name, each) for name, each in found if each.intersects]


@lru_cache(maxsize=256)
def _drawn(shape: Shape) -> Drawn:
    return Drawn(shape)


@lru_cache(maxsize=256)
def _numbered(name: str) -> FlinnEngdahl | None:
    return FlinnEngdahl(numbers) if (numbers := numbers_named(name)) else None
