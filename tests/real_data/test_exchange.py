"""The agencies' own files give what their CSVs list, and real stations survive every format."""

import csv
from io import BytesIO

import numpy as np
import obspy
import pytest
from msgspec.structs import replace
from obspy.io.stationxml.core import validate_stationxml

from seisledger.domain.inventory import Inventory
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.stations import StationRecord
from seisledger.domain.time import parse_iso
from seisledger.formats.css.output import Database
from seisledger.formats.css.station_output import add_sites
from seisledger.formats.event_xml.writing import quakeml_parts
from seisledger.formats.items import Damage
from seisledger.formats.obspy_inventory import to_inventory
from seisledger.formats.reading import read_file
from seisledger.formats.seiscomp.inventory_output import inventory_parts
from seisledger.formats.site_epochs import sites_of
from seisledger.formats.stationxml_output import stationxml_document
from seisledger.science.response import relative_gain
from tests.command_line import CommandLine

MEASURED = ("azimuth_deg", "slowness_s_deg", "amplitude_nm", "period_s", "snr")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def of_kind(kind, path):
    return [item for item in read_file(path) if isinstance(item, kind)]


def measured(arrival, row):
    """The CSVs leave out any azimuth near the distance; we do only where an event has several."""
    values = [getattr(arrival.pick, column) or 0 for column in MEASURED]
    is_echo = not row.get("azimuth_deg") and abs(values[0] - (arrival.fit.distance_deg or 0)) < 1.5
    return [0 if is_echo else values[0], *values[1:]]


def is_listed(row, origin):
    return abs(origin.time_ns - parse_iso(row["time"])) <= 10**6 and (
        origin.latitude,
        origin.longitude,
        origin.depth_km,
    ) == pytest.approx(tuple(float(row[name]) for name in ("latitude", "longitude", "depth_km")))


@pytest.mark.parametrize(
    ("name", "file", "events", "listed"),
    [
        ("isc-2010-01-01", "isf_test_input1.dat", 15, 15),
        ("isc-tunisia", "test.dat", 215, 60),
        ("gt-caspian", "19670130012028.isf", 1, 1),
        ("ims-2010-05-20", "ueb_test.assoc", 104, 104),
    ],
)
def test_originals_give_the_events_and_arrivals_of_their_csvs(shared_data, name, file, events, listed):
    folder = shared_data / "picks" / name
    found = {event.id: event for event in of_kind(BulletinEvent, folder / "original" / file)}
    if name.startswith("ims"):
        found = {event.origin.id: event for event in found.values()}  # These CSVs give the orid.
    wanted = [row for row in rows(folder / "events.csv") if row["event_id"] in found]
    assert (len(found), len(wanted)) == (events, listed)
    for row in wanted:
        event = found[row["event_id"]]
        # The ground truth is another agency's origin than the prime one.
        (origin,) = (
            (o for o in event.origins if o.author == "IASPEI") if name == "gt-caspian" else event.origins[:1]
        )
        assert is_listed(row, origin)
        if row["magnitude"]:
            sizes = [(m.type, m.value) for m in event.magnitudes if m.origin_id == origin.id]
            assert (row["magnitude_type"], float(row["magnitude"])) in sizes
    arrivals = [row for row in rows(folder / "arrivals.csv") if row["event_id"] in found]
    assert len(arrivals) > 200
    for row in arrivals:
        time_ns = parse_iso(row["time"])
        alike = [
            measured(each, row)
            for each in found[row["event_id"]].arrivals
            if (each.pick.station, each.fit.phase or "") == (row["station"], row["phase"])
            and abs(each.pick.time_ns - time_ns) <= 10**6
        ]
        assert [float(row.get(column) or 0) for column in MEASURED] in alike, row


def test_nordic_files_give_the_events_and_picks_of_their_csvs(shared_data):
    folder = shared_data / "waveforms/local-nz-alpine"
    events = [event for path in (folder / "nordic").iterdir() for event in read_file(path)]
    assert len({event.id for event in events}) == 28
    kept = {}
    for row in rows(folder / "events.csv") + rows(folder / "events_repicked.csv"):
        (event,) = (event for event in events if is_listed(row, event.origin))
        assert (event.magnitude.type, event.magnitude.value) == ("ML", float(row["magnitude"]))
        kept.setdefault(row["event_id"], event)
    assert {
        (key, a.pick.station, a.pick.channel.rpartition(".")[2], a.pick.phase, a.pick.time_ns)
        for key, event in kept.items()
        for a in event.arrivals
        if a.pick.phase in ("P", "S")
    } == {
        (r["event_id"], r["station"], r["channel"], r["phase"], parse_iso(r["time"]))
        for r in rows(folder / "picks.csv")
    }


