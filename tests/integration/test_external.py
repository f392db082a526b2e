"""External users see released events and granted stations, and nothing else, by any route."""

import json
import shutil

import pytest
from graphql import get_named_type, is_leaf_type, is_required_argument
from sqlalchemy import func, select

from seisledger.api.schema import schema
from seisledger.domain.access import Principal, Role, permissions_of
from seisledger.projections.projector import PROJECTED_TABLES
from seisledger.projections.restricted import seen_by
from tests.analysts import Analyst, arrival
from tests.command_line import CommandLine
from tests.served import embedded_store, serving
from tests.small_network import START

SPAN = f'start: "{START + 50}", end: "{START + 80}"'
INSIDE_ONLY = {"activeAnalysts", "entry", "comments", "check", "ratios"}
PUBLISH = f'mutation {{ publishBulletin(bulletin: "REB", {SPAN}) {{ id }} }}'


def release_only_reviewed(cli):
    bulletins = [{"name": "SEL3", "released": False}, {"name": "REB", "of": "reviewed", "on_request": True}]
    cli.configure("bulletins", {"bulletins": bulletins})


@pytest.fixture(scope="module")
def processed_folder(tmp_path_factory, network):
    cli = CommandLine(tmp_path_factory.mktemp("external") / "store")
    release_only_reviewed(cli)
    cli("run", network)
    for station in ("S0", "S1"):
        cli.query(
            f'mutation {{ createMask(channel: "XX.{station}..HHE", {SPAN}, rationale: "inside") {{ id }} }}'
        )
    return cli.folder


@pytest.fixture
def served(processed_folder, tmp_path):
    with (
        embedded_store(shutil.copytree(processed_folder, tmp_path / "store")) as store,
        serving(store) as served,
    ):
        served.ada = Analyst(store, "ada")
        served.released, served.withheld = (event["id"] for event in served.ada.events())
        served.before = store.log.head()
        event = served.ada.event(served.released)
        served.ada.open(served.released)
        detection = arrival(event["preferred"], "S0", "P")
        served.ada.edit("retimeDetection", detectionId=detection["detectionId"], time=str(START + 61.8))
        served.ada.edit("relocate", eventId=served.released)
        served.ada.save()
        served.ada.do("completeEvent", eventId=served.released)
        served.operator(PUBLISH)
        served.outside = served.account("out", "external", ["XX.S0"])
        yield served


def everything(kind, above=()):
    """All that can be selected without arguments."""
    named = get_named_type(kind)
    if is_leaf_type(named):
        return ""
    fields = (
        name + everything(field.type, (*above, named))
        for name, field in named.fields.items()
        if name not in (*INSIDE_ONLY, "edges", "making", "magnitudeMaking")
        and get_named_type(field.type) not in (*above, named)
        and not any(map(is_required_argument, field.args.values()))
    )
    return "{" + " ".join(fields) + "}"


def test_nothing_that_can_be_selected_names_what_is_withheld(served):
    fields = schema()._schema.query_type.fields
    counts = {}
    for name in ("events", "detections", "masks", "segments", "stations"):
        more = ", includeRejected: true" if "includeRejected" in fields[name].args else ""
        document = (
            f"{{ {name}(first: {2 if name == 'events' else 40}{more}) {everything(fields[name].type)} }}"
        )
        inside, outside = (client(document) for client in (served.operator, served.outside))
        assert "XX.S1" in json.dumps(inside)
        assert "XX.S0" in json.dumps(outside)
        hidden = (served.withheld, "user:ada", "inside", *(f"XX.S{n}" for n in range(1, 8)))
        assert [text for text in hidden if text in json.dumps(outside)] == []
        counts[name] = outside["totalCount"]
    assert counts == {
        "events": 1,
        "detections": 4,
        "masks": 1,
        "segments": served.operator('{ segments(station: "S0") { totalCount } }')["totalCount"],
        "stations": 1,
    }


def test_a_released_event_shows_its_result_but_not_how_it_came_about(served):
    document = f"""{{ event(id: "{served.released}") {{
      latitude magnitude status hypotheses {{ number making {{ inputs }} associations {{ station }} }}
    }} }}"""
    inside, outside = served.operator(document), served.outside(document)
    assert len(inside.pop("hypotheses")) == 2
    assert outside.pop("hypotheses") == [
        {"number": 2, "making": None, "associations": [{"station": "XX.S0"}] * 2}
    ]
    assert outside == inside
    assert served.outside.code("{ events { nodes { activeAnalysts } } }") == "FORBIDDEN"


