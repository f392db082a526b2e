"""The log to and from a file of JSON Lines. docs/backup.md states the form."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec
from eventsourcing.persistence import StoredEvent

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.archive import name_of
from seisledger.infrastructure.entry_codec import GENESIS, unseal
from seisledger.infrastructure.log import PAGE
from seisledger.projections.store import Store
from seisledger.projections.transfer.entries import (
    Chain,
    from_line,
    insert_entries,
    objects_named,
    require_whole,
    to_line,
    whole_pages,
)
from seisledger.projections.transfer.targets import new_store, require_empty

FORMAT, VERSION = "seisledger-log", 1
_LONGEST_HEADING = 4096
_LONGEST_LINE = 2**31 - 1


class Heading(msgspec.Struct, frozen=True):
    format: str
    version: int
    entries: int = 0
    last_hash: str = GENESIS
    with_archive: bool = False


class _Object(msgspec.Struct):
    object: str
    base64: bytes


class _Kind(msgspec.Struct):
    object: str | None = None


class Imported(NamedTuple):
    heading: Heading
    lacks_objects: bool


def export_log(store: Store, file: BinaryIO | gzip.GzipFile, head: int, with_archive: bool) -> Heading:
    require_whole(store)
    heading = Heading(FORMAT, VERSION, head, store.log.entry(head).hash if head else GENESIS, with_archive)
    file.write(msgspec.json.encode(heading) + b"\n")
    previous = None
    for page in whole_pages(store, head):
        for stored in page:
            # The entries that share an object follow each other, and an object that comes twice does no harm.
            for sha256 in objects_named(stored) if with_archive else ():
                if sha256 != previous:
                    file.write(msgspec.json.encode(_Object(sha256, store.archive.get(sha256))) + b"\n")
                previous = sha256
            file.write(to_line(stored))
    return heading


def import_log(path: Path, folder: Path, url: str | None, archive: Sequence[str] = ()) -> Imported:
    """The whole file is checked before anything is written."""
    heading = _heading(path, _lines(path))
    require_empty(folder, url)
    names_objects = False
    for item in _items(path):
        if isinstance(item, StoredEvent):
            names_objects |= bool(objects_named(item))
    with new_store(folder, url, archive=archive) as filling:
        page, position = list[StoredEvent](), 0
        for item in _items(path):
            if isinstance(item, _Object):
                filling.keep(name_of(item.object), item.base64)
                continue
            page.append(item)
            if (position := position + 1) % PAGE == 0:
                insert_entries(filling.connection, page, position)
                page.clear()
        insert_entries(filling.connection, page, position)
    return Imported(heading, names_objects and not heading.with_archive)


def _items(path: Path) -> Iterator[StoredEvent | _Object]:
    lines, chain = _lines(path), Chain()
    heading = _heading(path, lines)
    for number, line in lines:
        try:
            if msgspec.json.decode(line, type=_Kind).object is None:
                unseal(stored := chain.add(from_line(line)))
                yield stored
                continue
            held = msgspec.json.decode(line, type=_Object)
            if hashlib.sha256(held.base64).hexdigest() != held.object:
                raise Refusal(f"archive object {held.object[:64]} was altered")
            yield held
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise Refusal(f"{path} line {number}: cut short or damaged ({error})") from None
        except Refusal as error:
            raise Refusal(f"{path} line {number}: {error}") from None
    if (chain.position, chain.hash) != (heading.entries, heading.last_hash):
        cause = (
            "it is cut short"
            if chain.position < heading.entries
            else "it does not end as its first line says"
        )
        raise Refusal(f"{path} holds {chain.position} of {heading.entries} entries: {cause}; export it again")


def _heading(path: Path, lines: Iterator[tuple[int, bytes]]) -> Heading:
    try:
        heading = msgspec.json.decode(next(lines, (0, b""))[1], type=Heading)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        heading = None
    if heading is None or heading.format != FORMAT:
        raise Refusal(f"{path} is not a Seisledger log; `seisledger export-log` makes one")
    if heading.version > VERSION:
        raise Refusal(f"{path} is from a newer Seisledger than this; upgrade")
    return heading


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    """Those that are not blank. The file may be gzipped, and a shell may have saved it as UTF-16."""
    if not path.is_file():
        raise Refusal(f"{path} is not a regular file; save the log to one first")
    with path.open("rb") as raw:
        try:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            encoding = "utf-16" if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            text, number, limit = io.TextIOWrapper(file, encoding, errors="replace"), 0, _LONGEST_HEADING
            while line := text.readline(limit):
                number += 1
                if line.strip():
                    yield number, line.encode()
                    limit = _LONGEST_LINE
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise Refusal(f"{path} is cut short or damaged ({error}); export it again") from None