def test_real_events_pass_through_quakeml_whole(shared_data, tmp_path):
    events = of_kind(BulletinEvent, shared_data / "picks/ims-2010-05-20/original/ueb_test.origin")
    (tmp_path / "file").write_bytes(b"".join(quakeml_parts(events)))
    # In QuakeML a station magnitude reaches its pick only through an amplitude.
    for event, back in zip(events, read_file(tmp_path / "file"), strict=True):
        assert replace(back, magnitudes=()) == replace(event, magnitudes=())
        for given, own in zip(event.magnitudes, back.magnitudes, strict=True):
            kept = tuple(s if s.amplitude_nm else replace(s, detection_id=None) for s in given.stations)
            assert own == replace(given, stations=kept)


def test_a_folder_of_css_tables_as_a_bulletin_and_as_picks(shared_data, tmp_path):
    folder, cli = shared_data / "picks/ims-2010-05-20", CommandLine(tmp_path / "store")
    assert "events of IDC: 104" in cli("import", folder / "original", "--bulletin", "idc").stderr
    assert not cli.rows("stations") and not cli.rows("detections")
    assert {row["status"] for row in cli.rows("compare", "IDC", folder / "original/ueb_test.origin")} == {
        "same"
    }
    assert "picks: 496" in cli("import", *folder.glob("original/*.[aeo][mrsv]*")).stderr


def through_stationxml(sites, stations, known, folder):
    pairs = [(network.code, station) for network in to_inventory(stations, known) for station in network]
    document = b"".join(stationxml_document(pairs, "response", 0))
    assert validate_stationxml(BytesIO(document)) == (True, ())
    (folder / "file").write_bytes(document)
    return folder / "file"


def through_seiscomp(sites, stations, known, folder):
    (folder / "file").write_bytes(b"".join(inventory_parts(sites)))
    return folder / "file"


def through_css(sites, stations, known, folder):
    with Database(folder, 0) as database:
        add_sites(database, sites)
    return folder / "seisledger.site"


@pytest.fixture(scope="module")
def stations(shared_data):
    """With poles and zeros, and with tables."""
    tabulated = of_kind(StationRecord, next((shared_data / "gms").rglob("*sitechan*")))
    tabulated = [s for s in tabulated if any(e.response and e.response.table for e in s.channels)][:2]
    assert tabulated
    return tabulated + of_kind(StationRecord, shared_data / "waveforms/regional-germany-ml/stations.xml")[:2]


@pytest.mark.parametrize("through", [through_stationxml, through_seiscomp, through_css])
def test_responses_come_back_from_every_format(stations, tmp_path, through):
    known = Inventory(stations)
    sites = list(sites_of(stations, known))
    path = through(sites, stations, known, tmp_path)
    assert not of_kind(Damage, path)
    back = Inventory(of_kind(StationRecord, path))
    for epoch in (epoch for site in sites for epoch in site.channels if epoch.response):
        other = back.channel(epoch.channel, epoch.start_ns)
        band = np.geomspace(0.02, 0.3 * epoch.sample_rate_hz, 30)
        ours, theirs = (relative_gain(e.response, band) * e.response.sensitivity for e in (epoch, other))
        assert theirs == pytest.approx(ours, rel=0.01)
        assert (other.sample_rate_hz, other.dip_deg) == (epoch.sample_rate_hz, epoch.dip_deg)
        assert other.position.elevation_m == pytest.approx(epoch.position.elevation_m, abs=0.1)


def test_obspy_reads_our_seiscomp_inventory(stations, tmp_path):
    known = Inventory(stations[-2:])
    sites = list(sites_of(stations[-2:], known))
    inventory = obspy.read_inventory(through_seiscomp(sites, None, None, tmp_path), "SCML")
    for epoch in sites[0].channels:
        response = inventory.get_response(epoch.channel, obspy.UTCDateTime(ns=epoch.start_ns) + 1)
        band = np.array([0.05, 0.5, 5.0])
        expected = relative_gain(epoch.response, band) * epoch.response.sensitivity
        assert response.get_evalresp_response_for_frequencies(band) == pytest.approx(expected, rel=1e-3)
