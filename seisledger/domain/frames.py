"""CD-1.1 frames as received, and what their signatures proved."""

from typing import Literal

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent
from seisledger.domain.values import Value

Authentication = Literal["verified", "failed", "unchecked"]
"""Unchecked: the station had no registered key at the time of the data."""


class Verdict(Value, frozen=True):
    authentication: Authentication
    cause: str | None = None
    """Of the first failure."""
    keys: tuple[str, ...] = ()
    """The ids of those that verified a signature."""


class FrameRecord(Value, frozen=True):
    id: str
    station: str
    network: str
    frame_set: str
    sequence: int
    start_ns: int
    received_ns: int
    sha256: str
    """Of the archive object in which it lies."""
    offset: int
    size_bytes: int
    verdict: Verdict
    left_out: tuple[str, ...] = ()
    """Channels of it that did not become segments."""


class ReceivedFrame(Aggregate[FrameRecord]):
    TOPIC = "frame"

    class Received(FirstEvent):
        TOPIC = "frame.received"
        frame: FrameRecord

        def evolve(self, state: None) -> FrameRecord:
            return self.frame

    class Rechecked(DomainEvent):
        TOPIC = "frame.rechecked"
        verdict: Verdict

        def evolve(self, state: FrameRecord) -> FrameRecord:
            return replace(state, verdict=self.verdict)
