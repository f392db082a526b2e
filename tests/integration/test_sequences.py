import asyncio
import sys
import time
from contextlib import closing
from importlib import import_module

import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station

from seisledger.commands.runs import cancel_run
from seisledger.commands.work import execute
from seisledger.config.validation import validate
from seisledger.config.workflow import Workflow
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.time import HOUR, MINUTE, SECOND, parse_iso
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.reports import Reporter
from seisledger.projections.store import Store
from tests import small_network
from tests.command_line import CommandLine
from tests.workflows import configure

SPAN = "2024-03-01T00:00:00Z", "2024-03-01T01:00:00Z"
PLUGIN = """
from functools import partial

from seisledger.commands.messages import post_message
from seisledger.processors.rounds import Processor
from seisledger.projections.models import SEGMENTS

calls, hooks = [], {}


def run(name, round_):
    stations = sorted({station for station, _ in round_.changed(SEGMENTS, "station", "start_ns")})
    calls.append((name, len(stations)))
    hooks.get(name, lambda _: None)(round_)
    round_.commit([partial(post_message, severity="info", category="outside", text=name)])


ONE, TWO = (Processor(name, (SEGMENTS,), partial(run, name)) for name in ("one", "two"))
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A package that is not ours, with two steps."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "outside_steps.py").write_text(PLUGIN)
    (info := folder / "outside_steps-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside-steps\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[seisledger.processor]\none = outside_steps:ONE\ntwo = outside_steps:TWO\n"
        "broken = no_such_module:STEP\n"
    )
    sys.path.append(str(folder))
    yield import_module("outside_steps")
    sys.path.remove(str(folder))


@pytest.fixture
def outside(installed):
    installed.calls.clear()
    installed.hooks.clear()
    return installed


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """For each station, four minutes that straddle the hour."""
    folder, stream = tmp_path_factory.mktemp("stations"), small_network.waveforms()
    return [
        small_network.write(stream.select(station=name), folder / name) for name in small_network.STATIONS
    ]


@pytest.fixture
def local(tmp_path):
    return CommandLine(tmp_path / "store")


def write_channels(path):
    stations = [
        Station(name, *place, 0, [Channel(f"HH{component}", "", *place, 0, 0) for component in "ZNE"])
        for name, place in small_network.STATIONS.items()
    ]
    Inventory([Network("XX", stations)]).write(str(path), "STATIONXML")
    return path


def stage(name, steps, on="request", interval_s=3600, **trigger):
    sequence = {"name": name.lower(), "steps": steps, "trigger": {"on": on} | trigger}
    return {"name": name, "interval_s": interval_s, "sequences": [sequence]}


def runs(cli, *columns):
    return [tuple(row[column] for column in columns) for row in cli.rows("workflow", "runs")]


def statuses(cli, name):
    return [row["status"] for row in cli.rows("workflow", "intervals", name)]


def serve(cli, clock, *phases):
    """Each phase is an action, and what to wait for after it."""

    async def drive(store):
        server = asyncio.create_task(Pipeline(store).run_forever())
        try:
            for act, reached in phases:
                await asyncio.to_thread(act)
                deadline = time.monotonic() + 120
                while not await asyncio.to_thread(reached):
                    assert time.monotonic() < deadline
                    await asyncio.sleep(0.2)
        finally:
            server.cancel()
            await asyncio.gather(server, return_exceptions=True)

    with closing(SqliteDatabase(cli.folder / "ledger.sqlite")) as database:
        asyncio.run(drive(Store(database, cli.folder / "archive", clock)))


def test_steps_from_another_package_run_in_the_configured_order_and_stage(outside, local, files):
    configure(local, "workflow", stages=[stage("Mine", ["one", "two"], "changes")])
    local("run", files[0])
    configure(local, "workflow", stages=[stage("Yours", ["two", "one"], "changes")])
    local("run", *files[1:3])
    assert outside.calls == [("one", 1), ("two", 1), ("two", 2), ("one", 2)]
    log = local.query("{ log { nodes { type actor stage } } }")["log"]["nodes"]
    assert [(entry["actor"], entry["stage"]) for entry in log if entry["type"] == "message.posted"] == [
        ("processor:one", "Mine"),
        ("processor:two", "Mine"),
        ("processor:two", "Yours"),
        ("processor:one", "Yours"),
    ]
    assert runs(local, "stage", "trigger", "status", "entries") == [
        ("Mine", "changes", "succeeded", "2"),
        ("Yours", "changes", "succeeded", "2"),
    ]
    position = local.position()
    local("run", files[0])
    assert local.position() == position


def test_an_interval_is_processed_once_enough_data_are_in_and_again_for_more(outside, cli, files, tmp_path):
    available = stage("Ready", ["one"], "availability", interval_s=60, percent=75, channels=["*Z"])
    configure(cli, "workflow", stages=[available, stage("After", ["two"], "completion", interval_s=60)])
    inventory = write_channels(tmp_path / "stations.xml")
    cli("run", inventory, *files[:5])
    assert (outside.calls, statuses(cli, "Ready")) == ([], ["not-started"] * 4)
    cli("run", files[5])
    assert outside.calls == [("one", 6), ("two", 6)]
    whole = "2024-03-01T00:57:00Z", "2024-03-01T01:01:00Z"
    assert runs(cli, "start", "end", "status", "reason") == [
        (*whole, "succeeded", "at least 75% of the data is in"),
        (*whole, "succeeded", "Ready was completed"),
    ]
    assert statuses(cli, "Ready") == statuses(cli, "After") == ["complete"] * 4
    cli("run")
    cli("run", files[6])
    assert outside.calls[2:] == [("one", 7), ("two", 7)]


def test_a_server_waits_before_it_runs_an_interval_again(outside, local, files):
    now = [time.time_ns()]
    configure(local, "workflow", stages=[stage("Ready", ["one"], "availability", 60, percent=1)])

    def more_data():
        local("import", files[1])
        local("workflow", "run", "ready", "2000-01-01", "2000-01-02", "--no-wait")

    serve(
        local,
        lambda: now[0],
        (lambda: local("import", files[0]), lambda: runs(local, "status") == [("succeeded",)]),
        (more_data, lambda: runs(local, "status") == [("succeeded",)] * 2),
        (lambda: now.__setitem__(0, now[0] + 300 * SECOND), lambda: len(outside.calls) == 3),
    )
    assert outside.calls == [("one", 1), ("one", 0), ("one", 2)]


def test_a_timer_makes_up_for_a_restart_and_heeds_a_new_workflow(outside, local):
    now = [parse_iso("2024-03-01T01:05:00")]
    configure(local, "workflow", stages=[stage("Idle", ["two"])])

    def finished(count):
        return lambda: runs(local, "status") == [("succeeded",)] * count

    timed = stage("Timed", ["one"], "timer", every_s=3600, delay_s=120)
    serve(
        local,
        lambda: now[0],
        (lambda: local("workflow", "run", "idle", *SPAN, "--no-wait"), finished(1)),
        (lambda: configure(local, "workflow", stages=[timed]), finished(2)),
    )
    now[0] += 3 * HOUR - 4 * MINUTE
    local("run")
    assert len(outside.calls) == 2
    serve(local, lambda: now[0], (lambda: None, finished(3)))
    assert runs(local, "trigger", "start", "end")[1:] == [
        ("timer", *SPAN),
        ("timer", SPAN[1], "2024-03-01T03:00:00Z"),
    ]


def test_a_run_that_a_crash_cut_short_is_finished_by_the_next_start(outside, local):
    class Crash(BaseException):
        pass

    def crash(_):
        raise Crash

    configure(local, "workflow", stages=[stage("Asked", ["one", "two"])])
    outside.hooks["two"] = crash
    with pytest.raises(Crash):
        local("workflow", "run", "asked", *SPAN)
    assert runs(local, "status") == [("running",)]
    outside.hooks.clear()
    local("run")
    (run,) = local.query("{ sequenceRuns { nodes { status attempts } } }")["sequenceRuns"]["nodes"]
    assert run == {"status": "SUCCEEDED", "attempts": 2}


def test_work_whose_report_a_crash_lost_is_reported_by_the_next_start(outside, local, files, monkeypatch):
    configure(local, "workflow", stages=[stage("Mine", ["one"], "changes")])
    with monkeypatch.context() as patch:
        patch.setattr(Reporter, "report", lambda *_, **__: None)
        local("run", files[0])
    local("run")
    local("run")
    assert (outside.calls, runs(local, "status")) == ([("one", 1)], [("succeeded",)])


def test_a_cancelled_run_stops_and_only_an_interruptible_one_yields_to_analysts(outside, local):
    firm = stage("Firm", ["one", "two"])
    firm["sequences"][0]["interruptible"] = False
    configure(local, "workflow", stages=[firm, stage("After", ["two"], "completion")])
    ask = (
        f'mutation {{ runSequence(name: "%s", start: "{SPAN[0]}", end: "{SPAN[1]}", reason: "r") {{ id }} }}'
    )
    run, again, other = (local.query(ask % name)["runSequence"]["id"] for name in ("firm", "FIRM", "after"))
    assert again == run
    interrupt = 'mutation { interruptRun(id: "%s", reason: "I need it now") { status } }'
    assert "not interruptible" in local.query(interrupt % run, status=1)["message"]
    assert local.query(interrupt % other)["interruptRun"]["status"] == "CANCELLED"

    def cancel(round_):
        execute(
            round_.store, Author("user:controller", "test"), lambda work: cancel_run(work, run, "wrong day")
        )

    outside.hooks["one"] = cancel
    local("run")
    assert outside.calls == [("one", 0)]
    assert runs(local, "status", "trouble") == [("cancelled", "wrong day"), ("cancelled", "I need it now")]
    assert "is over" in local("workflow", "cancel", run, "--reason", "twice", status=1).stderr


def test_a_failure_is_posted_once_and_so_is_the_recovery(outside, local, files):
    def fail(_):
        raise OSError("the disk\0 is full \udc80")

    configure(local, "workflow", stages=[stage("Mine", ["one", "two"], "changes")])
    outside.hooks["one"] = fail
    local("run", files[0], status=1)
    local("run", status=1)
    assert statuses(local, "Mine") == ["failed"] * 2
    outside.hooks.clear()
    local("run")
    assert statuses(local, "Mine") == ["complete"] * 2
    failure, recovery = local.rows("messages", "--category", "processing", "--subject", "one")
    assert (failure["severity"], recovery["severity"]) == ("critical", "info")
    assert failure["text"].endswith("the disk is full ?")
    assert [status for (status,) in runs(local, "status")] == ["failed", "succeeded"]


def test_a_step_that_cannot_be_loaded_fails_its_run_and_sets_nothing_off(outside, local, files):
    configure(local, "workflow", stages=[stage("Bad", ["broken"]), stage("After", ["two"], "completion")])
    local("import", files[0])
    assert "no_such_module" in local("workflow", "run", "bad", *SPAN, status=1).stdout
    assert statuses(local, "Bad") == ["failed", "not-started"]
    assert len(local.rows("messages", "--min-severity", "warning")) == len(runs(local, "status")) == 1


def test_the_built_in_steps_give_the_same_bulletin_when_run_over_spans(local, network, tmp_path):
    steps = list(Workflow().stages[0].sequences[0].steps)
    configure(local, "workflow", stages=[stage("Batch", steps, "availability", 60, percent=100)])
    batch = local("run", network, "--format", "csv").stdout
    assert len(batch.splitlines()) == 3
    assert batch == CommandLine(tmp_path / "plain")("run", network, "--format", "csv").stdout


@pytest.mark.parametrize(
    ("stages", "cause"),
    [
        ([], "length >= 1"),
        ([{"name": "A"}], "needs sequences"),
        ([{"name": "A", "interactive": True}, {"name": "a", "interactive": True}], "stage a appears twice"),
        ([{"name": "A\n", "interactive": True}], "cannot name a stage"),
        ([{"name": "A", "interactive": True, "interval": 60}], "unknown field `interval`"),
        ([stage("A", ["qc"]) | {"interactive": True}], "cannot have sequences"),
        ([stage("A", ["asociation"])], "names the step 'asociation'; installed: "),
        ([stage("A", ["qc"], "sometimes")], "Invalid value 'sometimes'"),
        ([stage("A", ["qc"], "availability", percent=101)], "<= 100"),
        ([stage("A", ["qc"], "completion")], "no stage at all comes before A"),
        ([stage("A", ["qc"], "completion", stage="B"), stage("B", ["qc"])], "no stage B comes before A"),
        ([stage("A", ["qc"], "changes"), stage("B", ["qc"], "completion")], "is never done"),
        ([stage("A", ["qc"], "changes"), stage("B", ["qc"], "changes")], "step qc appears twice"),
    ],
)
def test_a_faulty_workflow_is_refused(stages, cause):
    with pytest.raises(Refusal, match=cause):
        validate({"workflow": ({"parameters": {"stages": stages}},)}, ["workflow"])
