"""Takes in the files of a watched folder or an SDS archive, as they appear and grow."""

import asyncio
import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from stat import S_ISREG

from seisledger.commands.importing import Importer
from seisledger.config.acquisition import Folder, SdsArchive
from seisledger.domain.errors import Refusal
from seisledger.domain.reception import Fault
from seisledger.domain.stations import station_of
from seisledger.domain.time import to_datetime
from seisledger.domain.values import Value
from seisledger.formats.items import Chunk, Damage, Dependent, Item
from seisledger.formats.miniseed_headers import starts_like_record
from seisledger.formats.miniseed_stream import whole_records_end
from seisledger.formats.reading import read_file
from seisledger.processors.acquisition.intake import DAY, Intake
from seisledger.processors.acquisition.monitor import AUTHOR, Gauge

_UNFINISHED = re.compile(r"^\.|(\.(tmp|temp|part|partial|filepart|crdownload|swp)|~)$", re.IGNORECASE)
_SDS_NAME = re.compile(r"([^.]*\.[^.]+\.[^.]*\.[^.]+)\.D\.(\d{4})\.(\d{3})")
_PIECE_BYTES = 32 * 2**20
_GROWTH_BYTES = 2**18
_MARK_BYTES = 4096
_QUARANTINED_BYTES = 2**16

Stamp = tuple[int, int]
"""A file's size, and when it last changed."""


class _Progress(Value, frozen=True):
    stamp: Stamp = (0, 0)
    """As it was when it was last read to its end."""
    offset: int = 0
    """How far its miniSEED records have been read."""
    mark: str = ""
    """Tells whether the bytes before the offset are still the same."""
    withheld: tuple[str, ...] = ()
    """Stations of it that were switched off."""


async def watch(intake: Intake, folder: Folder, gauge: Gauge) -> None:
    """Until cancelled. Raises Refusal if the folder cannot be read."""
    known = await intake.monitor.notes_of(gauge.source, _Progress)
    seen: dict[Path, tuple[Stamp, float]] = {}
    gauge.address = folder.path
    while True:
        stamps = await asyncio.to_thread(_scan, folder, intake.store.archive.root, intake.store.clock())
        gauge.set("connected", "watching")
        now = time.monotonic()
        seen = {
            path: seen[path] if path in seen and seen[path][0] == s else (s, now)
            for path, s in stamps.items()
        }
        names = {path: ascii(str(path.relative_to(folder.path)))[1:-1] for path in stamps}
        for name in known.keys() - names.values():
            del known[name]
            intake.monitor.note(gauge.source, name, None)
        # The newest first, so that live data do not wait behind a backlog.
        for path in sorted(stamps, key=lambda path: -stamps[path][1]):
            progress = known.get(names[path]) or _Progress()
            if any(station not in intake.settings.off for station in progress.withheld):
                progress = _Progress()
            if progress.stamp != stamps[path]:
                reading, began = _Reading(intake, path), time.monotonic()
                is_settled = now - seen[path][1] >= folder.settle_s
                known[names[path]] = await asyncio.to_thread(
                    reading.advance, progress, stamps[path], is_settled
                )
                intake.monitor.note(gauge.source, names[path], known[names[path]])
                for report in reading.reports:
                    report(gauge)
                # A file that grows as data come is live.
                if not progress.offset or stamps[path][0] - progress.offset > _GROWTH_BYTES:
                    await intake.rest_after(time.monotonic() - began)
                if time.monotonic() - now > max(10 * folder.poll_s, 60):
                    break
        else:
            await asyncio.sleep(folder.poll_s)


def _scan(folder: Folder, archive: Path, now_ns: int) -> dict[Path, Stamp]:
    root = Path(folder.path)
    if not root.is_dir() or not os.access(root, os.R_OK | os.X_OK):
        raise Refusal(f"{root} is not a folder that can be read")
    stamps = {}
    for path in (
        _sds_files(folder, now_ns)
        if isinstance(folder, SdsArchive)
        else _files(root, archive.parent.resolve())
    ):
        try:
            status = path.stat()
        except OSError:
            continue
        if status.st_size and S_ISREG(status.st_mode):
            stamps[path] = status.st_size, status.st_mtime_ns
    return stamps


