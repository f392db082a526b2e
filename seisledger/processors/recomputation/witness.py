"""A store that notes what is read from it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import select

from seisledger.domain.entries import LogEntry
from seisledger.domain.waveforms import SegmentRecord
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.bundles import Hold
from seisledger.infrastructure.log import PAGE, EventLog
from seisledger.projections.models import EVENTS, SUPPLIERS, ReadModel, Record
from seisledger.projections.store import Store
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.view import Condition, Link, Query, Stored, View


class Witnessed(Store):
    """For reading only, at one position."""

    def __init__(self, store: Store, position: int) -> None:
        self.streams: set[str] = set()
        self.objects: set[str] = set()
        self._suppliers: set[str] = set()
        self._held: dict[int, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
        self._store, self._position = store, position
        self.database, self.clock = store.database, store.clock
        self.log, self.archive = _Log(store.log, self.streams), _Archive(store.archive, self.objects)

    def view(self, as_of: str | None = None) -> View:
        return _View(self, self._position)

    def note(self, model: ReadModel[Any], position: int, records: dict[str, Any]) -> None:
        if model is SUPPLIERS:
            self._suppliers.update(records)
        elif model is DRAFTS:
            for draft in records.values():
                self._held[position][0].update(draft.event_ids)
                self._held[position][1].update(draft.detection_ids)
        else:
            self.streams.update(f"{model.kind}:{key}" for key in records)

    def holds(self) -> tuple[Hold, ...]:
        return tuple(
            Hold(at, tuple(sorted(e)), tuple(sorted(d))) for at, (e, d) in sorted(self._held.items())
        )

    def entries(self) -> list[LogEntry]:
        """All of each object that was read, and the first sign of life of each station that supplied data."""
        log, c = self._store.log, SUPPLIERS.c
        began = self.view().rows(select(c.id, c.valid_from))
        first = {log.entry(at).event.originator_id for key, at in began if key in self._suppliers}
        entries = (entry for stream in self.streams | first for entry in log.stream(stream))
        return sorted((e for e in entries if e.position <= self._position), key=lambda entry: entry.position)


class _View(View):
    def __init__(self, store: Witnessed, position: int) -> None:
        super().__init__(store.database.engine, position)
        self._store = store

    def at(self, position: int) -> View:
        return _View(self._store, min(position, self.position))

    def _records(self, model: ReadModel[Record], statement: Query, **values: Any) -> list[Stored[Record]]:
        found = super()._records(model, statement, **values)
        self._store.note(model, self.position, {stored.key[1]: stored.record for stored in found})
        return found

    def existing(self, model: ReadModel[Any], ids: Iterable[str], *where: Condition) -> set[str]:
        found = super().existing(model, ids, *where)
        self.find(model, found)
        return found

    def links(self, detection_ids: Iterable[str]) -> dict[str, Link]:
        found = super().links(detection_ids)
        self.find(EVENTS, {link.event_id for link in found.values()})
        return found


class _Log(EventLog):
    def __init__(self, log: EventLog, streams: set[str]) -> None:
        self._log, self._streams = log, streams

    def read(self, after: int, limit: int = PAGE) -> list[LogEntry]:
        return self._log.read(after, limit)

    def stream(self, stream: str) -> list[LogEntry]:
        self._streams.add(stream)
        return self._log.stream(stream)


class _Archive(Archive):
    def __init__(self, archive: Archive, objects: set[str]) -> None:
        super().__init__(archive.root)
        self._archive, self._objects = archive, objects

    def get(self, sha256: str) -> bytes:
        self._objects.add(sha256)
        return self._archive.get(sha256)

    def content(self, segment: SegmentRecord) -> bytes:
        self._objects.add(segment.sha256)
        return self._archive.content(segment)
