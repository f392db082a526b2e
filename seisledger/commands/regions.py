"""Commands on geographic regions."""

import re
from collections.abc import Sequence

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.regions import Circle, Region, RegionRecord, Shape
from seisledger.domain.time import ALWAYS, Span, joined
from seisledger.projections.regions import region_key

MOST_CORNERS, MOST_PARTS, MOST_PERIODS = 20_000, 500, 1000
_LARGEST_RADIUS_KM = 20_015


def set_region(
    work: UnitOfWork, name: str, shape: Shape | None, periods: Sequence[Span] | None, description: str | None
) -> str:
    """What is None stays as it was; a new region is always active. Returns its id."""
    work.require(Permission.CONFIGURE)
    key = region_key(name)
    if not re.fullmatch(r"[^\W\d_][\w .,'()-]{0,59}", key):
        raise Refusal(f"{name[:70]!r} cannot name a region; begin with a letter, and use up to 60 characters")
    region = work.find(Region, key)
    before = region.state if region else RegionRecord(key, ())
    if periods and (len(periods) > MOST_PERIODS or any(end <= start for start, end in periods)):
        raise Refusal(f"region {key} may have {MOST_PERIODS} periods, and each must end after it starts")
    shape = before.shape if shape is None else shape
    if fault := _fault_of(shape):
        raise Refusal(f"region {key} {fault}")
    spans = before.periods if periods is None else tuple(joined(periods)) or (ALWAYS,)
    text = before.description if description is None else require_text("description", description)
    if region is None:
        work.begin(Region, Region.Defined, key, shape=shape, periods=spans, description=text)
    elif RegionRecord(key, shape, spans, text) != before:
        region.trigger_event(Region.Redefined, shape=shape, periods=spans, description=text)
    return key


def retire_region(work: UnitOfWork, name: str, reason: str) -> str:
    work.require(Permission.CONFIGURE)
    region = work.load(Region, region_key(name))
    if not region.state.retired:
        region.trigger_event(Region.Retired, reason=require_text("reason", reason))
    return region.state.id


def _fault_of(shape: Shape) -> str | None:
    if not shape:
        return "needs a circle or a polygon"
    circles = [part for part in shape if isinstance(part, Circle)]
    rings = [ring for part in shape if not isinstance(part, Circle) for ring in (part.outline, *part.holes)]
    if len(circles) + len(rings) > MOST_PARTS or sum(map(len, rings)) > MOST_CORNERS:
        return f"has more than {MOST_PARTS} parts or {MOST_CORNERS} corners; simplify it"
    if any(len(set(ring)) < 3 for ring in rings):
        return "has a polygon with fewer than three corners"
    if not all(0 < circle.radius_km <= _LARGEST_RADIUS_KM for circle in circles):
        return f"needs a radius above 0 and at most {_LARGEST_RADIUS_KM} km"
    corners = (corner for ring in rings for corner in ring)
    for longitude, latitude in (*((circle.longitude, circle.latitude) for circle in circles), *corners):
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            place = f"latitude {latitude:g}, longitude {longitude:g}"
            return f"has a point at {place}, which is not on the Earth; GeoJSON gives the longitude first"
    return None
