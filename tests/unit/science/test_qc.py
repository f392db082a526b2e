import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.signal.spectral_estimation import get_nhnm
from scipy import signal

from seisledger.domain.stations import ChannelEpoch, Position, Response
from seisledger.domain.time import ALWAYS, HOUR, MINUTE, SECOND, Span, joined
from seisledger.science.merging import merge
from seisledger.science.qc import ChannelData, StandardCheck
from seisledger.science.qc.noise_model import high_noise_step
from seisledger.science.traces import Trace

RATE = 40
START = 472_222 * HOUR
SENSOR = Response("velocity", 1e9, 1.0)


def noise(seconds=100, seed=0, size=20):
    return np.random.default_rng(seed).normal(0, size, seconds * RATE)


def trace(samples, code="BHZ", start_ns=START):
    return Trace(f"XX.A..{code}", start_ns, float(RATE), np.rint(samples))


def channel(*pieces, span=ALWAYS, **metadata):
    name = pieces[0].channel
    epochs = [(ALWAYS, ChannelEpoch(name, Position(0, 0), **metadata))] if metadata else []
    return ChannelData(name, merge(pieces, span), pieces, epochs)


def found(*channels):
    """Kind, start and end in seconds."""
    masks = StandardCheck().masks(channels, ALWAYS)
    return [(m.kind, (m.start_ns - START) / SECOND, (m.end_ns - START) / SECOND) for m in masks]


def in_samples(samples, code="BHZ"):
    return found(channel(trace(samples, code)))


def about(kind, start, end, within):
    return kind, pytest.approx(start, abs=within), pytest.approx(end, abs=within)


def with_earthquake(samples, at_s, size=1e5, decay_s=5.0, seed=9):
    coda = samples[round(at_s * RATE) :]
    fading = np.exp(-np.arange(len(coda)) / RATE / decay_s)
    coda += (
        size
        * fading
        * signal.lfilter([1], [1, -1.6, 0.8], np.random.default_rng(seed).normal(size=len(coda)))
    )
    return samples


def free_swing(period_s, is_pulse):
    omega = 2 * np.pi / period_s
    sensor = [1, 0] if is_pulse else [1], [1, 1.4 * omega, omega**2]
    shape = signal.impulse(sensor, T=np.arange(round(3 * period_s * RATE)) / RATE)[1]
    return 1e6 * shape / shape.max()


@settings(deadline=None)
@given(st.integers(100, 3900), st.integers(1, 3), st.sampled_from([-1e3, 1e3, 1e9]))
def test_a_spike_is_masked_exactly(index, width, size):
    samples = noise()
    samples[index : index + width] += size
    assert in_samples(samples) == [("spike", index / RATE, (index + width) / RATE)]


def test_spikes_close_together_and_near_the_ends():
    samples, places = noise(), [3, 1000, 1010, 1020, 1030, 3996]
    samples[places] += 5000
    assert in_samples(samples) == [("spike", i / RATE, (i + 1) / RATE) for i in places]


@pytest.mark.parametrize(("is_step", "kind"), [(False, "spike"), (True, "step")])
@pytest.mark.parametrize("phase", range(4))
def test_a_glitch_that_rings_through_the_digitiser(is_step, kind, phase):
    fast = np.zeros(4 * 4000)
    fast[8000 + phase : None if is_step else 8001 + phase] = 1e5
    ringing = signal.lfilter(signal.firwin(193, 0.82 / 4, window=("kaiser", 8)), 1, fast)[96::4]
    assert in_samples(noise()[: len(ringing)] + ringing) == [about(kind, 49.6, 50.6, 0.45)]


@settings(deadline=None, max_examples=40)
@given(
    st.floats(20, 60),
    st.floats(1, 7),
    st.floats(0.3, 20),
    st.sampled_from([0.2, 0.4, 1, 20]),
    st.integers(0, 99),
)
def test_no_earthquake_is_masked_even_on_a_channel_of_few_counts(at_s, exponent, decay_s, quiet, seed):
    assert in_samples(with_earthquake(noise(size=quiet), at_s, 10**exponent, decay_s, seed)) == []


@pytest.mark.parametrize("size", [30, 300, 30_000])
def test_the_crests_and_inflections_of_slow_waves_are_no_faults(size):
    waves = signal.sosfilt(signal.butter(4, (0.03, 0.2), "band", fs=RATE, output="sos"), noise(3000))[4000:]
    assert in_samples(waves * size / waves.std()) == []


