"""Rebuilds the read models while they stay in use.

The log is projected into a temporary database, which holds nobody up. Then the two are compared slice by
slice, and only a slice that differs is written, in a short transaction of its own.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import Boolean, Connection, Integer, Table, delete, insert, select, type_coerce

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import PAGE
from seisledger.projections import tables
from seisledger.projections.progress import READ_MODELS, position_of, set_position
from seisledger.projections.projector import PROJECTED_TABLES, Projector
from seisledger.projections.scratch import lean_database
from seisledger.projections.store import Store
from seisledger.projections.view import Condition

# While it runs, a writer can project from a row that is not yet mended.
_MOST_PASSES = 3


class Rebuilt(NamedTuple):
    position: int
    mended_rows: int


def rebuild(store: Store, progress: Callable[[str, int, int], None] = lambda *_: None) -> Rebuilt:
    if fault := store.log.first_fault():
        raise Refusal(f"{fault}; the read models were left as they are. Restore the log from a backup")
    position, mended = _prepare(store), 0
    with lean_database() as scratch:
        mender = _Mender(store, scratch)
        for until in range(0, position, 10 * PAGE):
            progress("project", mender.projector.catch_up(until).position, position)
        for _ in range(_MOST_PASSES):
            head = store.log.head()
            mended += (count := mender.mend_all(progress))
            if not count or head == store.log.head():
                break
    return Rebuilt(store.view().position, mended)


def _prepare(store: Store) -> int:
    """Makes missing tables, and takes back positions that cannot be."""
    with store.database.writing() as connection:
        tables.metadata.create_all(connection)
        head, position = store.log.head(), position_of(connection, READ_MODELS)
        connection.execute(delete(tables.progress).where(tables.progress.c.position > head))
        position = position if isinstance(position, int) and 0 <= position <= head else head
        set_position(connection, READ_MODELS, position)
    return position


class _Mender:
    def __init__(self, store: Store, scratch: Database) -> None:
        self._database, self._scratch = store.database, scratch
        self.projector = Projector(scratch, store.log)

    def mend_all(self, progress: Callable[[str, int, int], None]) -> int:
        mended, after, is_last = 0, 0, False
        while not is_last:
            with self._database.engine.connect() as connection:
                position = self._follow(connection)
                is_last = after + PAGE >= position
                bounds = after or None, None if is_last else after + PAGE
                suspects = [
                    table for table in PROJECTED_TABLES if self._differing(connection, table, *bounds)[0]
                ]
            if suspects:
                with self._database.writing() as connection:
                    self._follow(connection)
                    mended += sum(self._mend(connection, table, *bounds) for table in suspects)
            after += PAGE
            progress("compare", min(after, position), position)
        return mended

    def _follow(self, connection: Connection) -> int:
        return self.projector.catch_up(position_of(connection, READ_MODELS)).position

    def _mend(self, connection: Connection, table: Table, after: int | None, until: int | None) -> int:
        count, expected = self._differing(connection, table, after, until)
        if count:
            connection.execute(delete(table).where(*_within(table, after, until)))
            if expected:
                connection.execute(
                    insert(table), [dict(zip(table.c.keys(), row, strict=True)) for row in expected]
                )
        return count

    def _differing(
        self, connection: Connection, table: Table, after: int | None, until: int | None
    ) -> tuple[int, set[tuple[Any, ...]]]:
        """How many rows of a slice differ, and what it should hold."""
        statement = select(*as_stored(table)).where(*_within(table, after, until))
        with self._scratch.engine.connect() as scratch:
            expected = set(map(tuple, scratch.execute(statement).all()))
        found = set(map(tuple, connection.execute(statement).all()))
        return len({row[:2] for row in found ^ expected}), expected


def as_stored(table: Table) -> list[Any]:
    """Its columns, read so that a 2 does not pass for true."""
    return [
        type_coerce(column, Integer) if isinstance(column.type, Boolean) else column for column in table.c
    ]


def _within(table: Table, after: int | None, until: int | None) -> list[Condition]:
    """The outer slices have no bound, since an edit can have left any position in a row."""
    began = table.c.valid_from
    return [*([] if after is None else [began > after]), *([] if until is None else [began <= until])]
