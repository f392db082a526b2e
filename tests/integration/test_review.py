import shutil
import threading
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import UTCDateTime

from seisledger.commands.work import execute
from seisledger.domain.detections import SignalDetection
from seisledger.domain.entries import Author
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.models import EVENTS
from seisledger.projections.notices import notices_for
from seisledger.projections.store import Store
from tests import small_network
from tests.analysts import DRAFT, Analyst, Refused, arrival, ids_of, literal
from tests.command_line import CommandLine

LATE = ("XX.S6", "XX.S7")


def import_picks(cli, folder, rows, name, labels=None):
    return cli("run", small_network.write_picks(folder / name, rows, labels))


def prepare(cli, folder):
    """Both events, from picks at six of the eight stations."""
    cli("import", small_network.write_stations(folder / "stations.csv"))
    import_picks(cli, folder, [row for row in small_network.picks() if row[1] not in LATE], "early.csv")


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    prepare(CommandLine(folder / "store"), folder)
    return folder / "store"


class Team:
    def __init__(self, folder, store):
        self.folder, self.store, self.cli = folder, store, CommandLine(folder / "store")
        self.first, self.second = Analyst(store, "first"), Analyst(store, "second")
        self.one, self.two = self.first.events()
        self.id, self.automatic = self.one["id"], self.one["preferred"]

    def late_picks(self, events=(0, 1)):
        rows = [row for row in small_network.picks() if row[1] in LATE and row[0] in events]
        import_picks(self.cli, self.folder, rows, "late.csv")


@pytest.fixture
def team(prepared, tmp_path):
    folder = shutil.copytree(prepared, tmp_path / "store")
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        yield Team(tmp_path, Store(database, folder / "archive"))


def shifted(association, seconds):
    time = str(UTCDateTime(association["detection"]["time"]) + seconds)
    return {"detectionId": association["detectionId"], "time": time}


def working(draft, index=0):
    return draft["events"][index]["hypothesis"]


def test_a_draft_is_private_until_saved_and_then_adds_a_hypothesis(team):
    first, second, p = team.first, team.second, arrival(team.automatic, "S0", "P")
    first.open(team.id)
    draft = first.edit("retimeDetection", **shifted(p, 0.25))
    moved = arrival(working(draft), "S0", "P")
    assert moved["timeResidualS"] == pytest.approx(p["timeResidualS"] + 0.25, abs=1e-3)
    assert draft["events"][0]["needsLocation"]
    assert second.event(team.id) == team.one | {"activeAnalysts": ["user:first"]}
    with pytest.raises(Refused, match="you have no draft"):
        second.do("undo", draftId=draft["id"])

    (saved,) = first.save(note="clearer on the raw trace")
    assert (saved["status"], saved["activeAnalysts"]) == ("IN_PROGRESS", [])
    new = saved["preferred"]
    assert (new["number"], new["parent"], new["analyst"], new["stage"]) == (2, 1, "user:first", "AL1")
    assert new["location"] != team.automatic["location"]
    assert arrival(new, "S0", "P")["detection"] == moved["detection"]
    hypotheses = second.ask(f'{{ event(id: "{team.id}") {{ hypotheses {{ location {{ latitude }} }} }} }}')
    assert hypotheses["hypotheses"][0]["location"]["latitude"] == team.automatic["location"]["latitude"]
    team.cli("verify")


def test_flags_restraints_and_the_model_stay_with_the_event(team):
    first, second, s = team.first, team.second, arrival(team.automatic, "S1", "S")
    first.open(team.id)
    first.edit("setDefining", eventId=team.id, detectionIds=[s["detectionId"]], time=False)
    first.edit(
        "setUncertainties", detectionId=arrival(team.automatic, "S2", "P")["detectionId"], timeSigmaS=0.7
    )
    first.edit("renameDetection", detectionId=arrival(team.automatic, "S3", "S")["detectionId"], phase="N")
    first.edit("relocate", eventId=team.id, restraints={"depthKm": 3.0}, earthModel="iasp91")
    first.save(complete=True)

    second.open(team.id, stage="AL2")
    found = working(second.edit("relocate", eventId=team.id))
    assert [found["location"][name] for name in ("depthKm", "earthModel")] == [3, "iasp91"]
    assert [arrival(found, "S1", "S")[name] for name in ("timeDefining", "held")] == [False, ["time"]]
    assert not arrival(found, "S3", "N")["timeDefining"]
    assert arrival(found, "S2", "P")["detection"]["timeSigmaS"] == 0.7
    assert working(second.edit("relocate", eventId=team.id, restraints={}))["location"]["depthKm"] != 3
    stages = second.save()[0]["stages"]
    assert [tuple(stage.values()) for stage in stages] == [
        ("AL1", "COMPLETE", 2, "user:first"),
        ("AL2", "IN_PROGRESS", 3, None),
    ]
    with pytest.raises(Refused, match="has moved on to AL2"):
        first.open(team.id, stage="AL1")


