"""The FDSN web services, as ObsPy's own client and plain HTTP see them on loopback."""

import io
import shutil
import warnings
from pathlib import Path
from types import SimpleNamespace

import httpx2
import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from obspy import Stream, Trace, UTCDateTime
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException, FDSNUnauthorizedException
from obspy.io.quakeml.core import _validate as is_quakeml
from obspy.io.stationxml.core import validate_stationxml
from pymseed import DataEncoding, MS3Record

from seisledger.api.fdsn.dataselect import DATASELECT
from seisledger.api.fdsn.selections import read_body
from seisledger.cli.demonstration import example_file
from seisledger.commands.receiving import receive
from seisledger.commands.reports import store_reports
from seisledger.commands.work import execute
from seisledger.domain.access import the_public
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.reports import BulletinEvent, ReportedMagnitude, ReportedOrigin
from seisledger.domain.time import Span, iso
from seisledger.formats.miniseed_serving import Archived, served
from tests import small_network
from tests.analysts import Analyst
from tests.command_line import CommandLine
from tests.fdsn import configure, on_loopback
from tests.served import OPERATOR, Clock, embedded_store, serving
from tests.streams import packets_of

T0 = UTCDateTime("2020-01-01T00:59:00")
ODD = '=1+1 "<b>&|\r\nBcc: x'
PLACES = {
    "EAST": (-17, 179.5),
    "EDGE": (-17, 180),
    "WEST": (-17, -179.5),
    "POLE": (90, 0),
    "NEAR": (89.5, 170),
}


def trace(station, samples, start=T0, **header):
    codes = {"network": "YY", "station": station, "channel": "BHZ", "sampling_rate": 20.0, "starttime": start}
    return Trace(samples, codes | header)


def noise(count, seed=1):
    return np.random.default_rng(seed).integers(-5000, 5000, count).astype(np.int32)


BROKEN = Stream([trace("EAST", noise(2000)), trace("EAST", noise(4000, 2), T0 + 130)])
FLOATS = trace("WEST", noise(3000).astype(np.float32) / 7, location="10")
THIRD = trace("EDGE", noise(3000, 3))


def write_inputs(folder):
    folder.mkdir()
    BROKEN.write(str(folder / "broken.mseed"), "MSEED", reclen=512)
    (folder / "again.mseed").write_bytes((folder / "broken.mseed").read_bytes()[512:2048])
    FLOATS.write(str(folder / "floats.sac"), "SAC")
    record = MS3Record(reclen=1024, encoding=DataEncoding.STEIM2)
    record.formatversion, record.pubversion, record.sourceid = 3, 3, "FDSN:YY_EDGE__B_H_Z"
    record.starttime, record.samprate = T0.ns, 20.0
    (folder / "third.mseed").write_bytes(b"".join(record.generate(THIRD.data, "i")))
    stations = [
        obspy.core.inventory.Station(code, *place, 0, site=obspy.core.inventory.Site(ODD))
        for code, place in PLACES.items()
    ]
    obspy.Inventory([obspy.core.inventory.Network("YY", stations)]).write(
        str(folder / "yy.xml"), "STATIONXML"
    )
    return folder


