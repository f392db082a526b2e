"""What lies inside a region, anywhere on the Earth."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.regions import Circle, Polygon, Ring, Shape
from seisledger.science import flinn_engdahl
from seisledger.science.geodesy import KM_PER_DEG, Floats, destination, distance_azimuth, wrapped_deg

Flags = NDArray[np.bool_]
_SAMPLES = 2000
_CELLS = 2**20
_ALMOST_POLE = 90 - 1e-9


class Box(NamedTuple):
    """`east` is never below `west`, so either may lie beyond 180 degrees."""

    south: float
    north: float
    west: float
    east: float


class Area(Protocol):
    @property
    def box(self) -> Box: ...

    @property
    def landmarks(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes in it or on its edge, to find it within an ellipse far larger."""

    def contains(self, latitude: Floats, longitude: Floats) -> Flags: ...


class _Ring:
    """Edges are straight in longitude and latitude, as in RFC 7946, and take the short way round."""

    def __init__(self, ring: Ring) -> None:
        corners = np.array([*ring, ring[0]], dtype=float)
        corners = corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]
        steps = np.diff(corners[:, 0])
        # A step of 360 degrees runs along a parallel, unless the ring goes on the other way: a seam.
        is_whole = (np.abs(steps) == 360) & ~(
            (np.roll(steps, 1) * steps < 0) & (np.roll(steps, -1) * steps < 0)
        )
        turns = np.where(is_whole | (np.abs(steps) <= 180), 0, np.round(steps / 360))
        x, y = corners[:, 0] - 360 * np.append(0, np.cumsum(turns)), corners[:, 1]
        if turns.sum():
            # It winds round the axis, and so holds the pole that it is nearer to.
            pole = math.copysign(90, float(np.sum((y[1:] + y[:-1]) * np.diff(x)) * (x[-1] - x[0])))
            x, y = np.append(x, (x[-1], x[0], x[0])), np.append(y, (pole, pole, y[0]))
        self.x, self.y = x, y
        self.box = Box(float(y.min()), float(y.max()), float(x.min()), float(x.max()))

    def contains(self, latitude: Floats, longitude: Floats) -> Flags:
        box, inside = self.box, np.zeros(len(latitude), bool)
        north = np.clip(latitude, -_ALMOST_POLE, _ALMOST_POLE)
        first = box.west + (longitude - box.west) % 360
        for turn in range(math.ceil((box.east - box.west) / 360)):
            east = first + 360 * turn
            near = np.flatnonzero((east <= box.east) & (north >= box.south) & (north <= box.north))
            for part in np.array_split(near, len(near) * len(self.x) // _CELLS + 1):
                inside[part] |= self._crosses_oddly(east[part], north[part])
        inside |= (np.abs(latitude) == 90) & ((latitude == box.south) | (latitude == box.north))
        return inside

    def _crosses_oddly(self, east: Floats, north: Floats) -> Flags:
        """A ray from each point towards the east."""
        x, y = self.x, self.y
        point, edge = np.nonzero((y[:-1] > north[:, None]) != (y[1:] > north[:, None]))
        met = x[edge] + (north[point] - y[edge]) * (x[edge + 1] - x[edge]) / (y[edge + 1] - y[edge])
        return np.asarray(np.bincount(point[met > east[point]], minlength=len(east)) % 2 == 1)


class Drawn:
    def __init__(self, shape: Shape) -> None:
        self._circles = [part for part in shape if isinstance(part, Circle)]
        self._polygons = [
            (_Ring(part.outline), [_Ring(hole) for hole in part.holes])
            for part in shape
            if isinstance(part, Polygon)
        ]
        outlines = [outline for outline, _ in self._polygons]
        self.box = _around([*map(_circle_box, self._circles), *(outline.box for outline in outlines)])
        self.landmarks = (
            np.concatenate([[c.latitude for c in self._circles], *(outline.y for outline in outlines)]),
            np.concatenate([[c.longitude for c in self._circles], *(outline.x for outline in outlines)]),
        )

    def contains(self, latitude: Floats, longitude: Floats) -> Flags:
        inside = np.zeros(len(latitude), bool)
        for circle in self._circles:
            arcs, _ = distance_azimuth(circle.latitude, circle.longitude, latitude, longitude)
            inside |= arcs * KM_PER_DEG <= circle.radius_km
        for outline, holes in self._polygons:
            within = outline.contains(latitude, longitude)
            for hole in holes:
                within &= ~hole.contains(latitude, longitude)
            inside |= within
        return inside


class FlinnEngdahl:
    landmarks = np.empty(0), np.empty(0)

    def __init__(self, numbers: set[int]) -> None:
        self._numbers = numbers
        self.box = Box(*flinn_engdahl.bounds(numbers))

    def contains(self, latitude: Floats, longitude: Floats) -> Flags:
        places = zip(latitude.tolist(), longitude.tolist(), strict=True)
        return np.array([flinn_engdahl.region_number(*place) in self._numbers for place in places], bool)


def _circle_box(circle: Circle) -> Box:
    # The margin covers the difference between geographic and geocentric latitudes.
    reach = 1.01 * circle.radius_km / KM_PER_DEG
    south, north = circle.latitude - reach, circle.latitude + reach
    if max(-south, north) >= 90:
        return Box(south, north, -180, 180)
    wide = math.degrees(math.asin(math.sin(math.radians(reach)) / math.cos(math.radians(circle.latitude))))
    return Box(south, north, circle.longitude - wide, circle.longitude + wide)


def _around(boxes: Iterable[Box]) -> Box:
    south, north, west, east = np.array(list(boxes), dtype=float).T
    # Each is moved to the turn nearest the first, so that the halves of an area cut at 180 degrees join.
    shift = west[0] + wrapped_deg(west - west[0]) - west
    return Box(float(south.min()), float(north.max()), float(min(west + shift)), float(max(east + shift)))


class Spot(NamedTuple):
    """An epicentre with its error ellipse."""

    latitude: float
    longitude: float
    semi_major_km: float = 0.0
    semi_minor_km: float = 0.0
    strike_deg: float = 0.0


class Overlap(NamedTuple):
    has_epicentre: bool
    intersects: bool
    share: float
    """Of the ellipse's area, to about 0.005."""


def overlap(area: Area, spot: Spot) -> Overlap:
    inside = bool(area.contains(np.array([spot.latitude]), np.array([spot.longitude]))[0])
    if min(spot.semi_major_km, spot.semi_minor_km) <= 0 or not _is_within_reach(area.box, spot):
        return Overlap(inside, inside, float(inside))
    # Vogel's spiral, in which every point stands for the same area; then the rim.
    index = np.arange(_SAMPLES) + 0.5
    radius = np.append(np.sqrt(index / _SAMPLES), np.ones(360))
    angle = np.append(index * math.pi * (3 - math.sqrt(5)), np.radians(np.arange(360)))
    along, across = spot.semi_major_km * radius * np.cos(angle), spot.semi_minor_km * radius * np.sin(angle)
    arcs = np.minimum(np.hypot(along, across) / KM_PER_DEG, 180)
    azimuths = spot.strike_deg + np.degrees(np.arctan2(across, along))
    hits = area.contains(*destination(spot.latitude, spot.longitude, arcs, azimuths))
    return Overlap(inside, inside or bool(hits.any()) or _engulfs(spot, area), float(hits[:_SAMPLES].mean()))


def _is_within_reach(box: Box, spot: Spot) -> bool:
    own = _circle_box(Circle(spot.latitude, spot.longitude, spot.semi_major_km))
    meets = (own.west - box.west) % 360 <= box.east - box.west or (
        box.west - own.west
    ) % 360 <= own.east - own.west
    return meets and own.south <= box.north and own.north >= box.south


def _engulfs(spot: Spot, area: Area) -> bool:
    arcs, azimuths = distance_azimuth(spot.latitude, spot.longitude, *area.landmarks)
    turned = np.radians(azimuths - spot.strike_deg)
    scaled = np.hypot(np.cos(turned) / spot.semi_major_km, np.sin(turned) / spot.semi_minor_km)
    return bool((arcs * KM_PER_DEG * scaled <= 1).any())
