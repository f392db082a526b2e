"""Backing up a store that may be running."""

import gzip
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

import msgspec
from sqlalchemy import Connection, MetaData, Table, inspect, select, text

import seisledger.projections.catalogue  # noqa: F401
from seisledger.config.software import running_software
from seisledger.domain.time import iso
from seisledger.infrastructure.archive import Archive, hash_in
from seisledger.infrastructure.entry_codec import GENESIS
from seisledger.infrastructure.log import PAGE
from seisledger.projections import tables
from seisledger.projections.read_only import ReadOnlyStore
from seisledger.projections.transfer.backup_file import FORMAT, VERSION, BackupWriter, Manifest, can_hold
from seisledger.projections.transfer.entries import (
    objects_named,
    position_column,
    require_whole,
    to_line,
    whole_pages,
)

SECRET_TABLES = ("secrets", "destinations")
# With the first, a restored copy would send to subscribers. The others are about running processes.
_LEFT_OUT = {"sending", "members", "leases", "shares"}
_QUICK = 1


class Taken(NamedTuple):
    manifest: Manifest
    objects: int
    faults: list[str]
    """What is wrong with the store's archive, and so with the backup's."""


def back_up(
    store: ReadOnlyStore, file: BinaryIO, with_secrets: bool, progress: Callable[[str, int, int], None]
) -> Taken:
    """Tables and log are of one instant. The archive is read after them, so it holds all that they name."""
    require_whole(store)
    with _snapshot(store) as connection:
        head = connection.scalar(text(f"SELECT max({position_column(connection)}) FROM stored_events")) or 0
        last_hash = store.log.entry(head).hash if head else GENESIS
        software = running_software().values
        taken = iso(store.clock())
        manifest = Manifest(FORMAT, VERSION, store.revision, taken, head, last_hash, software, with_secrets)
        writer = BackupWriter(file, manifest)
        names = sorted(
            (tables.metadata.tables.keys() - _LEFT_OUT) & set(inspect(connection).get_table_names())
        )
        for done, name in enumerate(names, 1):
            if with_secrets or name not in SECRET_TABLES:
                _add_table(writer, connection, name)
            progress("tables", done, len(names))
    missing: set[str] = set()
    for number, page in enumerate(whole_pages(store, head), 1):
        writer.add(f"log/{number:07}.jsonl.gz", gzip.compress(b"".join(map(to_line, page)), _QUICK))
        named = {sha256 for stored in page for sha256 in objects_named(stored)}
        missing.update(sha256 for sha256 in named if not store.archive.has(sha256))
        progress("log", min(number * PAGE, head), head)
    faults = [f"archive object {sha256} is missing" for sha256 in sorted(missing)]
    objects = _add_archive(writer, store.archive, faults, progress)
    writer.finish()
    return Taken(manifest, objects, faults)


@contextmanager
def _snapshot(store: ReadOnlyStore) -> Iterator[Connection]:
    with store.database.engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def _add_table(writer: BackupWriter, connection: Connection, name: str) -> None:
    """As the database has it, which for a store that is yet to be migrated is not as this version would."""
    table = Table(name, MetaData(), autoload_with=connection)
    rows = connection.execute(select(table).execution_options(yield_per=PAGE))
    for number, page in enumerate(rows.partitions(), 1):
        content = msgspec.msgpack.encode(([str(c.name) for c in table.c], list(map(tuple, page))))
        writer.add(f"tables/{name}/{number:07}.msgpack.gz", gzip.compress(content, _QUICK))


def _add_archive(
    writer: BackupWriter, archive: Archive, faults: list[str], progress: Callable[[str, int, int], None]
) -> int:
    count, total = 0, sum(1 for _ in archive.names())
    for name in archive.names():
        if not can_hold(f"archive/{name}"):
            faults.append(f"{name} is not an archive object, and was left out")
            continue
        content = archive.as_found(name)
        if (sha256 := hash_in(name)) and hashlib.sha256(content).hexdigest() != sha256:
            faults.append(f"archive object {sha256} was altered")
        writer.add(f"archive/{name}", content)
        progress("archive", count := count + 1, total)
    return count
