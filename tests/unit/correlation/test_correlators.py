"""Correlators on made-up stations, where it is known what was put in."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.cross_correlation import correlate_template
from scipy.signal import resample_poly

from seisledger.domain.templates import Master, Onset
from seisledger.domain.time import SECOND, Span
from seisledger.science.correlation.correlators import Array, MultiComponent, Network, SingleChannel, Subspace
from seisledger.science.correlation.grid import Band, on_grid
from seisledger.science.correlation.measuring import relative_magnitude
from seisledger.science.correlation.patterns import Unusable
from seisledger.science.correlation.stacking import Searched
from seisledger.science.traces import Trace

RATE, SECONDS, FIRST_S = 100, 200, 20
BAND, STATIONS = Band(2.0, 15.0), ("A", "B", "C", "D")
CHANNELS = [f"X.{station}..HH{component}" for station in STATIONS for component in "ZN"]


def source(seed):
    random = np.random.default_rng(seed)
    return {name: random.normal(size=800) * np.exp(-np.arange(800) / 500) for name in CHANNELS}


ONE, OTHER = source(1), source(2)


class Records:
    """Noise with signals, each (seconds, size, source). A station is one second later than the last."""

    def __init__(self, *signals, first=ONE):
        random, self.traces = np.random.default_rng(0), {}
        for name in CHANNELS:
            samples = random.normal(size=SECONDS * RATE)
            for at_s, size, shapes in ((FIRST_S, 100, first), *signals):
                samples[round((at_s + STATIONS.index(name[2])) * RATE) :][:800] += size * shapes[name]
            self.traces[name] = [Trace(name, 0, RATE, samples)]

    def of(self, master, station, span):
        return [name for name in self.traces if name.startswith(station)]

    def gridded(self, channel, span, band):
        return on_grid([trace.within(span) for trace in self.traces[channel]], band)

    def searched(self):
        return Searched(lambda channel: on_grid(self.traces[channel], BAND))

    def hits(self, correlator, *masters):
        masters = masters or [master()]
        shifts = Span(-SECONDS * SECOND, SECONDS * SECOND)
        return correlator.hits(masters[0], correlator.pattern(masters, self), self.searched(), shifts)


def master(at_s=FIRST_S):
    return Master(
        tuple(
            Onset(f"X.{name}", wave, (at_s + k + delay) * SECOND, wave)
            for k, name in enumerate(STATIONS)
            for wave, delay in (("P", 0), ("S", 2))
        )
    )


def times(hits):
    return [round(FIRST_S + hit.shift_ns / SECOND, 1) for hit in hits]


def test_a_stack_is_the_sum_of_obspys_correlations():
    records = Records((100, 1, ONE))
    pattern, searched = Network().pattern([master()], records), records.searched()
    stack = searched.stack(pattern, range(-500, 8000))
    expected = sum(
        correlate_template(
            searched.gridded(p.channel).part(p.first - 500, 8499 + pattern.length).astype(float), shape
        )
        for p, shape in zip(pattern.pieces, pattern.shapes[0].astype(float), strict=True)
    )
    assert (stack.first, set(stack.counts)) == (-500, {24})
    assert stack.sums[0] == pytest.approx(expected, abs=2e-3)


def test_the_network_finds_a_signal_below_the_noise_with_its_time_and_size():
    records = Records((70.01, 10, ONE), (120, 0.5, ONE), (160, 100, OTHER))
    clear, faint = records.hits(Network())
    assert (clear.shift_ns / SECOND, faint.shift_ns / SECOND) == pytest.approx((50.01, 100), abs=0.004)
    assert clear.peak.correlation > 0.95 > 0.5 > faint.peak.correlation > faint.peak.threshold
    assert relative_magnitude(clear.channels)[0] == pytest.approx(-1, abs=0.02)
    assert relative_magnitude(faint.channels)[0] == pytest.approx(-2.3, abs=0.2)
    expected = [
        (o.station, o.phase, pytest.approx(o.time_ns / SECOND + 50.01, abs=0.002)) for o in master().onsets
    ]
    assert [(p.station, p.phase, p.time_ns / SECOND) for p in clear.phases] == expected
    assert max(p.time_sigma_s for p in clear.phases) < min(p.time_sigma_s for p in faint.phases)
    assert times(records.hits(SingleChannel())) == [70]


def test_a_signal_at_few_stations_is_no_match_of_the_network():
    two = {name: shape * (name[2] in "AB") for name, shape in ONE.items()}
    records = Records((100, 50, two))
    assert records.hits(Network()) == []
    assert times(records.hits(Network(min_stations=2))) == [100]


def test_components_together_tell_another_direction_of_motion():
    turned = {name: shape * (8 if name.endswith("Z") else 1) for name, shape in ONE.items()}
    records = Records((70, 20, ONE), (120, 20, turned))
    same, other = records.hits(MultiComponent(threshold_mads=6))
    assert len({channel.channel[:-1] for channel in same.channels}) == 1
    assert same.peak.correlation > 0.99
    assert other.peak.correlation == pytest.approx(9 / np.sqrt(2 * 65), abs=0.06)
    assert records.hits(Network())[1].peak.correlation > 0.99


def test_an_array_refuses_the_same_wavelet_from_another_direction():
    askew = {name: np.roll(shape, 30 * (name[2] in "CD")) for name, shape in ONE.items()}
    records = Records((70, 5, ONE), (120, 50, askew))
    assert times(records.hits(Array(min_stations=1))) == [70]
    assert len(records.hits(Network(min_stations=1))) == 2


def test_a_subspace_finds_mixtures_that_neither_master_fits():
    second, mixed = ({name: ONE[name] + share * OTHER[name] for name in CHANNELS} for share in (1.5, -1))
    records = Records((50, 100, second), (100, 10, mixed), (150, 100, source(3)))
    # The second master's picks are early, so it must be aligned.
    late = Master(
        tuple(Onset(o.station, o.phase, o.time_ns - SECOND // 2, o.wave) for o in master(50).onsets)
    )
    hits = records.hits(Subspace(), master(), late)
    assert times(hits) == [50, 100]
    assert hits[1].peak.correlation > 0.97 > 0.75 > records.hits(Network())[1].peak.correlation


@pytest.mark.parametrize(("up", "down"), [(2, 5), (2, 1), (4, 5)])
def test_data_at_another_rate_match_at_the_right_time(up, down):
    records = Records((100, 10, ONE))
    for name, (trace,) in records.traces.items():
        later = trace.part(60 * RATE, SECONDS * RATE)
        resampled = Trace(name, later.start_ns, RATE * up / down, resample_poly(later.samples, up, down))
        records.traces[name] = [trace.part(0, 60 * RATE), resampled]
    (hit,) = records.hits(Network())
    assert hit.shift_ns / SECOND == pytest.approx(80, abs=0.002)
    assert hit.peak.correlation > 0.9


def spoil(trace, kind, first, count, value):
    samples = trace.samples.copy()
    before, after = trace.part(0, first), trace.part(first + count, len(samples))
    if kind == "gap":
        return [before, after]
    if kind == "rate":
        own = trace.part(first, first + count)
        return [before, own._replace(sample_rate_hz=[250, 125, 101][first % 3]), after]
    samples[first : first + count] = value * (np.linspace(-1, 1, count) if kind == "ramp" else 1)
    return [trace._replace(samples=samples)]


FAULTS = st.tuples(
    st.sampled_from(["gap", "flat", "ramp", "rate"]),
    st.integers(-300, 500),
    st.integers(30, 3000),
    st.sampled_from([0.0, 1.0, -3e4, 2.0**31, 1e-9]),
)


@given(FAULTS, st.sampled_from([SingleChannel, MultiComponent, Network, Subspace]), st.booleans())
def test_the_same_fault_in_template_and_data_is_no_match(fault, correlator, is_tiny):
    """A masked stretch reaches correlation as a gap. The fault lies on the template, and again on noise."""
    kind, offset, count, value = fault
    records = Records()
    for name in CHANNELS:
        (trace,) = records.traces.pop(name)
        if name[2] in "AB":
            halves = (trace.part(a * RATE, b * RATE) for a, b in pairwise((0, 100, 200)))
            spoilt = (p for half in halves for p in spoil(half, kind, FIRST_S * RATE + offset, count, value))
            records.traces[name] = [p._replace(samples=p.samples * (1e-12 if is_tiny else 1)) for p in spoilt]
    try:
        pattern = correlator().pattern([master()], records)
    except Unusable as reason:
        assert "no channel holds its signal" in str(reason) or "as strong as the noise" in str(reason)
        return
    stack = records.searched().stack(pattern, range(50 * 50, 200 * 50), correlator is MultiComponent)
    assert np.abs(stack.sums[0] / np.maximum(stack.counts, 1)).max() < 0.8
    assert records.hits(correlator()) == []


def test_noise_beside_a_huge_signal_keeps_its_own_correlations():
    records = Records((100, 1e9, OTHER))
    pattern = Network().pattern([master()], records)
    stack = records.searched().stack(pattern, range(50 * 50, 150 * 50))
    assert np.abs(stack.sums[0] / np.maximum(stack.counts, 1)).max() < 0.8
    assert records.hits(Network()) == []


def test_a_master_without_a_signal_says_why():
    with pytest.raises(Unusable, match="as strong as the noise"):
        Records(first=dict.fromkeys(CHANNELS, 0)).hits(Network(min_snr=3))
    with pytest.raises(Unusable, match="between 60 and 100 Hz"):
        Records().hits(Network(low_hz=60, high_hz=100))
    with pytest.raises(Unusable, match="noise would match"):
        Records().hits(Network(piece_s=0.1))
