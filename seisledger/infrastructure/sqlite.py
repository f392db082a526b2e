"""The embedded database."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eventsourcing.sqlite import SQLiteDatastore, SQLiteProcessRecorder
from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine

from seisledger.infrastructure.database import Release

# Long enough to sit out another process's rebuild.
_BUSY_TIMEOUT_S = 600


class SqliteDatabase:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._datastore = SQLiteDatastore(
            self._path.as_uri(),
            lock_timeout=_BUSY_TIMEOUT_S,
            pool_timeout=_BUSY_TIMEOUT_S,
            originator_id_type="text",
        )
        self.recorder = SQLiteProcessRecorder(self._datastore)
        self.engine = create_engine(
            URL.create("sqlite", database=str(self._path)),
            connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
            max_overflow=-1,
        )

    def create_log_tables(self) -> None:
        self.recorder.create_table()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            # Read models can be rebuilt, so their last commit need not survive a power cut.
            connection.exec_driver_sql("PRAGMA synchronous=NORMAL")
            # A transaction that reads first could not wait for the write lock later.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def try_lock(self, name: str) -> Release | None:
        lock = FileLock(self._path.with_name(f"{name}.lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return None
        return lock.release

    def holds(self, name: str) -> bool:
        return True

    def locked(self, names: Iterable[str]) -> set[str]:
        taken = {name: self.try_lock(name) for name in names}
        for release in filter(None, taken.values()):
            release()
        return {name for name, release in taken.items() if release is None}

    def identity(self) -> str:
        return "embedded"

    def close(self) -> None:
        self.engine.dispose()
        self._datastore.close()
