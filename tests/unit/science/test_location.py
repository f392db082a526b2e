import random

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from benchmarks.simulated_picks import SETTINGS, cases, holds, place_of
from seisledger.domain.detections import Pick
from seisledger.domain.locations import Defining, Origin
from seisledger.domain.stations import Position
from seisledger.domain.time import SECOND, from_seconds
from seisledger.science.geodesy import KM_PER_DEG, destination, distance_azimuth
from seisledger.science.interfaces import Reading, Solution, Unlocatable
from seisledger.science.location import LeastSquaresLocator
from seisledger.science.location.residuals import residuals_at
from seisledger.science.prediction import Earth1D

EARTH, LOCATOR = Earth1D(), LeastSquaresLocator()
NOON = 1_700_000_000 * SECOND
SOURCE = Origin(NOON, 42.0, 13.0, 7.0)


def exact(origin, distances_deg, phases=("P", "S"), elevation_m=0.0, directions=False):
    readings = []
    for index, distance in enumerate(distances_deg):
        place = destination(origin.latitude, origin.longitude, distance, 137.5 * index + 20)
        station, position = f"S{index}", Position(*map(float, place), elevation_m)
        for phase in phases:
            arrival = EARTH.paths([phase], [station], [position])(*place_of(origin))
            pick = Pick(station, origin.time_ns + from_seconds(arrival.time_s[0]), phase=phase)
            if directions:
                pick = replace(
                    pick,
                    azimuth_deg=float(arrival.back_azimuth_deg[0]),
                    slowness_s_deg=float(arrival.slowness_s_deg[0]),
                )
            readings.append(Reading(station + phase, station, position, pick))
    return readings


def changed(reading, **fields):
    return reading._replace(pick=replace(reading.pick, **fields))


def error_km(solution, truth):
    found = solution.location.origin
    arc = distance_azimuth(found.latitude, found.longitude, truth.latitude, truth.longitude)[0]
    return float(np.hypot(arc * KM_PER_DEG, found.depth_km - truth.depth_km))


LOCAL = exact(SOURCE, np.linspace(0.03, 0.4, 8))


@pytest.mark.parametrize("place", [(90, 0), (-89.99, 77), (12, 179.999), (-40, -180)])
@pytest.mark.parametrize(
    "distances", [np.linspace(0.03, 0.4, 7), np.linspace(2, 85, 9)], ids=["local", "global"]
)
def test_poles_and_the_date_line(place, distances):
    truth = Origin(NOON, *place, 10.0)
    solution = LOCATOR.locate(exact(truth, distances), EARTH)
    assert error_km(solution, truth) < 0.2
    assert solution.location.origin.time_ns == pytest.approx(NOON, abs=0.03 * SECOND)
    assert abs(solution.location.origin.longitude) <= 180


def test_a_source_above_sea_level_in_a_small_network():
    truth = replace(SOURCE, depth_km=-1.5)
    assert (
        error_km(LOCATOR.locate(exact(truth, np.linspace(0.004, 0.03, 7), elevation_m=2800), EARTH), truth)
        < 0.03
    )


def test_depth_is_found_when_resolved_and_fixed_when_not():
    deep = replace(SOURCE, depth_km=580.0)
    solution = LOCATOR.locate(exact(deep, np.linspace(30, 90, 9), ("P", "pP")), EARTH)
    assert error_km(solution, deep) < 1
    assert (solution.location.restraints, solution.location.ellipses[0].depth_error_km > 0) == ((), True)
    location = LOCATOR.locate(
        exact(replace(SOURCE, depth_km=25.0), np.linspace(40, 80, 7), "P"), EARTH
    ).location
    assert (location.origin.depth_km, location.restraints, location.ellipses[0].depth_error_km) == (
        10,
        ("depth",),
        None,
    )


