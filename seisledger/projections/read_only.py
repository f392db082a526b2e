"""A store that is only read: never migrated, never projected, and at home in a read-only folder."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.places import ARCHIVE, LEDGER, no_store_at, open_database
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.migrations import HEAD, migrate, require_known, revision_of
from seisledger.projections.progress import READ_MODELS, position_of
from seisledger.projections.projector import Projector
from seisledger.projections.store import Store
from seisledger.projections.view import View

_PATIENCE_S, _POLL_S = 2.0, 0.02


@contextmanager
def read_store(
    folder: Path, url: str | None = None, archive: Sequence[str] = ()
) -> Iterator["ReadOnlyStore"]:
    if not url and not (folder / LEDGER).is_file():
        raise no_store_at(folder)
    with open_database(folder, url, read_only=True) as database, ExitStack() as cleanup:
        if (revision := revision_of(database)) is None:
            raise no_store_at(folder)
        require_known(revision)
        yield ReadOnlyStore(database, Archive(folder / ARCHIVE, archive), revision, cleanup)


class ReadOnlyStore(Store):
    def __init__(self, database: Database, archive: Archive, revision: str, cleanup: ExitStack) -> None:
        self.database = database
        self.revision = revision
        self.clock = time.time_ns
        self.archive = archive
        self.log = EventLog(database.recorder, self.clock)
        self.projector = _Onlooker(database, self.log, revision == HEAD, cleanup)


class _Onlooker(Projector):
    """Uses the store's own read models. If they are old, or nobody advances them, it projects its own."""

    def __init__(self, database: Database, log: EventLog, is_current: bool, cleanup: ExitStack) -> None:
        super().__init__(database, log)
        self._is_current = is_current
        self._cleanup = cleanup
        self._own: Projector | None = None

    def catch_up(self, until: int | None = None) -> View:
        head = self._log.head() if until is None else until
        if self._own is None:
            if self._is_current and self._reaches(head):
                return View(self._database.engine, head)
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="seisledger-read-"))
            scratch = self._cleanup.enter_context(closing(SqliteDatabase(Path(folder, LEDGER))))
            migrate(scratch)
            self._own = Projector(scratch, self._log)
        return self._own.catch_up(head)

    def _reaches(self, head: int) -> bool:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            with self._database.engine.connect() as connection:
                if position_of(connection, READ_MODELS) >= head:
                    return True
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_S)
