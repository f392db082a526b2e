import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.filter import bandpass
from obspy.signal.rotate import rotate_ne_rt
from scipy import signal

from seisledger.domain.errors import Refusal
from seisledger.domain.stations import ChannelEpoch, Position, Response
from seisledger.domain.time import ALWAYS, SECOND
from seisledger.science.filters import (
    Autoregressive,
    Butterworth,
    Cascade,
    Coefficients,
    GroundMotion,
    Library,
    Resample,
)
from seisledger.science.filters.recursive import LIBRARY
from seisledger.science.filters.sections import run_sections
from seisledger.science.recipes import Rotation, parse_recipe, rotate
from seisledger.science.traces import Recording, Trace

RATE = 40.0
TIMES = np.arange(8000) / RATE
GEOPHONE = Response("velocity", 1e9, 10.0, ((-4.44, 4.44), (-4.44, -4.44)), ((0, 0), (0, 0)))


def recording(samples, channel="XX.A..BHZ", rate=RATE, **epoch):
    return Recording(
        Trace(channel, 0, rate, samples), ChannelEpoch(channel, Position(0, 0), **epoch) if epoch else None
    )


def times_of(trace):
    return trace.start_ns / SECOND + np.arange(len(trace.samples)) / trace.sample_rate_hz


def packet(hz):
    return np.sin(2 * np.pi * hz * TIMES) * np.exp(-(((TIMES - 100) / 4) ** 2))


def centre_s(filtered):
    return np.average(times_of(filtered.trace), weights=filtered.trace.samples**2)


def test_a_band_pass_equals_obspys():
    samples = np.random.default_rng(1).normal(size=8000)
    ours = Butterworth(1, 5, order=4).apply(recording(samples)).trace.samples
    assert ours[-7000:] == pytest.approx(bandpass(samples, 1, 5, RATE, corners=4)[-7000:], abs=1e-9)


@pytest.mark.parametrize(
    ("design", "kept_hz", "removed_hz"),
    [
        (Butterworth(low_hz=2), 8, 0.2),
        (Butterworth(high_hz=2), 0.2, 15),
        (Butterworth(4, 6, stop=True), 1, 4.93),
    ],
)
def test_each_shape_keeps_one_tone_and_removes_another(design, kept_hz, removed_hz):
    kept, removed = (
        design.apply(recording(np.sin(2 * np.pi * hz * TIMES))).trace.samples[800:]
        for hz in (kept_hz, removed_hz)
    )
    assert (kept.std(), removed.std()) == pytest.approx((0.707, 0), abs=0.01)


def test_group_delay_is_removed_on_request():
    wave = recording(packet(2))
    assert centre_s(Butterworth(1, 4).apply(wave)) > 100.15
    boxcar = Coefficients((0.2,) * 5, RATE, remove_delay=True)
    for design in (Butterworth(1, 4, phase="undelayed"), Butterworth(1, 4, phase="zero"), boxcar):
        assert centre_s(design.apply(wave)) == pytest.approx(100, abs=0.002)


@pytest.mark.parametrize("name", LIBRARY)
def test_every_library_filter_runs(name):
    filtered = Library(name).apply(recording(np.random.default_rng(1).normal(size=100_000), rate=200))
    assert 0 < filtered.trace.samples.std() < 1.01


def test_an_autoregressive_filter_whitens_noise_of_a_known_colour():
    white = np.random.default_rng(2).normal(size=8000)
    coloured = Coefficients((1,), RATE, (1, -1.6, 0.8)).apply(recording(white))
    whitened = Autoregressive(order=2, noise_s=150).apply(coloured).trace.samples
    assert np.corrcoef(whitened[100:], white[-len(whitened) + 100 :])[0, 1] > 0.99


@pytest.mark.parametrize("rate", [10, 25, 100])
def test_resampling_keeps_a_tone_in_place_and_lets_no_alias_in(rate):
    above_nyquist = np.sin(2 * np.pi * 18 * TIMES) if rate < 30 else 0
    trace = Resample(rate).apply(recording(5e4 + packet(2) + above_nyquist)).trace
    times = times_of(trace)[100:-100]
    assert trace.sample_rate_hz == rate
    expected = np.sin(4 * np.pi * times) * np.exp(-(((times - 100) / 4) ** 2))
    assert trace.samples[100:-100] - 5e4 == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("quantity", "order"), [("displacement", -1), ("velocity", 0), ("acceleration", 1)])
