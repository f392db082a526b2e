"""Leases and their fences, shares of the work, pauses, and tasks that keep failing."""

import pytest
from sqlalchemy import text

from seisledger.commands.notes import write_note
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR, SECOND
from seisledger.infrastructure.fencing import Fenced, behind
from seisledger.processors import qc
from seisledger.processors.acquisition.intake import rest_per_work
from seisledger.processors.agenda import Agenda
from seisledger.processors.memory import Memory
from seisledger.processors.sharing import do_share
from seisledger.projections.leases import leases_of, try_lease
from seisledger.projections.models import DETECTIONS
from seisledger.projections.shares import Share, claiming, open_shares, take_back
from seisledger.projections.subjects.agenda import AT_ONCE, Task
from tests import small_network
from tests.databases import on_postgres, on_sqlite
from tests.streams import Clock


def note(store):
    execute(store, Author("somebody", "a test"), lambda work: write_note(work, text="here", subject=None))


def test_a_role_has_one_holder_at_a_time(open_store):
    first, second = open_store(), open_store()
    lease = try_lease(first, "relay")
    assert try_lease(second, "relay") is None and leases_of(second)[0].holder
    lease.release()
    assert leases_of(second)[0].holder is None
    try_lease(second, "relay").release()


@on_postgres
def test_a_holder_that_lost_its_lease_unawares_cannot_write(open_store):
    former, present = open_store(), open_store()
    lease = try_lease(former, "relay")
    with behind(lease.fence):
        note(former)
    with present.database.engine.begin() as connection:
        connection.execute(
            text(
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity"
                " WHERE datname = current_database() AND application_name LIKE '% leases'"
            )
        )
    with behind(try_lease(present, "relay").fence):
        note(present)
    head = present.log.head()
    with behind(lease.fence):
        with pytest.raises(Fenced):
            note(former)
        with pytest.raises(Fenced), former.database.writing():
            pass
    assert present.log.head() == head
    note(former)
    assert present.log.head() == head + 1


@on_postgres
def test_a_share_is_done_once_and_cannot_write_after_it_was_taken_back(cli, network, store):
    cli("import", network)
    hour_ns = small_network.START.ns // HOUR * HOUR
    share = Share("detection", "Auto Network", "a test", (Task(hour_ns, "XX.S0"),))
    open_shares(store.database, {"share-1": share, "share-2": share})
    do_share(store, Memory(), "share-1")
    assert {record.pick.station for record in store.view().each(DETECTIONS)} == {"XX.S0"}
    with claiming(store.database, "share-1") as again:
        assert again is None
    assert take_back(store.database, [])["share-1"].done == share.tasks
    with claiming(store.database, "share-2"):
        with store.database.engine.begin() as connection:
            connection.execute(text("DELETE FROM shares"))
        with pytest.raises(Fenced):
            note(store)


def test_a_change_that_comes_while_a_worker_has_the_task_is_not_lost():
    agenda, task = Agenda(clock=Clock(HOUR)), Task(0, "XX.S0")
    agenda.add(task, AT_ONCE, 1)
    agenda.hand_out([task])
    agenda.add(task, AT_ONCE, 5)
    assert agenda.due() == []
    agenda.take_back([task], [task], [])
    assert agenda.due() == [task] and agenda.settled(9) == 5


def test_a_failing_task_backs_off_is_parked_and_blocks_no_other():
    agenda, bad, good = Agenda(clock=(clock := Clock(HOUR))), Task(0, "bad"), Task(0, "good")
    agenda.add(bad, AT_ONCE, 1)
    for wait_s in (5, 10, 20, 40, 80, 160, 320):
        agenda.failed(bad, "no")
        clock.now_ns += wait_s * SECOND - 1
        assert agenda.due() == []
        clock.now_ns += 1
        assert agenda.due() == [bad]
    agenda.failed(bad, "no")
    agenda.add(good, AT_ONCE, 2)
    clock.now_ns += 1000 * HOUR
    assert agenda.due() == [good]
    agenda.retry("bad")
    assert set(agenda.due()) == {good, bad}


@on_sqlite
def test_an_operator_sees_a_failed_task_and_retries_it(cli, network, monkeypatch):
    def check(round_, samples, job, usual=qc._check):
        if job.station == "XX.S3":
            raise ValueError("a flaw")
        return usual(round_, samples, job)

    with monkeypatch.context() as patch:
        patch.setattr(qc, "_check", check)
        small_network.assert_both_found(cli.rows("run", network, status=1))
    failed = cli.rows("processor", "failed")
    assert {(row["processor"], row["subject"], row["cause"]) for row in failed} == {("qc", "XX.S3", "a flaw")}
    assert "qc" in cli("status", status=1).stdout.rpartition("Problem")[2]
    assert f": {len(failed)}." in cli("processor", "retry", "qc", "--reason", "mended").stderr
    cli("run", network)
    assert cli.rows("processor", "failed") == []


@on_sqlite
def test_a_paused_processor_holds_up_only_what_needs_it(cli, network):
    cli("import", network)
    cli("processor", "pause", "association", "--reason", "new model")
    assert "association is paused" in cli("run", network).stderr
    assert cli.rows("detections") and not cli.rows("events")
    (paused,) = (p for p in cli.query("{processors {name paused reason}}")["processors"] if p["paused"])
    assert paused == {"name": "association", "paused": True, "reason": "new model"}
    cli("processor", "pause", "nothing", "--reason", "none", status=1)
    cli.query('mutation {resumeProcessor(name: "association", reason: "done") {name}}')
    small_network.assert_both_found(cli.rows("run", network))


def test_intake_slows_only_past_its_limit():
    assert [rest_per_work(tasks, 2000) for tasks in (0, 2000, 4000, 10**9)] == [0, 0, 9, 100]
