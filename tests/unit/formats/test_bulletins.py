"""Bulletins out and in again, by our readers and by ObsPy's, and bulletins that are damaged or hostile."""

import csv
import gzip
import io
import json
import tempfile
from pathlib import Path

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from msgspec.structs import replace

from seisledger.commands.reports import fault_of
from seisledger.domain.detections import Pick
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Association
from seisledger.domain.reports import BulletinEvent, ReportedArrival, ReportedOrigin
from seisledger.domain.time import SECOND, parse_iso
from seisledger.formats.css.output import Database
from seisledger.formats.css.result_output import add_event
from seisledger.formats.event_lists import csv_parts, geojson_parts, kml_parts
from seisledger.formats.event_xml.writing import quakeml_parts, seiscomp_parts
from seisledger.formats.ims.bulletin_output import bulletin_parts
from seisledger.formats.items import BadFile, Damage, Unrecognised
from seisledger.formats.reading import read_file
from tests.unit.formats.bulletin_samples import BARE, FULL, HOSTILE, NORDIC, NORDIC2, T0

SCHEMAS = Path(obspy.__file__).parent / "io"
WRITERS = {
    "quakeml": quakeml_parts,
    "seiscomp": seiscomp_parts,
    "isf": lambda events: bulletin_parts(events, "IMS1.0", "Event list"),
    "ims2": lambda events: bulletin_parts(events, "IMS2.0", "test"),
}


def written(name, events=(FULL, BARE)):
    return b"".join(WRITERS[name](events))


def events_in(items):
    return [item for item in items if isinstance(item, BulletinEvent)]


def damage_in(items):
    return [item.message for item in items if isinstance(item, Damage)]


def through_css(events, folder):
    with Database(folder, T0) as database:
        for event in events:
            add_event(database, event)
    return list(read_file(folder / "seisledger.origin"))


def without_network(arrival, **changes):
    code = arrival.pick.station.rpartition(".")[2]
    return replace(
        arrival, pick=replace(arrival.pick, station=code, **changes), fit=replace(arrival.fit, station=code)
    )


def test_xml_is_valid_even_with_long_codes_and_characters_that_xml_lacks(read):
    pick = Pick("NETWORK123.STATION123", T0 + 1, "NETWORK123.STATION123..Z", "P\x01")
    arrival = ReportedArrival(pick, Association("a b/é", pick.station))
    odd = BulletinEvent(
        "a b#1", FULL.origins, arrivals=(arrival,), type="frost quake", comments=("\0\ufffe",)
    )
    unlocated = BulletinEvent("u", (ReportedOrigin(T0 + 1),), arrivals=(arrival,))
    events = [FULL, BARE, odd, unlocated]
    quakeml = etree.fromstring(written("quakeml", events))
    etree.XMLSchema(file=SCHEMAS / "quakeml/data/QuakeML-1.2.xsd").assertValid(quakeml)
    etree.RelaxNG(file=SCHEMAS / "quakeml/data/QuakeML-1.2.rng").assertValid(quakeml)
    seiscomp = etree.fromstring(written("seiscomp", events))
    etree.XMLSchema(file=SCHEMAS / "seiscomp/data/sc3ml_0.12.xsd").assertValid(seiscomp)
    *_, back, unlocated_back = read(written("quakeml", events))
    assert (back.id, back.type) == ("a b#1", "other event")
    assert back.arrivals == (replace(arrival, pick=replace(pick, phase="P\ufffd")),)
    assert unlocated_back.origins == unlocated.origins


@pytest.mark.parametrize("name", ["quakeml", "seiscomp"])
def test_xml_loses_nothing(read, name):
    assert read(written(name)) == [FULL, BARE]


