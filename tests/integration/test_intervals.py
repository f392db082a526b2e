import asyncio
import shutil
import threading
from contextlib import closing
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisledger.api.context import Session
from seisledger.api.schema import schema
from seisledger.commands.intervals import complete_interval
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.spans import gaps, inside
from seisledger.domain.time import Span
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from tests import small_network
from tests.analysts import Analyst, Refused, literal
from tests.command_line import CommandLine
from tests.workflows import configure

HOUR = "2024-03-01T00:30:00Z"
NEXT = "2024-03-01T01:30:00Z"
DAY = {"start": "2024-03-01", "end": "2024-03-02"}
INTERVAL = """{
  id stage start end status activeAnalysts allocatedTo completedBy eventCount completeEventCount
  forAnotherLook runs { id status trigger requestedBy start end outcomes { step entries } }
}"""


def picks(folder, name, wanted):
    return small_network.write_picks(folder / name, filter(wanted, small_network.picks()))


def is_early(row):
    return row[0] == 0 and row[1] not in ("XX.S6", "XX.S7")


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The first event, from six of the eight stations."""
    folder = tmp_path_factory.mktemp("intervals")
    stations = small_network.write_stations(folder / "stations.csv")
    CommandLine(folder / "store")("run", stations, picks(folder, "early.csv", is_early))
    return folder / "store"


class Colleague(Analyst):
    def change(self, name, stage="AL1", **arguments):
        where = {} if "start" in arguments else {"time": HOUR}
        given = literal({"stage": stage} | where | arguments)[1:-1]
        return self.ask(f"mutation {{ {name}({given}) {INTERVAL} }}")

    def interval(self, stage="AL1", **arguments):
        return self.ask(
            f"{{ interval({literal({'stage': stage, 'time': HOUR} | arguments)[1:-1]}) {INTERVAL} }}"
        )


class Team:
    def __init__(self, folder, store):
        self.folder, self.store, self.cli = folder, store, CommandLine(folder / "store")
        self.first, self.second = Colleague(store, "first"), Colleague(store, "second")
        (self.event,) = [event["id"] for event in self.first.events()]

    def statuses(self, *options):
        rows = self.cli.rows("workflow", "intervals", "--end", "2024-03-01T01:00", *options)
        return [row["status"] for row in rows]


@pytest.fixture
def team(prepared, tmp_path):
    folder = shutil.copytree(prepared, tmp_path / "store")
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        yield Team(tmp_path, Store(database, folder / "archive"))


def test_an_interval_goes_through_the_default_stages(team):
    first, second, cli = team.first, team.second, team.cli
    before = cli.position()
    assert team.statuses() == ["complete", "not-started", "not-started", "not-started"]
    assert team.statuses("AL1", "--start", "2024-03-01T00:59:50") == ["not-started"]
    first.change("openInterval")
    opened = second.change("openInterval", stage="al1")
    assert (opened["status"], opened["activeAnalysts"]) == ("IN_PROGRESS", ["user:first", "user:second"])

    with pytest.raises(Refused) as refusal:
        first.change("completeInterval")
    assert refusal.value.code == "UNFINISHED"
    assert refusal.value.details == {
        "interval": "AL1@2024-03-01T00:00:00Z",
        "events": [team.event],
        "analysts": ["user:second"],
    }
    second.change("leaveInterval")
    assert first.change("leaveInterval")["status"] == "NOT_COMPLETE"
    first.do("completeEvent", eventId=team.event)
    done = first.change("completeInterval")
    assert (done["completedBy"], done["eventCount"], done["completeEventCount"]) == ("user:first", 1, 1)
    assert team.statuses() == ["complete", "complete", "queued", "not-started"]
    with pytest.raises(Refused, match="reopen it first"):
        second.change("openInterval")

    cli("run")
    assert team.statuses() == ["complete", "complete", "complete", "not-started"]
    (run,) = first.interval("Auto Post-AL1")["runs"]
    assert (run["trigger"], run["requestedBy"]) == ("COMPLETION", "user:first")
    assert [outcome["step"] for outcome in run["outcomes"]] == ["association", "magnitude"]
    assert team.statuses("--as-of", before) == ["complete", "not-started", "not-started", "not-started"]
    history = cli.rows("history", "AL1@2024-03-01T00:00:00Z")
    assert {row["stage"] for row in history} == {"AL1"}

    reopened = second.change("reopenInterval", reason="missed one")
    assert (reopened["status"], reopened["activeAnalysts"]) == ("IN_PROGRESS", ["user:second"])
    cli("verify")


def test_late_data_show_on_a_completed_interval(team):
    first = team.first
    first.do("completeEvent", eventId=team.event)
    first.change("completeInterval")
    team.cli("import", picks(team.folder, "late.csv", lambda row: not is_early(row)))
    assert first.interval("Auto Network")["status"] == "IN_PROGRESS"
    team.cli("run")
    flagged, new = (event["id"] for event in first.events())
    interval = first.interval()
    assert (interval["status"], interval["forAnotherLook"]) == ("NEEDS_REVIEW", [flagged, new])
    first.do("completeEvent", eventId=flagged)
    assert first.interval()["forAnotherLook"] == [new]
    assert first.change("completeInterval", forceReason="for the next shift")["status"] == "COMPLETE"


def test_post_processing_forms_what_the_first_stage_did_not_and_names_its_stage(team):
    network = {"name": "network", "steps": ["scale"], "trigger": {"on": "changes"}}
    post = {"name": "post", "steps": ["association", "magnitude"], "trigger": {"on": "completion"}}
    stages = [
        {"name": "Auto", "sequences": [network]},
        {"name": "AL1", "interactive": True},
        {"name": "After", "sequences": [post]},
    ]
    configure(team.cli, "workflow", stages=stages)
    second = [row for row in small_network.picks() if row[0] == 1]
    next_day = [(*row[:3], row[3] + 86_400) for row in second]
    team.cli("run", small_network.write_picks(team.folder / "more.csv", second + next_day))
    assert len(team.first.events()) == 1
    team.cli("workflow", "complete", "AL1", HOUR, "--force", "test")
    team.cli("run")
    _, formed = team.first.events()
    (entry,) = team.cli.rows("history", formed["id"])
    assert (entry["stage"], entry["actor"]) == ("After", "processor:association")
    assert formed["preferred"]["location"]["time"].startswith("2024-03-01")


def test_a_stage_is_completed_over_a_span_wholly_or_not_at_all(team):
    position = team.cli.position()
    with pytest.raises(Refused, match=team.event):
        team.first.change("completeStage", start="2024-02-29", end="2024-03-02")
    assert team.cli.position() == position
    allocated = team.first.change("allocateIntervals", analyst="second", **DAY)
    assert [interval["allocatedTo"] for interval in allocated] == ["user:second"] * 24
    done = team.first.change("completeStage", forceReason="a quiet day", **DAY)
    assert {interval["status"] for interval in done} == {"COMPLETE"}
    (run,) = team.cli.rows("workflow", "runs", "--status", "queued")
    assert (run["start"], run["end"]) == ("2024-03-01T00:00:00Z", "2024-03-02T00:00:00Z")
    position = team.cli.position()
    team.first.change("completeStage", **DAY)
    assert team.cli.position() == position

    document = """query($after: String) {
      intervals(stage: "AL1", first: 10, after: $after) { totalCount nodes { id } pageInfo { endCursor } }
    }"""
    listed, after = [], None
    for _ in range(3):
        page = team.cli.query(document, after=after)["intervals"]
        listed, after = listed + [node["id"] for node in page["nodes"]], page["pageInfo"]["endCursor"]
    assert (page["totalCount"], listed) == (24, [interval["id"] for interval in done])


def test_stored_intervals_keep_their_span_when_the_grid_changes(team):
    team.first.change("completeInterval", time=NEXT)
    configure(team.cli, "workflow", stages=[{"name": "AL1", "interactive": True, "interval_s": 4 * 3600}])
    rows = team.cli.rows(
        "workflow", "intervals", "--include-empty", "--start", DAY["start"], "--end", "2024-03-01T05"
    )
    assert [(row["start"][11:13], row["end"][11:13], row["status"]) for row in rows] == [
        ("00", "01", "not-started"),
        ("01", "02", "complete"),
        ("02", "04", "not-started"),
        ("04", "08", "not-started"),
    ]


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("openInterval", {"stage": "AL3"}, "the stages are Auto Network, AL1"),
        ("openInterval", {"stage": "Auto Network"}, "is an automatic stage"),
        ("reopenInterval", {"reason": "why not"}, "is not complete"),
        ("completeInterval", {"forceReason": " "}, "the reason must be"),
        ("completeStage", {"start": "2024-03-02", "end": "2024-03-01"}, "must be after the start"),
        ("completeStage", {"start": "1900-01-01", "end": "2200-01-01"}, "limit of 1000 intervals"),
    ],
)
def test_a_bad_command_is_refused_and_writes_nothing(team, name, arguments, cause):
    position = team.store.log.head()
    with pytest.raises(Refused, match=cause):
        team.first.change(name, **arguments)
    assert team.store.log.head() == position


def test_a_subscriber_is_told_of_each_change_to_an_interval(team):
    async def listen():
        after = team.store.log.head()
        changes = await schema().subscribe(
            f'subscription {{intervalChanged(stage: "AL1", after: {after}) {{status completeEventCount}}}}',
            context_value={"session": Session(team.store, "user:second")},
        )
        seen = []
        for act in (
            partial(team.first.change, "openInterval"),
            partial(team.first.do, "completeEvent", eventId=team.event),
            partial(team.first.change, "completeInterval"),
        ):
            await asyncio.to_thread(act)
            seen.append(tuple((await asyncio.wait_for(anext(changes), 60)).data["intervalChanged"].values()))
        await changes.aclose()
        return seen

    assert asyncio.run(listen()) == [("IN_PROGRESS", 0), ("IN_PROGRESS", 1), ("COMPLETE", 1)]


def test_two_who_complete_at_once_set_off_one_run(open_store, cli):
    stores, together = [open_store(), open_store()], threading.Barrier(2)

    def complete(store, name):
        attempts = []

        def command(work):
            complete_interval(work, "AL1", 0)
            attempts.append(together.wait(60) if not attempts else None)

        execute(store, Author(name, "test"), command)

    threads = [threading.Thread(target=complete, args=pair) for pair in zip(stores, "ab", strict=True)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(cli.rows("workflow", "runs")) == len(cli.rows("operations", "--type", "interval")) == 1
    assert [row["status"] for row in cli.rows("workflow", "intervals", "AL1")] == ["complete"]


spans = st.tuples(st.integers(0, 40), st.integers(0, 40)).map(lambda pair: Span(*sorted(pair)))


@given(st.lists(spans, max_size=6), spans)
def test_spans_and_their_gaps_share_out_the_bounds(given_spans, bounds):
    def moments(parts):
        return [moment for part in parts for moment in range(*part)]

    covered = set(moments(given_spans)) & set(range(*bounds))
    assert moments(inside(given_spans, bounds)) == sorted(covered)
    assert moments(gaps(given_spans, bounds)) == sorted(set(range(*bounds)) - covered)
