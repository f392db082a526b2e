"""The readers on real files, against ObsPy and against plain `csv`."""

import csv
import warnings
from collections import defaultdict

import numpy as np
import obspy
import pytest

from seisledger.domain.detections import Pick
from seisledger.domain.stations import StationRecord
from seisledger.formats.items import Chunk, Unrecognised
from seisledger.formats.reading import decode_chunk, read_file, read_velocity_model

OUTPUTS = {"displacement": "DISP", "velocity": "VEL", "acceleration": "ACC", "pressure": "DEF"}
# With their FIR stages as listed, evalresp swings by a factor of six within the passband.
FAULTY_FILTERS = ("BUCR", "OAKV", "QRDG", "RUSS", "WELL")


def files(folder, *patterns):
    found = sorted(path for pattern in patterns for path in folder.glob(pattern))
    assert found
    return found


def timed_samples(runs):
    """Every sample's time in seconds and its value, in time order."""
    times = np.concatenate([start_ns / 1e9 + np.arange(len(data)) / rate for start_ns, rate, data in runs])
    order = np.argsort(times, kind="stable")
    return times[order], np.concatenate([data for *_, data in runs])[order]


def test_every_sample_and_its_time_agree_with_obspy(shared_data):
    for path in files(shared_data / "waveforms", "**/*.mseed", "**/*.SAC", "*/prepared/*Z.dat"):
        ours, theirs = defaultdict(list), defaultdict(list)
        for item in read_file(path):
            assert isinstance(item, Chunk | StationRecord), item
            if isinstance(item, Chunk):
                for trace in decode_chunk(item.format, item.content, item.channel):
                    ours[trace.channel].append(trace[1:])
        with warnings.catch_warnings(action="ignore"):
            for trace in obspy.read(path):
                run = trace.stats.starttime.ns, trace.stats.sampling_rate, trace.data
                theirs[trace.id.upper().replace(".--.", "..")].append(run)
        assert ours.keys() == theirs.keys(), path
        for channel, runs in ours.items():
            (times, values), (their_times, their_values) = timed_samples(runs), timed_samples(theirs[channel])
            assert np.array_equal(values, their_values), (path, channel)
            assert np.abs(times - their_times).max() < 1e-5, (path, channel)


def amplitudes(response, frequencies_hz):
    s = 2j * np.pi * np.append(frequencies_hz, response.frequency_hz)[:, None]
    zeros, poles = (
        np.array([complex(*root) for root in roots]) for roots in (response.zeros, response.poles)
    )
    shape = np.abs((s - zeros).prod(axis=1) / (s - poles).prod(axis=1))
    return abs(response.sensitivity) * shape[:-1] / shape[-1]


def response_errors(path):
    """For each channel, the largest relative difference from evalresp, well below its digital filters."""
    ours = {(epoch.channel, epoch.start_ns): epoch for item in read_file(path) for epoch in item.channels}
    for network in obspy.read_inventory(path):
        for station in network:
            for channel in station:
                name = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
                epoch = ours[name, channel.start_date.ns]
                assert epoch.position.latitude == channel.latitude and epoch.dip_deg == channel.dip
                if epoch.response and channel.response.response_stages:
                    band_hz = np.geomspace(0.002, 0.1, 6) * channel.sample_rate
                    output = OUTPUTS[epoch.response.quantity]
                    evalresp = channel.response.get_evalresp_response_for_frequencies
                    last_stage = 2 if station.code in FAULTY_FILTERS else None
                    theirs = evalresp(band_hz, output, end_stage=last_stage)
                    yield name, np.abs(amplitudes(epoch.response, band_hz) / np.abs(theirs) - 1).max()


@pytest.mark.filterwarnings("ignore")
def test_responses_agree_with_evalresp(shared_data):
    paths = files(shared_data / "waveforms", "*/stations.xml", "*/stations/*.xml")
    errors = [pair for path in paths for pair in response_errors(path)]
    assert len(errors) > 200
    assert [(name, error) for name, error in errors if error > 0.06] == []
    assert np.median([error for _, error in errors]) < 0.005


@pytest.mark.long
def test_every_row_of_the_pick_and_station_tables_is_read(shared_data):
    for path in files(shared_data, "*/*/picks.csv", "*/*/arrivals.csv", "*/*/stations.csv"):
        items = list(read_file(path))
        with path.open() as file:
            rows = list(csv.DictReader(file))
        assert len(items) == len(rows), path
        if isinstance(items[0], Pick):
            for pick, row in list(zip(items, rows, strict=True))[::97]:
                assert (pick.station, pick.group) == (row["station"], row.get("event_id"))
                assert pick.phase == (row.get("phase") or None)
                assert pick.time_ns == obspy.UTCDateTime(row["time"]).ns
        else:
            places = {item.id: item.sites[0].position for item in items}
            for row in rows:
                place = places[".".join(filter(None, (row.get("network"), row["station"])))]
                assert (place.latitude, place.longitude) == (float(row["latitude"]), float(row["longitude"]))


def test_answers_and_notes_are_not_taken_for_input(shared_data):
    patterns = "**/*.md", "*/*/events*.csv", "*/*/pick_details.csv", "*/*/*_detections.csv", "*/*/reference*"
    for path in files(shared_data, *patterns, "*/*/other_solutions.csv", "*/*/station_magnitudes.csv"):
        with pytest.raises(Unrecognised):
            next(read_file(path))


def test_velocity_models(shared_data):
    for path in files(shared_data, "*/*/velocity*.csv"):
        with path.open() as file:
            speeds = [float(row["vp_km_s"]) for row in csv.DictReader(file)]
        assert [point.vp_km_s for point in read_velocity_model(path).points[::2]] == speeds
    italy = read_velocity_model(shared_data / "picks/italy-2016-stalta/original/itvel.nd")
    assert (italy.moho_km, italy.points[-1].depth_km) == (31, 6371)
    california = read_velocity_model(shared_data / "waveforms/repeaters-california/ncmodel.tvel")
    assert [point.vp_km_s for point in california.points[:3]] == [3.77, 3.77, 4.64]
