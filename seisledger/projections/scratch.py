"""Read models in a temporary database, which nobody can have edited."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from seisledger.projections.tables import metadata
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