@pytest.mark.parametrize(("distance", "phases"), [(2.5, ("Pn", "Lg")), (0.6, ("Pg", "Sg")), (55, ("P",))])
def test_a_single_array(distance, phases):
    truth = replace(SOURCE, depth_km=10.0)
    solution = LOCATOR.locate(exact(truth, [distance], phases, directions=True), EARTH)
    assert error_km(solution, truth) < 0.02 * distance * KM_PER_DEG
    assert solution.associations[0].azimuth_defining


@pytest.mark.parametrize("label", [None, "P", "?", "N"])
def test_phases_are_named_when_labels_do_not_tell(label):
    solution = LOCATOR.locate([changed(reading, phase=label) for reading in LOCAL], EARTH)
    assert error_km(solution, SOURCE) < 0.1
    assert [association.phase for association in solution.associations] == [each.pick.phase for each in LOCAL]


def test_blunders_and_amplitude_readings_do_not_define():
    extra = [
        changed(LOCAL[0], time_ns=NOON - 3600 * SECOND)._replace(detection_id="early"),
        changed(LOCAL[4], time_ns=LOCAL[4].pick.time_ns + 20 * SECOND)._replace(detection_id="late"),
        changed(LOCAL[3], phase="IAML")._replace(detection_id="amplitude"),
        changed(LOCAL[5], phase="PKPdf")._replace(detection_id="impossible"),
    ]
    solution = LOCATOR.locate(extra + LOCAL, EARTH)
    assert error_km(solution, SOURCE) < 0.1
    assert [each.time_defining for each in solution.associations] == [False] * 4 + [True] * len(LOCAL)
    assert solution.associations[1].time_residual_s == pytest.approx(20, abs=0.05)
    assert solution.associations[2].phase == "IAML"


def test_many_picks_dated_a_day_early():
    readings = exact(SOURCE, np.linspace(0.1, 3, 50))
    readings[:35] = [changed(each, time_ns=each.pick.time_ns - 86_400 * SECOND) for each in readings[:35]]
    assert error_km(LOCATOR.locate(readings, EARTH), SOURCE) < 1


def test_order_does_not_matter_and_repeats_add_no_confidence():
    ((_, readings),) = cases(EARTH, SETTINGS["local"], 1, seed=5)
    solution = LOCATOR.locate(readings, EARTH)
    shuffled = random.Random(1).sample(readings, len(readings))
    again = LOCATOR.locate(shuffled, EARTH)
    assert again.location == solution.location
    assert set(again.associations) == set(solution.associations)
    assert [each.detection_id for each in again.associations] == [each.detection_id for each in shuffled]
    tripled = LOCATOR.locate(readings * 3, EARTH).location.ellipses[0]
    assert tripled.semi_major_km == pytest.approx(solution.location.ellipses[0].semi_major_km, rel=0.15)