def test_split_merge_build_and_virtual_events(team):
    first, all_ids = team.first, ids_of(team.automatic)
    shear = [a["detectionId"] for a in team.automatic["associations"] if a["phase"][0] == "S"]
    first.open(team.id)
    new_id = first.edit("splitEvent", eventId=team.id, detectionIds=shear)["events"][1]["id"]
    assert [len(ids_of(event["preferred"])) for event in first.save()] == [6, 6]
    assert len(team.cli.rows("run")) == 3

    first.open(team.id)
    first.edit("mergeEvents", eventId=team.id, otherId=new_id)
    whole, merged = first.save()
    assert (ids_of(whole["preferred"]), merged["mergedInto"]) == (all_ids, team.id)
    small_network.assert_both_found(team.cli.rows("run"))

    first.open()
    first.edit("rejectEvent", eventId=team.two["id"], rationale="to be built again")
    first.edit("buildEvent", detectionIds=ids_of(team.two["preferred"]))
    first.save()
    small_network.assert_both_found(team.cli.rows("run"))

    first.open()
    draft = first.edit("buildVirtualEvent", time="2024-03-01T05:00:00Z", latitude=40.1, longitude=20.1)
    added = {
        "channel": "s0",
        "time": "2024-03-01T05:00:02.1Z",
        "phase": "P",
        "eventId": draft["events"][0]["id"],
    }
    first.edit("addDetection", **added)
    (virtual,) = first.save(complete=True)
    location = virtual["preferred"]["location"]
    assert (location["latitude"], location["restraints"]) == (40.1, ["depth", "epicentre", "time"])
    assert abs(arrival(virtual["preferred"], "XX.S0", "P")["timeResidualS"]) < 1
    assert len(team.cli.rows("run")) == 3
    team.cli("verify")


def test_an_earlier_hypothesis_can_be_preferred_or_built_on(team):
    first, gone = team.first, ids_of(team.automatic)[:1]
    first.open(team.id)
    first.edit("unassociate", eventId=team.id, detectionIds=gone)
    first.save()
    event = first.do("preferHypothesis", eventId=team.id, hypothesis=1)
    assert event["preferred"] == team.automatic
    assert ids_of(working(first.open(team.id, hypothesis=2))) == ids_of(team.automatic)[1:]
    saved = first.save()[0]["preferred"]
    assert (saved["number"], saved["parent"]) == (3, 2)

    first.open()
    first.edit("rejectDetection", detectionId=gone[0], rationale="a glitch")
    first.save()
    with pytest.raises(Refused, match="now is rejected"):
        first.do("preferHypothesis", eventId=team.id, hypothesis=1)


def test_a_stale_save_says_what_changed_and_a_refresh_mends_it(team):
    first, second, start = team.first, team.second, team.store.log.head()
    p, s = arrival(team.automatic, "S0", "P"), arrival(team.automatic, "S0", "S")
    first.open(team.id)
    assert second.open(team.id)["colleagues"] == ["user:first"]
    first.edit("retimeDetection", **shifted(p, 0.1))
    first.edit("unassociate", eventId=team.id, detectionIds=[s["detectionId"]])
    second.edit("rejectDetection", detectionId=s["detectionId"], rationale="noise")
    second.save()
    with pytest.raises(Refused, match=r"user:second: event\.saved") as refusal:
        first.save()
    assert refusal.value.code == "STALE"
    assert [change["type"] for change in refusal.value.details["changes"]] == ["event.saved"]

    assert 'left out "unassociated S at XX.S0' in first.edit("refreshDraft")["done"][-1]
    (saved,) = first.save()
    assert (saved["preferred"]["parent"], len(ids_of(saved["preferred"]))) == (2, 11)
    assert arrival(saved["preferred"], "S0", "P")["detection"] != p["detection"]

    assert (
        second.do("comment", eventId=team.id, text="<b>fine</b>", feedback=True)["recipient"] == "user:first"
    )
    notices = notices_for("user:first", team.store, team.store.view(), start, 100)[0]
    assert [(notice.kind.name, notice.actor) for notice in notices] == [
        (kind, "user:second") for kind in ("JOINED", "LEFT", "CHANGED", "FEEDBACK")
    ]


