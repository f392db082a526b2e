"""Importing files. Each piece is committed whole and only once, so an import can simply be repeated."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from seisledger.commands.configuration import import_settings
from seisledger.commands.detections import import_picks, pick_ids
from seisledger.commands.frames import check_frame_file
from seisledger.commands.groups import describe_groups
from seisledger.commands.reports import fault_of, store_reports
from seisledger.commands.work import Result, UnitOfWork, execute
from seisledger.domain.access import unrestricted
from seisledger.domain.detections import Pick
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.groups import GroupRecord
from seisledger.domain.issues import bulletin_name
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.stations import Station, StationRecord
from seisledger.domain.values import derive_id
from seisledger.domain.waveforms import SegmentRecord, SourceFile, SourceRecord, WaveformSegment
from seisledger.formats.bulletin_files import bulletin_items
from seisledger.formats.cd11.chunks import FORMAT as CD11
from seisledger.formats.items import Chunk, Companion, Damage, Item, Setting, Unrecognised
from seisledger.formats.reading import read_file, read_velocity_model
from seisledger.projections.models import SEGMENTS, SOURCES
from seisledger.projections.store import Store

_CHUNKS_PER_COMMIT, _BYTES_PER_COMMIT = 200, 32 * 2**20
# Syncs that wait for the disk together share one journal commit.
_WRITERS = 8
_PICKS_PER_COMMIT, _EVENTS_PER_COMMIT = 5000, 500
_WARNINGS_PER_FILE = 10

_log = logging.getLogger(__name__)


class Importer:
    def __init__(self, store: Store, actor: str, reapply: bool = False, bulletin: str | None = None) -> None:
        """A file seen before does not undo the corrections made since, unless it is to `reapply`.

        For a `bulletin`, only events are taken, and kept as a third party's.
        """
        self._bulletin = None if bulletin is None else bulletin_name(bulletin)
        self._reapply = reapply
        self._source_ids: dict[Path, str] = {}
        self._store = store
        self._actor = actor
        self._settings: dict[tuple[str, str], list[tuple[Path, Any]]] = defaultdict(list)
        self._chosen: set[tuple[str, str]] = set()
        self._groups: set[str] = set()
        self._companions: set[Path] = set()
        self._dependent: dict[Path, tuple[Unrecognised, bool]] = {}
        self.added: Counter[str] = Counter()
        self.files_read = 0
        self.events_read = 0
        self.refusals = 0

    def import_file(self, path: Path, named: bool, advanced: Callable[[int], None] = lambda _: None) -> None:
        """A file that cannot be used is reported. Unless the user `named` it, a foreign one is no fault."""
        try:
            if path.resolve() in self._companions:
                pass
            elif self._bulletin:
                self._take_events(path, self._bulletin)
            else:
                self._take(path, read_file(path), advanced)
            self.files_read += 1
        # It may yet turn out to belong to a later file.
        except Unrecognised as error:
            self._dependent[path.resolve()] = error, named
        except Refusal as error:
            self._report(error, named)

    def import_items(self, path: Path, items: Iterable[Item]) -> None:
        """Those that the caller chose of a file's. Raises Refusal."""
        self._take(path, items, lambda _: None)

    def import_velocity_model(self, path: Path) -> None:
        """Raises Refusal if it is none. This model goes before any that is among the files."""
        setting = Setting("prediction", "model", msgspec.to_builtins(read_velocity_model(path)))
        self._take(path, [setting], lambda _: None)
        self._chosen.add((setting.step, setting.parameter))

    def finish(self) -> None:
        """Apply the models and tables, now that it is known whether they contradict each other."""
        for path, (unread, named) in self._dependent.items():
            if path in self._companions:
                self.files_read += 1
            else:
                self._report(unread, named)
        for (step, parameter), offers in self._settings.items():
            try:
                settings = {step: {parameter: _combined(parameter, offers)}}
                reason = f"imported from {_name(offers[0][0])}" + (" and others" if offers[1:] else "")
                changed = self._execute(
                    offers[0][0], partial(import_settings, settings=settings, reason=reason)
                )
                self.added["models and tables"] += len(changed)
            except Refusal as error:
                self._refuse(f"{offers[0][0]}: {error}")

    def _take(self, path: Path, items: Iterable[Item], advanced: Callable[[int], None]) -> None:
        chunks, stations, picks = list[Chunk](), list[StationRecord](), list[Pick]()
        groups, companions = list[GroupRecord](), list[Path]()
        has_settings, has_events, size_of_waveforms = False, False, 0
        for item in _reporting_damage(path, items):
            if isinstance(item, Chunk):
                if item.format == CD11 and not size_of_waveforms:
                    self._check_signatures(path)
                chunks.append(item)
                size_of_waveforms += len(item.content)
                advanced(size_of_waveforms)
                if (
                    sum(len(chunk.content) for chunk in chunks) > _BYTES_PER_COMMIT
                    or len(chunks) == _CHUNKS_PER_COMMIT
                ):
                    self._commit_chunks(path, chunks)
            elif isinstance(item, StationRecord):
                stations.append(item)
            elif isinstance(item, GroupRecord):
                groups.append(item)
            elif isinstance(item, Companion):
                companions.append(item.path)
            elif isinstance(item, Pick):
                picks.append(item)
            elif isinstance(item, BulletinEvent):
                picks += _grouped(item)
                has_events = True
            elif (item.step, item.parameter) not in self._chosen:
                self._settings[item.step, item.parameter].append((path, item.value))
                has_settings = True
        self._commit_chunks(path, chunks)
        if stations or groups or picks or has_settings:
            self._commit_source(
                path, [self._archive_source(file) for file in companions], stations, groups, picks
            )
        elif has_events and not size_of_waveforms:
            raise Unrecognised(
                f"{path}: its events have no arrivals; to keep them, import it with --bulletin NAME"
            )
        self._companions.update(file.resolve() for file in companions)

    def _take_events(self, path: Path, bulletin: str) -> None:
        events, companions = list[BulletinEvent](), list[Path]()
        for item in _reporting_damage(path, bulletin_items(path)):
            if isinstance(item, Companion):
                companions.append(item.path)
            elif isinstance(item, BulletinEvent) and (fault := fault_of(item)):
                _log.warning("%s: event %r was left out: it %s", path, item.id[:70], fault)
            elif isinstance(item, BulletinEvent):
                events.append(item)
        self._companions.update(file.resolve() for file in companions)
        if not events:
            _log.warning("skipped %s: it lists no events; import it without --bulletin", path)
            return
        self.events_read += len(events)
        others = [self._archive_source(file) for file in companions]
        source = self._archive_source(path, bulletin, *(other.id for other in others))
        self._source_ids[path] = source.id
        if self._reapply or not self._store.view().existing(SOURCES, [source.id]):
            for first in range(0, len(events), _EVENTS_PER_COMMIT):
                batch = events[first : first + _EVENTS_PER_COMMIT]
                tally = self._execute(path, partial(store_reports, bulletin=bulletin, events=batch))
                self.added.update({f"events of {bulletin}": tally.new, "revisions": tally.revised})
            self._execute(path, partial(_record_sources, [*others, source], []))

    def _check_signatures(self, path: Path) -> None:
        """Before the samples are in, so that none is used unmasked."""
        if failed := check_frame_file(self._store, Author(self._actor, f"import of {_name(path)}"), path):
            _log.warning("%s: %d frames failed authentication; they are kept, and masked", path, failed)

    def _archive_source(self, path: Path, *distinctions: object) -> SourceRecord:
        content = path.read_bytes()
        sha256 = self._store.archive.put(content)
        return SourceRecord(derive_id("src", sha256, *distinctions), _name(path), sha256, len(content))

    def _commit_source(
        self,
        path: Path,
        companions: Sequence[SourceRecord],
        stations: Sequence[StationRecord],
        groups: Sequence[GroupRecord],
        picks: Sequence[Pick],
    ) -> None:
        # Bare pole-zero files are often alike to the byte, and differ only in their names.
        bare = (epoch for station in stations for epoch in station.channels if not epoch.position)
        source = self._archive_source(
            path, *((epoch.channel, epoch.start_ns) for epoch in bare), *(other.id for other in companions)
        )
        self._source_ids[path] = source.id
        applies = self._reapply or not self._store.view().existing(SOURCES, [source.id])
        by_id = iter(pick_ids(picks).items())
        while batch := dict(islice(by_id, _PICKS_PER_COMMIT)):
            self.added["picks"] += self._execute(path, partial(import_picks, picks=batch, correcting=applies))
        # The source comes last, so that it counts as seen only once all of it is in.
        if applies:
            if groups:
                self._groups.update(self._execute(path, partial(describe_groups, groups=groups)))
                self.added["station groups"] = len(self._groups)
            record = partial(_record_sources, [*companions, source], stations)
            self.added["stations"] += self._execute(path, record)
        # This unit of work is never committed.
        elif corrected := ", ".join(_describe(stations, UnitOfWork(self._store, unrestricted(self._actor)))):
            _log.warning(
                "%s: %s changed after this file was imported; `import --reapply` goes back to it",
                path,
                corrected,
            )

    def _archive(self, chunk: Chunk) -> SegmentRecord:
        sha256 = self._store.archive.put(chunk.content)
        return SegmentRecord(
            derive_id("seg", chunk.channel, sha256),
            chunk.channel,
            chunk.start_ns,
            chunk.end_ns,
            chunk.sample_rate_hz,
            chunk.format,
            sha256,
            len(chunk.content),
        )

    def _commit_chunks(self, path: Path, chunks: list[Chunk]) -> None:
        if chunks:
            with ThreadPoolExecutor(_WRITERS) as writers:
                segments = list(writers.map(self._archive, chunks))
            self.added["waveform segments"] += self._execute(path, partial(_record_segments, segments))
            chunks.clear()

    def _execute(self, path: Path, command: Callable[[UnitOfWork], Result]) -> Result:
        source = f" ({self._source_ids[path]})" if path in self._source_ids else ""
        return execute(self._store, Author(self._actor, f"import of {_name(path)}{source}"), command)

    def _report(self, error: Refusal, named: bool) -> None:
        if isinstance(error, Unrecognised) and not named:
            _log.warning("skipped %s", error)
        else:
            self._refuse(str(error))

    def _refuse(self, message: str) -> None:
        self.refusals += 1
        _log.error("%s", message)


