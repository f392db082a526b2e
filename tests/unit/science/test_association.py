import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisledger.domain.stations import Position
from seisledger.domain.time import SECOND, from_seconds
from seisledger.science.association import LikelihoodAssociator
from tests.unit.science.association_streams import EARTH, START, Stream, miss


def phases(candidate):
    return {reading.detection_id: reading.pick.phase for reading in candidate.readings}


def agreement(candidate, truth):
    """The share of the true picks that it holds as the right wave."""
    named = phases(candidate)
    return sum((named.get(key) or "?")[0] == phase[0] for key, phase in truth.items()) / len(truth)


@pytest.mark.parametrize(
    ("count", "radius_km", "centre", "depth_km", "tolerance_km"),
    [
        pytest.param(10, 2, (40, 20), 1, 1, id="mine"),
        pytest.param(20, 40, (40, 20), 10, 3, id="local"),
        pytest.param(12, 150, (-90, 0), 10, 10, id="pole"),
        pytest.param(12, 150, (-17, 180), 10, 10, id="date line"),
        pytest.param(15, 300, (-22, -69), 200, 20, id="slab"),
        pytest.param(5, 400, (50, 10), 10, 20, id="sparse"),
        pytest.param(30, 20_000, (0, 0), 500, 100, id="whole Earth"),
    ],
)
def test_one_event_in_noise_at_any_scale_without_labels(count, radius_km, centre, depth_km, tolerance_km):
    stream = Stream(count, radius_km, centre)
    origin = stream.origin(700, away_km=0.4 * radius_km, depth_km=depth_km)
    truth = stream.quake(origin, label=lambda _: None)
    stream.noise(1500, every_s=400, labels=(None,))
    (found,) = stream.associate()
    assert miss(found, origin)[0] < tolerance_km
    assert abs(found.origin.depth_km - depth_km) < max(tolerance_km, 0.2 * depth_km)
    assert agreement(found, truth) > 0.6


@pytest.mark.parametrize("label", [lambda _: "P", lambda phase: "P" if phase == "S" else "S", lambda _: "?x"])
def test_labels_are_only_hints(label):
    stream = Stream(20, 40)
    truth = stream.quake(stream.origin(30, away_km=10), label=label)
    (found,) = stream.associate()
    assert agreement(found, truth) > 0.9


def test_noise_makes_no_event():
    stream = Stream(20, 40)
    stream.noise(1800, every_s=40)
    assert stream.associate() == []


def test_overlapping_events_are_told_apart():
    stream = Stream(20, 40)
    origins = stream.origin(30, 20, azimuth=90), stream.origin(31.5, 20, azimuth=270)
    truths = [stream.quake(origin) for origin in origins]
    for found, origin, truth in zip(stream.associate(), origins, truths, strict=True):
        assert miss(found, origin)[0] < 3
        assert agreement(found, truth) > 0.85


@pytest.mark.parametrize("time_s", [112.0, 117.0, 118.5, 119.9])
def test_an_event_across_a_window_boundary_is_found_once_and_whole(time_s):
    stream = Stream(20, 40)
    truth = stream.quake(stream.origin(time_s))
    (found,) = stream.associate()
    assert phases(found).keys() == truth.keys()


def test_repeated_picks_and_coda_are_absorbed():
    stream = Stream(20, 40)
    origin = stream.origin(30, away_km=10)
    truth = stream.quake(origin) | stream.quake(origin, late_s=0.2)
    for reading in stream.readings[20:40]:
        stream.pick(
            int(reading.station[1:]), reading.pick.time_ns + from_seconds(stream.random.uniform(1, 4))
        )
    (found,) = stream.associate()
    assert phases(found).keys() >= truth.keys()


def test_depth_phases_give_the_depth_and_no_second_event():
    stream = Stream(30, 20_000, (0, 0))
    truth = stream.quake(stream.origin(100, depth_km=120), ("P", "pP", "PcP"), label=lambda _: None)
    (found,) = stream.associate()
    assert found.origin.depth_km == pytest.approx(120, abs=10)
    named = [phases(found).get(key) for key, phase in truth.items() if phase == "pP"]
    assert named.count("pP") > 0.6 * len(named)


@pytest.mark.parametrize("radius_km", [5, 40, 150])
def test_a_teleseism_makes_no_local_event(radius_km):
    stream = Stream(20, radius_km)
    stream.quake(stream.origin(10, away_km=6000, depth_km=60), ("P", "pP", "PcP", "S"))
    assert stream.associate() == []


