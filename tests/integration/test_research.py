import io
import json
import os
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import obspy
import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

import seisledger
from seisledger.cli.demonstration import example_file
from seisledger.domain.time import from_datetime, parse_iso
from seisledger.formats.obspy_catalog import resource_id
from seisledger.infrastructure.places import open_database
from seisledger.projections.read_only import read_store
from tests import small_network
from tests.command_line import CommandLine
from tests.reviewing import fingerprint

PROJECT = Path(__file__).parents[2]
MANUAL = (PROJECT / "docs/python.md").read_text()


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """One of the demo's earthquakes."""
    folder = tmp_path_factory.mktemp("demo")
    stream = obspy.read(example_file("data.mseed")).slice(
        obspy.UTCDateTime(2003, 3, 1), obspy.UTCDateTime(2003, 4, 1)
    )
    cli = CommandLine(folder / "seisledger-demo")
    cli("run", small_network.write(stream, folder / "data.mseed"), example_file("inventory.xml"))
    return cli


def test_the_manuals_examples(demo, monkeypatch):
    monkeypatch.chdir(demo.folder.parent)
    before, names = fingerprint(demo.folder), {}
    for example in examples("python"):
        exec(example, names)
    assert fingerprint(demo.folder) == before
    assert 1e-6 < max(map(abs, names["stream"].max())) < 1e-3

    (event,), (row,) = obspy.read_events("bulletin.xml"), demo.rows("events")
    origin, magnitude = event.preferred_origin(), event.preferred_magnitude()
    assert (str(origin.time), magnitude.magnitude_type) == (row["time"], "ML")
    found = (
        origin.latitude,
        origin.depth / 1000,
        origin.origin_uncertainty.max_horizontal_uncertainty / 1000,
        magnitude.mag,
    )
    assert found == pytest.approx(
        [float(row[n]) for n in ("latitude", "depth_km", "semi_major_km", "magnitude")], abs=0.006
    )
    assert sum(arrival.time_weight > 0 for arrival in origin.arrivals) == int(row["phases"])
    assert {arrival.pick_id for arrival in origin.arrivals} == {pick.resource_id for pick in event.picks}
    assert magnitude.mag == pytest.approx(
        np.median([each.mag for each in event.station_magnitudes]), abs=0.15
    )
    names["catalog"].write(io.BytesIO(), "QUAKEML", validate=True)
    names["inventory"].write(io.BytesIO(), "STATIONXML", validate=True)
    original = obspy.read_inventory(example_file("inventory.xml"))
    assert names["inventory"].get_response("GR.BFO..HHZ", origin.time) == original.get_response(
        "GR.BFO..HHZ", origin.time
    )


def test_samples_stages_and_refusals(reviewed):
    start, (mask,) = small_network.START, [row for row in reviewed.rows("masks") if row["rationale"]]
    with seisledger.open(reviewed.folder) as ledger:
        (trace,) = ledger.waveforms("xx.s3..hhn", start.datetime, str(start + 240))
        (written,) = small_network.waveforms().select(station="S3", channel="HHN")
        assert (trace.id, trace.stats.starttime, trace.data.tolist()) == (
            written.id,
            start,
            written.data.tolist(),
        )
        cut = ledger.waveforms(mask["channel"], start, start + 240, masked=True)
        assert sum(map(len, cut)) == len(trace) - 2 * small_network.RATE
        depths = {
            stage: [e.origins[0].depth for e in ledger.catalog(stage=stage)]
            for stage in ("Auto Network", "AL1", None)
        }
        assert (len(depths["Auto Network"]), depths["AL1"], depths[None]) == (2, [12_000], [15_000])
        assert (
            ledger.event(reviewed.rows("events", "--include-rejected")[1]["event_id"]).event_type
            == "not existing"
        )
        assert len(ledger.picks(station="S3")) == len(reviewed.rows("detections", "--station", "S3")) > 0
        assert [station.code for station in ledger.inventory("S3")[0]] == ["S3"]
        assert len(ledger.as_of(datetime(2000, 1, 1)).catalog()) == 0
        with pytest.raises(seisledger.Refusal, match="not a time"):
            ledger.catalog(start=20240301)
    with pytest.raises(seisledger.Refusal, match="no store"):
        seisledger.open(reviewed.folder / "absent")


def test_any_label_makes_a_quakeml_id():
    awkward = resource_id("event", "Norcia 30/10 <é>%")
    assert obspy.core.event.ResourceIdentifier(awkward).get_quakeml_uri_str() == awkward


@pytest.mark.bare_database
def test_the_views_are_as_documented_on_both_databases(demo, cli, database_url, store_backup):
    cli("restore", store_backup)
    cli("rebuild")
    documented = dict(re.findall(r"^\| `(v_\w+)` \| `(.*)` \|$", MANUAL, re.MULTILINE))
    with read_store(cli.folder, database_url) as store, store.database.engine.connect() as connection:
        rows = {
            name: connection.execute(text(f"SELECT * FROM {name}")).mappings().all() for name in documented
        }
        by_station = connection.execute(text(examples("sql")[0])).all()
    assert {name: ", ".join(found[0]) for name, found in rows.items()} == documented
    ((event,), (listed,)) = rows["v_events"], demo.rows("events")
    time_ns = parse_iso(event["time"]) if database_url is None else from_datetime(event["time"])
    assert time_ns == parse_iso(listed["time"])
    for name in ("latitude", "depth_km", "magnitude", "rms_s", "semi_major_km", "strike_deg"):
        assert event[name] == pytest.approx(float(listed[name]), abs=0.006)
    assert sum(row.arrivals for row in by_station) == int(listed["phases"])
    assert {row["detection_id"] for row in rows["v_detections"]} == {
        r["detection_id"] for r in demo.rows("detections")
    }
    assert event["event_id"] in {row["object_id"] for row in rows["v_log"]}
    assert len(rows["v_channels"]) == 15

    with open_database(cli.folder, database_url) as database:
        for name in documented:
            with pytest.raises(DBAPIError, match="view"), database.writing() as connection:
                connection.execute(text(f"DELETE FROM {name}"))


@pytest.fixture(scope="module")
def store_backup(demo):
    demo("backup", path := demo.folder.with_name("demo.tar"))
    return path


def test_a_plugin_from_another_package_is_found_used_and_named(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path])}

    def run(*command):
        return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    offline = "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        tmp_path / "site",
        PROJECT / "examples/running-median",
    )
    (tmp_path / "filter.json").write_text(examples("json")[0])
    cli, recorded = CommandLine(tmp_path / "store"), small_network.waveforms().select(station="S0")
    cli(
        "import",
        small_network.write(recorded, tmp_path / "s0.mseed"),
        small_network.write_stations(tmp_path / "s.csv"),
    )
    assert "no plugin running-median" in cli("config", "load", tmp_path / "filter.json", status=1).stderr
    run(*cli.process_arguments("run", "--config", tmp_path / "filter.json"))
    (entry,) = json.loads(
        cli("history", cli.rows("detections")[0]["detection_id"], "--format", "json").stdout
    )
    assert "filter:running-median:1" in entry["data"]["making"]["plugins"]