def _grouped(event: BulletinEvent) -> list[Pick]:
    """With the phases that the bulletin gave them in the end. A withdrawn event groups nothing."""
    group = None if event.type == "not existing" else event.id
    return [
        replace(each.pick, phase=each.fit.phase or each.pick.phase, group=group) for each in event.arrivals
    ]


def _record_segments(segments: Sequence[SegmentRecord], work: UnitOfWork) -> int:
    by_id = {segment.id: segment for segment in segments}
    known = work.view.existing(SEGMENTS, by_id)
    for segment_id, segment in by_id.items():
        if segment_id not in known:
            work.begin(WaveformSegment, WaveformSegment.Archived, segment_id, segment=segment)
    return len(by_id) - len(known)


def _record_sources(
    sources: Sequence[SourceRecord], stations: Sequence[StationRecord], work: UnitOfWork
) -> int:
    for source in sources:
        if not work.find(SourceFile, source.id):
            work.begin(SourceFile, SourceFile.Archived, source.id, source=source)
    return len(_describe(stations, work))


def _describe(stations: Sequence[StationRecord], work: UnitOfWork) -> list[str]:
    """Returns the stations that change."""
    changed = set()
    for record in stations:
        station = work.find(Station, record.id) or work.begin(Station, Station.Registered, record.id)
        station.describe(record)
        if station.pending_events:
            changed.add(record.id)
    return sorted(changed)


def _combined(parameter: str, offers: Sequence[tuple[Path, Any]]) -> Any:
    """Several files may each add keys to one parameter, as with a table per phase, but not disagree."""
    if len(offers) == 1:
        return offers[0][1]
    parts: dict[str, tuple[Path, Any]] = {}
    for path, value in offers:
        for key, part in value.items():
            first_path, first_part = parts.setdefault(key, (path, part))
            if first_part != part:
                raise Refusal(f"{first_path} and {path} both give the {parameter}; import only one of them")
    return {key: part for key, (_, part) in parts.items()}


def _reporting_damage(
    path: Path, items: Iterable[Item]
) -> Iterator[Chunk | StationRecord | GroupRecord | Pick | BulletinEvent | Setting | Companion]:
    damaged = 0
    for item in items:
        if not isinstance(item, Damage):
            yield item
        elif (damaged := damaged + 1) <= _WARNINGS_PER_FILE:
            _log.warning("%s", item.message)
    if damaged > _WARNINGS_PER_FILE:
        _log.warning("%s: %d more parts were left out", path, damaged - _WARNINGS_PER_FILE)


def _name(path: Path) -> str:
    """A file's name need not be valid Unicode, but what is logged must be."""
    return path.name.encode(errors="replace").decode()
