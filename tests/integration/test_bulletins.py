"""Bulletins are issued when they are due, are signed, and decide what outsiders see."""

import asyncio
import hashlib
import json
from functools import partial

import pytest
from msgspec.structs import replace

from seisledger.cli.intake import import_paths
from seisledger.commands.work import execute
from seisledger.domain.access import Principal, Role, permissions_of
from seisledger.domain.entries import Author
from seisledger.domain.issues import SIGNED_AS, Issue
from seisledger.domain.time import HOUR, MINUTE, parse_iso
from seisledger.infrastructure.signing import throwaway_key
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.publishing import issue_ripened
from seisledger.projections.filters import EventFilter
from seisledger.projections.reports import full_events
from seisledger.projections.restricted import seen_by
from seisledger.projections.search import search
from seisledger.projections.subjects.bulletins import ISSUES
from tests import small_network
from tests.analysts import Analyst, Refused, arrival, ids_of
from tests.command_line import CommandLine
from tests.databases import long_on_postgres, on_sqlite

OUTSIDER = Principal("user:out", permissions_of([Role.EXTERNAL]), ("*",))
END = parse_iso("2024-03-01T01:00")


@pytest.fixture
def inputs(tmp_path):
    picks = small_network.write_picks(tmp_path / "picks.csv", small_network.picks(), ["a", "b"])
    return picks, small_network.write_stations(tmp_path / "stations.csv")


def outside(store, **wanted):
    view = seen_by(OUTSIDER, store.view())
    return [(each.id, each.bulletin, each.mode) for each in search(view, EventFilter(**wanted))]


def issued(store):
    return [(record.contents.bulletin, record.contents.revision) for record in store.view().each(ISSUES)]


@on_sqlite
def test_the_lists_follow_the_clock(open_store, inputs):
    now = [END + MINUTE]
    store = open_store(clock=lambda: now[0])
    import_paths(store, inputs, None)
    assert asyncio.run(Pipeline(store).run_until_idle())
    for age, names in (
        (19 * MINUTE, []),
        (20 * MINUTE, ["SEL1"]),
        (4 * HOUR, ["SEL2"]),
        (6 * HOUR, ["SEL3"]),
    ):
        now[0] = END + age
        issue_ripened(store)
        assert outside(store) == [(key, name, "automatic") for name in names for key in "ab"]
    assert sorted(issued(store)) == [("SEL1", 1), ("SEL2", 1), ("SEL3", 1)]
    assert len(outside(store, bulletin="SEL1")) == 2


@long_on_postgres
def test_outsiders_see_what_was_issued_and_no_later_work(cli, store, inputs):
    cli("run", *inputs)
    assert issued(store) == [("SEL3", 1)]
    automatic, ada = outside(store), Analyst(store, "ada")

    def in_full(**wanted):
        view = seen_by(OUTSIDER, store.view())
        return list(full_events(view, search(view, EventFilter(**wanted))))

    as_issued, first = in_full(), ada.open("a")["events"][0]["hypothesis"]
    ada.edit(
        "retimeDetection", detectionId=arrival(first, "S0", "P")["detectionId"], time="2024-03-01T00:58:02.6Z"
    )
    ada.edit("setEventType", eventId="a", type="Quarry  Blast")
    ada.save(complete=True)
    cli("run")
    assert (outside(store), in_full(), issued(store)) == (automatic, as_issued, [("SEL3", 1)])
    assert outside(store, event_types=("quarry blast",)) == []

    cli("bulletin", "publish", "reb", "2024-03-01T00:30", "--reason", "asked for")
    assert outside(store) == [("a", "REB", "manual"), automatic[1]]
    assert in_full()[0].type == "quarry blast"
    assert "asked for" in cli("operations").stdout

    ada.open("b")
    ada.edit("rejectEvent", eventId="b", rationale="noise")
    ada.save()
    cli("run")
    assert issued(store) == [("REB", 2), ("SEB", 1), ("SEL3", 1)]
    assert outside(store, include_rejected=True) == [("a", "REB", "manual")]
    assert in_full(bulletin="SEL3") == as_issued

    reviewed = in_full()
    ada.open("a", stage="AL2")
    ada.edit("relocate", eventId="a", restraints={"depthKm": 1})
    ada.save()
    cli("run")
    assert in_full() == reviewed
    ada.do("completeEvent", eventId="a")
    cli("run")
    assert (in_full()[0].origin.depth_km, in_full()[0].type) == (1, "quarry blast")
    assert "bulletins: 6 compiled again alike" in cli("verify", "--recompute").stdout


