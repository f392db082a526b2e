"""GMS's sums, on cases worked by hand and against counting millisecond by millisecond."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisledger.domain.soh import BIT, CLOCK_DIFFERENCE, FLAGS, JUDGED, MONITORS, Packet, Reading, Status
from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.science.soh.coverage import flag_intervals, gaps_in
from seisledger.science.soh.monitors import (
    ChannelRules,
    History,
    Thresholds,
    Window,
    measure,
    missing_percent,
    overlapping,
)
from seisledger.science.soh.rollups import RANK, Rollup
from seisledger.science.soh.settling import Settled

BAD, MARGINAL, GOOD = Status
MS = SECOND // 1000
DOOR, ALL_FLAGS = "ENV_VAULT_DOOR_OPENED", sum(BIT.values())
LIMITS = {"LAG": (300, 900), "TIMELINESS": (300, 900), "MISSING": (2, 10)}
GMS = ChannelRules(
    dict.fromkeys(MONITORS, Window(10 * MINUTE, 5 * MINUTE)),
    {monitor: Thresholds(*LIMITS.get(monitor, (0, 75))) for monitor in JUDGED},
    JUDGED,
)
# So the window is from 0 to 600 s.
NOW = 15 * MINUTE


def frame(start_s, lag_s=1, raised=0, reported=ALL_FLAGS, period_ns=25 * MS, clock_us=None):
    last_ns = (start_s + 10) * SECOND - period_ns
    return Packet(start_s * SECOND, last_ns, period_ns, last_ns + lag_s * SECOND, reported, raised, clock_us)


def read(packets):
    return measure(History(packets), GMS, NOW).readings


def test_only_timeliness_looks_outside_the_window():
    inside = [frame(s, 400 if s == 50 else 2, BIT[DOOR] * (s < 150), clock_us=-s) for s in range(0, 540, 10)]
    readings = read([frame(-10, 999, ALL_FLAGS), *inside, frame(600, 0, ALL_FLAGS), frame(870)])
    assert readings["LAG"] == Reading(400, MARGINAL)
    assert readings["TIMELINESS"] == Reading(20.025, GOOD)
    assert readings["MISSING"] == Reading(10, MARGINAL)
    assert readings[DOOR] == Reading(100 * 15 / 54, MARGINAL)
    assert readings["ENV_CLIPPED"] == Reading(0, GOOD)
    assert readings[CLOCK_DIFFERENCE] == Reading(-530, None)
    assert len(readings) == 3 + 17


def test_no_data():
    nothing = Reading(None, MARGINAL)
    assert read([]) == {"LAG": nothing, "TIMELINESS": nothing, "MISSING": Reading(100, BAD)}
    assert all(read([frame(800)])[flag] == nothing for flag in FLAGS)
    assert read([frame(0, reported=BIT[DOOR])]).keys() == {"LAG", "TIMELINESS", "MISSING", DOOR}


@pytest.mark.parametrize(
    ("value", "status"), [(-0.1, BAD), (0, GOOD), (2, GOOD), (2.1, MARGINAL), (10, MARGINAL), (10.1, BAD)]
)
def test_thresholds_include_their_value(value, status):
    assert Thresholds(2, 10).judge(value).status is status


def test_a_sample_period_is_cut_to_whole_milliseconds():
    at_80_hz = [frame(s, period_ns=12_500_000) for s in range(0, 600, 10)]
    assert read(at_80_hz)["MISSING"].value == pytest.approx(100 * 60 * 0.0005 / 600)


@given(st.lists(st.tuples(st.integers(-20, 120), st.integers(0, 30)), max_size=12))
def test_missing_agrees_with_counting(spans):
    packets = [Packet(first * MS, (first + length) * MS, 2 * MS, None) for first, length in spans]
    present = np.zeros(102, int)
    for first, length in spans:
        present[1:-1] |= (np.arange(100) >= first) & (np.arange(100) < first + length)
    runs, window = (np.diff(present) == 1).sum(), Span(0, 100 * MS)
    expected = max(0, 100 - present.sum() - 2 * runs)
    assert missing_percent(overlapping(packets, window), window) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rollup", "status"),
    [
        (Rollup("BEST_OF"), GOOD),
        (Rollup("WORST_OF"), BAD),
        (Rollup("WORST_OF", ("a", "absent")), MARGINAL),
        (Rollup("WORST_OF", ("a", "absent"), skips_absent=True), GOOD),
        (Rollup("MIN_GOOD_OF", good=2, marginal=1), GOOD),
        (Rollup("MIN_GOOD_OF", good=3, marginal=2), MARGINAL),
        (Rollup("MIN_GOOD_OF", good=4, marginal=3), BAD),
        (Rollup("HALF_OF"), GOOD),
        (Rollup("HALF_OF", ("a", "c", "d")), MARGINAL),
        (
            Rollup("BEST_OF", nested=(Rollup("WORST_OF", ("a", "d")), Rollup("WORST_OF", ("b", "c")))),
            MARGINAL,
        ),
    ],
)
def test_rollups(rollup, status):
    statuses = {"a": GOOD, "b": GOOD, "c": MARGINAL, "d": BAD}
    assert rollup.of(lambda names: [statuses.get(name) for name in names or statuses]) is status


@given(st.lists(st.sampled_from(Status), min_size=1, max_size=60))
def test_a_settled_status_is_never_better_than_any_lately_and_ends_true(statuses):
    settled, statuses = Settled({}), [*statuses, *[statuses[-1]] * 12]
    for now, status in enumerate(statuses):
        settled.advance({"part": status}, now, 5)
        lately = statuses[max(now - 5, 0) : now + 1]
        assert RANK[settled.statuses.get("part", GOOD)] <= min(map(RANK.get, lately))
    assert settled.statuses.get("part", GOOD) is statuses[-1]


def test_intervals_merge_across_other_flags_changes_but_not_across_gaps():
    door, both = BIT[DOOR], BIT[DOOR] | BIT["ENV_CLIPPED"]
    packets = [frame(s, raised=raised) for s, raised in ((20, door), (0, door), (10, both), (30, 0), (50, 0))]
    found = [
        (i.start_ns / SECOND, i.end_ns / SECOND, i.raised)
        for i in flag_intervals(packets, SECOND)
        if i.monitor == DOOR
    ]
    assert found == [(0, 29.975, True), (30, 39.975, False), (50, 59.975, False)]
    assert len([i for i in flag_intervals(packets, 11 * SECOND) if i.monitor == DOOR]) == 2


def test_jitter_is_no_gap():
    late = Packet(10 * SECOND + 10 * MS, 20 * SECOND - 25 * MS, 25 * MS, None)
    span = Span(0, 50 * SECOND)
    assert gaps_in([frame(30), late, frame(0)], span) == [
        (20 * SECOND, 30 * SECOND),
        (40 * SECOND, 50 * SECOND),
    ]
