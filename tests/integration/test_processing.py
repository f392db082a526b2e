import json
import random

import numpy as np
import pytest
from msgspec.structs import replace
from obspy import Stream, UTCDateTime

from seisledger.science.measurement import StandardMeasurements
from tests.command_line import CommandLine
from tests.databases import long_on_postgres, on_sqlite
from tests.small_network import (
    START,
    STATIONS,
    assert_both_found,
    picks,
    waveforms,
    without_ids,
    write,
    write_picks,
    write_stations,
)


@pytest.fixture(scope="module")
def plain(network, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("plain"))
    cli("run", network)
    return cli


def test_the_same_data_twice_adds_nothing(cli, network, plain):
    bulletin = cli.rows("run", network)
    assert_both_found(bulletin)
    assert bulletin == plain.rows("events")
    position = cli.position()
    again = cli("run", network, network / "waveforms.mseed")
    assert "Nothing new" in again.stderr
    assert cli.position() == position


@on_sqlite
def test_results_do_not_depend_on_how_data_arrive(cli, network, plain, tmp_path):
    # Packets that overlap by a second, some of them twice, in any order, over three runs.
    packets = [trace.slice(START + t, START + t + 31) for trace in waveforms() for t in range(0, 240, 30)]
    packets += packets[::7]
    random.Random(1).shuffle(packets)
    for number in range(3):
        cli("run", network / "stations.csv", write(Stream(packets[number::3]), tmp_path / f"{number}.mseed"))
    assert {row["kind"] for row in cli.rows("masks", "--include-rejected")} == {"gap"}
    assert cli.rows("masks") == []
    for listing in ("detections", "events"):
        assert without_ids(cli.rows(listing)) == without_ids(plain.rows(listing))
    cli("verify")


@on_sqlite
def test_data_wait_for_their_metadata(cli, network, plain, tmp_path):
    first = cli("run", network / "waveforms.mseed", write_stations(tmp_path / "few.csv", ["S0"]))
    assert "XX.S5..HHE, XX.S5..HHN, XX.S5..HHZ wait: station XX.S5 has no coordinates" in first.stderr
    assert first.stdout == "No events.\n"
    assert without_ids(cli.rows("run", network / "stations.csv")) == without_ids(plain.rows("events"))


@on_sqlite
def test_a_closed_epoch_is_named(cli, network, tmp_path):
    (tmp_path / "s.csv").write_text(
        "station,latitude,longitude,start,end\nXX.S0,40.1,20,2001-01-01,2002-01-01"
    )
    assert (
        "no epoch of station XX.S0 covers 2024-03-01"
        in cli("run", network / "waveforms.mseed", tmp_path / "s.csv").stderr
    )
    assert cli.rows("detections") == []


@on_sqlite
def test_faults_are_masked_and_cause_no_detection(cli, network, plain, tmp_path):
    stream = waveforms()
    for trace in stream:
        trace.data = trace.data.astype(np.float32) + 50_000
    stream[0].data[1000] = 4e6
    stream[3].data[1200:1300] = np.nan
    stream[6].data[1500:1700] = 0
    cut = stream.pop(9)
    stream.extend([cut.slice(endtime=START + 130), cut.slice(START + 140)])
    assert_both_found(cli.rows("run", network / "stations.csv", write(stream, tmp_path / "faulty.mseed")))
    assert [
        (m["channel"], m["kind"], UTCDateTime(m["start"]) - START, UTCDateTime(m["end"]) - START)
        for m in cli.rows("masks")
    ] == [
        ("XX.S0..HHZ", "spike", 20, 20.02),
        ("XX.S1..HHZ", "gap", 24, 26),
        ("XX.S2..HHZ", "flat", 30, 34),
        ("XX.S3..HHZ", "gap", 130.02, 140),
    ]

    def times(store, *only):
        return {row["time"] for row in store.rows("detections", *only)}

    # A trigger on noise may go with the samples that were cut out, but none may come.
    assert times(cli) <= times(plain)
    assert times(cli, "--associated") == times(plain, "--associated")


