"""Making a new store, which appears whole or not at all."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from eventsourcing.persistence import Tracking
from sqlalchemy import Connection, inspect, text

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.archive import hash_in
from seisledger.infrastructure.log import CHAIN, EventLog
from seisledger.infrastructure.places import ARCHIVE, LEDGER, open_database
from seisledger.infrastructure.volumes import Volume, volume_at
from seisledger.projections.migrations import HEAD, upgrade_to
from seisledger.projections.projector import Projector
from seisledger.projections.transfer.entries import position_column
from seisledger.projections.transfer.files import sync

_STAGING = ".unfinished"
# These cannot be made in the transaction that fills a store, so a failed attempt leaves them, empty.
_SIGN_OF_USE = {
    "stored_events": "SELECT 1 FROM stored_events LIMIT 1",
    "notification_tracking": f"SELECT 1 FROM notification_tracking WHERE application_name = '{CHAIN}'",
}


class Filling(NamedTuple):
    connection: Connection
    archive: Path
    copies: Sequence[Volume] = ()
    """Where objects go instead. They stay there if the filling fails, and do no harm."""

    def keep(self, name: str, content: bytes) -> None:
        for copy in self.copies:
            # What was damaged when it was backed up must not replace a sound object.
            if hash_in(name) == hashlib.sha256(content).hexdigest() or not copy.has(name):
                copy.write(name, content)
        path = self.archive / name
        if self.copies or path.exists():
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        path.chmod(0o444)


def require_empty(folder: Path, url: str | None) -> None:
    if folder.exists() and not folder.is_dir():
        raise Refusal(f"{folder} is a file; name a new or empty folder")
    held = sorted({path.name for path in folder.iterdir()} - {"lost+found"}) if folder.exists() else []
    if _STAGING in held:
        raise Refusal(f"{folder} is being filled, or that was interrupted; if so, empty it and begin again")
    if held:
        raise Refusal(f"{folder} is not empty (it holds {held[0]}); name a new or empty folder")
    if url:
        with open_database(folder, url, read_only=True) as database, database.engine.connect() as connection:
            _require_no_tables(connection)


def _require_no_tables(connection: Connection) -> None:
    for name in inspect(connection).get_table_names():
        if name not in _SIGN_OF_USE or connection.scalar(text(_SIGN_OF_USE[name])):
            database = connection.engine.url.database
            raise Refusal(f"database {database} is not empty (it has the table {name}); create a new one")


@contextmanager
def new_store(
    folder: Path, url: str | None, revision: str = HEAD, archive: Sequence[str] = ()
) -> Iterator[Filling]:
    """Its tables are of that revision while they are filled, in one transaction, and then migrated."""
    require_empty(folder, url)
    copies = [volume_at(address) for address in archive]
    for copy in copies:
        copy.check()
    existed, staging, placed = folder.exists(), folder / _STAGING, False
    staging.mkdir(parents=True)
    try:
        (staging / ARCHIVE).mkdir()
        with open_database(staging, url) as database:
            database.create_log_tables()
            with database.writing() as connection:
                if url:
                    _require_no_tables(connection)
                upgrade_to(connection, revision)
                yield Filling(connection, staging / ARCHIVE, copies)
                upgrade_to(connection, HEAD)
                head = connection.scalar(
                    text(f"SELECT max({position_column(connection)}) FROM stored_events")
                )
                # Objects are durable and in place before the entries that name them.
                if not copies:
                    _sync_all(staging / ARCHIVE)
                    (staging / ARCHIVE).rename(folder / ARCHIVE)
                    placed = True
                    sync(folder)
            placed &= not url
            if head:
                database.recorder.insert_tracking(Tracking(CHAIN, head))
            Projector(database, EventLog(database.recorder, int)).catch_up()
        if not url:
            (staging / LEDGER).rename(folder / LEDGER)
        placed = False
    finally:
        shutil.rmtree(staging)
        if placed:
            shutil.rmtree(folder / ARCHIVE)
        if not existed:
            with suppress(OSError):
                folder.rmdir()
    sync(folder)


def _sync_all(root: Path) -> None:
    """Syncs that wait for the disk together share one journal commit."""
    with ThreadPoolExecutor(8) as pool:
        for folder, _, names in os.walk(root):
            list(pool.map(sync, [Path(folder), *(Path(folder, name) for name in names)]))