@pytest.fixture(scope="module")
def world(reviewed, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("fdsn") / "store")
    shutil.copytree(reviewed.folder, cli.folder)
    real = [example_file("inventory.xml"), example_file("data.mseed")]
    cli("import", *real, write_inputs(cli.folder.with_name("inputs")))
    cli("user", "add", "bgr", "--role", "external", "--station", "GR.BFO", "--station", "XX.S1")
    token = cli("token", "bgr").stdout.strip()
    events = [
        BulletinEvent(
            name,
            (ReportedOrigin((T0 + n).ns, *place, 10.0 * n, mode="automatic" if n else "manual"),),
            (ReportedMagnitude("mb", 6 - n / 2),),
            type="earthquake" if n else None,
            region=ODD,
            comments=(ODD,),
        )
        for n, (name, place) in enumerate(PLACES.items())
    ]
    with embedded_store(cli.folder) as store:
        execute(store, Author("user:test", "test"), lambda work: store_reports(work, "THEIRS", events))
        second = Analyst(store, "second")
        second.do("completeEvent", eventId=second.events()[0]["id"])
        with (
            on_loopback(store, anonymous=the_public(["*"])) as public,
            on_loopback(store) as private,
            httpx2.Client(base_url=f"{public}/fdsnws/", timeout=120, trust_env=False) as http,
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("error", module="obspy.clients")
            yield SimpleNamespace(
                cli=cli,
                store=store,
                token=token,
                private=private,
                http=http,
                anybody=Client(public),
                bgr=Client(private, user="bgr", password=token),
                recorded=obspy.read(real[1]),
                inventory=obspy.read_inventory(real[0]),
            )


def assert_same(found, expected):
    assert len(found) == len(expected) > 0
    for one, other in zip(found.sort(), expected.copy().sort(), strict=True):
        assert (one.id, one.stats.starttime) == (other.id, other.stats.starttime)
        assert one.stats.sampling_rate == other.stats.sampling_rate
        np.testing.assert_array_equal(one.data, other.data)


def rows(reply):
    assert reply.status_code == 200, reply.text
    return [line for line in reply.text.splitlines() if not line.startswith("#")]


def test_obspy_discovers_the_services(world):
    for client in (world.anybody, world.bgr):
        assert {"event", "station", "dataselect"} <= client.services.keys()
        assert "THEIRS" in client.services["available_event_catalogs"]
        assert client.services["available_event_contributors"] == {"Seisledger", "THEIRS"}
    assert world.anybody.get_webservice_version("event") == [1, 2, 0]
    wadl = etree.fromstring(world.http.get("availability/1/application.wadl").content)
    assert {"query", "extent", "queryauth", "extentauth"} <= set(wadl.xpath("//@path"))
    assert "minmagnitude" in world.http.get("event/1/").text
    assert "dataselect" in world.http.get("").text


def test_waveforms_are_what_was_imported(world):
    ever = UTCDateTime(1990, 1, 1), UTCDateTime(2599, 1, 1)
    assert_same(world.anybody.get_waveforms("GR", "*", "*", "HH?", *ever), world.recorded)
    assert_same(world.bgr.get_waveforms("GR", "*", "", "*", *ever), world.recorded.select(station="BFO"))
    made = BROKEN + FLOATS + THIRD
    assert_same(world.anybody.get_waveforms("Y?", "EAST,W*,EDGE", "--,10", "BHZ", *ever), made)
    whole = world.http.get("dataselect/1/query?net=YY&sta=EAST&start=2020-01-01&end=2021-01-01")
    assert whole.headers["content-type"] == "application/vnd.fdsn.mseed"
    assert whole.content == (world.cli.folder.with_name("inputs") / "broken.mseed").read_bytes()


def test_bulk_requests_are_cut_to_the_sample_and_repeat_nothing(world):
    start = world.recorded.select(station="BFO")[0].stats.starttime + 10.013
    lines = [("GR", "BFO", "", "HHZ", start, start + 30), ("GR", "BFO", "*", "*Z", start + 20, start + 50)]
    lines += [("YY", "*", "*", "BHZ", T0 + 50, T0 + 140)]
    granted = world.recorded.select(id="GR.BFO..HHZ").slice(start, start + 50, nearest_sample=False)
    assert_same(world.bgr.get_waveforms_bulk(lines), granted)
    others = (BROKEN + FLOATS + THIRD).slice(T0 + 50, T0 + 140)
    assert_same(world.anybody.get_waveforms_bulk(lines), granted + others)


def test_waveforms_by_quality_and_length(world):
    def ask(**wanted):
        return world.anybody.get_waveforms("YY", "E*", "", "BHZ", T0, T0 + 999, **wanted)

    assert_same(ask(quality="Q"), Stream([THIRD]))
    assert_same(ask(longestonly=True), BROKEN[1:] + THIRD)
    assert_same(ask(minimumlength=160), BROKEN[1:])
    with pytest.raises(FDSNNoDataException):
        ask(quality="R")


@given(
    st.integers(-99, 9000), st.integers(0, 4000), st.sampled_from(["STEIM1", "STEIM2", "INT32", "FLOAT64"])
)
def test_any_cut_holds_just_its_samples(first_cs, length_cs, encoding):
    whole = trace("A", noise(1500).astype(float if encoding == "FLOAT64" else np.int32), channel="BZ")
    whole.write(file := io.BytesIO(), "MSEED", reclen=256, encoding=encoding)
    start, end = T0 + first_cs / 100, T0 + (first_cs + length_cs) / 100
    chunk = Archived("miniseed", Span(T0.ns, (T0 + 75).ns), file.getvalue())
    cut = b"".join(served([chunk], whole.id, Span(start.ns, end.ns + 1), "B"))
    rows = [n for n in range(1500) if first_cs <= 5 * n <= first_cs + length_cs]
    assert bool(cut) == bool(rows)
    if rows:
        expected = trace("A", whole.data[rows], T0 + rows[0] / 20, channel="BZ")
        assert_same(obspy.read(io.BytesIO(cut), "MSEED"), Stream([expected]))


def test_stations_come_with_their_responses(world):
    for client, count in ((world.anybody, len(world.inventory[0])), (world.bgr, 1)):
        found = client.get_stations(network="GR", level="response")
        assert len(found[0]) == count
        for station in found[0]:
            for channel in station:
                name, time = f"GR.{station.code}..{channel.code}", channel.start_date + 1
                assert channel.response == world.inventory.get_response(name, time)
    assert found[0][0].restricted_status == "closed"
    bulk = [
        ("GR", "BFO", "", "HHZ", UTCDateTime(2003, 1, 1), UTCDateTime(2004, 1, 1)),
        ("XX", "S1", "*", "*N", T0, T0 + 1),
    ]
    found = world.bgr.get_stations_bulk(bulk, level="channel")
    assert found.get_contents()["channels"] == ["GR.BFO..HHZ", "XX.S1..HHN"]


@pytest.mark.parametrize("level", ["network", "station", "channel", "response"])
def test_each_level_is_valid_and_the_same_as_text(world, level):
    # The schema allows no station at the very north pole.
    reply = world.http.get(f"station/1/query?level={level}&includeavailability=true&maxlat=89.9")
    assert validate_stationxml(io.BytesIO(reply.content)) == (True, ())
    found = obspy.read_inventory(io.BytesIO(reply.content)).get_contents()
    assert found["networks"] == ["GR", "XX", "YY"]
    assert bool(found["channels"]) == (level in ("channel", "response"))
    if level != "response":
        text = world.anybody.get_stations(level=level, format="text").get_contents()
        assert (text["networks"], text["channels"]) == (found["networks"], found["channels"])


def test_stations_by_time_and_waveforms(world):
    def codes(**wanted):
        return [s.code for network in world.anybody.get_stations(**wanted) for s in network]

    assert codes(starttime=T0, endtime=T0 + 9, matchtimeseries=True) == ["EAST", "EDGE", "WEST"]
    assert codes(network="YY", location="10") == ["WEST"]
    opened = world.inventory.select(station="BFO")[0][0].start_date
    assert codes(station="BFO", startafter=opened - 1) == ["BFO"]
    for nothing in ({"startafter": opened}, {"endtime": opened - 1}, {"updatedafter": UTCDateTime() + 9}):
        with pytest.raises(FDSNNoDataException):
            codes(station="BFO", **nothing)
    held = world.anybody.get_stations(station="EAST", level="channel", includeavailability=True)[0][0][0]
    assert (held.data_availability.start, held.data_availability.end) == (T0, T0 + 330)


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ({"minlongitude": 179, "maxlongitude": -179, "maxlatitude": 0}, "EAST EDGE WEST"),
        ({"minlongitude": 179.7, "maxlongitude": 181, "maxlatitude": 0}, "EDGE WEST"),
        ({"minlongitude": -180, "maxlongitude": -179}, "EDGE POLE WEST"),
        ({"latitude": -17, "longitude": -179.9, "maxradius": 0.45}, "EDGE WEST"),
        ({"latitude": 90, "longitude": 45, "maxradius": 0.5}, "NEAR POLE"),
        ({"latitude": 89.5, "longitude": -10, "minradius": 0.6, "maxradius": 1}, "NEAR"),
        ({"minlatitude": 89, "minlongitude": 10, "maxlongitude": 20}, "POLE"),
    ],
)
def test_searches_across_180_degrees_and_at_a_pole(world, wanted, expected):
    assert " ".join(s.code for s in world.anybody.get_stations(network="YY", **wanted)[0]) == expected
    lines = rows(world.http.get("event/1/query", params=wanted | {"catalog": "theirs", "format": "text"}))
    assert " ".join(sorted(line.split("|")[8] for line in lines)) == expected


