import statistics

import msgspec
import numpy as np
import pytest

from benchmarks.accuracy_location import (
    MEDIAN_TARGETS_KM,
    origin_of,
    readings_by_event,
    station_magnitude_misses,
)
from benchmarks.running import read_rows
from seisledger.domain.stations import ChannelEpoch, Position, Response
from seisledger.domain.time import SECOND, Span, parse_iso
from seisledger.formats.reading import read_file
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth
from seisledger.science.interfaces import Unlocatable
from seisledger.science.location import LeastSquaresLocator
from seisledger.science.magnitude.amplitudes import SHORT_PERIOD, Windows, largest_swing
from seisledger.science.prediction import Earth1D
from seisledger.science.traces import Recording, Trace


def errors_km(folder, wanted=lambda index, readings: True, earth=None):
    groups, errors = readings_by_event(folder), []
    for index, row in enumerate(read_rows(folder / "events.csv")):
        readings, truth = groups[row["event_id"]], origin_of(row)
        if wanted(index, readings):
            try:
                found = LeastSquaresLocator().locate(readings, earth or Earth1D()).location.origin
            except Unlocatable:
                errors.append(np.inf)
                continue
            errors.append(
                KM_PER_DEG
                * distance_azimuth(found.latitude, found.longitude, truth.latitude, truth.longitude)[0]
            )
    return errors


def tabulated(folder):
    tables = {}
    for path in sorted(folder.iterdir()):
        (setting,) = read_file(path)
        for phase, table in setting.value.items():
            assert tables.setdefault(phase, table) == table, f"{path} contradicts another file"
    return msgspec.convert({"tables": tables}, Earth1D)


@pytest.mark.parametrize(
    ("name", "every"),
    [("gt-wells-2008", 3), ("isc-2010-01-01", 1), ("isc-tunisia", 3), ("isc-alaska-2018", 20)],
)
@pytest.mark.long
def test_median_error_of_grouped_picks(shared_data, name, every):
    errors = errors_km(shared_data / "picks" / name, lambda index, _: index % every == 0)
    assert statistics.median(errors) <= MEDIAN_TARGETS_KM[name]
    assert max(errors) < 150


def test_ground_truth_events(shared_data):
    assert max(errors_km(shared_data / "picks" / "gt-caspian")) < 6


@pytest.mark.long
def test_single_arrays_locate_with_the_idcs_own_tables(shared_data):
    def is_single(_, readings):
        return len({reading.station for reading in readings}) == 1

    earth = tabulated(shared_data / "tables" / "traveltime" / "iasp91")
    errors = errors_km(shared_data / "picks" / "ims-2010-05-20", is_single, earth)
    assert sum(error < 250 for error in errors) >= 77
    assert statistics.median(errors) < 25


@pytest.mark.parametrize("model", ["ak135", "iasp91"])
def test_traced_times_agree_with_the_idcs_tables(shared_data, model):
    given = tabulated(shared_data / "tables" / "traveltime" / model)
    for phase in ("P", "Pn", "pP", "PcP", "PKPdf", "PKPab", "SKSac", "Lg"):
        table = given.tables[phase]
        at = np.array(table.distances_deg), np.array(table.depths_km)[:, None]
        for earth, within_s in ((Earth1D(model), 0.06), (given, 0.01)):
            misses = np.abs(earth.predict(phase, *at).time_s - np.array(table.values, float))
            assert np.isfinite(misses).sum() > 200
            assert np.nanpercentile(misses, 90) < within_s, phase


@pytest.mark.parametrize(("with_table", "within"), [(True, 0.05), (False, 0.15)])
def test_station_magnitudes_match_the_idcs(shared_data, with_table, within):
    misses = station_magnitude_misses(shared_data, with_table)
    assert len(misses["mb", True]) > 80
    assert max(misses["mb", True]) <= within
    assert len(misses["Ms", True]) == 24
    assert max(misses["Ms", True]) <= 0.05


def test_p_amplitude_matches_an_analysts_reading(shared_data):
    import obspy

    folder = shared_data / "waveforms" / "teleseism-japan-2021"
    trace = obspy.read(folder / "waveforms.mseed").select(station="KBS")[0]
    stages = obspy.read_inventory(folder / "responses" / "RESP.GE.KBS.10.BHZ")[0][0][-1].response
    scale = 2 * np.pi if "HERTZ" in stages.get_paz().pz_transfer_function_type else 1
    poles, zeros = (
        tuple((scale * root.real, scale * root.imag) for root in roots)
        for roots in (stages.get_paz().poles, stages.get_paz().zeros)
    )
    response = Response(
        "velocity", stages.instrument_sensitivity.value, stages.instrument_sensitivity.frequency, poles, zeros
    )
    samples = Trace(trace.id, trace.stats.starttime.ns, trace.stats.sampling_rate, trace.data.astype(float))
    # The Nordic file's IAmb reading: 4039.5 nm at 1.10 s.
    read_at = Span(*[parse_iso("2021-02-13T14:17:58.96")] * 2)
    signal = read_at.widened(3 * SECOND, 3 * SECOND)
    windows = Windows(read_at.widened(40 * SECOND, 10 * SECOND), read_at, signal, signal)
    recording = Recording(samples, ChannelEpoch(trace.id, Position(0, 0), response=response))
    amplitude = largest_swing([recording], windows, SHORT_PERIOD)
    assert (amplitude.nm, amplitude.period_s) == pytest.approx((4039.5, 1.10), rel=0.15)
