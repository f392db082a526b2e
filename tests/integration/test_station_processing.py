import json

import numpy as np
import obspy
import pytest

from seisledger.commands.events import record_window
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.projections.models import EVENTS
from tests.analysts import Analyst
from tests.databases import on_sqlite
from tests.small_network import START, STATIONS, arrivals, assert_both_found, waveforms, write

SPAN = {"start": str(START + 55), "end": str(START + 75)}
WAVEFORM = """query($start: Time!, $end: Time!, $channel: String, $recipe: JSON) {
  waveform(start: $start, end: $end, channel: $channel, recipe: $recipe) {
    recipe unit inputs traces { start count samples psd(windowS: 4) { unit values frequenciesHz } }
  }
}"""
TRY = """query($start: Time!, $end: Time!, $p: JSON) {
  tryDetection(station: "S0", start: $start, end: $end, parameters: $p) { time phaseHint features { name } }
}"""


@on_sqlite
def test_a_second_look_adds_a_faint_station_and_goes_with_its_event(cli, network, tmp_path):
    deaf = {"constraintType": "STRING", "criterion": "StationName", "value": ["S2"]}
    (tmp_path / "detection.json").write_text(
        json.dumps({"constraints": [deaf], "parameters": {"threshold": 1e9}})
    )
    assert_both_found(cli.rows("run", network, "--config", tmp_path / "detection.json"))
    found = cli.rows("detections", "--station", "S2", "--associated")
    assert [row["phase"] for row in found] == ["P", "S"] * 2
    assert all(
        abs(obspy.UTCDateTime(row["time"]) - true[2]) < 0.1
        for row, true in zip(found, arrivals("S2"), strict=True)
    )
    making = cli.query(
        "query($id: ID!) { detection(id: $id) { making { plugins } } }", id=found[0]["detection_id"]
    )
    assert making["detection"]["making"]["plugins"][0].startswith("second-look:")

    (tmp_path / "second-look.json").write_text('{"parameters": {"most_stations": 0}}')
    assert_both_found(cli.rows("run", network, "--config", tmp_path / "second-look.json"))
    assert cli.rows("detections", "--station", "S2") == []
    cli("verify")


@on_sqlite
def test_an_event_completed_while_its_window_is_computed_keeps_its_second_looks(
    cli, store, network, tmp_path
):
    deaf = {"constraintType": "STRING", "criterion": "StationName", "value": ["S2"]}
    (path := tmp_path / "detection.json").write_text(
        json.dumps({"constraints": [deaf], "parameters": {"threshold": 1e9}})
    )
    cli("run", network, "--config", path)
    read = list(store.view().each(EVENTS))
    Analyst(store, "ada").do("completeEvent", eventId=read[0].id)
    execute(
        store,
        Author("processor:association", "a test"),
        lambda work: record_window(work, [], read, [], [], {}),
    )
    assert [row["event_id"] for row in cli.rows("detections", "--station", "S2")] == [read[0].id] * 2


@on_sqlite
def test_configuration_says_which_kinds_of_mask_block(cli, network, tmp_path):
    cli("import", network)
    create = """mutation($c: String!, $start: Time!, $end: Time!) {
      createMask(channel: $c, start: $start, end: $end, kind: "wind", rationale: "gusts") { id }
    }"""
    for component in "ZNE":
        cli.query(create, c=f"XX.S0..HH{component}", **SPAN)
    cli("run", network)
    assert len(cli.rows("detections", "--station", "S0", "--associated")) == 2
    (tmp_path / "masking.json").write_text('{"parameters": {"ignored_for_detection": ["wind"]}}')
    cli("run", network, "--config", tmp_path / "masking.json")
    assert len(cli.rows("detections", "--station", "S0", "--associated")) == 4


