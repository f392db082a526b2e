from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from seisledger.domain.bulletins import ListedEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.time import SECOND, Span
from seisledger.projections.bulletins import Bulletin, compare_bulletins
from seisledger.science.comparison import Tolerance, compare
from seisledger.science.geodesy import KM_PER_DEG

CLOSE = Tolerance(2.5, 30)
bulletins = st.lists(st.tuples(st.integers(0, 80), st.integers(0, 4)), max_size=5)


def event(seconds, longitude=0.0, name="e"):
    return ListedEvent(name, round(seconds * SECOND), 0.0, longitude, 10.0, 3.0, "ML")


def cost(a, b):
    """On the equator."""
    seconds, km = abs(a.time_ns - b.time_ns) / SECOND, abs(a.longitude - b.longitude) * KM_PER_DEG
    return seconds / CLOSE.seconds + km / CLOSE.km if seconds <= CLOSE.seconds and km <= CLOSE.km else None


@given(bulletins, bulletins)
def test_no_pairing_has_more_pairs_or_closer_ones(first, second):
    a, b = ([event(t / 10, x / 10, str(n)) for n, (t, x) in enumerate(side)] for side in (first, second))
    fewer, more = sorted((a, b), key=len)
    trials = (
        [c for x, y in zip(fewer, order, strict=False) if (c := cost(x, y)) is not None]
        for order in permutations(more)
    )
    best = min(trials, key=lambda costs: (-len(costs), sum(costs)))
    pairs = compare(a, b, CLOSE).pairs
    costs = [cost(pair.a, pair.b) for pair in pairs if pair.a and pair.b]
    assert (len(costs), sum(costs)) == (len(best), pytest.approx(sum(best), abs=1e-4))
    assert sorted(pair.a for pair in pairs if pair.a) == sorted(a)
    assert sorted(pair.b for pair in pairs if pair.b) == sorted(b)


def test_shifts_are_b_minus_a_and_cross_the_date_line():
    a, b = ListedEvent("a", 0, -20, 179.9, 10, 4.0), ListedEvent("b", -SECOND, -20.1, -179.9, 25, 3.5)
    (pair,) = compare([a], [b], Tolerance()).pairs
    assert (pair.status, pair.time_shift_s, pair.depth_shift_km, pair.magnitude_shift) == (
        "shifted",
        -1,
        15,
        -0.5,
    )
    assert pair.distance_km == pytest.approx(gps2dist_azimuth(-20, 179.9, -20.1, -179.9)[0] / 1000, rel=0.005)


def test_an_id_counts_only_between_stores():
    a, b = [event(0, 0)], [event(30, 5)]
    assert str(compare(a, b, CLOSE)) == "0 matched (0 shifted), 1 missed, 1 extra"
    assert str(compare(a, b, CLOSE, both_stored=True)) == "1 matched (1 shifted), 0 missed, 0 extra"


def test_an_event_without_an_epicentre_goes_by_its_time():
    (pair,) = compare([ListedEvent("a", 0)], [event(1, 100)], CLOSE).pairs
    assert (pair.status, pair.distance_km) == ("shifted", None)


def test_a_pair_across_the_spans_edge_is_found():
    a, b = Bulletin([event(9.5), event(11)], False), Bulletin([event(10.1), event(11)], False)
    assert (
        str(compare_bulletins(a, b, CLOSE, Span(0, 10 * SECOND)))
        == "1 matched (1 shifted), 0 missed, 0 extra"
    )


def test_a_swarm_is_paired_and_a_heap_is_refused():
    swarm = [event(second) for second in range(3000)]
    assert compare(swarm, swarm[::-1], Tolerance()).identical
    with pytest.raises(Refusal, match="fewer seconds"):
        compare(swarm, swarm, Tolerance(seconds=3000))
