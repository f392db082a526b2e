"""The stored form of a log entry, and its hash. docs/store.md states both for outside checkers."""

import dataclasses
import hashlib
import re
from functools import cache
from typing import Any, get_type_hints

import msgspec
from eventsourcing.persistence import StoredEvent

from seisledger.domain.aggregate import DomainEvent, FirstEvent
from seisledger.domain.entries import Author, LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.time import to_datetime
from seisledger.infrastructure.aggregates import AGGREGATES

GENESIS = "0" * 64

_OPEN, _MIDDLE, _CLOSE = b'{"hash":"', b'","entry":', b"}"
_HASH_END = len(_OPEN) + len(GENESIS)
_POSITION = re.compile(rb'\{"position":([0-9]{1,18}),')
_RECORDED = re.compile(rb',"recorded_ns":(-?[0-9]+),')
_ENVELOPE_FIELDS = {field.name for field in dataclasses.fields(FirstEvent)}
_EVENT_CLASSES: dict[str, type[DomainEvent]] = {
    member.TOPIC: member
    for aggregate in AGGREGATES
    for member in vars(aggregate).values()
    if isinstance(member, type) and issubclass(member, DomainEvent) and hasattr(member, "TOPIC")
}


class _Body(msgspec.Struct):
    position: int
    recorded_ns: int
    actor: str
    cause: str
    stage: str | None
    schema: int
    data: msgspec.Raw


class _Sealed(msgspec.Struct):
    hash: str
    entry: _Body


_encode = msgspec.json.Encoder().encode
_decode_sealed = msgspec.json.Decoder(_Sealed).decode


def fields_of(event: DomainEvent) -> dict[str, Any]:
    return {name: value for name, value in vars(event).items() if name not in _ENVELOPE_FIELDS}


def seal(event: DomainEvent, position: int, recorded_ns: int, author: Author, previous: str) -> StoredEvent:
    data = _encode(fields_of(event))
    # An entry is for ever, so one that would not read back (a NaN, a wrong type) must not get in.
    _decoder(event.TOPIC).decode(data)
    body = _encode(_Body(position, recorded_ns, *author, event.class_version, msgspec.Raw(data)))
    digest = _hash(previous, event.originator_id, event.originator_version, event.TOPIC, body)
    state = _OPEN + digest.encode() + _MIDDLE + body + _CLOSE
    return StoredEvent(event.originator_id, event.originator_version, event.TOPIC, state)


def stated_hash(stored: StoredEvent) -> str:
    return _state(stored)[len(_OPEN) : _HASH_END].decode("ascii", "replace")


def stated_position(stored: StoredEvent) -> int | None:
    found = _POSITION.match(_state(stored), _HASH_END + len(_MIDDLE))
    return int(found[1]) if found else None


def recorded_ns_of(stored: StoredEvent) -> int:
    """Without decoding the entry's data, where it is sound."""
    found = _RECORDED.search(_state(stored), _HASH_END, _HASH_END + 100)
    return int(found[1]) if found else unseal(stored).recorded_ns


def is_intact(stored: StoredEvent, previous: str) -> bool:
    """Whether every byte of the entry is as it was when sealed after the entry hashed `previous`."""
    state = _state(stored)
    body = state[_HASH_END + len(_MIDDLE) : -len(_CLOSE)]
    digest = _hash(previous, str(stored.originator_id), stored.originator_version, stored.topic, body)
    return state == _OPEN + digest.encode() + _MIDDLE + body + _CLOSE


def unseal(stored: StoredEvent) -> LogEntry:
    try:
        sealed = _decode_sealed(stored.state)
        body = sealed.entry
        event = _event(stored, body)
    except (msgspec.DecodeError, UnicodeError, TypeError) as error:
        raise Refusal(
            f"log entry {stored.originator_version} of {stored.originator_id} cannot be read ({error}); "
            "run `seisledger verify`"
        ) from error
    author = Author(body.actor, body.cause, body.stage)
    return LogEntry(body.position, body.recorded_ns, author, sealed.hash, event)


def _event(stored: StoredEvent, body: _Body) -> DomainEvent:
    cls = _EVENT_CLASSES.get(stored.topic)
    if cls is None or body.schema > cls.class_version:
        raise Refusal(f"log entry {body.position} ({stored.topic}) is from a newer Seisledger; upgrade")
    data = bytes(body.data)
    for version in range(body.schema, cls.class_version):
        older = msgspec.json.decode(data)
        getattr(cls, f"upcast_v{version}_v{version + 1}")(older)
        data = _encode(older)
    fields = msgspec.structs.asdict(_decoder(stored.topic).decode(data))
    if issubclass(cls, FirstEvent):
        fields["originator_topic"] = stored.topic.partition(".")[0]
    return cls(str(stored.originator_id), stored.originator_version, to_datetime(body.recorded_ns), **fields)


@cache
def _decoder(topic: str) -> "msgspec.json.Decoder[Any]":
    cls = _EVENT_CLASSES[topic]
    hints = get_type_hints(cls)
    fields: list[Any] = [
        (f.name, hints[f.name], *(() if f.default is dataclasses.MISSING else (f.default,)))
        for f in dataclasses.fields(cls)
        if f.name not in _ENVELOPE_FIELDS
    ]
    return msgspec.json.Decoder(msgspec.defstruct(cls.__name__, fields))


def _hash(previous: str, stream: str, version: int, topic: str, body: bytes) -> str:
    return hashlib.sha256(f"{previous}\n{stream}\n{version}\n{topic}\n".encode() + body).hexdigest()


def _state(stored: StoredEvent) -> bytes:
    # SQLite hands back whatever type was put in, and an edit with SQL's text functions leaves text.
    state: object = stored.state
    return state if isinstance(state, bytes) else str(state).encode()
