"""Log entries as lines of JSON, with every hashed byte as it is stored. docs/backup.md states the form."""

import re
from collections.abc import Iterator, Sequence

import msgspec
from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, LargeBinary, column, insert, table

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.entry_codec import GENESIS, is_intact, stated_hash
from seisledger.infrastructure.log import PAGE
from seisledger.projections.store import Store

KEEPING_TOPICS = (".archived", ".received")
"""How the topics end whose `sha256` names an archive object."""

_OBJECT = re.compile(rb'"sha256":"([0-9a-f]{64})"')


class _Line(msgspec.Struct):
    stream: str
    version: int
    topic: str
    hash: str
    entry: msgspec.Raw


_decode = msgspec.json.Decoder(_Line).decode


class Chain:
    """Takes entries in order, and refuses the first that does not follow from those before it."""

    def __init__(self) -> None:
        self.position, self.hash = 0, GENESIS

    def add(self, stored: StoredEvent) -> StoredEvent:
        if not is_intact(stored, self.hash):
            raise Refusal(f"log entry {self.position + 1} is missing, out of order or altered")
        self.position, self.hash = self.position + 1, stated_hash(stored)
        return stored


def whole_pages(store: Store, head: int) -> Iterator[Sequence[StoredEvent]]:
    for start in range(1, head + 1, PAGE):
        yield store.database.recorder.select_notifications(start, PAGE, stop=min(start + PAGE - 1, head))


def require_whole(store: Store) -> None:
    if fault := store.log.first_fault():
        raise Refusal(f"{fault}; restore the store from a backup")


def to_line(stored: StoredEvent) -> bytes:
    names = {"stream": stored.originator_id, "version": stored.originator_version, "topic": stored.topic}
    return msgspec.json.encode(names)[:-1] + b"," + stored.state[1:] + b"\n"


def from_line(text: bytes) -> StoredEvent:
    """Raises msgspec.DecodeError or UnicodeError. Spaces that a tool put between the values do no harm."""
    line = _decode(text)
    state = b'{"hash":"%s","entry":%s}' % (line.hash.encode(), msgspec.json.format(line.entry, indent=-1))
    return StoredEvent(line.stream, line.version, line.topic, state)


def objects_named(stored: StoredEvent) -> list[str]:
    """The archive objects that an entry rests on."""
    if not stored.topic.endswith(KEEPING_TOPICS):
        return []
    return [found.decode() for found in _OBJECT.findall(stored.state)]


def position_column(connection: Connection) -> str:
    return "rowid" if connection.dialect.name == "sqlite" else "notification_id"


def insert_entries(connection: Connection, entries: Sequence[StoredEvent], last_position: int) -> None:
    """In the caller's transaction, which the recorder cannot join."""
    names = (position_column(connection), "originator_id", "originator_version", "topic")
    log = table("stored_events", *map(column, names), column("state", LargeBinary))
    rows = [
        dict(
            zip(names, (position, e.originator_id, e.originator_version, e.topic), strict=True), state=e.state
        )
        for position, e in enumerate(entries, last_position - len(entries) + 1)
    ]
    if rows:
        connection.execute(insert(log), rows)