def test_of_two_saves_at_once_only_one_succeeds(cli, open_store, tmp_path):
    prepare(cli, tmp_path)
    analysts = [Analyst(open_store(), name) for name in ("first", "second")]
    one, two = analysts[0].events()
    for _ in range(3):
        event = analysts[0].event(one["id"])
        for number, analyst in enumerate(analysts):
            analyst.open(one["id"])
            analyst.edit("retimeDetection", **shifted(event["preferred"]["associations"][number], 0.01))
        assert sorted(race(analysts)) == ["STALE", "saved"]

    # Nor can they give one free detection to two events.
    analysts[0].open()
    added = analysts[0].edit("addDetection", channel="XX.S7", time="2024-03-01T00:58:04Z", phase="P")
    analysts[0].save()
    for analyst, event in zip(analysts, (one, two), strict=True):
        analyst.open(event["id"])
        analyst.edit("associate", eventId=event["id"], detectionIds=[added["detections"][0]["id"]])
    assert sorted(race(analysts)) == ["STALE", "saved"]


def race(analysts):
    barrier, outcomes = threading.Barrier(len(analysts)), []

    def save(analyst):
        barrier.wait()
        try:
            analyst.save()
            outcomes.append("saved")
        except Refused as refusal:
            outcomes.append(refusal.code)
            analyst.edit("discardDraft")

    threads = [threading.Thread(target=save, args=(analyst,)) for analyst in analysts]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return outcomes


def edits(team):
    event = st.sampled_from([team.id, team.two["id"]])
    known = [*team.automatic["associations"], *team.two["preferred"]["associations"]]
    one = st.sampled_from([each["detectionId"] for each in known])
    some = st.lists(one, min_size=1, max_size=5)
    arguments = {
        "renameDetection": {"detectionId": one, "phase": st.sampled_from(["P", "Sg", "N"])},
        "rejectDetection": {"detectionId": one, "rationale": st.just("noise")},
        "setUncertainties": {"detectionId": one, "timeSigmaS": st.just(0.5)},
        "addDetection": {"channel": st.just("S7"), "time": st.just("2024-03-01T00:58:04Z"), "eventId": event},
        "associate": {"eventId": event, "detectionIds": some},
        "unassociate": {"eventId": event, "detectionIds": st.lists(one, min_size=1, max_size=1)},
        "setDefining": {
            "eventId": event,
            "detectionIds": st.lists(one, min_size=1, max_size=1),
            "time": st.booleans(),
        },
        "relocate": {"eventId": event, "restraints": st.sampled_from([None, {"depthKm": 5}])},
        "recomputeMagnitudes": {"eventId": event},
        "buildEvent": {"detectionIds": some},
        "splitEvent": {"eventId": event, "detectionIds": st.lists(one, min_size=1, max_size=1)},
        "mergeEvents": {"eventId": event, "otherId": event},
        "rejectEvent": {"eventId": event, "rationale": st.just("false")},
        "reinstateEvent": {"eventId": event},
        "refreshDraft": {},
        "undo": {},
        "redo": {},
    }
    retimed = st.builds(lambda each: ("retimeDetection", shifted(each, 0.2)), st.sampled_from(known))
    return st.one_of(
        retimed, *(st.tuples(st.just(k), st.fixed_dictionaries(v)) for k, v in arguments.items())
    )


def test_any_edits_undone_restore_the_draft_and_redone_restore_the_edits(team):
    def content(draft):
        return draft["events"], draft["detections"], draft["done"]

    first, made = team.first, []

    @settings(max_examples=15)
    @given(st.lists(edits(team), min_size=3, max_size=7))
    def check(sequence):
        states = [content(first.open(team.id))]
        for name, arguments in sequence:
            try:
                draft = first.edit(name, **arguments)
            except Refused as refusal:
                assert refusal.code == "REFUSED"
                continue
            made.append(name)
            held = [key for e in draft["events"] if not e["rejection"] for key in ids_of(e["hypothesis"])]
            assert len(held) == len(set(held))
            states = [*states[: len(draft["done"])], content(draft)]
        assert [content(first.edit("undo")) for _ in states[1:]] == states[-2::-1]
        assert [content(first.edit("redo")) for _ in states[1:]] == states[1:]
        first.edit("discardDraft")
        assert first.events() == [team.one, team.two]

    check()
    assert len(set(made)) >= 10