def test_events_come_with_arrivals_as_far_as_granted(world):
    listed = world.cli.rows("events")[0]
    event = world.anybody.get_events(includearrivals=True, orderby="time-asc")[0]
    origin = event.preferred_origin()
    assert abs(origin.time - UTCDateTime(listed["time"])) < 0.001
    assert origin.latitude == pytest.approx(float(listed["latitude"]), abs=1e-4)
    assert {pick.waveform_id.station_code for pick in event.picks} == set(small_network.STATIONS)
    assert {arrival.pick_id for arrival in origin.arrivals} == {pick.resource_id for pick in event.picks}
    for name in (listed["event_id"], str(event.resource_id)):
        (own,) = world.bgr.get_events(eventid=name, includearrivals=True)
        assert {pick.waveform_id.station_code for pick in own.picks} == {"S1"}
    assert not world.anybody.get_events(eventid=listed["event_id"])[0].picks
    assert is_quakeml(io.BytesIO(world.http.get("event/1/query?includearrivals=true").content))


def test_events_are_filtered_ordered_and_paged(world):
    def sizes(**wanted):
        return [e.preferred_magnitude().mag for e in world.anybody.get_events(contributor="THEIRS", **wanted)]

    assert sizes() == [4, 4.5, 5, 5.5, 6]
    assert sizes(orderby="magnitude", limit=2, offset=2) == [5.5, 5]
    assert sizes(starttime=T0 + 1, endtime=T0 + 2) == [5, 5.5]
    assert sizes(mindepth=10, maxdepth=30, maxmagnitude=5, magnitudetype="MB") == [4.5, 5]
    assert sizes(eventtype="unknown,*blast") == [6]
    assert len(world.anybody.get_events(eventid="POLE")) == 1


