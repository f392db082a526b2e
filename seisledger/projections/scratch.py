"""Read models in a temporary database, which nobody can have edited."""

import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import event

from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from seisledger.projections.tables import detections, masks, metadata, segments
from seisledger.projections.view import View


class Reprojected(Store):
    """A log and an archive with read models of their own, which stay at one position."""

    def __init__(self, scratch: Database, log: EventLog, archive: Archive, position: int) -> None:
        self.database, self.log, self.archive, self.clock = scratch, log, archive, time.time_ns
        self._position = position

    def view(self, as_of: str | None = None) -> View:
        return View(self.database.engine, self._position)


@contextmanager
def scratch_database() -> Iterator[Database]:
    with (
        tempfile.TemporaryDirectory(prefix="seisledger-scratch-") as folder,
        closing(SqliteDatabase(Path(folder) / "scratch.sqlite")) as scratch,
    ):
        with scratch.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        with scratch.writing() as connection:
            metadata.create_all(connection, checkfirst=False)
        yield scratch


@contextmanager
def lean_database() -> Iterator[Database]:
    """For one thread that projects, and reads by position. It has no journal, so it is lost on any error."""
    with scratch_database() as scratch:
        with scratch.writing() as connection:
            for table in (detections, masks, segments):
                for index in table.indexes:
                    if "valid_from" not in index.columns:
                        index.drop(connection)
        scratch.engine.dispose()
        event.listen(scratch.engine, "connect", _unjournalled)
        yield scratch


def _unjournalled(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA journal_mode=OFF")
    connection.execute("PRAGMA cache_size=-16000")
