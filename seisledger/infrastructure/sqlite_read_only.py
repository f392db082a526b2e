"""The embedded database, opened so that its folder stays exactly as it is."""

import fcntl
import os
import sqlite3
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NoReturn

from eventsourcing.sqlite import SQLiteDatastore, SQLiteProcessRecorder
from sqlalchemy import Connection, QueuePool, create_engine

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import Release

_BUSY_TIMEOUT_S = 60


class ReadOnlySqlite:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._address = f"{self._path.as_uri()}?{_mode(self._path)}"
        self._datastore = SQLiteDatastore(
            self._address, lock_timeout=_BUSY_TIMEOUT_S, originator_id_type="text"
        )
        # Otherwise the pool would try to set the journal mode.
        self._datastore.pool.is_journal_mode_wal = True
        self.recorder = SQLiteProcessRecorder(self._datastore)
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1)

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._address, _BUSY_TIMEOUT_S, uri=True, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA query_only=ON")
        return connection

    def create_log_tables(self) -> None:
        self._refuse()

    def writing(self) -> AbstractContextManager[Connection]:
        self._refuse()

    def try_lock(self, name: str) -> Release | None:
        self._refuse()

    def holds(self, name: str) -> bool:
        return False

    def locked(self, names: Iterable[str]) -> set[str]:
        return {name for name in names if _is_held(self._path.with_name(f"{name}.lock"))}

    def identity(self) -> str:
        return "embedded"

    def close(self) -> None:
        self.engine.dispose()
        self._datastore.close()

    def _refuse(self) -> NoReturn:
        raise Refusal(f"{self._path} is open for reading only")


def _is_held(lock: Path) -> bool:
    """filelock would make or truncate the file."""
    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, FileNotFoundError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _mode(path: Path) -> str:
    """A reader needs the write-ahead log's two files. With `mode=ro` it would make them and leave them."""
    if path.with_name(f"{path.name}-wal").exists():
        return "mode=ro"
    if all(os.access(each, os.W_OK) and each.stat().st_mode & 0o222 for each in (path, path.parent)):
        return "mode=rw"
    return "immutable=1"
