"""Checks that the log is as written, the archive as logged, and the read models as the log implies."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

from sqlalchemy import Engine, Table, select

from seisledger.infrastructure.replication import without_sound
from seisledger.projections.models import SEGMENTS, SOURCES, ReadModel
from seisledger.projections.progress import READ_MODELS, position_of
from seisledger.projections.projector import PROJECTED_TABLES, Projector
from seisledger.projections.rebuilding import as_stored
from seisledger.projections.scratch import Reprojected, scratch_database
from seisledger.projections.store import Store
from seisledger.projections.subjects.frames import FRAMES
from seisledger.projections.tables import OPEN, progress
from seisledger.projections.view import View

_ARCHIVED: tuple[tuple[ReadModel[Any], str], ...] = (
    (SOURCES, "name"),
    (SEGMENTS, "channel"),
    (FRAMES, "station"),
)


class Check(NamedTuple):
    subject: str
    passed: bool
    detail: str
    caveat: bool = False
    """No fault, but something that was not shown, or shown less strictly."""


Further = Callable[[Store], Iterable[Check]]
"""Checks on a sound log. It is given the store with read models that nobody can have edited."""


def verify(store: Store, *further: Further) -> Iterator[Check]:
    with store.database.engine.connect() as connection:
        projected = position_of(connection, READ_MODELS)
    head = store.log.head()
    if fault := store.log.first_fault():
        # Nothing else can be judged against a log that is itself in doubt.
        yield Check("log", False, fault)
        return
    with scratch_database() as scratch:
        try:
            expected = Projector(scratch, store.log).catch_up(until=head)
        # Entries that were forged and hashed again can hold anything.
        except Exception as error:
            yield Check("log", False, f"its hashes hold, but its entries do not fit together: {error}")
            return
        last = f", last hash {store.log.entry(head).hash}" if head else ""
        yield Check("log", True, f"{head} entries{last}")
        yield _check_archive(store, expected)
        yield _check_positions(store) or _check_read_models(store.database.engine, scratch.engine, projected)
        for checks in further:
            yield from checks(Reprojected(scratch, store.log, store.archive, head))


def _check_positions(store: Store) -> Check | None:
    with store.database.engine.connect() as connection:
        name, furthest = connection.execute(
            select(progress).order_by(progress.c.position.desc())
        ).first() or ("", 0)
    if not isinstance(furthest, int) or furthest > store.log.head():
        cause = f"either log entry {store.log.head() + 1} is missing, or `seisledger rebuild` mends this"
        return Check("read models", False, f"{name} stands at {furthest}, past the log's end: {cause}")
    return None


def _check_archive(store: Store, view: View) -> Check:
    archive, reachable, behind = store.archive, store.archive.reachable(), Counter[str]()

    # Packets received together share an object.
    @lru_cache(maxsize=2**16)
    def fault_of(sha256: str) -> str | None:
        if len(archive.copies) > 1:
            lacking, content = without_sound(reachable, sha256)
            behind.update(copy.name for copy in lacking)
            if content is not None:
                return None
        return archive.fault(sha256)

    for model, label in _ARCHIVED:
        for record in view.each(model):
            if fault := fault_of(record.sha256):
                return Check("archive", False, f"{record.id} ({getattr(record, label)}): {fault}")
    notes = [f"{copy.name} cannot be reached" for copy in archive.copies if copy not in reachable]
    notes += [f"{name} lacks {count}: run `seisledger archive sync --deep`" for name, count in behind.items()]
    return Check("archive", True, "; ".join([f"{fault_of.cache_info().misses} objects", *notes]), bool(notes))


def _check_read_models(actual: Engine, expected: Engine, position: int) -> Check:
    count = 0
    for table in PROJECTED_TABLES:
        for found, wanted in zip_longest(_rows(actual, table, position), _rows(expected, table, position)):
            count += 1
            if found != wanted:
                began, key = min(
                    (row[:2] for row in (found, wanted) if row),
                    key=lambda k: (str(k[0]).zfill(20), str(k[1])),
                )
                detail = f"{table.name} row {key} differs from log entry {began}; run `seisledger rebuild`"
                return Check("read models", False, detail)
    return Check("read models", True, f"{count} rows")


def _is_between(value: object, after: int, until: int) -> bool:
    """An edit can have left anything in a column."""
    return isinstance(value, int) and after < value <= until


def _rows(engine: Engine, table: Table, position: int) -> Iterator[tuple[Any, ...]]:
    """A table as it was at a position, in an order that does not depend on the database's collation."""
    c = table.c
    others = as_stored(table)[3:]
    statement = select(c.valid_from, c.id, c.valid_to, *others).order_by(c.valid_from)
    with engine.connect() as connection:
        # Rows beyond the position are a running writer's, provided that it has really come that far.
        rows = connection.execution_options(yield_per=2000).execute(statement)
        with engine.connect() as other:
            reached = position_of(other, READ_MODELS)
        for began, group in groupby(rows, key=lambda row: row[0]):
            if not _is_between(began, position, reached):
                for _, key, ended, *rest in sorted(group, key=lambda row: str(row[1])):
                    yield began, key, OPEN if _is_between(ended, position, reached) else ended, *rest