def test_silence_counts_only_where_stations_had_data():
    stream = Stream(20, 40)
    origin = stream.origin(30)
    stream.quake(origin)
    distance, _ = stream.paths(origin)
    farthest = {f"S{number:03}" for number in np.argsort(distance)[-4:]}
    stream.readings = [reading for reading in stream.readings if reading.station in farthest]
    whole, ended = ((START - 600 * SECOND, START + 600 * SECOND),), ((START - 600 * SECOND, START),)
    (unwatched,) = stream.associate(lambda n: whole if f"S{n:03}" in farthest else ended)
    watched = stream.associate(lambda _: whole, min_quality=-20)
    assert all(candidate.quality < unwatched.quality - 5 for candidate in watched)


def test_picks_of_stations_that_often_trigger_count_for_less():
    stream = Stream(20, 40)
    stream.quake(stream.origin(1000), nearest=10)
    (quiet,) = stream.associate()
    stream.noise(900, every_s=30)
    (noisy,) = stream.associate()
    assert noisy.quality < quiet.quality - 10


@pytest.mark.parametrize("feature", ["azimuth_deg", "slowness_s_deg", "amplitude_nm"])
def test_measurements_that_agree_raise_the_quality(feature):
    qualities = []
    for agreeing in (True, False):
        stream = Stream(12, 150)
        origin = stream.origin(30, away_km=30)
        stream.quake(origin)
        distance, back_azimuth = stream.paths(origin)
        expected = EARTH.predict("P", distance, origin.depth_km)
        wrong = 0 if agreeing else (-1) ** np.arange(12)
        values = {
            "azimuth_deg": (back_azimuth + 120 * wrong) % 360,
            "slowness_s_deg": expected.slowness_s_deg + 10 * wrong,
            "amplitude_nm": 10 ** (3 - EARTH.amplitude_decay("P", distance, origin.depth_km) + 2 * wrong),
        }[feature]
        stream.readings = stream.readings[12:]
        for number, time_s in enumerate(expected.time_s):
            stream.pick(number, origin.time_ns + from_seconds(time_s), **{feature: float(values[number])})
        (found,) = stream.associate()
        qualities.append(found.quality)
    assert qualities[0] > qualities[1] + 3


def test_formation_criteria():
    stream = Stream(20, 40)
    stream.quake(stream.origin(30), nearest=6)
    (found,) = stream.associate(min_stations=6, min_readings=12)
    for criterion in ({"min_stations": 7}, {"min_readings": 13}, {"min_quality": found.quality + 5}):
        assert stream.associate(**criterion) == []


def test_stations_at_one_spot_are_no_fault():
    stream = Stream(4, 1)
    stream.positions = [Position(90, 0)] * 4
    for number in range(4):
        stream.pick(number, START + SECOND)
        stream.pick(number, START + SECOND)
    assert stream.associate() == []


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.lists(st.floats(0, 250), min_size=1, max_size=6))
@pytest.mark.long
def test_invariants(seed, times_s):
    stream = Stream(20, 40)
    stream.random = np.random.default_rng(seed)
    for time_s in times_s:
        origin = stream.origin(time_s, stream.random.uniform(0, 60), stream.random.uniform(0, 360))
        stream.quake(origin, ("P", "S", "Pg", "Sg"), chance=0.7, label=lambda _: None)
    stream.noise(300, every_s=60)
    found = stream.associate()
    assert found
    assert found == stream.associate()
    ids = [reading.detection_id for candidate in found for reading in candidate.readings]
    assert len(ids) == len(set(ids))
    for candidate in found:
        assert math.isfinite(candidate.quality)
        named = [(r.station, r.pick.phase, r.pick.time_ns) for r in candidate.readings if r.pick.phase]
        assert len({entry[:2] for entry in named}) == len(named)
        for station, phase, time_ns in named:
            if phase[0] == "S":
                assert all(at < time_ns for s, name, at in named if s == station and name[0] == "P")


@given(st.lists(st.builds(Position, st.floats(-90, 90), st.floats(-180, 180)), max_size=8))
def test_any_geometry_gives_valid_parameters(positions):
    chosen = LikelihoodAssociator.configure(positions)
    assert chosen == LikelihoodAssociator.configure(positions[::-1])
    assert LikelihoodAssociator(**chosen).lookahead_s > 0


def test_scale_follows_the_bulk_of_the_network():
    configure = LikelihoodAssociator.configure
    local, world = Stream(12, 40).positions, Stream(12, 20_000).positions
    assert configure(local)["margin_km"] <= 100
    assert configure([*local, Position(-30, 140)]) == configure(local)
    assert configure(world)["margin_km"] >= 20_000
    assert configure(world + Stream(60, 2).positions) == configure(world)


@pytest.mark.parametrize("bad", [{"window_s": 0}, {"min_stations": 1}, {"min_quality": math.nan}])
def test_senseless_parameters_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        LikelihoodAssociator(**bad)
