"""A primary and a streaming standby of this test's own, and an archive in two folders."""

import json
import threading
from contextlib import ExitStack, closing, suppress

import psycopg
import pytest

from benchmarks.lines import HOST
from benchmarks.private_postgres import Postgres, binaries, private_postgres, run_binary
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND
from seisledger.formats.items import Chunk
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.postgres import PostgresDatabase
from seisledger.infrastructure.postgres_roles import Server
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from tests.command_line import CommandLine
from tests.processes import wait_for

pytestmark = pytest.mark.skipif(not binaries(), reason="PostgreSQL's server programs are not installed")


class Pair:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.here, self.there = folder / "here", folder / "there"
        self.here.mkdir()
        self.there.mkdir()
        self.old = stack.enter_context(private_postgres())
        self.new = self.standby_of(self.old, "second")

    def standby_of(self, primary, name):
        standby = Postgres(self.old.data.with_name(name), primary.password)
        run_binary("pg_basebackup", "-d", primary.admin_url, "-D", standby.data, "-R", "-c", "fast", "-N")
        self.stack.callback(standby.stop)
        standby.start("fsync=off")
        return standby

    def store(self, url, *copies):
        database = self.stack.enter_context(closing(PostgresDatabase(url)))
        return Store(database, Archive(self.folder / "unused", list(map(str, copies))))

    def cli(self, url):
        return CommandLine(self.folder / "store", url)

    def switch(self, old, new, *options, status=0):
        copies = "--archive", self.here, "--archive", self.there
        return self.cli(as_admin(old))("switch-over", "--to", as_admin(new), *copies, *options, status=status)


def as_admin(server):
    return server.admin_url.removesuffix("postgres") + "seisledger"


def ask(server, statement):
    with psycopg.connect(as_admin(server), autocommit=True) as connection:
        connection.execute(statement)


def send(store, number):
    content = b"packet %d" % number
    chunk = Chunk("XX.A..HHZ", "miniseed", number * SECOND, (number + 1) * SECOND, 40.0, content)
    receive(store, Author("test", "test"), [Packet(content, [chunk], number * SECOND)])
    return content


@pytest.fixture
def pair(tmp_path):
    with ExitStack() as stack:
        yield Pair(tmp_path, stack)


def test_a_switch_under_load_loses_nothing_and_the_old_primary_cannot_write(pair):
    old, new = pair.old, pair.new
    either = (
        f"postgresql://seisledger:{old.password}@/seisledger?host={HOST},{HOST}&port={old.port},{new.port}"
    )
    either += "&target_session_attrs=read-write"
    # The writer has only its own site's copy, so that the switch has to bring the other up to date.
    writer, acknowledged, done = pair.store(old.url, pair.here), [], threading.Event()

    def write():
        while not done.wait(0.02):
            with suppress(Exception):
                acknowledged.append(send(writer, len(acknowledged)))

    thread = threading.Thread(target=write)
    thread.start()
    try:
        wait_for(lambda: len(acknowledged) > 5)
        status = json.loads(pair.cli(as_admin(old))("status", "--archive", pair.here, "--format=json").stdout)
        assert status["database"]["standbys"][0]["behind_bytes"] >= 0
        assert "can take over" in pair.switch(old, new, "--check").stdout
        report = pair.switch(old, new).stdout
    finally:
        done.set()
        thread.join()

    heir = pair.store(either, pair.there)
    assert f"all {heir.log.head()} entries" in report
    kept = [heir.archive.content(segment) for segment in heir.view().each(SEGMENTS)]
    # One more can have been stored whose acknowledgement was cut off.
    assert kept[: len(acknowledged)] == acknowledged and len(kept) <= len(acknowledged) + 1
    send(heir, 10**6)
    pair.cli(either)("verify", "--strict", "--archive", pair.there)
    pair.cli(either)("status", "--archive", pair.there)

    old.stop()
    old.start()
    assert "switched over to" in pair.cli(old.url)("status", "--archive", pair.here, status=1).stdout
    for url in (old.url, f"{old.url}?options=-cdefault_transaction_read_only%3Doff"):
        refusal = pair.cli(url)("user", "add", "late", "--role", "analyst", status=1).output
        assert len(refusal.splitlines()) == 1 and old.password not in refusal
    assert "switched over to" in refusal
    assert "has been promoted" in pair.switch(old, new, "--cancel", status=1).output


@pytest.mark.long
def test_a_switch_that_cannot_finish_leaves_exactly_one_primary(pair, monkeypatch):
    old, new = pair.old, pair.new
    store = pair.store(old.url, pair.here)
    send(store, 0)
    assert "standby itself" in pair.switch(new, old, status=1).output
    assert "not a standby" in pair.switch(old, old, status=1).output
    assert "superuser" in pair.cli(old.url)("switch-over", "--to", new.url, status=1).output

    retire = Server.retire

    def retire_with_the_standby_stuck(server, successor):
        ask(new, "SELECT pg_wal_replay_pause()")
        retire(server, successor)

    with monkeypatch.context() as patch:
        patch.setattr(Server, "retire", retire_with_the_standby_stuck)
        output = pair.switch(old, new, "--wait", 2, status=1).output
    assert "has not caught up" in output and "takes writes again" in output
    ask(new, "SELECT pg_wal_replay_resume()")
    send(pair.store(old.url, pair.here), 1)

    def cut_short(step):
        with monkeypatch.context() as patch:
            patch.setattr(Server, step, lambda _: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                pair.switch(old, new)

    cut_short("promote")
    pair.switch(old, new, "--cancel")
    send(pair.store(old.url, pair.here), 2)
    cut_short("admit_writes")
    for server in (old, new):
        pair.cli(server.url)("user", "add", "early", "--role", "analyst", status=1)
    pair.switch(old, new)
    heir = pair.store(new.url, pair.there)
    send(heir, 3)
    assert len([heir.archive.content(segment) for segment in heir.view().each(SEGMENTS)]) == 4