@pytest.mark.parametrize("name", ["isf", "ims2"])
def test_a_bulletin_loses_only_what_it_has_no_columns_for(read, name):
    full, bare = read(written(name))
    sigmas = dict.fromkeys(("channel", "time_sigma_s", "azimuth_sigma_deg", "slowness_sigma_s_deg"))
    near, far = (without_network(each, phase=each.fit.phase, **sigmas) for each in FULL.arrivals)
    mb, ml = FULL.magnitudes
    assert full == replace(
        FULL,
        origins=(replace(FULL.origin, earth_model=None, status=None), FULL.origins[1]),
        magnitudes=(replace(mb, stations=(replace(mb.stations[0], station="FAR"),)), ml),
        arrivals=(near, far),
    )
    assert bare == BARE


def test_css_loses_only_what_it_has_no_columns_for(tmp_path):
    long = "word " * 40 + "end"
    full, bare = events_in(through_css([replace(FULL, comments=(long, "two")), BARE], tmp_path))
    assert (full.id, bare.id, full.comments) == (FULL.id, "2", (long, "two"))
    absent = (
        "azimuthal_gap_deg",
        "defining_stations",
        "min_distance_deg",
        "max_distance_deg",
        "mode",
        "status",
    )
    assert full.origin == replace(FULL.origin, id="1", **dict.fromkeys(absent))
    assert full.origins[1].restraints == ("depth",)
    assert [(m.type, m.value, m.uncertainty, m.author) for m in full.magnitudes] == [
        ("mb", 4.5, 0.2, "ABC"),
        ("ML", 3.9, None, "XYZ"),
    ]
    assert [(s.station, s.value, s.detection_id) for s in full.magnitude.stations] == [("FAR", 4.6, "2")]
    for number, (back, given_, channel) in enumerate(
        zip(full.arrivals, FULL.arrivals, (".NEAR.00.BHZ", None), strict=True), 1
    ):
        expected = without_network(given_, channel=channel)
        assert back == replace(expected, mode=None, fit=replace(expected.fit, detection_id=str(number)))


@pytest.mark.parametrize(
    ("name", "format"), [("quakeml", "QUAKEML"), ("seiscomp", "SCML"), ("isf", "IMS10BULLETIN")]
)
def test_obspy_reads_them_back(write, name, format):
    full, bare = obspy.read_events(write(written(name)), format)
    origin, ellipse = full.preferred_origin(), full.preferred_origin().origin_uncertainty
    assert (origin.time.ns, origin.latitude, origin.longitude, origin.depth) == (
        T0,
        -17.5125,
        179.9875,
        33500,
    )
    assert (origin.time_errors.uncertainty, origin.depth_errors.uncertainty) == (1.25, 4500)
    assert (ellipse.max_horizontal_uncertainty, ellipse.min_horizontal_uncertainty) == (12500, 7500)
    assert (ellipse.azimuth_max_horizontal_uncertainty, origin.quality.azimuthal_gap) == (141, 123)
    assert (full.event_type, full.event_type_certainty, len(full.origins)) == (
        "nuclear explosion",
        "suspected",
        2,
    )
    assert [(m.magnitude_type, m.mag) for m in full.magnitudes] == [("mb", 4.5), ("ML", 3.9)]
    assert [m.mag for m in full.station_magnitudes] == [4.6]
    assert [
        (p.waveform_id.station_code, p.time.ns, p.backazimuth, p.horizontal_slowness) for p in full.picks
    ] == [
        ("NEAR", T0 + 20_125_000_000, None, None),
        ("FAR", T0 + 560 * SECOND, 95.5, 7.25),
    ]
    assert (full.picks[0].onset, full.picks[0].polarity, full.picks[0].evaluation_mode) == (
        "impulsive",
        "positive",
        "manual",
    )
    assert [(a.phase, a.distance, a.time_residual, a.time_weight) for a in origin.arrivals] == [
        ("Pn", 1.25, -0.5, 1),
        ("P", 54.5, 1.5, 1),
    ]
    amplitude = next(each for each in full.amplitudes if each.period)
    assert (amplitude.generic_amplitude, amplitude.period) == (pytest.approx(12.5e-9), 0.75)
    # Of SeisComP's amplitudes, ObsPy reads only those of station magnitudes.
    assert name == "seiscomp" or amplitude.snr == 8.5
    assert any(HOSTILE in comment.text for comment in [*full.comments, *origin.comments])
    assert (bare.origins[0].latitude, bare.origins[0].depth) == (90, None)