@on_sqlite
def test_trials_take_other_parameters_and_log_nothing(processed):
    position = processed.position()
    logged = processed.rows("detections", "--station", "S0", "--start", SPAN["start"], "--end", SPAN["end"])
    assert [pick["time"] for pick in processed.query(TRY, **SPAN)["tryDetection"]] == [
        row["time"] for row in logged
    ]
    assert processed.query(TRY, **SPAN, p={"detection": {"threshold": 1e9}})["tryDetection"] == []
    for wrong, cause in (
        ({"threshold": 3}, "any of the steps"),
        ({"detection": {"bands_hz": [[20, 30]]}}, "XX.S0..HH"),
    ):
        assert cause in processed.query(TRY, status=1, **SPAN, p=wrong)["message"]
    measure = 'query($t: Time!) { tryMeasurement(channel: "XX.S0..HHZ", time: $t) { periodS amplitudeNm } }'
    measured = processed.query(measure, t=logged[0]["time"])["tryMeasurement"]
    assert measured["amplitudeNm"] is None
    assert 0.04 < measured["periodS"] < 0.5
    assert processed.position() == position


@on_sqlite
def test_trial_masks_follow_their_parameters(cli, tmp_path):
    stream = waveforms()[:1]
    stream[0].data[1000] = 2000
    cli("import", write(stream, tmp_path / "spiked.mseed"))
    document = """query($start: Time!, $end: Time!, $p: JSON) {
      tryMasks(station: "S0", start: $start, end: $end, parameters: $p) { kind }
    }"""
    span = {"start": str(START), "end": str(START + 50)}
    assert cli.query(document, **span)["tryMasks"] == [{"kind": "spike"}]
    assert cli.query(document, **span, p={"qc": {"spike_ratio": 100}})["tryMasks"] == []


def test_recorded_saved_and_event_steered_channels(processed, tmp_path):
    (trace,) = processed.query(WAVEFORM, **SPAN, channel="XX.S0..HHZ")["waveform"]["traces"]
    assert trace["samples"] == waveforms()[0].data[55 * 50 : 75 * 50].tolist()

    west = {"channels": ["XX.S0..HHN", "XX.S0..HHE"], "combine": {"type": "rotation", "azimuth_deg": 270}}
    (tmp_path / "channel.west.json").write_text(json.dumps({"parameters": west}))
    processed("config", "load", tmp_path / "channel.west.json")
    processed(
        "waveform", "west", "--start", SPAN["start"], "--end", SPAN["end"], "--out", tmp_path / "west.mseed"
    )
    (written,) = obspy.read(tmp_path / "west.mseed")
    assert written.stats.starttime == START + 55
    assert written.data == pytest.approx(-waveforms()[2].data[55 * 50 : 75 * 50])

    event = processed.rows("events")[0]["event_id"]
    beam = {"channels": ["XX.S0..HHZ", "XX.S1..HHZ"], "combine": {"type": "origin-beam", "event_id": event}}
    steered = processed.query(WAVEFORM, **SPAN, recipe=beam)["waveform"]["recipe"]["combine"]
    assert 200 < steered["azimuth_deg"] < 215
    assert 15 < steered["slowness_s_deg"] < 19.2


@on_sqlite
def test_a_missing_response_and_mixed_rates_are_refused_by_name(cli, network, tmp_path):
    slow = waveforms().select(station="S1", channel="HHZ")
    slow[0].data, slow[0].stats.sampling_rate, slow[0].stats.channel = (
        np.ascontiguousarray(slow[0].data[::2]),
        25,
        "BHZ",
    )
    cli("import", network, write(slow, tmp_path / "slow.mseed"))
    beam = {"type": "beam", "azimuth_deg": 0, "slowness_s_deg": 5}
    for recipe, cause in (
        (
            {"channels": ["XX.S0..HHZ"], "filters": [{"plugin": "ground-motion"}]},
            "XX.S0..HHZ cannot be filtered",
        ),
        ({"channels": ["XX.S0..HHZ", "XX.S1..BHZ"], "combine": beam}, "25 Hz: XX.S1..BHZ"),
        ({"channels": [f"XX.{len(STATIONS)}..HHZ"]}, "no waveforms"),
    ):
        assert cause in cli.query(WAVEFORM, status=1, **SPAN, recipe=recipe)["message"]
    (tmp_path / "channel.bad.json").write_text('{"parameters": {"channels": ["S0"]}}')
    assert "NET.STA.LOC.CHA" in cli("config", "load", tmp_path / "channel.bad.json", status=1).stderr
