import json
import os
import re
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from seisledger.commands.receiving import receive
from seisledger.domain.entries import Author
from seisledger.domain.time import MINUTE, SECOND
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.read_only import read_store
from seisledger.projections.store import Store
from seisledger.replay.what_if import WhatIf, parse_values
from tests import small_network
from tests.analysts import Analyst
from tests.command_line import CommandLine
from tests.forgery import copy_of
from tests.reviewing import fingerprint, listings
from tests.streams import packets_of
from tests.workflows import configure

PROJECT = Path(__file__).parents[2]


def entries(folder):
    with read_store(folder) as store:
        return store.log.read(0)


def compared(cli, *arguments):
    return json.loads(cli("compare", *arguments, "--format", "json").stdout)


def test_a_replay_with_the_analysts_is_identical_and_only_reads_its_source(reviewed, tmp_path):
    source, target = copy_of(reviewed, tmp_path / "source"), CommandLine(tmp_path / "replayed")
    source.folder.chmod(0o555)
    before = fingerprint(source.folder)
    result = source("replay", "--to", target.folder, "--analysts")
    source.folder.chmod(0o755)
    assert fingerprint(source.folder) == before
    assert "identical: 1 matched" in result.stderr
    assert "left out" not in result.stderr
    assert listings(target) == listings(reviewed)

    def story(folder):
        told = ("event", "draft", "comment", "interval", "segment", "mask")
        return [
            (e.event.TOPIC, e.author.actor, e.author.stage)
            for e in entries(folder)
            if e.event.TOPIC.startswith(told)
        ]

    assert story(target.folder) == story(reviewed.folder)
    first, *others = entries(target.folder)
    assert entries(reviewed.folder)[-1].hash in first.event.text
    assert not [entry for entry in others if entry.event.TOPIC.startswith("account.")]
    target("verify", "--recompute")


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
@pytest.mark.bare_database
def test_without_the_analysts_it_gives_the_automatic_bulletin(reviewed, cli, database_url):
    result = reviewed("replay", "--to", cli.folder, "--to-database", database_url)
    assert "automatic bulletin: identical: 2 matched" in result.stderr
    assert compared(reviewed, "Auto Network", database_url)["identical"]
    assert compared(reviewed, "now", database_url)["extra"] == 1


def test_a_range_of_thresholds_is_tabulated_against_a_reference(reviewed, tmp_path):
    rows = [f"{time},{latitude},{longitude}" for time, latitude, longitude in small_network.EVENTS]
    (tmp_path / "true.csv").write_text("\n".join(["time,lat,lon", *rows]))
    options = "--vary", "detection.threshold=8,1e9", "--reference", tmp_path / "true.csv", "--km", 5
    low, high = reviewed.rows("replay", "--to", tmp_path / "sweep", *options)
    assert [(row["value"], row["events"], row["matched"], row["missed"]) for row in (low, high)] == [
        ("8", "2", "2", "0"),
        ("1000000000.0", "0", "0", "2"),
    ]
    assert int(low["detections"]) >= 32
    assert float(low["median_distance_km"]) < 2
    assert json.loads(CommandLine(low["store"])("config", "get", "detection").stdout)["threshold"] == 8
    assert compared(reviewed, "Auto Network", high["store"])["missed"] == 2
    reviewed("compare", "Auto Network", high["store"], "--check", status=1)


@pytest.mark.long
def test_in_a_what_if_actions_find_their_counterparts_or_are_named(reviewed, tmp_path):
    """Without the station of the onset that was retimed, which also gave the event its id."""
    key = reviewed.rows("events")[0]["event_id"]
    lost = next(
        e.event.pick.station for e in entries(reviewed.folder) if e.event.TOPIC == "detection.amended"
    )
    others = ",".join(name for name in small_network.STATIONS if not lost.endswith(name))
    target = CommandLine(tmp_path / "replayed")
    said = reviewed("replay", "--to", target.folder, "--analysts", "--station", others.lower()).stderr
    assert re.search(r"entry \d+ \(draft.edited by user:first\) was left out", said)
    (event,) = target.rows("events")
    assert event["event_id"] != key
    assert float(event["depth_km"]) == 15
    assert lost not in {row["station"] for row in target.rows("detections")}