@given(
    st.integers(-3 * 10**11, 3 * 10**11),
    st.integers(-900_000, 900_000),
    st.integers(-1_800_000, 1_800_000),
    st.integers(-3_600_000, 3_600_000),
    st.from_regex(r"[A-Z][A-Z0-9]{0,5}", fullmatch=True),
    st.text(max_size=20),
)
def test_any_time_place_and_station_comes_back_whatever_the_comment(
    centiseconds, north, east, lag_ms, station, comment
):
    origin = ReportedOrigin(centiseconds * 10**7, north / 1e4, east / 1e4)
    pick = Pick(station, origin.time_ns + lag_ms * 10**6, phase="P")
    event = BulletinEvent(
        "1", (origin,), arrivals=(ReportedArrival(pick, Association("1", station, "P")),), comments=(comment,)
    )
    with tempfile.TemporaryDirectory() as name:
        found = [through_css([event], Path(name))]
        for format in WRITERS:
            (path := Path(name, "file")).write_bytes(written(format, [event]))
            found.append(list(read_file(path)))
    for items in found:
        (back,) = events_in(items)
        assert not damage_in(items)
        assert (back.origin.time_ns, back.origin.latitude, back.origin.longitude) == (
            origin.time_ns,
            north / 1e4,
            east / 1e4,
        )
        assert [each.pick for each in back.arrivals] == [pick]


