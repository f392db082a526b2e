"""`import --bulletin`, `export` and `/export`."""

import csv
import io
import re
import shutil
from importlib.metadata import EntryPoint
from zipfile import ZipFile

import obspy
import pytest
from obspy.io.quakeml.core import _validate as is_valid_quakeml
from obspy.io.stationxml.core import validate_stationxml

from seisledger.api import exports
from seisledger.domain.detections import Pick
from seisledger.formats import reading
from seisledger.formats.event_xml.writing import quakeml_parts
from seisledger.formats.ims.bulletin_output import bulletin_parts
from tests import small_network
from tests.command_line import CommandLine
from tests.served import embedded_store, serving
from tests.small_network import START
from tests.unit.formats.bulletin_samples import BARE, FULL, T0


@pytest.fixture(scope="module")
def source(tmp_path_factory, network):
    cli = CommandLine(tmp_path_factory.mktemp("exchange") / "store")
    cli("run", network)
    return cli


@pytest.fixture
def fresh(tmp_path):
    return CommandLine(tmp_path / "fresh")


def test_a_third_partys_bulletin_is_kept_revised_searched_and_compared(cli, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_bytes(b"".join(quakeml_parts([FULL, BARE])))
    second.write_bytes(first.read_bytes().replace(b">-17.5125<", b">-17.6<"))
    assert "New events of OTHER: 2." in cli("import", first, "--bulletin", "other").stderr
    before = cli.position()
    assert cli("export", "--format", "quakeml", "--bulletin", "other").stdout_bytes == first.read_bytes()
    assert "New revisions: 1." in cli("import", second, "--bulletin", "other").stderr
    assert "Nothing new" in cli("import", first, "--bulletin", "other").stderr
    assert not cli.rows("events") and not cli.rows("detections")
    wanted = (
        "export",
        "--bulletin",
        "other",
        "--min-magnitude",
        4,
        "--min-longitude",
        170,
        "--max-longitude",
        -170,
    )
    assert [row["latitude"] for row in cli.rows(*wanted)] == ["-17.6"]
    assert [row["latitude"] for row in cli.rows(*wanted, "--as-of", before)] == ["-17.5125"]
    assert "identical" in cli("compare", "other", second).stdout
    shifts = cli("compare", "other", first, "--format", "csv").stdout
    assert [row["status"] for row in csv.DictReader(io.StringIO(shifts))] == ["shifted", "same"]


def test_what_is_no_bulletin_or_has_no_arrivals_says_so(fresh, network, tmp_path):
    (bare := tmp_path / "bare").write_bytes(b"".join(bulletin_parts([BARE], "IMS1.0", "test")))
    assert "import it with --bulletin NAME" in fresh("import", bare, status=1).stderr
    assert "found no events" in fresh("import", network / "stations.csv", "--bulletin", "x", status=1).stderr
    assert "cannot name a bulletin" in fresh("import", bare, "--bulletin", "a b", status=1).stderr
    assert fresh.position() == 0


@pytest.mark.parametrize("name", ["quakeml", "isf", "css"])
def test_exported_arrivals_come_in_as_picks_and_give_the_events_again(source, fresh, network, tmp_path, name):
    source("export", "--format", name, "-o", tmp_path / "out")
    assert name != "quakeml" or is_valid_quakeml(str(tmp_path / "out"))
    stations = [] if name == "css" else [network / "stations.csv"]
    found = fresh.rows("run", tmp_path / "out", *stations)
    small_network.assert_both_found(found)
    assert [row["phases"] for row in found] == [row["phases"] for row in source.rows("events")]


@pytest.mark.parametrize(
    ("name", "files"),
    [("miniseed", "out"), ("sac", "out/*"), ("ims-waveforms", "out"), ("css-waveforms", "out/*.wfdisc")],
)
def test_waveforms_are_read_back_by_obspy_and_by_us(source, fresh, tmp_path, name, files):
    # The span runs over the top of an hour.
    chosen = "--station", "XX.S[0", "--start", START + 100, "--end", START + 200
    assert (
        "no waveforms match"
        in source("export", "--format", name, *chosen, "-o", tmp_path / "out", status=1).stderr
    )
    assert not list(tmp_path.iterdir())
    chosen = "--channel", "S1..??Z", "--channel", "XX.S2.--.HHZ", *chosen[2:]
    source("export", "--format", name, *chosen, "-o", tmp_path / "out")
    fresh("import", tmp_path / "out")
    fresh("export", "--format", "miniseed", "-o", tmp_path / "again")
    given = (
        small_network.waveforms()
        .select(station="S[12]", channel="HHZ")
        .slice(START + 100, START + 199.99, nearest_sample=False)
    )
    for path in (files, "again"):
        # ObsPy does not recognise a message by its head.
        stream = obspy.read(
            str(tmp_path / path), "GSE2" if (name, path) == ("ims-waveforms", "out") else None
        ).sort()
        assert [
            (t.stats.station, t.stats.starttime, t.stats.sampling_rate, t.data.tolist()) for t in stream
        ] == [(t.stats.station, START + 100, small_network.RATE, t.data.tolist()) for t in given]


def test_nothing_is_written_over_unasked(source, tmp_path):
    (kept := tmp_path / "kept").write_text("mine")
    for name, path in (("csv", kept), ("css", kept), ("css", tmp_path), ("csv", tmp_path)):
        assert "exists" in source("export", "--format", name, "-o", path, status=1).stderr
    assert "exists" in source("export", "--format", "css", "-o", tmp_path, "--overwrite", status=1).stderr
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"


def test_an_events_sac_files_carry_its_origin_and_arrivals(source, tmp_path):
    event = source.rows("events")[0]
    source("export", event["event_id"], "--format", "sac", "--channel", "S0..HHZ", "-o", tmp_path / "out.zip")
    with ZipFile(tmp_path / "out.zip") as archive:
        (name,) = archive.namelist()
        (trace,) = obspy.read(io.BytesIO(archive.read(name)))
    header = trace.stats.sac
    assert abs(trace.stats.starttime - header.b + header.o - obspy.UTCDateTime(event["time"])) < 1e-3
    assert (header.evla, header.stla) == pytest.approx(
        (float(event["latitude"]), small_network.STATIONS["S0"][0]), abs=1e-4
    )
    assert header.kt0.startswith("P") and header.t0 > header.o


@pytest.mark.parametrize("name", ["stationxml", "seiscomp-inventory", "css-stations"])
def test_stations_come_back(source, fresh, tmp_path, name):
    source("export", "--format", name, "--station", "S?", "-o", tmp_path / "out")
    assert name != "stationxml" or validate_stationxml(str(tmp_path / "out")) == (True, ())
    fresh("import", tmp_path / "out")
    given, back = (
        [
            (row["station"][-2:], *(round(float(row[n]), 6) for n in ("latitude", "longitude")))
            for row in each.rows("stations")
        ]
        for each in (source, fresh)
    )
    assert back == given
    assert (
        "no station"
        in source("export", "--format", name, "--station", "NONE", "-o", tmp_path / "none", status=1).stderr
    )


def test_over_http_outsiders_get_only_what_is_granted(source, tmp_path, monkeypatch):
    with (
        embedded_store(shutil.copytree(source.folder, tmp_path / "store")) as store,
        serving(store) as served,
    ):
        outside = served.account("out", "external", ["XX.S0"])

        def get(path, client=outside):
            return served.http.get(f"/export{path}", headers=client.headers)

        assert get("/csv", served.anonymous).status_code == 401
        assert get("/evidence", served.operator).status_code == 404
        assert (
            get("/quakeml", served.operator).content == source("export", "--format", "quakeml").stdout_bytes
        )
        for name in (each["name"] for each in get("").json()):
            reply = get(f"/{name}")
            assert reply.status_code == 200 and reply.headers["content-disposition"].startswith("attachment")
            content = reply.content
            if reply.headers["content-type"] == "application/zip":
                with ZipFile(io.BytesIO(content)) as archive:
                    content = "".join(archive.namelist()).encode() + b"".join(
                        archive.read(n)[:600] for n in archive.namelist() if not n.endswith((".w", ".sac"))
                    )
            if name == "miniseed":
                content = str(obspy.read(io.BytesIO(content))).encode()
            elif name == "ims-waveforms":
                content = b"".join(line for line in content.splitlines() if line.startswith(b"WID2 "))
            assert (b"S0" in content) == (name not in ("csv", "geojson", "kml")), name
            assert not re.search(rb"\bS[1-9]\b", content), name
        assert [
            len(get(f"/csv?{query}").text.splitlines())
            for query in ("", f"start={START + 100}", "min_depth_km=900")
        ] == [3, 2, 1]
        for query in ("colour=red", "start=soon", "min_depth_km=deep", "min_depth_km=nan", "flagged=perhaps"):
            reply = get(f"/csv?{query}")
            assert reply.status_code == 400 and query.partition("=")[0] in reply.text
        monkeypatch.setattr(exports, "LARGEST_BYTES", 1000)
        assert [get(f"/{name}").status_code for name in ("miniseed", "sac")] == [413, 413]


class Onsets:
    """Another package's format."""

    @staticmethod
    def recognise(head):
        return head.startswith(b"ONSETS")

    @staticmethod
    def read(path):
        return [Pick(name, T0) for name in path.read_text().split()[1:]]


def test_readers_are_plugins_and_a_broken_one_is_passed_over(fresh, tmp_path, monkeypatch, request):
    own = [
        EntryPoint("onsets", "tests.integration.test_exchange:Onsets", ""),
        EntryPoint("broken", "no.such", ""),
    ]
    installed = reading.entry_points
    monkeypatch.setattr(reading, "entry_points", lambda group: [*installed(group=group), *own])
    reading.formats.cache_clear()
    request.addfinalizer(reading.formats.cache_clear)
    (tmp_path / "file").write_text("ONSETS A B")
    assert "the format broken cannot be loaded" in fresh("import", tmp_path / "file").stderr
    assert sorted(row["station"] for row in fresh.rows("detections")) == ["A", "B"]
