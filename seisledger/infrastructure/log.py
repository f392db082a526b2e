"""The append-only, hash-chained event log, on eventsourcing's recorders."""

import bisect
import logging
import threading
from collections.abc import Callable, Iterator, Sequence

from cachetools import LRUCache, cached
from eventsourcing.persistence import IntegrityError, Notification, ProcessRecorder, StoredEvent, Tracking

from seisledger.domain.aggregate import DomainEvent
from seisledger.domain.entries import Author, LogEntry
from seisledger.domain.errors import Conflict, Refusal
from seisledger.infrastructure.entry_codec import (
    GENESIS,
    is_intact,
    recorded_ns_of,
    seal,
    stated_hash,
    stated_position,
    unseal,
)
from seisledger.infrastructure.metrics import APPENDED, APPENDS

PAGE = 2000
CHAIN = "chain"
_LARGE_BYTES, _REMEMBERED_BYTES = 10_000, 32 * 2**20

_log = logging.getLogger(__name__)


def _is_large(stored: StoredEvent) -> bool:
    # A damaged entry can be of any type, and is for `unseal` to refuse.
    return isinstance(stored.state, bytes) and len(stored.state) >= _LARGE_BYTES


def _with_size(stored: StoredEvent) -> tuple[LogEntry, int]:
    return unseal(stored), len(stored.state)


class EventLog:
    def __init__(self, recorder: ProcessRecorder, clock: Callable[[], int]) -> None:
        self._recorder = recorder
        self._clock = clock
        self._appending = threading.Lock()
        # A large event's history is read again after each step of its review.
        large = LRUCache[str, tuple[LogEntry, int]](_REMEMBERED_BYTES, lambda kept: kept[1])
        self._remembered = cached(large, stated_hash, threading.Lock())(_with_size)

    def head(self) -> int:
        return self._recorder.max_notification_id() or 0

    def append(self, events: Sequence[DomainEvent], author: Author) -> None:
        """All or nothing. Raises Conflict if another writer has advanced one of the objects."""
        if not events:
            return None
        with APPENDS.time(), self._appending:
            while True:
                head = self.head()
                try:
                    return self._append_after(head, events, author)
                except IntegrityError as error:
                    if self.head() == head:
                        self._require_whole(head)
                        raise Conflict("the object was changed by somebody else; read it again") from error

    def _append_after(self, head: int, events: Sequence[DomainEvent], author: Author) -> None:
        previous, recorded_ns = GENESIS, self._clock()
        if head:
            last = self.entry(head)
            # Recording times never fall, so that a time names one position.
            previous, recorded_ns = last.hash, max(recorded_ns, last.recorded_ns)
        sealed = []
        for position, event in enumerate(events, head + 1):
            sealed.append(seal(event, position, recorded_ns, author, previous))
            previous = stated_hash(sealed[-1])
        # The tracking record only moves forward, so of two writers that saw one head, one fails.
        try:
            self._recorder.insert_events(sealed, tracking=Tracking(CHAIN, head + 1))
        except IntegrityError:
            # If the answer to a commit is lost, the recorder tries again and runs into its own entries.
            if [stated_hash(last) for last in self.stored(head + len(sealed) - 1, 1)] != [previous]:
                raise
        APPENDED.inc(len(sealed))
        _log.info("%s appended entries %d to %d", author.actor, head + 1, head + len(sealed))

    def _require_whole(self, head: int) -> None:
        if (self._recorder.max_tracking_id(CHAIN) or 0) > self.head() == head:
            raise Refusal(f"entries after {head} have been removed from the log; restore a backup")

    def entry(self, position: int) -> LogEntry:
        return self.read(position - 1, limit=1)[0]

    def read(self, after: int, limit: int = PAGE) -> list[LogEntry]:
        return [unseal(stored) for stored in self.stored(after, limit)]

    def stored(self, after: int, limit: int = PAGE) -> Sequence[Notification]:
        """Byte for byte."""
        return self._recorder.select_notifications(after + 1, limit)

    def stream(self, stream: str) -> list[LogEntry]:
        """One object's entries, oldest first."""
        return [
            self._remembered(stored)[0] if _is_large(stored) else unseal(stored)
            for stored in self._recorder.select_events(stream)
        ]

    def version(self, stream: str, version: int) -> LogEntry:
        return unseal(self._recorder.select_events(stream, gt=version - 1, limit=1)[0])

    def position_at(self, time_ns: int) -> int:
        """The last position recorded at or before a time."""
        positions = range(1, self.head() + 1)
        return bisect.bisect_right(
            positions, time_ns, key=lambda at: recorded_ns_of(self.stored(at - 1, 1)[0])
        )

    def first_fault(self) -> str | None:
        """Names the first entry that was altered or is missing."""
        written = self._recorder.max_tracking_id(CHAIN) or 0
        previous, position = GENESIS, 0
        for position, stored in enumerate(self._stored(), 1):
            if stored.id != position:
                return f"log entry {position} is missing"
            if (stated := stated_position(stored)) != position and stated and self._is_moved(stored, stated):
                return f"log entry {position} is out of place: it was written as entry {stated}"
            if stated != position or not is_intact(stored, previous):
                return f"log entry {position} ({stored.topic} of {stored.originator_id}) was altered"
            previous = stated_hash(stored)
        if position < written:
            return f"log entry {position + 1} is missing: the log was cut short"
        return None

    def _is_moved(self, stored: Notification, stated: int) -> bool:
        """Rather than altered: it still follows from an entry near its place, or near its former one."""
        near = (each for at in (stored.id, stated) for each in self.stored(max(at - 3, 0), 4))
        return any(is_intact(stored, previous) for previous in (GENESIS, *map(stated_hash, near)))

    def _stored(self) -> Iterator[Notification]:
        start = None
        while page := self._recorder.select_notifications(start, PAGE):
            yield from page
            start = page[-1].id + 1
