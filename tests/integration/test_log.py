import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from seisledger.commands.detections import import_picks, pick_ids
from seisledger.commands.work import execute
from seisledger.domain.detections import Feature, Pick, SignalDetection
from seisledger.domain.entries import Author
from seisledger.domain.errors import Conflict, Refusal
from seisledger.domain.stations import Position, SiteEpoch, Station
from seisledger.domain.time import SECOND, iso
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections import tables
from seisledger.projections.models import DETECTIONS
from seisledger.projections.store import Store

AUTHOR = Author("user:test", "a test", "AL1")


def add(store, *times):
    return execute(store, AUTHOR, partial(import_picks, picks=pick_ids(Pick("XX.A", time) for time in times)))


def imported(name):
    return SignalDetection.begin(SignalDetection.Imported, name, pick=Pick("XX.A", 1)).collect_events()


def test_an_entry_carries_its_author_and_time(open_store):
    store = open_store(clock=lambda: 5 * SECOND)
    add(store, 1)
    (entry,) = store.log.read(0)
    assert (entry.position, entry.recorded_ns, entry.author) == (1, 5 * SECOND, AUTHOR)
    assert entry.event.pick == Pick("XX.A", 1)


def test_the_chain_can_be_checked_from_the_manual_alone(store):
    add(store, 1, 2, 3)
    with store.database.engine.connect() as connection:
        rows = connection.execute(
            text("SELECT originator_id, originator_version, topic, state FROM stored_events")
        )
        previous, count = "0" * 64, 0
        for stream, version, topic, state in rows:
            body = bytes(state)[83:-1]
            previous = hashlib.sha256(
                f"{previous}\n{stream}\n{version}\n{topic}\n".encode() + body
            ).hexdigest()
            assert json.loads(bytes(state))["hash"] == previous
            count += 1
    assert count == 3


def test_large_entries_are_decoded_once_and_never_mixed_up(store):
    picks = {name: Pick("XX.A", 1, features=(Feature(name, 1.0),) * 1000) for name in "ab"}
    for name, pick in picks.items():
        detection = SignalDetection.begin(SignalDetection.Imported, name, pick=pick)
        store.log.append(detection.collect_events(), AUTHOR)
    first, again = ([store.log.stream(SignalDetection.stream(name))[0] for name in picks] for _ in range(2))
    assert [entry.event.pick for entry in again] == list(picks.values())
    assert all(one is other for one, other in zip(first, again, strict=True))


@pytest.mark.parametrize("damage", [7, "x" * 20_000, b"x" * 20_000], ids=["number", "text", "bytes"])
def test_a_damaged_entry_in_a_history_is_refused(damage, tmp_path):
    # Only SQLite lets a column hold any type.
    with closing(SqliteDatabase(tmp_path / "ledger.sqlite")) as database:
        log = Store(database, tmp_path / "archive").log
        log.append(imported("a"), AUTHOR)
        with database.writing() as connection:
            connection.execute(text("UPDATE stored_events SET state = :damage"), {"damage": damage})
        with pytest.raises(Refusal, match="cannot be read"):
            log.stream(SignalDetection.stream("a"))


def test_a_conflict_writes_nothing_and_leaves_no_gap(store):
    store.log.append(imported("a"), AUTHOR)
    with pytest.raises(Conflict):
        store.log.append([*imported("b"), *imported("a")], AUTHOR)
    store.log.append(imported("c"), AUTHOR)
    assert [(e.position, e.event.originator_id) for e in store.log.read(0)] == [
        (1, "detection:a"),
        (2, "detection:c"),
    ]
    assert store.log.head() == 2
    assert store.log.first_fault() is None


def test_racing_writers_keep_one_chain_and_add_nothing_twice(open_store):
    def write(number):
        store = open_store()
        return sum(add(store, step, 1000 * (number + 1) + step) for step in range(15))

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(write, range(3))) == 60
    store = open_store()
    assert store.log.first_fault() is None
    assert store.view().count(DETECTIONS) == store.log.head() == 60


def test_a_value_that_would_not_read_back_is_kept_out(store):
    station = Station.begin(Station.Registered, "XX.A")
    station.trigger_event(Station.EpochsDescribed, sites=(SiteEpoch(Position(float("nan"), 0)),), channels=())
    with pytest.raises(ValueError, match="latitude"):
        store.log.append(station.collect_events(), AUTHOR)
    assert store.log.head() == 0


def test_as_of_takes_a_position_or_a_time_even_if_the_clock_jumps_back(open_store):
    ticks = iter([10 * SECOND + 400, 20 * SECOND, 15 * SECOND])
    store = open_store(clock=lambda: next(ticks))
    for time in (1, 2, 3):
        add(store, time)
    moments = ["0", "2", iso(9 * SECOND), iso(10 * SECOND + 400), iso(19 * SECOND), iso(20 * SECOND), None]
    assert [store.view(moment).count(DETECTIONS) for moment in moments] == [0, 2, 0, 1, 1, 3, 3]
    for wrong in ("4", "-1", "yesterday"):
        with pytest.raises(Refusal, match="position"):
            store.view(wrong)


def test_an_older_entry_is_upcast_and_a_newer_one_refused(store, monkeypatch):
    cls = SignalDetection.Imported
    add(store, 1)
    with monkeypatch.context() as patch:
        patch.setattr(cls, "class_version", 2)
        patch.setattr(cls, "upcast_v1_v2", lambda fields: fields["pick"].update(phase="P"), raising=False)
        assert store.log.entry(1).event.pick.phase == "P"
        add(store, 2)
    with pytest.raises(Refusal, match=r"entry 2 .* newer Seisledger"):
        store.log.entry(2)


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    with store.database.engine.connect() as connection:
        options = {"include_name": lambda name, kind, _: kind != "table" or name in tables.metadata.tables}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), tables.metadata) == []


def test_a_store_from_a_newer_version_is_refused(store, open_store):
    with store.database.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Refusal, match="newer Seisledger"):
        open_store()