def test_a_step_is_cut_out_but_not_in_pressure_or_state_of_health():
    samples = noise()
    samples[2000:] += 1e4
    assert in_samples(samples) == [about("step", 49.98, 50.28, 0.02)]
    assert in_samples(samples, "BDF") == in_samples(np.ones(4000), "VMZ") == []


def test_gaps_tears_and_a_clock_correction():
    whole = trace(noise())

    def resumed(first, late):
        rest = whole.part(first, 4000)
        return found(channel(whole.part(0, 2000), rest._replace(start_ns=rest.start_ns + late * 10**6)))

    assert resumed(2010, 0) == [("short-gap", 50, 50.25)]
    assert resumed(2011, 0) == [("gap", 50, 50.275)]
    assert resumed(2000, 1010) == [("gap", 50, 51.01), ("timing", 50, 51.01)]
    assert resumed(2000, 15) == resumed(2000, -15) == resumed(1000, 0) == []
    assert resumed(2000, -2000) == [about("step", 50, 50.26, 0.03), about("timing", 48, 50, 0.03)]


def test_a_rate_at_odds_with_the_metadata():
    assert found(channel(trace(noise()), sample_rate_hz=20.0)) == [("timing", 0, 100)]
    assert found(channel(trace(noise()), sample_rate_hz=39.9999)) == []


def test_filled_and_interpolated_stretches():
    samples = noise() + 5000
    samples[1000:1012] = 0
    samples[2000:2100] = np.linspace(samples[2000], 5300, 100)
    assert in_samples(samples) == [("flat", 25, 25.3), about("trend", 50, 52.5, 0.06)]
    assert in_samples(np.zeros(4000)) == [("flat", 0, 100)]
    assert in_samples(np.arange(4000) / 7) == [("trend", 0, 100)]


@pytest.mark.parametrize("ripple", [0, 100])
@pytest.mark.parametrize("size", [2e4, 1e6])
def test_a_clipped_earthquake_is_clipped_and_nothing_else(ripple, size):
    samples = np.clip(with_earthquake(noise(), 40, size), -1e4, 1e4)
    samples += noise(seed=5, size=ripple) * (np.abs(samples) == 1e4)
    ((kind, start, end),) = in_samples(samples)
    assert (kind, start) == ("clipped", pytest.approx(40, abs=0.3))
    assert 45 < end < 80


@pytest.mark.parametrize("period_s", [0.2, 1, 8, 50])
def test_a_sine_calibration(period_s):
    samples = noise(1000)
    samples[8000:28000] += 1e4 * np.sin(2 * np.pi * np.arange(20000) / RATE / period_s)
    assert in_samples(samples) == [about("calibration", 200, 700, 1 + period_s)]


def test_hum_and_a_dispersed_wave_train_are_no_calibration():
    time = np.arange(1000 * RATE) / RATE
    assert in_samples(noise(1000) + 300 * np.sin(2 * np.pi * 7 * time)) == []
    train = np.exp(-(((time - 500) / 250) ** 4)) * signal.chirp(time, 0.045, 1000, 0.055)
    assert in_samples(noise(1000) + 1e6 * train) == []


@pytest.mark.parametrize("is_pulse", [False, True])
@pytest.mark.parametrize("period_s", [2, 30, 120])
def test_a_step_or_pulse_calibration(period_s, is_pulse):
    samples, swing = noise(600), free_swing(period_s, is_pulse)
    samples[4000 : 4000 + len(swing)] += swing
    ((kind, start, end),) = in_samples(samples)
    assert (kind, start) == ("calibration", pytest.approx(100, abs=0.2))
    assert 0.6 < (end - 100) / period_s < 2


def test_a_bad_section_runs_from_its_first_fault_to_its_last():
    whole = trace(noise(200))

    def kept(*seconds):
        parts = [whole.part(a * RATE, b * RATE) for a, b in zip(seconds[::2], seconds[1::2], strict=True)]
        return [mask for mask in found(channel(*parts)) if mask[0] != "gap"]

    assert kept(0, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 80, 150, 200) == [("bad-section", 50, 59)]
    assert kept(0, 50, 51, 58, 59, 66, 67, 74, 75, 82, 83, 200) == []