def test_ids_filters_cursors_and_waveforms_lead_no_further(served):
    outside = served.outside
    theirs = served.operator(
        '{ detections(station: "S1", first: 1) { nodes { id } pageInfo { endCursor } } }'
    )
    assert outside(f'{{ detection(id: "{theirs["nodes"][0]["id"]}") {{ id }} }}') is None
    assert outside(f'{{ event(id: "{served.withheld}") {{ id }} }}') is None
    assert outside('{ station(id: "XX.S1") { id } }') is None
    page = outside(f'{{ detections(after: "{theirs["pageInfo"]["endCursor"]}") {{ nodes {{ station }} }} }}')
    assert {node["station"] for node in page["nodes"]} == {"XX.S0"}
    for asked, count in {
        f'eventId: "{served.withheld}"': 0,
        f'eventId: "{served.released}"': 2,
        "associated: true": 2,
        'station: "S1"': 0,
    }.items():
        assert outside(f"{{ detections({asked}) {{ totalCount }} }}")["totalCount"] == count
    waveform = f"query($c: String) {{ waveform(channel: $c, {SPAN}) {{ traces {{ count }} }} }}"
    assert outside(waveform, c="XX.S0..HHZ") == served.operator(waveform, c="XX.S0..HHZ")
    assert served.operator.code(waveform, c="XX.S1..HHZ") is None
    assert outside.code(waveform, c="XX.S1..HHZ") == "NOT_FOUND"


def test_todays_rights_apply_to_the_past(served):
    def counts(position):
        asked = (f"{{ {name}(asOf: {position}) {{ totalCount }} }}" for name in ("events", "stations"))
        return [served.outside(document)["totalCount"] for document in asked]

    then = served.store.log.head()
    assert (counts(served.before), counts(then)) == ([0, 1], [1, 1])
    served.operator('mutation { grantStations(name: "out", stations: ["XX.*"]) { name } }')
    assert counts(then) == [1, 8]
    served.operator('mutation { grantStations(name: "out", stations: ["X_.*", "S0"]) { name } }')
    CommandLine(served.store.archive.root.parent).configure("bulletins", {"bulletins": []})
    assert counts(then) == [0, 0]


def test_a_subscription_tells_of_releases_until_its_token_is_revoked(served):
    with served.outside.socket() as socket:
        socket.start("b", "subscription { bulletinChanged(after: 0) { event { id } } }")
        assert socket.next()[1]["bulletinChanged"] == {"event": {"id": served.released}}
        socket.start("e", "subscription { bulletinChanged(after: 0) { entry { data } } }")
        assert socket.next() == ("e", None, "FORBIDDEN")
        socket.raw.send_json({"type": "complete", "id": "e"})
        served.wait_for_subscriptions(1)
        served.ada.do("completeEvent", eventId=served.withheld)
        served.operator(PUBLISH)
        assert socket.next()[1]["bulletinChanged"] == {"event": {"id": served.withheld}}
        served.outside("mutation { logout }")
        served.ada.do("reopenEvent", eventId=served.withheld, reason="doubt")
        served.ada.do("completeEvent", eventId=served.withheld)
        assert socket.next() == ("b", None, "UNAUTHENTICATED")


def test_others_unsaved_drafts_stay_out_of_the_log(served):
    bob, auditor = served.account("bob", "analyst"), served.account("aud", "auditor")
    eve = served.account("eve", "analyst")
    draft = bob(f'mutation {{ openDraft(eventId: "{served.withheld}") {{ id }} }}')["id"]
    history = f'{{ history(id: "{draft}") {{ totalCount }} }}'
    assert [client.code(history) for client in (bob, auditor, eve)] == [None, None, "NOT_FOUND"]
    log = eve("{ log(first: 1000) { totalCount nodes { objectId } } }")
    assert log["totalCount"] == len(log["nodes"])
    assert {draft, served.ada.draft["id"]} & {node["objectId"] for node in log["nodes"]} == {
        served.ada.draft["id"]
    }


def test_the_restricted_view_on_each_database(processed, store):
    ada = Analyst(store, "ada")
    release_only_reviewed(processed)
    ada.do("completeEvent", eventId=ada.events()[0]["id"])
    processed.query(PUBLISH)
    view = seen_by(Principal("user:out", permissions_of([Role.EXTERNAL]), ("XX.S0", "YY.*")), store.view())
    counts = {
        table.name: view.rows(select(func.count()).select_from(table).where(view.holds(table)))[0][0]
        for table in PROJECTED_TABLES
    }
    assert counts.pop("segments") > 0
    assert {name: count for name, count in counts.items() if count} == {
        "stations": 1,
        "detections": 4,
        "events": 1,
        "summaries": 1,
        "issues": 1,
        "associations": 2,
    }


def test_a_repeated_edit_of_a_draft_is_done_once_and_shows_its_first_outcome(served):
    served.ada.open(served.withheld)
    first = served.ada.edit("relocate", eventId=served.withheld, idempotencyKey="k")
    undone = served.ada.edit("undo")
    assert served.ada.edit("relocate", eventId=served.withheld, idempotencyKey="k") == first != undone
    saved = served.ada.edit("redo") and served.ada.save(idempotencyKey="s")
    assert served.ada.save(idempotencyKey="s") == saved
