"""Log entries: domain events with their place, author and time."""

from typing import NamedTuple

from seisledger.domain.aggregate import DomainEvent


class Author(NamedTuple):
    """Who made a change, why, and in which processing stage."""

    actor: str
    cause: str
    stage: str | None = None


class LogEntry(NamedTuple):
    position: int
    """From 1, without gaps."""
    recorded_ns: int
    author: Author
    hash: str
    event: DomainEvent