@on_sqlite
def test_an_issue_can_be_checked_and_cannot_be_forged(cli, store, inputs, tmp_path):
    cli("run", *inputs)
    (key := tmp_path / "ours.pem").write_text(cli("key", "show").stdout)
    (other := tmp_path / "other.pem").write_text(cli("key", "create", tmp_path / "private.pem").stdout)
    name, file = "SEL3-20240301T000000", tmp_path / "issue.json"
    file.write_text(first := cli("bulletin", "fetch", name).stdout)
    assert "automatic" in cli("bulletin", "verify", file, "--public-key", key).stdout
    assert "not one that you trust" in cli("bulletin", "verify", file, "--public-key", other, status=1).stderr
    file.write_text(first.replace("automatic", "manual"))
    assert "altered" in cli("bulletin", "verify", file, status=1).stderr

    cli.configure("bulletins", {"bulletins": [{"name": "SEL3", "period_s": 86400, "min_magnitude": 9}]})
    cli("run")
    assert (outside(store), issued(store)) == ([], [("SEL3", 2)])
    asked = cli.query(f'{{ bulletinIssue(id: "{name}", revision: 1) {{ document }} }}')["bulletinIssue"]
    assert asked["document"] == json.loads(first)

    cli("replay", "--to", tmp_path / "again")
    again = CommandLine(tmp_path / "again")("bulletin", "fetch", name).stdout
    assert json.loads(again)["public_key"] != json.loads(first)["public_key"]

    def forge(work):
        issue = work.load(Issue, name)
        last = issue.state.contents
        lines = work.view.at(last.log_position).get(ISSUES, name).contents.lines
        digest = hashlib.sha256(last.encoded()).hexdigest()
        contents = replace(last, revision=3, lines=lines, supersedes=digest)
        signed = throwaway_key().sign(SIGNED_AS, contents.encoded())
        fields = {"public_key": signed.public_key, "signature": signed.value, "reason": None}
        issue.trigger_event(Issue.Revised, contents=contents, **fields)

    execute(store, Author("processor:bulletins", "forged"), forge)
    assert "differs from what its criteria select" in cli("verify", "--recompute", status=1).stdout


@on_sqlite
def test_definition_consistency_and_exclusion(cli, store, inputs):
    cli("run", *inputs)
    assert cli.rows("check") == []
    ada = Analyst(store, "ada")
    first = ada.open("a")["events"][0]["hypothesis"]
    p, s = (arrival(first, "S1", wave) for wave in "PS")

    def failing(only="null"):
        asked = f"events {{ hypothesis {{ check(only: {only}) {{ check }} }} }}"
        document = f'{{ draft(id: "{ada.draft["id"]}") {{ {asked} }} }}'
        return {each["check"] for each in ada.ask(document)["events"][0]["hypothesis"]["check"]}

    def after(name, **arguments):
        ada.edit(name, **arguments)
        found = failing()
        ada.edit("undo")
        return found

    retime = partial(after, "retimeDetection", detectionId=p["detectionId"])
    assert retime(time="2024-03-01T00:58:20Z") == {"defining-residuals", "phase-order"}
    assert "valid" in retime(time="2024-03-01T00:57:59Z")
    assert "duplicate-phases" in after("renameDetection", detectionId=s["detectionId"], phase=p["phase"])
    assert "expected-phases" in after("renameDetection", detectionId=s["detectionId"], phase="PKP")
    assert "deep-region" in after(
        "relocate", eventId="a", restraints={"depthKm": 300, "latitude": 50, "longitude": 7}
    )
    assert after("unassociate", eventId="a", detectionIds=ids_of(first)[2:]) == {"definition"}
    with pytest.raises(Refused, match="there is no check"):
        failing('["spelling"]')
    with pytest.raises(Refused, match="not a type of event"):
        ada.edit("setEventType", eventId="a", type="bang")

    cli.configure("consistency", {"expected_stations": [{"stations": ["S1", "FAR"]}]})
    cli.configure("event-definition", {"quorums": [{"at_least": 2, "stations": ["S0", "ELSE*"]}]})
    ada.edit("excludeFromScreening", eventId="a", detectionIds=ids_of(first))
    ada.save(complete=True)
    ada.do("completeEvent", eventId="b")
    saved = ada.ask(
        '{ event(id: "a") { preferred { inconsistencies { text } } screening { scores { basis } } } }'
    )
    assert [each["text"] for each in saved["preferred"]["inconsistencies"]] == [
        "1 stations of S0, ELSE* have a defining time, not 2",
        "FAR should have seen such an event",
    ]
    assert saved["screening"]["scores"][0]["basis"] == "fewer than 5 stations define the depth"
    cli("run")
    assert outside(store) == []
    cli.configure("event-definition", {"min_weight": 4.6})
    cli("run")
    assert outside(store) == [(key, "REB", "manual") for key in "ab"]

    cli.configure("consistency", {"corrected": ["defining-residuals"], "defining_residuals": {"time_s": 0.3}})
    late = arrival(ada.open("b", stage="AL2")["events"][0]["hypothesis"], "S1", "S")
    moved = str(small_network.UTCDateTime(late["detection"]["time"]) + 0.7)
    ada.edit("retimeDetection", detectionId=late["detectionId"], time=moved)
    corrected = arrival(ada.save()[0]["preferred"], "S1", "S")
    assert (corrected["timeDefining"], corrected["held"]) == (False, ["time", "azimuth", "slowness"])
