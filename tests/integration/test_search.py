"""The one search, on a third party's bulletin."""

import json
import random
from functools import partial

import pytest
from msgspec.structs import replace
from obspy.geodetics import locations2degrees

from seisledger.commands.reports import store_reports
from seisledger.commands.work import execute
from seisledger.domain.detections import Pick
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Association, Ellipse
from seisledger.domain.reports import BulletinEvent, ReportedArrival, ReportedMagnitude, ReportedOrigin
from seisledger.domain.time import HOUR, parse_iso
from seisledger.projections.filters import EventFilter
from seisledger.projections.search import Order, count, search

START = parse_iso("2020-01-01")
PLACES = {
    "north": (90, 45),
    "beyond": (89, -135),
    "south": (-90, 0),
    "east": (-15, 179.5),
    "west": (-15, -179.5),
}
PLACES |= {"line": (-15, -180), "bonn": (50.7, 7.1)}


def event(name, hours, place, **more):
    origin = ReportedOrigin(
        START + hours * HOUR, *place, 10.0 * hours, ellipse=Ellipse("confidence", 0.9, 111, 20, 90)
    )
    return BulletinEvent(name, (replace(origin, depth_error_km=1.0),), **more)


EVENTS = [event(name, n, place) for n, (name, place) in enumerate(PLACES.items())]
EVENTS[-1] = replace(
    EVENTS[-1],
    magnitudes=(ReportedMagnitude("ML", 3.1), ReportedMagnitude("mb", 4.2)),
    arrivals=(ReportedArrival(Pick("GR.BFO", START + 7 * HOUR), Association("p1", "GR.BFO", "Pg")),),
    type="quarry blast",
)
EVENTS[0] = replace(EVENTS[0], magnitudes=(ReportedMagnitude("Mw", 4.0),))


def put(store, events, name="isc"):
    return execute(store, Author("user:x", "test"), partial(store_reports, bulletin=name, events=events))


def names(store, order=Order.OLDEST, **wanted):
    found = [each.source_id for each in search(store.view(), EventFilter(bulletin="ISC", **wanted), order)]
    assert count(store.view(), EventFilter(bulletin="ISC", **wanted)) == len(found)
    return " ".join(found)


def test_filters(store):
    assert (put(store, EVENTS), put(store, EVENTS)) == ((7, 0, 0), (0, 0, 7))
    found = partial(names, store)
    tropics = {"min_latitude": -20, "max_latitude": 0}
    assert found(min_longitude=179, max_longitude=-179, **tropics) == "east west line"
    assert found(min_longitude=179, max_longitude=181, **tropics) == "east west line"
    assert found(min_longitude=179, max_longitude=180, **tropics) == "east line"
    assert found(min_longitude=100, max_longitude=101, min_latitude=80) == "north"
    assert found(latitude=89.5, longitude=45, max_radius_deg=1.5) == "north beyond"
    assert found(latitude=-15, longitude=180, min_radius_deg=0.1, max_radius_deg=1) == "east west"
    assert found(latitude=-90, longitude=99, max_radius_deg=0) == "south"
    assert found(region="germany") == found(region="543") == found(station="bfo") == "bonn"
    assert found(station="FO") == found(station="%") == found(magnitude_type="'") == ""
    assert (found(min_magnitude=4), found(min_magnitude=4, magnitude_type="MB")) == ("north", "bonn")
    assert found(event_types=("Quarry Blast",)) == found(min_depth_km=60) == "bonn"
    assert found(Order.LARGEST, min_magnitude=0) == found(Order.OLDEST, max_magnitude=9) == "north bonn"
    assert found(Order.NEWEST, start=START + HOUR, end=START + 3 * HOUR) == "south beyond"
    assert found(categories=("screened-out",)) == "west line bonn"
    assert found(categories=("screened-out",), criteria={"depth_km": 35}) == "bonn"

    before = store.view()
    assert put(store, [replace(EVENTS[2], type="ice quake")]) == (0, 1, 0)
    assert found(updated_after=store.log.entry(before.position).recorded_ns) == "south"
    assert count(before, EventFilter(bulletin="ISC", event_types=("ice quake",))) == 0
    for bad, cause in (
        (lambda: put(store, EVENTS, "reb"), "one of our own"),
        (lambda: put(store, [event("x", 0, (91, 0))]), "not on the Earth"),
        (lambda: put(store, [event("x", 0, (0, 0), comments=("\0",))]), "neither a number nor text"),
        (lambda: found(latitude=1), "needs a latitude, a longitude and a radius"),
        (lambda: found(min_magnitude=float("nan")), "min_magnitude must be a number"),
        (lambda: found(region="Atlantis"), "no region"),
        (lambda: found(criteria={"depht_km": 1}), "depht_km"),
    ):
        with pytest.raises(Refusal, match=cause):
            bad()


@pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
def test_radii_agree_with_obspy_and_pages_join_up(store):
    chance = random.Random(3)
    places = [(chance.uniform(-90, 90), chance.uniform(-180, 180)) for _ in range(150)]
    sizes = [(ReportedMagnitude("M", chance.randrange(4)),)[: n % 5] for n in range(150)]
    put(store, [event(str(n), n // 3, place, magnitudes=sizes[n]) for n, place in enumerate(places)])
    for north, east in places[:25]:
        radius = chance.uniform(0, 120)
        expected = {
            str(n) for n, place in enumerate(places) if locations2degrees(north, east, *place) <= radius
        }
        assert set(names(store, latitude=north, longitude=east, max_radius_deg=radius).split()) == expected
    view, wanted = store.view(), EventFilter(bulletin="ISC", region="1-700")
    for order in Order:
        paged = []
        while page := list(
            search(view, wanted, order, limit=7, after=paged[-1].key(order) if paged else None)
        ):
            paged += page
        assert paged == list(search(view, wanted, order))
        assert paged[20:25] == list(search(view, wanted, order, limit=5, offset=20))
        assert 100 < len(paged) < 150


@pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
def test_regions_and_third_parties_from_the_command_line_and_graphql(store, cli, tmp_path):
    put(store, EVENTS)
    ring = [[179.9, -20], [-170, -20], [-170, -10], [179.9, -10], [179.9, -20]]
    (path := tmp_path / "area.json").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]}), "utf-16"
    )
    cli("region", "set", "Lau", "--geojson", path)

    def listed(*options):
        return [
            row["source_id"] for row in cli.rows("events", "--bulletin", "isc", "--region", "lau", *options)
        ]

    assert listed() == ["west", "line"]
    assert listed("--min-ellipse-share", "0") == ["east", "west", "line"]
    assert listed("--min-ellipse-share", "0.7") == ["west"]
    cli("region", "set", "lau", "--active", "2020-01-01T04:30/")
    assert listed() == ["line"]
    assert cli.rows("region", "list", "--active-at", "2019-01-01") == []
    assert "not on the Earth" in cli("region", "set", "x", "--circle", 120, 0, 5, status=1).stderr

    cli.query(
        'mutation { setRegion(name: "Rhine", circle: {latitude: 50.7, longitude: 7.1, radiusKm: 200}){name}}'
    )
    (bonn,) = cli.query("""{ events(bulletin: "ISC", region: "rhine") { nodes {
      id type region bulletin magnitudeType regions { name ellipseShare } screening { category }
      report { id magnitudes { type } } preferred { associations { phase detection { station } } }
    } } }""")["events"]["nodes"]
    assert cli.query(f'{{ event(id: "{bonn.pop("id")}") {{ latitude }} }}')["event"] == {"latitude": 50.7}
    assert bonn == {
        "type": "quarry blast",
        "region": "GERMANY",
        "bulletin": "ISC",
        "magnitudeType": "ML",
        "regions": [{"name": "RHINE", "ellipseShare": 1.0}],
        "screening": {"category": "SCREENED_OUT"},
        "report": {"id": "bonn", "magnitudes": [{"type": "ML"}, {"type": "mb"}]},
        "preferred": {"associations": [{"phase": "Pg", "detection": {"station": "GR.BFO"}}]},
    }
    cli("region", "retire", "rhine", "--reason", "done")
    assert "no region" in cli("events", "--region", "rhine", status=1).stderr
    cli("verify")