def test_a_geophone_at_its_corner_reads_3_db_low_and_90_degrees_early(quantity, order):
    # Damped at 0.707, a 1 Hz geophone's gain at 1 Hz is i / sqrt(2).
    counts = 1000 / 2**0.5 * np.cos(2 * np.pi * TIMES)
    trace = GroundMotion(quantity, low_hz=0.2).apply(recording(counts, response=GEOPHONE)).trace
    size = 1e-6 * (2 * np.pi) ** order
    expected = size * np.sin(2 * np.pi * times_of(trace) + order * np.pi / 2)
    assert trace.samples[400:-400] == pytest.approx(expected[400:-400], abs=0.01 * size)


@pytest.mark.parametrize(
    ("design", "response", "cause"),
    [
        (Butterworth(1, 20), None, "20 Hz is not below half"),
        (Coefficients((1,), 50), None, "the filter at 50 Hz"),
        (Cascade((Resample(10), Library("regional"))), None, "8 Hz is not below half its 10 Hz"),
        (Resample(1000), None, "simple ratio"),
        (GroundMotion(), None, "no ground-motion response"),
        (GroundMotion(), Response("pressure", 1, 1), "no ground-motion response"),
        (GroundMotion(low_hz=0.02), GEOPHONE, "deaf"),
        (Cascade((Autoregressive(), GroundMotion())), GEOPHONE, "no ground-motion response"),
    ],
)
def test_an_unsuitable_filter_names_the_channel_and_cause(design, response, cause):
    with pytest.raises(Refusal, match=rf"XX\.A\.\.BHZ.*{cause}"):
        design.apply(recording(np.random.default_rng(1).normal(size=8000), response=response))


@given(
    st.integers(0, 500),
    st.sampled_from(
        [
            Butterworth(1, 4, phase="zero"),
            Coefficients((1, 2, 1), RATE),
            Autoregressive(),
            Resample(10),
            GroundMotion(),
        ]
    ),
)
def test_a_short_piece_gives_less_or_nothing_but_no_error(count, design):
    filtered = design.apply(recording(np.sin(TIMES[:count] * 9), response=GEOPHONE)).trace
    assert len(filtered.samples) <= count
    assert np.isfinite(filtered.samples).all()


@given(st.integers(0, 359), st.integers(0, 359))
def test_rotation_equals_obspys_however_the_horizontals_point(turned, back_azimuth):
    north, east = np.random.default_rng(3).normal(size=(2, 50))
    sensor = [
        recording(
            north * np.cos(np.radians(a)) + east * np.sin(np.radians(a)),
            f"XX.A..BH{n}",
            azimuth_deg=a,
            dip_deg=0,
        )
        for n, a in enumerate((turned, turned + 90), 1)
    ]
    (radial,) = rotate(sensor, Rotation(back_azimuth + 180), ALWAYS, "r")
    assert radial.trace.samples == pytest.approx(rotate_ne_rt(north, east, back_azimuth)[0])


def test_what_cannot_be_rotated_or_parsed_is_refused():
    for codes, cause in (("12", "no known orientation"), ("ZN", "do not span")):
        with pytest.raises(Refusal, match=cause):
            rotate([recording(TIMES, f"XX.A..BH{code}") for code in codes], Rotation(45), ALWAYS, "r")
    unstable = {"plugin": "coefficients", "numerator": [1], "denominator": [1, -2], "sample_rate_hz": 40}
    for written, cause in (
        ({"channels": ["A.B..Z", "A.B..N"]}, "combine"),
        ({"channels": ["A.B..Z"], "filters": [unstable]}, "unstable"),
    ):
        with pytest.raises(Refusal, match=cause):
            parse_recipe(written)


@pytest.mark.parametrize("order", [1, 3, 4])
def test_sections_run_exactly_as_in_scipy(order):
    sections = signal.butter(order, (1, 5), "bandpass", fs=40, output="sos")
    samples = np.random.default_rng(order).normal(size=500)
    assert np.array_equal(run_sections(sections, samples, 2.0), signal.sosfilt(sections, samples - 2.0))
