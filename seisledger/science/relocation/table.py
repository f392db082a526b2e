"""A group's arrivals as arrays, and which of them to compare."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.locations import Origin
from seisledger.domain.time import SECOND
from seisledger.science.geodesy import EARTH_RADIUS_KM, KM_PER_DEG, Floats, unit_vectors
from seisledger.science.interfaces import Predictor
from seisledger.science.relocation.interface import WAVE_OF, Member, Onset, Path

Indices = NDArray[np.intp]
NORTH, EAST, DEPTH, TIME = range(4)

# A crustal phase this soon after the first arrival is that arrival, under the name that fitted one event.
_SAME_ARRIVAL_S = 1.0
_CANDIDATES_PER_NEIGHBOUR = 5


class Links(NamedTuple):
    """Pairs of rows of a table."""

    first: Indices
    second: Indices
    shift_s: Floats
    """What correlation adds to the first time less the second."""
    sigma_s: Floats
    """Of a lag; 0 marks a difference of picks."""

    def where(self, kept: NDArray[np.bool_]) -> "Links":
        return Links(self.first[kept], self.second[kept], self.shift_s[kept], self.sigma_s[kept])


def joined(parts: Sequence[Links]) -> Links:
    none = Links(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
    return Links(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))


class Table:
    """A row for each event and path. A place is latitude, longitude, depth and a shift of the origin time."""

    def __init__(self, members: Sequence[Member], predictor: Predictor) -> None:
        self.members, self.predictor = members, predictor
        origins = [member.location.origin for member in members]
        self.start = np.array([(o.latitude, o.longitude, o.depth_km, 0.0) for o in origins])
        shown = [member.location.ellipses[:1] for member in members]
        self.doubt_km = np.array([each[0].semi_major_km if each else 0.0 for each in shown])
        onsets = [_named_alike(member, predictor) for member in members]
        self.paths = sorted({onset.path for own in onsets for onset in own}, key=_order)
        number = {path: index for index, path in enumerate(self.paths)}
        rows = [
            (event, number[onset.path], (onset.time_ns - origins[event].time_ns) / SECOND, onset.sigma_s)
            for event, own in enumerate(onsets)
            for onset in own
        ]
        event, path, self.time_s, self.sigma_s = np.array(rows, float).reshape(-1, 4).T
        self.event, self.path = event.astype(np.intp), path.astype(np.intp)
        self.picked = np.full((len(members), len(self.paths)), -1, np.int32)
        """The row of each event's pick along each path, or -1."""
        self.picked[self.event, self.path] = np.arange(len(rows))
        self.station = np.unique([path.station for path in self.paths], return_inverse=True)[1]
        """For each path."""

    def add(self, event: int, path: int, time_s: float) -> int:
        """A time that nobody picked, for a lag to refer to. Returns its row."""
        self.event, self.path = np.append(self.event, event), np.append(self.path, path)
        self.time_s, self.sigma_s = np.append(self.time_s, time_s), np.append(self.sigma_s, 1.0)
        return len(self.event) - 1

    def pairs(self, neighbours: int, reach_km: float, least: int) -> list[list[int]]:
        """For each event, the nearest that share enough paths with it."""
        from scipy.spatial import KDTree

        points = cartesian_km(self.start)
        count = min(len(points), _CANDIDATES_PER_NEIGHBOUR * neighbours + 1)
        nearest = np.reshape(KDTree(points).query(points, count)[1], (len(points), count))
        return [
            self.partners(event, others, reach_km, least)[:neighbours] for event, others in enumerate(nearest)
        ]

    def partners(self, event: int, others: Indices, reach_km: float, least: int) -> list[int]:
        shared = (self.picked[others][:, self.picked[event] >= 0] >= 0).sum(axis=1)
        is_fit = self.is_near(event, others, reach_km) & (shared >= least)
        return [int(other) for other in others[is_fit]]

    def is_near(self, event: int, others: Indices, reach_km: float) -> NDArray[np.bool_]:
        """As far as their errors tell."""
        gaps_km = np.linalg.norm(cartesian_km(self.start[others]) - cartesian_km(self.start[[event]]), axis=1)
        slack_km = np.hypot(self.doubt_km[event], self.doubt_km[others])
        return np.asarray((others != event) & (gaps_km <= reach_km + slack_km))

    def pick_links(self, pairs: Indices) -> Links:
        parts = []
        for batch in np.array_split(pairs, len(pairs) // 1000 + 1):
            first, second = self.picked[batch[:, 0]], self.picked[batch[:, 1]]
            both = (first >= 0) & (second >= 0)
            zeros = np.zeros(both.sum())
            parts.append(Links(first[both].astype(np.intp), second[both].astype(np.intp), zeros, zeros))
        return joined(parts)


class Rays:
    """Some rows of a table, ready to be predicted."""

    def __init__(self, table: Table, rows: Indices) -> None:
        paths = [table.paths[index] for index in table.path[rows]]
        self._predict = table.predictor.paths(
            [path.phase for path in paths],
            [path.station for path in paths],
            [path.position for path in paths],
        )
        self._event, self._time_s = table.event[rows], table.time_s[rows]

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """Residuals, and derivatives by north, east, depth and time. NaN where a phase does not exist."""
        latitude, longitude, depth_km, shift_s = places[self._event].T
        arrivals = self._predict(latitude, longitude, depth_km)
        azimuth, pace = np.radians(arrivals.azimuth_deg), arrivals.slowness_s_deg / -KM_PER_DEG
        slopes = pace * np.cos(azimuth), pace * np.sin(azimuth), arrivals.depth_slope_s_km, np.ones_like(pace)
        return self._time_s - shift_s - arrivals.time_s, np.stack(slopes, axis=1)


def cartesian_km(places: Floats) -> Floats:
    return np.asarray(unit_vectors(places[:, 0], places[:, 1]) * (EARTH_RADIUS_KM - places[:, [DEPTH]]))


def apart_km(one: Origin, other: Origin) -> float:
    points = cartesian_km(np.array([(each.latitude, each.longitude, each.depth_km) for each in (one, other)]))
    return round(float(np.linalg.norm(points[0] - points[1])), 3)


def unique_pairs(partners: Sequence[Sequence[int]]) -> Indices:
    pairs = {(min(event, other), max(event, other)) for event, own in enumerate(partners) for other in own}
    return np.array(sorted(pairs), np.intp).reshape(-1, 2)


def _order(path: Path) -> tuple[object, ...]:
    return (
        path.station,
        path.phase,
        path.position.latitude,
        path.position.longitude,
        path.position.elevation_m,
    )


def _named_alike(member: Member, predictor: Predictor) -> list[Onset]:
    """One onset for each path, the first arrivals all as P or S."""
    if not (onsets := sorted(member.onsets, key=lambda onset: onset.time_ns)):
        return []
    origin, paths = member.location.origin, [onset.path for onset in onsets]
    sites = [path.station for path in paths], [path.position for path in paths]
    named, first = (
        predictor.paths(phases, *sites)(origin.latitude, origin.longitude, origin.depth_km).time_s
        for phases in ([path.phase for path in paths], [WAVE_OF.get(p.phase, p.phase) for p in paths])
    )
    kept: dict[Path, Onset] = {}
    for onset, delay_s in zip(onsets, named - first, strict=True):
        path = onset.path
        if delay_s < _SAME_ARRIVAL_S:
            path = path._replace(phase=WAVE_OF.get(path.phase, path.phase))
        if np.isfinite(delay_s):
            kept.setdefault(path, onset._replace(path=path))
    return list(kept.values())
