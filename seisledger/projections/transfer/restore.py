"""Restoring a backup, into either kind of database."""

import gzip
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, MetaData, delete, func, insert, select

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.entry_codec import unseal
from seisledger.projections import tables
from seisledger.projections.transfer.backup_file import Manifest, damaged, manifest_of, members_of
from seisledger.projections.transfer.entries import Chain, from_line, insert_entries
from seisledger.projections.transfer.targets import new_store, require_empty

_decode_rows = msgspec.msgpack.Decoder(tuple[list[str], list[list[Any]]]).decode


def check_backup(path: Path, progress: Callable[[str, int, int], None]) -> Manifest:
    """Reads all of it, and raises Refusal unless it is whole and this version can read every entry."""
    manifest, chain, done, size = manifest_of(path), Chain(), 0, path.stat().st_size
    for name, content in members_of(path):
        if name.startswith("log/"):
            for stored in _entries(path, name, content, chain):
                unseal(stored)
        progress("check", done := done + len(content), size)
    if (chain.position, chain.hash) != (manifest.entries, manifest.last_hash):
        raise damaged(path, f"its log does not end with entry {manifest.entries}, as its manifest says")
    return manifest


def restore(
    path: Path,
    folder: Path,
    url: str | None,
    progress: Callable[[str, int, int], None],
    archive: Sequence[str] = (),
) -> Manifest:
    manifest_of(path)
    require_empty(folder, url)
    manifest, chain, done, size = check_backup(path, progress), Chain(), 0, path.stat().st_size
    with new_store(folder, url, manifest.revision, archive) as filling:
        connection, known = filling.connection, MetaData()
        known.reflect(connection, only=lambda name, _: name in tables.metadata.tables)
        for table in known.tables.values():
            connection.execute(delete(table))
        for name, content in members_of(path):
            part, _, rest = name.partition("/")
            if part == "archive":
                filling.keep(rest, content)
            elif part == "log":
                entries = _entries(path, name, content, chain)
                insert_entries(connection, entries, chain.position)
            else:
                with _reading(path, name):
                    columns, rows = _decode_rows(gzip.decompress(content))
                    table = known.tables[rest.partition("/")[0]]
                    records = [dict(zip(columns, row, strict=True)) for row in rows]
                connection.execute(insert(table), records)
            progress("restore", done := done + len(content), size)
        if url:
            _advance_sequences(connection, known)
    return manifest


def _entries(path: Path, name: str, content: bytes, chain: Chain) -> list[StoredEvent]:
    with _reading(path, name):
        return [chain.add(from_line(line)) for line in gzip.decompress(content).splitlines()]


@contextmanager
def _reading(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (
        Refusal,
        gzip.BadGzipFile,
        EOFError,
        zlib.error,
        msgspec.DecodeError,
        ValueError,
        KeyError,
    ) as error:
        raise damaged(path, f"{name} cannot be read ({error})") from None


def _advance_sequences(connection: Connection, known: MetaData) -> None:
    """PostgreSQL does not notice the numbers that rows bring with them."""
    for table in known.tables.values():
        if (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(select(func.setval(sequence, func.coalesce(func.max(column), 0) + 1, False)))