@on_sqlite
def test_odd_components_rates_and_codes_are_ordinary(cli, network, tmp_path):
    stream = waveforms()
    for trace in stream.select(station="S0"):
        trace.stats.channel = "HH" + {"Z": "3", "N": "1", "E": "2"}[trace.stats.channel[-1]]
    for trace in stream.select(station="S1"):
        trace.stats.sampling_rate = 49.99998
        trace.stats.location = "--"
    for trace in stream.select(station="S2"):
        later = trace.slice(START + 120)
        later.data, later.stats.sampling_rate = later.data[::2].copy(), 25
        stream += later
        trace.trim(endtime=START + 119.98)
    assert_both_found(cli.rows("run", network / "stations.csv", write(stream, tmp_path / "odd.mseed")))
    for station in STATIONS:
        assert len(cli.rows("detections", "--station", station, "--phase", "P", "--associated")) == 2
    assert cli.rows("masks") == []


@on_sqlite
def test_a_damaged_file_is_named_and_the_rest_processed(cli, network, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "cut.mseed").write_bytes((network / "waveforms.mseed").read_bytes()[:-100])
    (folder / "notes.txt").write_text("nothing to see")
    result = cli("run", folder, network / "stations.csv")
    assert "cut.mseed" in result.stderr
    assert "skipped" in result.stderr
    assert_both_found(cli.rows("events"))
    assert "notes.txt" in cli("run", folder / "notes.txt", status=1).stderr


@long_on_postgres
def test_configuration_reprocesses_and_the_past_stays_as_it_stood(processed, network, tmp_path):
    before, position = processed.rows("events"), processed.position()
    (tmp_path / "detection.json").write_text('{"parameters": {"threshold": 1e9}}')
    assert processed.rows("run", network, "--config", tmp_path / "detection.json") == []
    assert processed.rows("events", "--as-of", position) == before
    assert json.loads(processed("config", "get", "detection").stdout)["threshold"] == 1e9

    processed("config", "restore", "--as-of", position, "--reason", "too strict")
    assert processed.rows("run", network) == before
    assert processed.rows("config", "history", "detection")[-1]["reason"] == "too strict"
    entries = [row["type"] for row in processed.rows("history", before[0]["event_id"])]
    assert entries == ["event.formed", "event.superseded", "event.revised"]


@on_sqlite
def test_a_filter_above_nyquist_names_the_channel(cli, network, tmp_path):
    only_s1 = {"constraintType": "STRING", "criterion": "StationName", "value": ["S1"]}
    (tmp_path / "filter.json").write_text(
        json.dumps({"constraints": [only_s1], "parameters": {"plugin": "butterworth", "high_hz": 30}})
    )
    assert (
        "XX.S1..HHE cannot be filtered: 30 Hz"
        in cli("run", network, "--config", tmp_path / "filter.json").stderr
    )
    assert cli.rows("detections", "--station", "S1") == []
    assert_both_found(cli.rows("events"))


@on_sqlite
def test_late_picks_revise_an_event_and_give_the_same_bulletin(cli, network, tmp_path):
    at_once = CommandLine(tmp_path / "other")
    expected = at_once.rows("run", network / "stations.csv", write_picks(tmp_path / "all.csv", picks()))
    assert_both_found(expected)
    early = sorted(picks(), key=lambda pick: pick[3])
    late = [early.pop(index) for index in (17, 16, 5, 0)]
    first = cli.rows("run", network / "stations.csv", write_picks(tmp_path / "early.csv", early))
    second = cli.rows("run", write_picks(tmp_path / "late.csv", late))
    assert without_ids(second) == without_ids(expected)
    assert [row["event_id"] for row in second] == [row["event_id"] for row in first]
    assert cli.rows("detections", "--unassociated") == []