def test_names_and_comments_stay_text(world):
    event = world.anybody.get_events(catalog="THEIRS", limit=1)[0]
    site = world.anybody.get_stations(station="POLE")[0][0].site
    for text in (event.comments[0].text, event.event_descriptions[0].text, site.name):
        assert text.split() == ODD.split()
    reply = world.http.get("event/1/query?catalog=THEIRS&format=text")
    assert len(obspy.read_events(io.StringIO(reply.text), "EVENTTXT")) == len(PLACES)
    assert [line.split("|")[5] for line in rows(reply)] == ["(automatic)"] * 4 + [""]
    (station,) = rows(world.http.get("station/1/query?sta=POLE&format=text"))
    for name in (rows(reply)[0].split("|")[12], station.split("|")[5]):
        assert name.split() == ["'=1+1", "'<b>&/", "Bcc:", "x"]


def test_availability_shows_gaps_in_every_format(world):
    def ask(method, **wanted):
        return world.http.get(f"availability/1/{method}", params={"net": "YY", "sta": "EAST"} | wanted)

    first = ["2020-01-01T00:59:00.000000Z", "2020-01-01T01:00:39.950000Z"]
    second = ["2020-01-01T01:01:10.000000Z", "2020-01-01T01:04:29.950000Z"]
    assert rows(ask("query", merge="overlap")) == [
        f"YY EAST -- BHZ D 20.0 {a} {b}" for a, b in (first, second)
    ]
    assert ask("query", merge="overlap", format="json").json()["datasources"][0]["timespans"] == [
        first,
        second,
    ]
    assert rows(ask("query", merge="overlap,quality,samplerate", mergegaps=31, format="geocsv")) == [
        "Network|Station|Location|Channel|Earliest|Latest",
        f"YY|EAST||BHZ|{first[0]}|{second[1]}",
    ]
    assert len(rows(ask("query", limit=1))) == 1
    (extent,) = ask("extent", sta="EDGE", format="json").json()["datasources"]
    assert (extent["quality"], extent["timespanCount"], extent["restriction"]) == ("Q", 1, "OPEN")
    assert rows(ask("extent", sta="*", orderby="timespancount_desc"))[0].split()[1] == "EAST"
    request = ask("query", merge="overlap", format="request", start=str(T0 + 10)).content
    assert_same(world.anybody.get_waveforms_bulk(request.decode()), BROKEN.slice(T0 + 10))
    posted = world.http.post("availability/1/extent", content="format=request\nYY W* * *\n")
    assert [line.split()[:3] for line in rows(posted)] == [["YY", "WEST", "10"]]