@pytest.mark.long
def test_a_span_is_replayed_with_the_configuration_of_its_time(tmp_path):
    cli = CommandLine(tmp_path / "store")
    cli("import", small_network.write_stations(tmp_path / "stations.csv"))
    for number, depth_km in enumerate((3, 20)):
        configure(cli, "location", fixed_depth_km=depth_km)
        own = [row for row in small_network.picks() if row[0] == number]
        cli("run", small_network.write_picks(tmp_path / f"{number}.csv", own, labels="ab"))

    def depths(name, *options):
        return [
            (row["event_id"], float(row["depth_km"]))
            for row in cli.rows("replay", "--to", tmp_path / name, *options)
        ]

    assert depths("early", "--end", small_network.START + 120) == [("a", 3)]
    assert depths("late", "--start", small_network.START + 120) == [("b", 20)]
    (tmp_path / "location.json").write_text('{"parameters": {"fixed_depth_km": 7}}')
    assert depths("what-if", "--config", tmp_path / "location.json") == [("a", 7), ("b", 7)]


def test_a_paced_replay_keeps_the_order_and_latencies_of_packets(network, tmp_path):
    packets = [
        p for p in packets_of((network / "waveforms.mseed").read_bytes()) if "S0..HHZ" in p.chunks[0].channel
    ]
    late = packets.pop(2)
    packets.append(late._replace(received_ns=packets[-1].received_ns + MINUTE))
    (tmp_path / "live").mkdir()
    with closing(SqliteDatabase(tmp_path / "live/ledger.sqlite")) as database:
        for packet in packets:
            store = Store(database, tmp_path / "live/archive", lambda packet=packet: packet.received_ns)
            receive(store, Author("service:acquisition", "acquisition"), [packet])
    lasted_s, began = (packets[-1].received_ns - packets[0].received_ns) / SECOND, time.monotonic()
    CommandLine(tmp_path / "live")("replay", "--to", tmp_path / "paced", "--speed", lasted_s / 2)
    assert time.monotonic() - began >= 2
    CommandLine(tmp_path / "live")("replay", "--to", tmp_path / "quick")
    recorded, paced, quick = (
        [
            (e.event.segment, e.recorded_ns)
            for e in entries(tmp_path / name)
            if e.event.TOPIC == "segment.archived"
        ]
        for name in ("live", "paced", "quick")
    )
    assert quick == recorded
    assert [segment for segment, _ in paced] == [segment for segment, _ in recorded]
    assert all(now >= then for (_, now), (_, then) in zip(paced, recorded, strict=True))


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--set", "detection.treshold=8"), 1, "no parameter treshold"),
        (("--set", "threshold=8"), 1, "not like detection.threshold"),
        (("--set", "auto.detection.threshold=8"), 1, "own choice"),
        (("--vary", "detection.threshold=8,high"), 1, "got `str`"),
        (("--vary", "detection.threshold=1:1000:0.1"), 2, "1 to 100 values"),
        (("--station", "NONE"), 1, "no waveforms or picks"),
        (("--start", "2030-01-01"), 1, "no waveforms or picks"),
        (("--analyst", "nobody"), 1, "no action by nobody"),
        (("--speed", "nan"), 2, "real time"),
        (("--km", "nan"), 1, "tolerances"),
        (("--reference", "absent.csv"), 1, "no file or store absent.csv"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(reviewed, tmp_path, options, status, message):
    assert message in reviewed("replay", "--to", tmp_path / "new", *options, status=status).stderr
    assert not (tmp_path / "new").exists()


def test_the_target_must_be_empty_and_outside_the_source(reviewed, tmp_path):
    (tmp_path / "thesis.tex").touch()
    assert "is not empty" in reviewed("replay", "--to", tmp_path, status=1).stderr
    assert "only read" in reviewed("replay", "--to", reviewed.folder / "inner", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_values_and_parameters():
    assert parse_values("0.1:0.5:0.1") == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert parse_values("ak135, iasp91") == ["ak135", "iasp91"]
    assert parse_values("[1,2],[3,4],[1,2]") == [[1, 2], [3, 4]]
    station = {
        "constraintType": "STRING",
        "criterion": "StationName",
        "operator": {"type": "EQ"},
        "value": ["S1"],
    }
    recorded = ({"constraints": [station], "parameters": {"threshold": 9, "other": 1}},)
    options = WhatIf(parameters={"detection.threshold": 4}).in_place_of("detection", recorded)
    assert [option["parameters"] for option in options] == [{"threshold": 4}, {"threshold": 4, "other": 1}]


def test_stages_and_moments_are_compared(reviewed):
    automatic = next(e.position for e in entries(reviewed.folder) if e.event.TOPIC == "draft.opened")
    assert compared(reviewed, automatic, "auto network")["identical"]
    assert compared(reviewed, f"AL2@{automatic}", f"{reviewed.folder}#Auto Network")["identical"]
    first = compared(reviewed, "Auto Network", "AL1")
    assert (first["matched"], first["missed"], first["extra"]) == (1, 1, 0)
    (moved,) = compared(reviewed, "AL1", "AL2")["events"]
    assert (moved["status"], moved["depth_km_a"], moved["depth_shift_km"]) == ("shifted", 12, 3)
    assert compared(reviewed, "0")["extra"] == 1
    assert "the stages are" in reviewed("compare", "AL9", status=1).stderr

    found = reviewed.query("""{ compare(a: {stage: "Auto Network"}, b: {stage: "AL1"}) {
      identical matched missed differences { status distanceKm a { id } b { depthKm } } } }""")["compare"]
    assert (found["identical"], found["matched"], found["missed"]) == (False, 1, 1)
    assert found["differences"][0]["distanceKm"] == pytest.approx(first["events"][0]["distance_km"], abs=1e-6)
    assert [each["b"] for each in found["differences"]] == [{"depthKm": 12}, None]


@pytest.mark.parametrize("output_format", ["csv", "json"])
def test_a_listing_is_identical_to_its_store(reviewed, tmp_path, output_format):
    (tmp_path / "listed").write_text(
        reviewed("events", "--include-rejected", "--format", output_format).stdout
    )
    assert (
        "identical: 1 matched" in reviewed("compare", tmp_path / "listed", reviewed.folder, "--check").stdout
    )


@pytest.mark.long
def test_the_manuals_regression_test_passes_and_can_fail(tmp_path):
    cli = CommandLine(tmp_path / "store")
    picks = small_network.write_picks(tmp_path / "picks.csv", small_network.picks(), labels="ab")
    cli("run", picks, small_network.write_stations(tmp_path / "stations.csv"))
    with closing(SqliteDatabase(cli.folder / "ledger.sqlite")) as database:
        analyst = Analyst(Store(database, cli.folder / "archive"), "first")
        analyst.open("b")
        analyst.edit("rejectEvent", eventId="b", rationale="a blast")
        analyst.save()
    cli("export-log", tmp_path / "last-week.jsonl.gz", "--with-archive")
    (example,) = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/replay.md").read_text(), re.DOTALL)
    assert len(example.splitlines()) <= 5
    (tmp_path / "test_it.py").write_text(f"""import sys
def test_the_plugin_has_imported_nothing():
    assert sorted(name for name in sys.modules if name.startswith(("seisledger", "numpy"))) == [
        "seisledger", "seisledger.testing"
    ]
{example}
def test_changed(seisledger_replay):
    seisledger_replay("store", parameters={{"location.fixed_depth_km": 30}}).assert_same_bulletin()
""")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "seisledger", "-p", "no:cacheprovider"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    output = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert "1 failed, 2 passed" in output
    assert re.search(r"a at 2024\S+ has .*depth_shift_km 2", output)