def _files(root: Path, store: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(root):
        if Path(folder).resolve() == store:
            folders.clear()
            continue
        folders[:] = [name for name in folders if not _UNFINISHED.search(name)]
        yield from (Path(folder, name) for name in names if not _UNFINISHED.search(name))


def _sds_files(archive: SdsArchive, now_ns: int) -> Iterator[Path]:
    """YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY"""
    first = to_datetime(now_ns - round(archive.days * DAY))
    first_day = f"{first:%Y}", f"{first:%j}"
    for year in Path(archive.path).glob("[0-9][0-9][0-9][0-9]"):
        for folder in year.glob("*/*/*.D") if year.name >= first_day[0] else ():
            for name in next(os.walk(folder), ("", [], []))[2]:
                match = _SDS_NAME.fullmatch(name)
                if (
                    match
                    and (match[2], match[3]) >= first_day
                    and any(fnmatchcase(match[1], c) for c in archive.channels)
                ):
                    yield folder / name


class _Reading:
    """One visit to a file, in a thread. What it has to report waits for its return."""

    def __init__(self, intake: Intake, path: Path) -> None:
        self._intake = intake
        self._path = path
        self._withheld: set[str] = set()
        self.reports: list[Callable[[Gauge], None]] = []

    def advance(self, progress: _Progress, stamp: Stamp, is_settled: bool) -> _Progress:
        try:
            if starts_like_record(self._bytes(0, _MARK_BYTES)):
                return self._read_on(progress, stamp, is_settled)
        except OSError as error:
            self._fault(Fault.MALFORMED, f"{self._path} cannot be read: {error.strerror}")
            return progress
        if not is_settled:
            return progress
        self._import(self._path, stamp[0])
        return _Progress(stamp, withheld=tuple(sorted(self._withheld)))

    def _read_on(self, progress: _Progress, stamp: Stamp, is_settled: bool) -> _Progress:
        """Whole records are taken at once, and a half-written one once it is whole."""
        offset = progress.offset if progress.mark == self._mark(progress.offset) else 0
        self._withheld.update(progress.withheld if offset else ())
        content = self._bytes(offset, _PIECE_BYTES)
        is_last, whole = len(content) < _PIECE_BYTES, whole_records_end(content)
        if not is_last and not whole:
            whole = len(content)
        if whole:
            with tempfile.TemporaryDirectory() as folder:
                (piece := Path(folder, self._path.name)).write_bytes(content[:whole])
                self._import(piece, whole, offset)
        is_done = is_last and (whole == len(content) or is_settled)
        if is_done and (rest := content[whole:]).strip(b"\0"):
            self._fault(
                Fault.LENGTH, f"{self._path} ends in {len(rest)} bytes that are no whole record", rest
            )
        offset += whole
        return _Progress(
            stamp if is_done else (0, 0), offset, self._mark(offset), tuple(sorted(self._withheld))
        )

    def _bytes(self, offset: int, size: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def _mark(self, offset: int) -> str:
        size = min(offset, _MARK_BYTES)
        return hashlib.sha256(self._bytes(0, size) + self._bytes(offset - size, size)).hexdigest()[:16]

    def _import(self, path: Path, size_bytes: int, offset: int = 0) -> None:
        place = f"{self._path}" + (f" after byte {offset}," if offset else "")
        importer = Importer(self._intake.store, AUTHOR.actor)
        try:
            importer.import_items(path, self._admitted(read_file(path), str(path), place))
            importer.finish()
        except Dependent:
            pass  # It is read with the file that it belongs to.
        except Refusal as error:
            self._fault(Fault.MALFORMED, str(error).replace(str(path), place))
        else:
            self.reports.append(lambda gauge: gauge.stored("reads", size_bytes))
            if importer.refusals:
                self._fault(Fault.MALFORMED, f"{place}: its model or table was refused")

    def _admitted(self, items: Iterable[Item], path: str, place: str) -> Iterator[Item]:
        for item in items:
            if isinstance(item, Damage):
                self._fault(Fault.MALFORMED, item.message.replace(path, place))
            elif not isinstance(item, Chunk):
                yield item
            elif (station := station_of(item.channel)) in self._intake.settings.off:
                self._withheld.add(station)
                self._fault(
                    Fault.DISABLED_STATION,
                    f"{place} holds {station}, and is read again once that is switched on",
                )
            elif objection := self._intake.ahead(item):
                self._fault(objection.fault, f"{place}: {objection.cause}", item.content)
            else:
                yield item

    def _fault(self, fault: Fault, cause: str, content: bytes = b"") -> None:
        self.reports.append(
            partial(Gauge.fault, fault=fault, cause=cause, content=content[:_QUARANTINED_BYTES])
        )