def test_a_draft_survives_a_restart(team):
    team.first.open(team.id)
    team.first.edit("relocate", eventId=team.id, restraints={"depthKm": 2})
    before = team.first.edit("undo")
    with closing(SqliteDatabase(team.folder / "store/ledger.sqlite")) as database:
        again = Analyst(Store(database, team.folder / "store/archive"), "first")
        assert again.ask(f"{{ drafts {DRAFT} }}") == [before] == [again.open(team.id)]
        assert working(again.edit("redo"))["location"]["depthKm"] == 2


def test_processing_waits_for_a_draft_and_then_catches_up(team):
    team.first.open(team.id)
    team.late_picks()
    assert [len(ids_of(event["preferred"])) for event in team.second.events()] == [12, 16]
    team.first.edit("discardDraft")
    team.cli("run")
    assert [len(ids_of(event["preferred"])) for event in team.second.events()] == [16, 16]


def test_late_detections_join_a_reviewed_event_without_defining_it(team):
    first, removed = team.first, arrival(team.automatic, "S0", "S")["detectionId"]
    first.open(team.id)
    first.edit("unassociate", eventId=team.id, detectionIds=[removed])
    first.edit("relocate", eventId=team.id, restraints={"depthKm": 7.5})
    (saved,) = first.save(complete=True)
    assert team.cli("run") and first.event(team.id) == saved

    team.late_picks()
    event = first.event(team.id)
    assert (event["status"], event["flag"]) == (
        "NEEDS_REVIEW",
        "4 late detections were added, as non-defining",
    )
    new = event["preferred"]
    assert (new["analyst"], new["parent"], new["location"]) == (None, 2, saved["preferred"]["location"])
    assert new["parameters"] == {"location": {"fixed_depth_km": 7.5}}
    late = [each for each in new["associations"] if each["station"] in LATE]
    assert [(each["timeDefining"], abs(each["timeResidualS"]) < 0.2) for each in late] == [(False, True)] * 4
    assert removed not in ids_of(new)
    assert len(first.events()) == 2
    assert [row["review"] for row in team.cli.rows("events", "--flagged")] == ["AL1 needs-review"]
    assert [row["event_id"] for row in team.cli.rows("events", "--not-completed")] == [team.two["id"]]
    assert first.do("completeEvent", eventId=team.id)["status"] == "COMPLETE"
    assert first.do("reopenEvent", eventId=team.id, reason="one more look")["status"] == "IN_PROGRESS"


def test_a_stale_save_names_a_cause_that_is_older_than_the_draft(team):
    key = arrival(team.automatic, "S0", "P")["detectionId"]

    def amend(work):
        detection = work.load(SignalDetection, key)
        detection.trigger_event(SignalDetection.Amended, pick=detection.state.pick, making=None, analyst="x")

    execute(team.store, Author("user:other", "a test"), amend)
    team.first.open(team.id)
    team.first.edit("setEventType", eventId=team.id, type="explosion")
    with pytest.raises(Refused, match=rf"out of date: user:other: detection\.amended {key}"):
        team.first.save()


@pytest.mark.parametrize(("gain", "comes_back"), [(10, True), (1000, False)])
def test_a_rejected_event_comes_back_only_if_its_quality_clearly_improves(team, gain, comes_back):
    option = {"name": "default", "constraints": [{"constraintType": "DEFAULT"}]}
    options = [option | {"parameters": {"rebuild_quality_gain": gain}}]
    arguments = f'name: "review", options: {literal(options)}, reason: "a test"'
    team.first.ask(f"mutation {{ setConfiguration({arguments}) {{ name }} }}")
    team.first.open(team.id)
    team.first.edit("rejectEvent", eventId=team.id, rationale="a quarry's blast")
    team.first.save()
    assert [row["event_id"] for row in team.cli.rows("run")] == [team.two["id"]]
    team.late_picks()
    assert [event["id"] for event in team.first.events()] == [team.id] * comes_back + [team.two["id"]]
    assert team.first.event(team.id)["status"] == ("NEEDS_REVIEW" if comes_back else "COMPLETE")