def components(vertical, **metadata):
    others = [trace(with_earthquake(noise(1800, seed), 1500), f"BH{seed}") for seed in (1, 2)]
    return [channel(each, **metadata) for each in (trace(with_earthquake(vertical, 1500)), *others)]


def test_a_component_that_turns_noisy_or_changes_its_gain():
    noisy, loud, deaf = noise(1800), noise(1800), noise(1800, size=200)
    noisy[610 * RATE : 1210 * RATE] *= 15
    loud[610 * RATE : 1210 * RATE] *= 200
    assert found(*components(noisy)) == [about("noisy", 610, 1210, 2), about("step", 610, 610, 2)]
    assert found(*components(loud)) == [about("gain", 610, 1210, 2), about("step", 610, 610, 2)]
    assert found(*components(noise(1800))) == []
    others = [channel(trace(noise(1800, seed, 2e4), f"BH{seed}")) for seed in (1, 2)]
    assert found(channel(trace(deaf)), *others) == [("gain", 0, 1800)]


def test_components_are_compared_as_ground_motion():
    others = [channel(trace(noise(600, seed), f"BH{seed}"), response=SENSOR) for seed in (1, 2)]
    vertical = trace(noise(600, size=2000))
    assert found(channel(vertical, response=Response("velocity", 1e11, 1.0)), *others) == []
    assert ("gain", 0, 600) in found(channel(vertical, response=SENSOR), *others)


def test_an_earthquake_that_drowns_the_noise_is_not_a_step():
    channels = [
        channel(trace(with_earthquake(noise(1200, seed, size), 610, 1e5, 300, seed), f"BH{seed}"))
        for seed, size in ((1, 20), (2, 20), (3, 400))
    ]
    assert [kind for kind, *_ in found(*channels)] == ["noisy"]


def test_the_high_noise_level_is_petersons():
    periods, decibels = get_nhnm()
    frequency = np.linspace(0.01, 8, 20_000)
    power = 10 ** (np.interp(frequency, 1 / periods, decibels) / 10) * (1e9 / (2 * np.pi * frequency)) ** 2
    expected = np.sqrt(np.trapezoid(power * 4 * np.sin(np.pi * frequency / 20) ** 2, frequency))
    assert high_noise_step(SENSOR, 20.0) == pytest.approx(expected, rel=0.02)


def test_noise_and_gain_against_the_model():
    def judged(samples, sensitivity=1e9):
        return found(channel(trace(samples), response=Response("velocity", sensitivity, 1.0)))

    level = high_noise_step(SENSOR, float(RATE)) / np.sqrt(2)
    assert judged(noise(600, size=1.5 * level)) == [("noisy", 0, 600)]
    assert judged(noise(600, size=level / 1.5)) == []
    assert judged(with_earthquake(noise(3000), 100, 1000 * level, 400)) == []
    for sensitivity in (0.0, 1.0, 1e18):
        assert judged(noise(600), sensitivity) == [("gain", 0, 600)]


@settings(deadline=None, max_examples=25)
@given(
    st.integers(-30 * RATE, 2 * RATE),
    st.sampled_from(["spike", "step", "flat", "sine", "pulse"]),
    st.randoms(),
)
def test_masks_are_the_same_across_a_window_edge_and_in_shuffled_packets(offset, fault, random):
    samples, at = noise(1200) + 3000, 600 * RATE + offset
    if fault == "flat":
        samples[at : at + 800] = 0
    else:
        wave = {
            "spike": np.full(2, 1e4),
            "step": np.full(len(samples) - at, 1e4),
            "sine": 1e4 * np.sin(np.arange(1200) * np.pi / 20),
            "pulse": free_swing(20, False),
        }[fault]
        samples[at : at + len(wave)] += wave
    whole = trace(samples, start_ns=START - 10 * MINUTE)
    packets = [whole.part(first, first + 11 * RATE) for first in range(0, len(samples), 10 * RATE)]
    random.shuffle(packets)
    windowed = [
        mask
        for window in (Span(START - HOUR, START), Span(START, START + HOUR))
        for mask in StandardCheck().masks(
            [channel(*packets, span=window.widened(5 * MINUTE, 5 * MINUTE))], window
        )
    ]
    (expected,) = StandardCheck().masks([channel(whole)], ALWAYS)
    assert {mask.kind for mask in windowed} == {expected.kind}
    assert joined([Span(m.start_ns, m.end_ns) for m in windowed]) == [(expected.start_ns, expected.end_ns)]