@pytest.mark.parametrize("start", [None, Origin(NOON + SECOND, 42.05, 13.1, 0.0)])
def test_restraints_hold(start):
    def located(**restraints):
        return LeastSquaresLocator(**restraints).locate(LOCAL, EARTH, start).location

    assert error_km(Solution(located(), ()), SOURCE) < 0.05
    assert (located(fixed_depth_km=3.0).origin.depth_km, located(fixed_depth_km=3.0).restraints) == (
        3,
        ("depth",),
    )
    pinned = located(fixed_epicentre=(42.01, 13.0))
    assert (*place_of(pinned.origin)[:2], pinned.restraints) == (42.01, 13.0, ("epicentre",))
    assert located(fixed_time_ns=NOON + 1234).origin.time_ns == NOON + 1234
    everything = located(fixed_depth_km=7.0, fixed_epicentre=(42.0, 13.0), fixed_time_ns=NOON - SECOND // 10)
    assert everything.rms_s == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize(
    ("readings", "reason"),
    [
        ([], "no arrival time"),
        (LOCAL[:4], "4 arrival times from 2 stations"),
        (LOCAL[:6:2] * 2, "3 arrival times from 3 stations"),
        (
            [changed(each, time_ns=NOON + index**2 * 37 * SECOND) for index, each in enumerate(LOCAL)],
            "readings",
        ),
    ],
)
def test_poor_readings_give_a_reason(readings, reason):
    with pytest.raises(Unlocatable, match=reason):
        LOCATOR.locate(readings, EARTH)


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.long
def test_the_shown_ellipse_holds_nine_in_ten(name):
    held = []
    for truth, readings in cases(EARTH, SETTINGS[name], 250, seed=4):
        location = LOCATOR.locate(readings, EARTH, replace(truth, depth_km=10.0)).location
        held.append(holds(location.ellipses[0], location.origin, truth))
    assert 0.85 <= np.mean(held) <= 0.95


def test_only_the_coverage_ellipse_ignores_the_residuals():
    ellipses = {each.kind: each.semi_major_km for each in LOCATOR.locate(LOCAL, EARTH).location.ellipses}
    assert 20 * ellipses["confidence"] < ellipses["k-weighted"] < ellipses["coverage"]
    wider = LeastSquaresLocator(probability=0.99).locate(LOCAL, EARTH).location.ellipses[1]
    assert wider.semi_major_km / ellipses["coverage"] == pytest.approx((9.210 / 4.605) ** 0.5, rel=1e-3)


_ANY = st.none() | st.floats(-1000, 1000)
_WILD = st.builds(
    lambda index, latitude, seconds, phase, azimuth, slowness, sigma: Reading(
        f"{index} {seconds}",
        f"S{index}",
        Position(latitude if index > 2 else 40.0, 3.0 * index),
        Pick(f"S{index}", NOON + from_seconds(seconds), None, phase, sigma, azimuth, sigma, slowness),
    ),
    st.integers(0, 6),
    st.floats(-90, 90),
    st.floats(0, 300),
    st.sampled_from([None, "P", "P", "S", "Pg", "Lg", "LR", "I", "PKP", "AML", "Pfoo"]),
    _ANY,
    _ANY,
    _ANY,
)


@settings(max_examples=80)
@given(st.lists(_WILD, max_size=9), st.sampled_from([None, SOURCE]))
def test_any_readings_give_plain_finite_numbers_or_a_reason(readings, start):
    try:
        solution = LOCATOR.locate(readings, EARTH, start)
    except Unlocatable as reason:
        assert str(reason)
    else:
        assert msgspec.json.decode(msgspec.json.encode(solution), type=Solution) == solution


def test_an_analysts_say_on_what_defines_is_followed():
    late = changed(LOCAL[0], time_ns=LOCAL[0].pick.time_ns + 3 * SECOND)
    free = LOCATOR.locate([late, *LOCAL[1:]], EARTH, SOURCE)
    assert not free.associations[0].time_defining
    assert error_km(free, SOURCE) < 0.1

    forced = LOCATOR.locate([late._replace(defining=Defining(time=True)), *LOCAL[1:]], EARTH, SOURCE)
    assert (forced.associations[0].time_defining, forced.associations[0].weight) == (True, 1)
    assert error_km(forced, SOURCE) > 0.5

    barred = LOCATOR.locate([LOCAL[0]._replace(defining=Defining(time=False)), *LOCAL[1:]], EARTH, SOURCE)
    assert [a.time_defining for a in barred.associations] == [False] + [True] * (len(LOCAL) - 1)


def test_residuals_at_an_origin_that_stays():
    late = changed(LOCAL[0], time_ns=LOCAL[0].pick.time_ns + 3 * SECOND)
    found = residuals_at(SOURCE, [changed(LOCAL[2], phase="IAML"), late, LOCAL[1]], EARTH)
    assert [a.time_residual_s for a in found] == [None, pytest.approx(3), pytest.approx(0, abs=1e-6)]
    assert not any(a.time_defining for a in found)