def test_a_reviewed_group_of_picks_takes_late_ones_without_defining(tmp_path):
    cli, labels = CommandLine(tmp_path / "store"), ["a", "b"]
    cli("import", small_network.write_stations(tmp_path / "stations.csv"))
    import_picks(cli, tmp_path, [row for row in small_network.picks() if row[1] not in LATE], "1.csv", labels)
    cli.query('mutation { completeEvent(eventId: "a") { id } }')
    before = cli.rows("events")[0]
    import_picks(cli, tmp_path, small_network.picks(), "2.csv", labels)
    reviewed, automatic = cli.rows("events")
    assert (reviewed["latitude"], reviewed["phases"], automatic["phases"]) == (before["latitude"], "12", "16")
    assert cli.query('{ event(id: "a") { flag } }')["event"]["flag"].startswith("4 late detections")


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("undo", {}, "nothing to undo"),
        ("saveDraft", {}, "changes nothing"),
        ("redo", {"version": 7}, "is at version 1, not 7"),
        ("retimeDetection", {"detectionId": "x", "time": "2024-03-01"}, "there is no detection x"),
        ("addDetection", {"channel": "XX.NONE", "time": "2024-03-01"}, "NONE"),
        ("addDetection", {"channel": "XX.S0..HHZ", "time": "2024-03-01"}, "neither metadata nor waveforms"),
        ("addDetection", {"channel": "S0", "time": "2024-03-01", "phase": "P\n="}, "not a phase's name"),
        ("addDetection", {"channel": "S0", "time": "2024-03-01", "timeSigmaS": -1}, "must lie between"),
        ("buildEvent", {"detectionIds": []}, "name 1 to"),
        ("buildVirtualEvent", {"time": "2024-03-01", "latitude": 91, "longitude": 0}, "must be a latitude"),
        ("relocate", {"eventId": None, "restraints": {"latitude": 40}}, "give both"),
        ("relocate", {"eventId": None, "earthModel": "moon"}, "moon"),
        ("relocate", {"eventId": None, "parameters": {"qc": {}}}, "any of the steps location, prediction"),
        ("recomputeMagnitudes", {"eventId": None, "parameters": {"preferred": "Mx"}}, "not Mx"),
        ("rejectEvent", {"eventId": None, "rationale": " "}, "the rationale must be"),
    ],
)
def test_a_bad_edit_is_refused_and_writes_nothing(team, name, arguments, cause):
    team.first.open(team.id)
    head = team.store.log.head()
    with pytest.raises(Refused, match=cause) as refusal:
        team.first.edit(
            name, **{key: team.id if value is None else value for key, value in arguments.items()}
        )
    assert refusal.value.code != "INTERNAL"
    assert team.store.log.head() == head


def test_completing_a_draft_accepts_unchanged_events_but_not_neighbours(team):
    first = team.first
    first.open(team.id)
    (accepted,) = first.save(complete=True)
    assert (accepted["status"], accepted["preferred"]) == ("COMPLETE", team.automatic)

    first.open(team.id)
    first.edit("associate", eventId=team.id, detectionIds=ids_of(team.two["preferred"])[-1:])
    statuses = {event["id"]: event["status"] for event in first.save(complete=True)}
    assert statuses == {team.id: "COMPLETE", team.two["id"]: "IN_PROGRESS"}


def test_an_event_is_not_accepted_unseen(team):
    team.first.open(team.id)
    team.second.open(team.id)
    team.second.edit("relocate", eventId=team.id, restraints={"depthKm": 3.0})
    team.second.save()
    with pytest.raises(Refused) as refusal:
        team.first.save(complete=True)
    assert refusal.value.code == "STALE"


def test_an_undone_inclusion_does_not_bar_completing(team):
    team.first.open(team.id)
    team.first.edit("includeEvent", eventId=team.two["id"])
    team.first.edit("undo")
    assert team.first.do("completeEvent", eventId=team.two["id"])["status"] == "COMPLETE"


def test_a_rejection_remembers_what_its_draft_unassociated(team):
    removed = ids_of(team.automatic)[:1]
    team.first.open(team.id)
    team.first.edit("unassociate", eventId=team.id, detectionIds=removed)
    team.first.edit("rejectEvent", eventId=team.id, rationale="noise")
    team.first.save()
    assert list(team.store.view().get(EVENTS, team.id).review.removed) == removed
