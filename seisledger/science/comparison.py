"""Pairing the events of two bulletins, and how far each pair lies apart."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisledger.domain.bulletins import ListedEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.time import MINUTE, SECOND
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth

MOST_CANDIDATES = 5_000_000
SHIFTS = ("time_shift_s", "distance_km", "depth_shift_km", "magnitude_shift")

# A group of picks lends its label to its event, and labels come again.
_SAME_ID_WITHIN = 10 * MINUTE
# What the listings round away, in the order of SHIFTS.
_ROUNDING = (1e-6, 0.002, 0.001, 0.0051)
_COST_STEPS = 10**6


class Tolerance(NamedTuple):
    seconds: float = 15.0
    km: float = 100.0


class Pair(NamedTuple):
    """An event as A and B list it. Shifts are B minus A, and None where either lacks the value."""

    status: str
    """same, shifted, missed (only in A) or extra (only in B)"""
    a: ListedEvent | None
    b: ListedEvent | None
    time_shift_s: float | None = None
    distance_km: float | None = None
    depth_shift_km: float | None = None
    magnitude_shift: float | None = None

    @property
    def event(self) -> ListedEvent:
        event = self.a or self.b
        assert event
        return event


class Spread(NamedTuple):
    median: float
    largest: float
    """The one furthest from zero, with its sign."""


class Comparison(NamedTuple):
    pairs: list[Pair]
    """In order of time."""

    def number(self, *statuses: str) -> int:
        return sum(pair.status in statuses for pair in self.pairs)

    @property
    def counts(self) -> dict[str, int]:
        others = {status: self.number(status) for status in ("shifted", "missed", "extra")}
        return {"matched": self.number("same", "shifted"), **others}

    @property
    def identical(self) -> bool:
        return self.number("same") == len(self.pairs)

    def spread(self, shift: str) -> Spread | None:
        values = [value for pair in self.pairs if (value := getattr(pair, shift)) is not None]
        return Spread(statistics.median(values), max(values, key=abs)) if values else None

    def __str__(self) -> str:
        if self.identical:
            return f"identical: {len(self.pairs)} matched, 0 missed, 0 extra"
        return "{matched} matched ({shifted} shifted), {missed} missed, {extra} extra".format_map(self.counts)


def compare(
    a: Sequence[ListedEvent], b: Sequence[ListedEvent], tolerance: Tolerance, both_stored: bool = False
) -> Comparison:
    """Between stores an id names one event, however far it has moved, and values are compared exactly."""
    if not (0 < tolerance.seconds <= 86_400 and 0 < tolerance.km < math.inf):
        raise Refusal("the tolerances must be above zero, and that of time at most 86400 seconds")
    by_id = {event.id: place for place, event in enumerate(b)} if both_stored else {}
    partner = {
        i: j
        for i, event in enumerate(a)
        if (j := by_id.get(event.id)) is not None and abs(event.time_ns - b[j].time_ns) <= _SAME_ID_WITHIN
    }
    rest_a = [i for i in range(len(a)) if i not in partner]
    rest_b = sorted(set(range(len(b))) - set(partner.values()), key=lambda j: (b[j].time_ns, j))
    for i, j in _best_pairs([a[i] for i in rest_a], [b[j] for j in rest_b], tolerance):
        partner[rest_a[i]] = rest_b[j]
    pairs = [
        pair_of(event, b[partner[i]], both_stored) if i in partner else Pair("missed", event, None)
        for i, event in enumerate(a)
    ]
    pairs += [Pair("extra", None, b[j]) for j in sorted(set(rest_b) - set(partner.values()))]
    return Comparison(sorted(pairs, key=lambda pair: pair.event.time_ns))


def _best_pairs(a: list[ListedEvent], b: list[ListedEvent], tolerance: Tolerance) -> list[tuple[int, int]]:
    """As many pairs as the tolerances allow and, among such pairings, the closest. `b` is in order of time.

    The assignment problem, solved after Jonker and Volgenant (1987).
    """
    if not a or not b:
        return []
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    times_a, times_b = (np.array([event.time_ns for event in side]) for side in (a, b))
    window_ns = round(tolerance.seconds * SECOND)
    first = np.searchsorted(times_b, times_a - window_ns)
    counts = np.searchsorted(times_b, times_a + window_ns, "right") - first
    if counts.sum() > MOST_CANDIDATES:
        raise Refusal(
            f"more than {MOST_CANDIDATES} pairs of events are that close in time; allow fewer seconds"
        )
    i = np.repeat(np.arange(len(a)), counts)
    j = np.arange(len(i)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    places_a, places_b = (np.array([(e.latitude, e.longitude) for e in side], dtype=float) for side in (a, b))
    km = distance_azimuth(*places_a[i].T, *places_b[j].T)[0] * KM_PER_DEG
    # An event without an epicentre goes by its time, after any that has one.
    km = np.nan_to_num(km, nan=tolerance.km)
    near = km <= tolerance.km
    i, j, km = i[near], j[near], km[near]
    apart = np.abs(times_a[i] - times_b[j]) / max(window_ns, 1) + km / tolerance.km
    # Each event of A may stay alone, at a cost that no rearrangement of the others can make up for.
    alone, own = (2 * _COST_STEPS + 2) * (len(a) + 1), np.arange(len(a))
    costs = np.concatenate([np.ceil(apart * _COST_STEPS) + 1, np.full(len(a), alone)])
    graph = csr_array((costs, (np.r_[i, own], np.r_[j, own + len(b)])), shape=(len(a), len(a) + len(b)))
    rows, columns = min_weight_full_bipartite_matching(graph)
    return [
        (row, column) for row, column in zip(rows.tolist(), columns.tolist(), strict=True) if column < len(b)
    ]


def pair_of(a: ListedEvent, b: ListedEvent, exact: bool) -> Pair:
    distance_km = None
    if not (a.latitude is None or a.longitude is None or b.latitude is None or b.longitude is None):
        moved = (a.latitude, a.longitude) != (b.latitude, b.longitude)
        arc_deg = distance_azimuth(a.latitude, a.longitude, b.latitude, b.longitude)[0] if moved else 0.0
        distance_km = float(arc_deg) * KM_PER_DEG
    shifts = (
        (b.time_ns - a.time_ns) / SECOND,
        distance_km,
        _minus(b.depth_km, a.depth_km),
        _minus(b.magnitude, a.magnitude),
    )
    if exact:
        same = a[1:] == b[1:]
    else:
        same = [value is None for value in a[:-1]] == [value is None for value in b[:-1]] and all(
            abs(shift or 0) <= most for shift, most in zip(shifts, _ROUNDING, strict=True)
        )
    return Pair("same" if same else "shifted", a, b, *shifts)


def _minus(later: float | None, earlier: float | None) -> float | None:
    return None if later is None or earlier is None else later - earlier