@pytest.mark.parametrize(
    "name", ["quakeml", "seiscomp", "isf", "nordic", "nordic2", "origin", "arrival", "assoc"]
)
@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.sampled_from(["", " ", "\n", "-", "9e99", "nan", "é", "(", "\0", "99999"]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_whatever_is_done_to_a_file_it_is_refused_or_gives_events_that_can_be_stored(name, edits):
    with tempfile.TemporaryDirectory() as folder:
        through_css([FULL], Path(folder)) if name in ("origin", "arrival", "assoc") else None
        path = Path(folder, f"seisledger.{name}")
        text = (
            path.read_text()
            if path.exists()
            else {"nordic": NORDIC, "nordic2": NORDIC2}.get(name) or written(name).decode()
        )
        for share, length, new in edits:
            at = int(share * len(text))
            text = text[:at] + new + text[at + length :]
        path.write_text(text)
        try:
            items = list(read_file(path))
        except Refusal as refusal:
            assert folder in str(refusal)
        else:
            assert [fault_of(event) for event in events_in(items)] == [None] * len(events_in(items))


def test_nordic_in_both_layouts(read):
    (old,), (new,) = read(NORDIC), read(NORDIC2)
    origin_ns = parse_iso("2020-02-29T23:59:58.349")
    assert (old.id, old.type, old.comments) == ("20200229T235958.3", "explosion", ("Felt at the harbour",))
    assert (old.origin.time_ns, old.origin.latitude, old.origin.depth_km) == (origin_ns, 61.50012, 10.0)
    assert (old.origin.restraints, old.origin.azimuthal_gap_deg) == (("depth",), 120)
    assert [(m.type, m.value) for m in old.magnitudes] == [("ML", 2.1), ("Mw", 2.3)]
    for event, channel in ((old, ".ALFA..HZ"), (new, "XX.ALFA.00.HHZ")):
        onset, size = event.arrivals
        assert (onset.pick.channel, onset.pick.time_ns) == (channel, parse_iso("2020-03-01T00:00:03.25"))
        assert (onset.pick.azimuth_deg, onset.pick.slowness_s_deg) == (
            172.5,
            pytest.approx(111.195 / 7, 1e-4),
        )
        assert (onset.fit.time_residual_s, onset.fit.weight, onset.polarity) == (-0.25, 0.8, "positive")
        assert (size.pick.phase, size.pick.amplitude_nm, size.pick.period_s) == ("IAML", 47.3, 0.22)


@pytest.mark.parametrize(
    ("name", "good", "bad", "cause", "arrivals"),
    [
        ("isf", "00:08:50.250", "00:68:50.250", "the arrival was left out: 00:68:50.25 is no time of day", 1),
        ("isf", " 95.5 ", " 9x.5 ", "the arrival was left out: its Azim, '9x.5' in columns 47 to 52", 1),
        ("isf", " 95.5 ", "495.5 ", "azimuth_deg cannot be 495.5; the record was read without it", 2),
        ("isf", "-17.0000", "-97.0000", "the origin was left out: latitude -97", 2),
        ("quakeml", ">95.5<", ">east<", "the pick was left out: its value, 'east', is not a number", 1),
        ("seiscomp", "2022-01-01T00:08", "2022-13-01T00:08", "the pick was left out: its time", 1),
        ("nordic", "47.3", "4x.3", "the arrival was left out: its amplitude", 1),
    ],
)
def test_a_bad_record_is_reported_with_its_line_and_costs_only_itself(read, name, good, bad, cause, arrivals):
    text = NORDIC if name == "nordic" else written(name).decode()
    line = text[: text.index(good)].count("\n") + 1
    items = read(text.replace(good, bad))
    assert f"input line {line}: {cause}" in damage_in(items)[0]
    assert len(events_in(items)[0].arrivals) == arrivals


def test_a_bad_css_row_is_reported_with_its_table_and_line(tmp_path):
    through_css([FULL], tmp_path)
    table = tmp_path / "seisledger.arrival"
    table.write_text(table.read_text().replace("95.5", "east"))
    first, second = damage_in(read_file(tmp_path / "seisledger.assoc"))
    assert "seisledger.arrival line 2: azimuth 'east' is not a number" in first
    assert "seisledger.assoc line 2: the association was left out: arid 2 is not in" in second


@pytest.mark.parametrize("name", ["isf", "quakeml", "seiscomp"])
def test_another_origin_never_stands_in_for_a_faulty_preferred_one(read, name):
    items = read(written(name).replace(b"-17.5125", b"-97.5125"))
    assert events_in(items) == [BARE]
    assert "the event was left out" in damage_in(items)[-1]


@pytest.mark.parametrize("root", ["quakeml", "seiscomp", "FDSNStationXML"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_and_packed_files_are_refused(read, tmp_path, root, encoding):
    (own := tmp_path / "own.txt").write_text("private")
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for entities in (f'<!ENTITY e0 "ha">{laughs}', f'<!ENTITY e9 SYSTEM "{own.as_uri()}">'):
        document = f"<?xml version='1.0'?><!-- <x> --><!DOCTYPE {root} [{entities}]><{root}>&e9;</{root}>"
        with pytest.raises(BadFile, match="has no DOCTYPE, and entities are not expanded"):
            read(document.encode(encoding))
    with pytest.raises(Unrecognised, match="compressed with gzip; unpack it first"):
        read(gzip.compress(f"<{root}>".encode(encoding) + bytes(10**6)))


def test_text_stays_text_in_lists_and_maps():
    event = replace(FULL, region=HOSTILE + "\x07\n@next")
    (row, bare) = csv.DictReader(io.StringIO(b"".join(csv_parts([event, BARE])).decode(), newline=""))
    assert (row["comments"], row["region"]) == (f"'{HOSTILE}", f"'{event.region}")
    assert (row["latitude"], row["magnitude"], bare["depth_km"]) == ("-17.5125", "4.5", "")
    feature, pole = json.loads(b"".join(geojson_parts([event, BARE])))["features"]
    assert (feature["geometry"]["coordinates"], pole["geometry"]["coordinates"]) == (
        [179.9875, -17.5125, -33500],
        [0, 90],
    )
    assert feature["properties"]["region"] == event.region
    kml = etree.fromstring(b"".join(kml_parts([event], "<title>")))
    assert kml.findtext(".//{*}coordinates") == "179.987500,-17.512500"
    shown = kml.findtext(".//{*}Data[@name='comments']/{*}value")
    assert "<" not in shown + kml.findtext(".//{*}Placemark/{*}name")
    assert etree.fromstring(f"<p>{shown}</p>").text == HOSTILE
