"""Written files, measured with ObsPy alone: its noise models, travel times, responses and rotations."""

import json

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm
from obspy.taup import TauPyModel
from scipy.signal import hilbert, welch

from seisledger.domain.stations import Position
from seisledger.domain.time import HOUR, MINUTE, Span
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan, Source
from seisledger.simulation.records import Simulation

LEAD_S = 200
WOOD_ANDERSON = {
    "poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j],
    "zeros": [0, 0],
    "gain": 1,
    "sensitivity": 1,
}


class Written:
    def __init__(self, folder, plan, duration_ns):
        write_files(Simulation(plan), folder, duration_ns)
        self.counts = obspy.read(folder / "waveforms" / "*")
        self.inventory = obspy.read_inventory(folder / "stations.xml")
        self.origin = obspy.UTCDateTime(ns=plan.start_ns) + LEAD_S
        self.arrivals = [json.loads(line) for line in (folder / "arrivals.jsonl").read_text().splitlines()]

    def nm(self, station, channel="BH?"):
        stream = self.counts.select(station=station, channel=channel).copy()
        stream.remove_response(self.inventory, "DISP", None, (0.004, 0.008, 17, 19), taper_fraction=0.02)
        for trace in stream:
            trace.data *= 1e9
        return stream

    def time(self, station, phase):
        (time,) = (
            a["time"] for a in self.arrivals if a["station"] == f"SY.{station}" and a["phase"] == phase
        )
        return obspy.UTCDateTime(time)


def one_event(source, *places, **choices):
    positions = tuple(Position(*place) for place in places)
    quiet = {"events_per_day": 0, "scatter": 0, "noise_level": 0.1}
    return Plan(len(places), positions=positions, sources=(source,), **quiet, **choices)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    source = Source("blast", LEAD_S, 0, 0, 0.5, 3.5, "explosion")
    return Written(tmp_path_factory.mktemp("local"), one_event(source, (0.3, 0.4), channels=6), 6 * MINUTE)


@pytest.fixture(scope="module")
def distant(tmp_path_factory):
    source = Source("quake", LEAD_S, 0, 0, 40, 5.9, strike_deg=20)
    return Written(tmp_path_factory.mktemp("distant"), one_event(source, (0, 40)), 40 * MINUTE)


@pytest.mark.parametrize(("level", "model"), [(0, get_nlnm), (1, get_nhnm)])
def test_noise_follows_petersons_models(tmp_path, level, model):
    written = Written(tmp_path, Plan(stations=1, events_per_day=0, noise_level=level), 3 * HOUR)
    hertz, power = welch(np.array([trace.data for trace in written.counts]), 40, nperseg=2**15)
    response = written.inventory[0][0][0].response.get_evalresp_response_for_frequencies(hertz[1:], "ACC")
    periods_s, decibels = model()
    ratio = (
        power.mean(axis=0)[1:]
        / abs(response) ** 2
        / 10 ** (np.interp(hertz[1:], 1 / periods_s, decibels) / 10)
    )
    # Above 4 Hz the low model sinks towards the digitiser's last bit.
    for low_hz in 0.008 * 2.0 ** np.arange(9 + level):
        assert abs(10 * np.log10(ratio[(low_hz <= hertz[1:]) & (hertz[1:] < 2 * low_hz)].mean())) < 1.5, (
            low_hz
        )


def test_times_agree_with_taup_within_the_ellipticity_correction(distant):
    rays = TauPyModel("ak135").get_travel_times(40, 40, ["P", "pP", "PcP", "PP", "S"])
    for ray in {ray.name: ray for ray in reversed(rays)}.values():
        assert distant.time("S001", ray.name) - distant.origin == pytest.approx(ray.time, abs=1.2)


def test_the_record_is_quiet_until_p_and_an_explosion_pushes_up_and_away(local):
    onset = local.time("S001", "Pg")
    assert onset - local.origin == pytest.approx(gps2dist_azimuth(0, 0, 0.3, 0.4)[0] / 5800, abs=0.05)
    sensor = local.counts.select(channel="BH?")
    before, after = (
        sensor.slice(onset + a, onset + b, nearest_sample=False) for a, b in ((-1, -0.04), (0, 0.05))
    )
    up, north, east = (after.select(component=axis)[0].data.sum() for axis in "ZNE")
    assert up > 30 * np.ptp(before.select(component="Z")[0].data)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(gps2dist_azimuth(0, 0, 0.3, 0.4)[1], abs=5)


