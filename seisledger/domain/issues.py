"""Issued bulletins. An issue covers one period of data time, is signed, and is only ever superseded."""

import re

import msgspec

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Ellipse, Origin
from seisledger.domain.screening import Screening
from seisledger.domain.time import Span, to_datetime
from seisledger.domain.values import Value

SIGNED_AS = "bulletin"


class Line(Value, frozen=True):
    """What an issue says of one event. Arrivals are not for everybody, so it only points to them."""

    event_id: str
    hypothesis: int
    position: int
    """The log entry that left the event as it is listed."""
    origin: Origin
    mode: str
    ellipse: Ellipse | None = None
    magnitudes: tuple[tuple[str, float], ...] = ()
    event_type: str | None = None
    screening: Screening | None = None


class Withdrawal(Value, frozen=True):
    """An event that analysts have dealt with, and that the bulletins which this one replaces may list."""

    event_id: str
    position: int


class Contents(Value, frozen=True):
    """All that is signed."""

    bulletin: str
    start_ns: int
    end_ns: int
    revision: int
    issued_ns: int
    log_position: int
    log_hash: str
    """Of the entry at `log_position`; through the chain it binds every arrival and making as well."""
    lines: tuple[Line, ...]
    supersedes: str | None = None
    """The SHA-256 of the revision before."""
    withdrawn: tuple[Withdrawal, ...] = ()

    @property
    def span(self) -> Span:
        return Span(self.start_ns, self.end_ns)

    def encoded(self) -> bytes:
        return msgspec.json.encode(self)


class IssueRecord(Value, frozen=True):
    id: str
    contents: Contents
    public_key: str
    signature: str


def issue_id(bulletin: str, start_ns: int) -> str:
    return f"{bulletin}-{to_datetime(start_ns):%Y%m%dT%H%M%S}"


def bulletin_name(text: str) -> str:
    """Names are told apart without regard to case."""
    name = text.strip().upper()
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9_.-]{0,59}", name):
        raise Refusal(f"{text[:70]!r} cannot name a bulletin; use up to 60 letters, digits, dots and hyphens")
    return name


class Issue(Aggregate[IssueRecord]):
    TOPIC = "bulletin"

    class Issued(FirstEvent):
        TOPIC = "bulletin.issued"
        contents: Contents
        public_key: str
        signature: str
        reason: str | None

        def evolve(self, state: None) -> IssueRecord:
            return IssueRecord(object_id(self), self.contents, self.public_key, self.signature)

    class Revised(DomainEvent):
        TOPIC = "bulletin.revised"
        contents: Contents
        public_key: str
        signature: str
        reason: str | None

        def evolve(self, state: IssueRecord) -> IssueRecord:
            return IssueRecord(state.id, self.contents, self.public_key, self.signature)
