"""A store made from an evidence bundle: some entries of a log, at their own positions."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
from sqlalchemy import insert

from seisledger.domain.drafts import DraftRecord
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Refusal
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.bundles import Bundle, Hold, Sealed, Subject, read_bundle
from seisledger.infrastructure.entry_codec import GENESIS, is_intact, unseal
from seisledger.infrastructure.log import PAGE, EventLog
from seisledger.projections.projector import project
from seisledger.projections.scratch import Reprojected, scratch_database
from seisledger.projections.store import Store
from seisledger.projections.subjects.review import DRAFTS


class Excerpt(EventLog):
    """For reading only."""

    def __init__(self, entries: Sequence[LogEntry], position: int) -> None:
        self.entries, self._position = entries, position
        self._streams: dict[str, list[LogEntry]] = defaultdict(list)
        for entry in entries:
            self._streams[entry.event.originator_id].append(entry)

    def head(self) -> int:
        return self._position

    def read(self, after: int, limit: int = PAGE) -> list[LogEntry]:
        first = bisect_right(self.entries, after, key=lambda entry: entry.position)
        return list(self.entries[first : first + limit])

    def stream(self, stream: str) -> list[LogEntry]:
        return self._streams.get(stream, [])


@contextmanager
def open_bundle(path: Path) -> Iterator[Store]:
    """Without its archive."""
    with read_bundle(path) as bundle, store_of(bundle, with_archive=False) as store:
        yield store


@contextmanager
def store_of(bundle: Bundle, with_archive: bool = True) -> Iterator[Store]:
    subject = bundle.manifest.subject
    entries = _unsealed(bundle.entries(), subject)
    with scratch_database() as scratch, TemporaryDirectory(prefix="seisledger-bundle-") as folder:
        archive = Archive(Path(folder))
        if with_archive:
            bundle.unpack(archive)
        try:
            with scratch.writing() as connection:
                for first in range(0, len(entries), PAGE):
                    project(connection, entries[first : first + PAGE])
                for hold in subject.holds:
                    connection.execute(insert(DRAFTS.table), _row_of(hold))
        # Whoever signed them can have put anything into them.
        except Exception as error:
            raise Refusal(f"the bundle's log entries do not fit together: {error}") from None
        yield Reprojected(scratch, Excerpt(entries, subject.position), archive, subject.position)


def _unsealed(sealed: Sequence[Sealed], subject: Subject) -> list[LogEntry]:
    entries, position, digest = list[LogEntry](), 0, GENESIS
    versions: dict[str, int] = defaultdict(int)
    for each in sealed:
        entry = unseal(each.stored)
        versions[each.stream] += 1
        if not is_intact(each.stored, each.previous):
            raise Refusal(f"log entry {entry.position} ({each.topic} of {each.stream}) was altered")
        if not position < entry.position <= subject.position or each.version != versions[each.stream]:
            raise Refusal(
                f"log entry {entry.position} is out of order, or an earlier one of {each.stream} is missing"
            )
        if entry.position == position + 1 and each.previous != digest:
            raise Refusal(f"log entry {entry.position} does not follow from the entry before it")
        entries.append(entry)
        position, digest = entry.position, entry.hash
    if position == subject.position and digest != subject.hash:
        raise Refusal(f"log entry {position} is not the one that the manifest names")
    return entries


def _row_of(hold: Hold) -> dict[str, object]:
    record = DraftRecord(f"held-{hold.position}", "", "", (), (), hold.event_ids, hold.detection_ids)
    state = msgspec.json.encode(record).decode()
    span = {"valid_from": hold.position, "valid_to": hold.position + 1}
    return DRAFTS.columns(record) | span | {"id": record.id, "version": 1, "state": state}