@pytest.mark.parametrize(
    ("request_", "status", "named"),
    [
        ("event/1/query?minmag=big", 400, "minmag must be a number"),
        ("event/1/query?minmag=nan", 400, "minmag"),
        ("event/1/query?minlat=-91", 400, "minlat"),
        ("event/1/query?mindepth=9&maxdepth=1", 400, "mindepth"),
        ("event/1/query?start=yesterday", 400, "start must be a time"),
        ("event/1/query?start=2020-01-01&starttime=2020-01-01", 400, "starttime is given twice"),
        ("event/1/query?offset=0", 400, "offset"),
        ("event/1/query?colour=red", 400, "colour"),
        ("event/1/query?catalog=none", 400, "catalog"),
        ("event/1/query?region=Atlantis", 400, "region"),
        ("event/1/query?eventtype=picnic", 400, "eventtype"),
        ("event/1/query?eventid=%00", 400, "eventid"),
        ("event/1/query?minmag=11&nodata=404", 404, "nothing matches"),
        ("event/1/other", 404, "other"),
        ("station/1/query?level=response&format=text", 400, "level"),
        ("station/1/query?sta=%27;--", 400, "sta"),
        ("station/1/query?nodata=200", 400, "nodata"),
        ("station/1/queryauth", 401, "Digest"),
        ("station/1/query?sta=" + "A," * 5000, 414, "POST"),
        ("dataselect/1/query?start=2020-01-01", 400, "endtime is required"),
        ("availability/1/extent?merge=overlap", 400, "merge"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_request_gets_the_fdsn_error(world, request_, status, named):
    reply = world.http.get(request_)
    head, detail, usage, *rest = reply.text.split("\n\n")
    assert (reply.status_code, head[:10]) == (status, f"Error {status}:")
    assert named in detail
    assert usage.startswith("Usage details are available from http")
    assert [each.partition(":")[0] for each in rest] == ["Request", "Request Submitted", "Service version"]


def test_bad_and_oversized_bodies(world):
    line = "YY EAST -- BHZ 2020-01-01 2020-01-02\n"
    for body, status, named in (
        (line + "YY EAST -- BHZ 2020-01-01 soon", 400, "line 2: the parameter endtime"),
        ("quality=Z\n" + line, 400, "quality"),
        (b"\x1f\x8b\x08\xff", 400, "UTF-8"),
        ("", 400, "no line"),
        (line * 10_001, 413, "10000 lines"),
        (line * 30_000, 413, "1000000 bytes"),
    ):
        reply = world.http.post("dataselect/1/query", content=body)
        assert (reply.status_code, reply.text[:9]) == (status, f"Error {status}")
        assert named in reply.text
    clean = world.http.post("dataselect/1/query", content=line).content
    for encoding in ("utf-8-sig", "utf-16"):
        saved = f"# mine\r\n\r\n Quality = b\r\n{line.lower().replace(' ', chr(9))}".encode(encoding)
        assert world.http.post("dataselect/1/query", content=saved).content == clean
    assert world.http.post("event/1/query").status_code == 405
    nothing = world.http.post("dataselect/1/query", content=line.replace("EAST", "NONE"))
    assert (nothing.status_code, nothing.content) == (204, b"")


@given(
    st.lists(
        st.sampled_from(
            ["*", "--", "=", "\n", " ", "A?", "2020-01-01", "9999-12-31T23:59:59-23:00", "quality", "\0"]
        )
    )
)
def test_any_body_is_read_or_refused(words):
    try:
        _, selections = read_body(DATASELECT.methods[0].parameters, " ".join(words).encode())
    except Refusal:
        return
    assert all(each.span.start_ns < each.span.end_ns for each in selections)


def test_nothing_is_open_without_public_or_a_grant(world):
    for client in (Client(world.private), Client(world.private, user="bgr", password="wrong")):
        with pytest.raises(FDSNUnauthorizedException):
            client.get_stations()
    with pytest.raises(FDSNNoDataException):
        world.bgr.get_waveforms("YY", "*", "*", "*", T0, T0 + 99)
    with serving(world.store, anonymous=the_public(["YY.WEST"])) as served:

        def stations(client, path):
            return {
                line.split()[1] for line in rows(served.http.get(f"/fdsnws/{path}", headers=client.headers))
            }

        extent, bgr = "availability/1/extent", served.client(world.token)
        assert stations(served.anonymous, extent) == {"WEST"}
        assert stations(bgr, extent) == {"WEST", "BFO", "S1"}
        assert stations(bgr, f"{extent}?includerestricted=false") == {"WEST"}
        assert served.anonymous("{ stations { totalCount } }") == {"totalCount": 1}
        assert served.anonymous.code("{ log { totalCount } }") == "UNAUTHENTICATED"
        assert served.client("wrong").code("{ stations { totalCount } }") == "UNAUTHENTICATED"


def test_streamed_packets_and_a_damaged_archive(tmp_path):
    long = trace("LIVE", noise(200_000))
    long.write(file := io.BytesIO(), "MSEED", reclen=512)
    packets = packets_of(file.getvalue())
    lost = packets.pop(5).chunks[0]
    with embedded_store(tmp_path) as store, on_loopback(store, anonymous=the_public(["*"])) as url:
        receive(store, Author("service:test", "test"), packets[-2::-1])
        (last,) = receive(store, Author("service:test", "test"), packets[-1:])
        asked = f"{url}/fdsnws/dataselect/1/query?start=2020-01-01&end=2020-01-02"
        assert httpx2.get(asked, trust_env=False).content == b"".join(p.content for p in packets)
        spans = [
            line.split()[-2:]
            for line in rows(httpx2.get(asked.replace("dataselect", "availability"), trust_env=False))
        ]
        edges = T0.ns, lost.start_ns - 50_000_000, lost.end_ns, long.stats.endtime.ns
        assert [UTCDateTime(time).ns for span in spans for time in span] == list(edges)
        store.archive.path(last.sha256).unlink()
        with pytest.raises(httpx2.RemoteProtocolError):
            httpx2.get(asked, trust_env=False)


def test_limits_and_daily_quotas_hold_across_restarts(cli, open_store, tmp_path):
    cli("import", write_inputs(tmp_path / "inputs"))
    size = Path(tmp_path, "inputs", "broken.mseed").stat().st_size
    quotas = {"requests_per_day": 3, "waveform_bytes_per_request": 2 * size}
    quotas["accounts"] = {"big": {"requests_per_day": 99, "bytes_per_day": size * 3 // 2}}
    store, asked = (
        open_store(clock=(clock := Clock())),
        "/fdsnws/dataselect/1/query?start=2020-01-01&end=2021-01-01",
    )
    configure(store, "quotas", quotas)

    def statuses(served, token, *stations):
        headers = served.client(token).headers
        return [served.http.get(f"{asked}&sta={name}", headers=headers).status_code for name in stations]

    with serving(store) as served:
        few, big = (served.account(name, "external", ["*"]).token for name in ("few", "big"))
        assert statuses(served, few, "*", "EAST") == [413, 200]
        assert statuses(served, big, "EAST") == [200]
    with serving(open_store(clock=clock)) as served:
        assert statuses(served, few, "EAST", "EAST") == [200, 429]
        assert served.client(few).code("{ events { totalCount } }") == "QUOTA_EXCEEDED"
        assert served.client(big)("{ quota { requests bytes } }") == {"requests": 2, "bytes": size}
        assert statuses(served, big, "EAST", "NONE") == [429, 204]
        assert statuses(served, OPERATOR, *["EAST"] * 4) == [200] * 4
        clock.advance(86_400)
        assert statuses(served, few, "EAST") == statuses(served, big, "EAST") == [200]
    used = cli.rows("usage", "--day", iso(clock()))
    assert [tuple(row.values()) for row in used] == [(f"user:{n}", "1", str(size)) for n in ("big", "few")]