@on_sqlite
def test_grouped_picks_keep_their_grouping_and_their_id(cli, network, tmp_path):
    stray = [(0, "XX.NOWHERE", "P", START + 63), (2, "XX.S0", "P", START + 900)]
    path = write_picks(tmp_path / "picks.csv", picks() + stray, labels=["first", "=2+2", "lonely"])
    result = cli("run", network / "stations.csv", path)
    assert "station XX.NOWHERE has no coordinates" in result.stderr
    assert "event lonely is not located" in result.stderr
    assert_both_found(cli.rows("events"))
    assert [row["event_id"] for row in cli.rows("events", "--include-unlocated")] == [
        "first",
        "'=2+2",
        "lonely",
    ]
    assert len(cli.rows("detections", "--event", "first")) == 17

    next_day = [(n, station, phase, time + 86400) for n, station, phase, time in picks() if n == 0]
    cli("run", write_picks(tmp_path / "more.csv", next_day, labels=["first"]))
    assert [row["event_id"] for row in cli.rows("events")] == ["first", "'=2+2", "first~2"]


@on_sqlite
def test_a_velocity_model_is_used_and_two_are_refused(cli, network, tmp_path):
    models = [tmp_path / "slow.csv", tmp_path / "fast.csv"]
    for path, speed in zip(models, (5.0, 6.5), strict=True):
        path.write_text(f"top_depth_km,vp_km_s,vp_vs\n0,{speed},1.7\n35,8,1.75")
    grouped = write_picks(tmp_path / "picks.csv", picks(), labels="ab")
    true_rms = float(cli.rows("run", network / "stations.csv", grouped)[0]["rms_s"])
    assert "both give the model" in cli("import", *models, status=1).stderr
    assert float(cli.rows("run", *models, "--velocity-model", models[0])[0]["rms_s"]) > 5 * true_rms


@on_sqlite
def test_picks_from_another_time_leave_a_stations_waveforms_in_use(cli, network, plain, tmp_path):
    long_ago = [(n, station, phase, time - 1e8) for n, station, phase, time in picks()]
    files = write_picks(tmp_path / "a.csv", long_ago[:4]), write_picks(tmp_path / "b.csv", long_ago, "ab")
    cli("run", network, *files)
    assert cli.rows("events", "--start", START) == plain.rows("events")


@on_sqlite
def test_corrections_stand_until_an_older_file_is_reapplied(cli, tmp_path):
    def files(name, latitude, snr):
        (tmp_path / name).mkdir()
        (tmp_path / name / "s.csv").write_text(f"station,latitude,longitude\nXX.A,{latitude},20")
        (tmp_path / name / "p.csv").write_text(f"station,time,snr\nXX.A,2024-03-01T00:00:00Z,{snr}")
        return tmp_path / name

    def state():
        return [row["latitude"] for row in cli.rows("stations")], [
            row["snr"] for row in cli.rows("detections")
        ]

    old, new = files("old", 40, 3), files("new", 41, 4)
    cli("import", old, new)
    assert "XX.A changed after this file was imported" in cli("import", old).stderr
    assert state() == (["41.0"], ["4.0"])
    cli("import", old, "--reapply")
    assert state() == (["40.0"], ["3.0"])
    source = cli.rows("history", "XX.A")[-1]["cause"].split("(")[1].rstrip(")")
    assert "s.csv, sha256" in cli.rows("history", source)[0]["summary"]


@on_sqlite
def test_a_result_that_cannot_be_logged_blocks_no_other_and_is_tried_again(cli, network, plain, monkeypatch):
    measure = StandardMeasurements.measure

    def faulty(self, pick, *more):
        return replace(pick, snr=np.float32(3)) if pick.station == "XX.S3" else measure(self, pick, *more)

    with monkeypatch.context() as patch:
        patch.setattr(StandardMeasurements, "measure", faulty)
        assert "detection failed for XX.S3" in cli("run", network, status=1).stderr
    assert len({row["station"] for row in cli.rows("detections")}) == 7
    assert without_ids(cli.rows("run")) == without_ids(plain.rows("events"))