@pytest.mark.parametrize("sensor", ["BH", "BN"])
def test_ml_by_the_iaspei_formula_on_either_sensor(local, sensor):
    records = local.nm("S001", f"{sensor}[NE]").simulate(paz_simulate=WOOD_ANDERSON)
    peaks = [abs(trace.data).max() for trace in records.slice(local.time("S001", "Sg"), local.origin + 60)]
    km = gps2dist_azimuth(0, 0, 0.3, 0.4)[0] / 1000
    assert np.log10(peaks).mean() + 1.11 * np.log10(km) + 0.00189 * km - 2.09 == pytest.approx(3.5, abs=0.1)


def test_mb_by_veith_and_clawson(distant):
    onset, vertical = distant.time("S001", "P"), distant.nm("S001", "BHZ")[0]
    velocity = vertical.differentiate().filter("bandpass", freqmin=0.8, freqmax=4.5, corners=3)
    # Their factor at 40 degrees and 40 km is 3.11, for peak-to-peak amplitudes.
    assert np.log10(np.ptp(velocity.slice(onset, onset + 5.5).data) / (2 * np.pi)) + 3.11 == pytest.approx(
        5.9, abs=0.15
    )


def test_ms_by_the_prague_formula_and_the_motion_of_surface_waves(distant):
    stream = distant.nm("S001").filter("bandpass", freqmin=1 / 30, freqmax=1 / 14, zerophase=True)
    stream.rotate("NE->RT", back_azimuth=270).trim(distant.time("S001", "LQ"))
    up, radial, transverse = (stream.select(component=axis)[0] for axis in "ZRT")
    assert np.log10(abs(up.data).max() / 20) + 1.66 * np.log10(40) + 0.3 == pytest.approx(5.9, abs=0.1)
    rayleigh, love = (
        40 * 111.19 / (trace.times("utcdatetime")[abs(trace.data).argmax()] - distant.origin)
        for trace in (up, transverse)
    )
    assert 2.85 < rayleigh < 3.15 < love < 3.8
    # Retrograde: the ground moves away from the source a quarter of a period before it is highest.
    assert np.corrcoef(hilbert(radial.data).imag, up.data)[0, 1] > 0.95


@pytest.mark.parametrize(
    ("kind", "speed_km_s"), [("arrays", 8.04), ("infrasound", 0.34), ("hydroacoustic", 1.48)]
)
def test_a_wave_crosses_an_array_at_its_speed_from_its_source(kind, speed_km_s):
    source = Source("blast", 10, 35.0, -104.0, 0, 4.0, "explosion")
    simulation = Simulation(one_event(source, **{kind: 1}))
    centre, rate_hz = simulation.sites[0].position, simulation.sites[0].sample_rate_hz
    onset_s = min(wave.onset_s for wave in simulation.wavefield.waves(simulation.sites[0], 0, 2000))
    span = Span(simulation.time_ns(onset_s - 4), simulation.time_ns(onset_s + (2 if kind == "arrays" else 8)))
    records = [simulation.blocks(site, span)[0].counts[0].astype(float) for site in simulation.sites]
    records = [np.fft.irfft(np.fft.rfft(np.diff(record)), 10 * (len(record) - 1)) for record in records]
    spectra = np.fft.rfft(records, 2 * len(records[0]))
    lags = np.fft.fftshift(np.fft.irfft(spectra * spectra[0].conj()), axes=1).argmax(axis=1)
    offsets = []
    for site in simulation.sites:
        metres, azimuth, _ = gps2dist_azimuth(
            centre.latitude, centre.longitude, site.position.latitude, site.position.longitude
        )
        offsets.append(
            [metres / 1000 * np.sin(np.radians(azimuth)), metres / 1000 * np.cos(np.radians(azimuth)), 1]
        )
    east, north, _ = np.linalg.lstsq(offsets, lags / (10 * rate_hz))[0]
    assert 1 / np.hypot(east, north) == pytest.approx(speed_km_s, rel=0.05)
    towards = gps2dist_azimuth(centre.latitude, centre.longitude, 35.0, -104.0)[1]
    assert np.degrees(np.arctan2(-east, -north)) % 360 == pytest.approx(towards, abs=2)
