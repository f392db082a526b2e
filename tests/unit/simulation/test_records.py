"""Samples, faults and events follow from the seed alone."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from seisledger.domain.errors import Refusal
from seisledger.domain.time import HOUR, MINUTE, SECOND, Span
from seisledger.formats.cd11.data import Sensor
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames

BUSY = Plan(stations=2, channels=13, events_per_day=1000, faults_per_day=600, sample_rate_hz=30)
START = BUSY.start_ns
SPAN = Span(START, START + 12 * MINUTE)


def joined(blocks):
    return np.hstack([block.counts for block in blocks])


@pytest.fixture(scope="module")
def whole():
    simulation = Simulation(BUSY)
    return joined(simulation.blocks(simulation.sites[0], SPAN))


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.sets(st.integers(*SPAN), max_size=6), st.randoms())
def test_samples_do_not_depend_on_cuts_or_on_the_order_of_asking(whole, cuts, random):
    simulation, spans = Simulation(BUSY), [Span(*pair) for pair in pairwise(sorted({*SPAN, *cuts}))]
    parts = {span: simulation.blocks(simulation.sites[0], span) for span in random.sample(spans, len(spans))}
    np.testing.assert_array_equal(joined([block for span in spans for block in parts[span]]), whole)


def test_another_start_gives_the_same_samples_and_another_seed_others(whole):
    later = Simulation(replace(BUSY, start_ns=START + 77 * SECOND))
    np.testing.assert_array_equal(joined(later.blocks(later.sites[0], SPAN.widened(0, 77 * SECOND))), whole)
    other = Simulation(replace(BUSY, seed=2))
    assert np.mean(joined(other.blocks(other.sites[0], SPAN))[0, :3000] == whole[0, :3000]) < 0.1


def test_each_fault_does_what_the_truth_says_and_nothing_else_changes():
    span = Span(START, START + HOUR)
    faulty = Simulation(Plan(stations=1, events_per_day=0, faults_per_day=600))
    sound = Simulation(replace(faulty.plan, faults_per_day=0))
    site = faulty.sites[0]
    expected, clock_s = joined(sound.blocks(site, span)).astype(float), np.zeros(3600)
    earliest_s = np.arange(3600) // 10 * 10 + 10
    faults = faulty.faults(site, span)
    assert {fault.kind for fault in faults} == {"gap", "spike", "latency", "clock"}
    for kind, start_s, end_s, size, channel in faults:
        if kind == "gap":
            expected[:, start_s * 40 : end_s * 40] = np.nan
        elif kind == "spike":
            expected["ZNE".index(channel[-1]), start_s * 40] += size
        elif kind == "clock":
            clock_s[start_s:end_s] = size
        else:
            waiting = (start_s < earliest_s) & (earliest_s <= end_s)
            earliest_s[waiting] = min(end_s // 10 * 10 + 10, 3600)
    received = np.full_like(expected, np.nan)
    for delivery in deliveries(faulty, 10 * SECOND, span.end_ns):
        for block in delivery.blocks:
            second = (block.start_ns - block.clock_error_ns - START) // SECOND
            assert block.clock_error_ns == round(clock_s[second] * SECOND)
            assert delivery.due_ns == START + earliest_s[second] * SECOND
            received[:, second * 40 :][:, : block.counts.shape[1]] = block.counts
    np.testing.assert_allclose(received, expected, atol=1)


def test_rates_sizes_and_kinds_of_events():
    simulation = Simulation(Plan(events_per_day=2000, swarm_per_day=1000, explosion_share=0.2))
    sources = list(simulation.sources(Span(START, START + 24 * HOUR)))
    assert len({source.id for source in sources}) == len(sources)
    kinds = Counter("swarm" if source.in_swarm else source.kind for source in sources)
    assert kinds == pytest.approx({"earthquake": 1600, "explosion": 400, "swarm": 1000}, rel=0.15)
    magnitudes = [source.magnitude for source in sources if source.kind == "earthquake"]
    # Aki's (1965) estimate of the b-value.
    assert np.log10(np.e) / (np.mean(magnitudes) - 1.5) == pytest.approx(1, abs=0.06)
    assert np.std([source.latitude for source in sources if source.in_swarm]) < 0.03


def test_a_large_network_has_the_channels_asked_for_under_distinct_names():
    stations = Simulation(Plan(stations=300, channels=2000)).stations()
    assert len(stations) == 300
    assert len({epoch.channel for station in stations for epoch in station.channels}) == 2000


def test_an_array_sends_all_its_elements_in_one_frame():
    simulation = Simulation(Plan(stations=0, arrays=1, infrasound=1, hydroacoustic=1, events_per_day=0))
    frames = cd11_frames(next(deliveries(simulation, 10 * SECOND)).blocks)
    assert [(name, len(parts), parts[0].sensor, parts[0].sample_count) for name, parts in frames] == [
        ("A01", 11, Sensor.SEISMIC, 400),
        ("I01", 7, Sensor.INFRASOUND, 200),
        ("H01", 3, Sensor.HYDROACOUSTIC, 2500),
    ]


@pytest.mark.parametrize(
    "choices",
    [{"stations": 0}, {"stations": 1000}, {"seed": -1}, {"scatter": float("nan")}, {"channels": 29}],
)
def test_a_plan_out_of_bounds_is_refused(choices):
    with pytest.raises(Refusal):
        Plan(**choices)
