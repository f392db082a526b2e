"""What the log knows of the archive: which object holds what. Samples stay out of the log."""

from seisledger.domain.aggregate import Aggregate, FirstEvent
from seisledger.domain.time import MINUTE
from seisledger.domain.values import Value, derive_id

TIMELY_NS = 10 * MINUTE


def nominal_rate(sample_rate_hz: float) -> float:
    """40 for a clock that runs at 39.99998 Hz."""
    return float(f"{sample_rate_hz:.4g}")


def is_timely(end_ns: int, received_ns: int | None) -> bool:
    """Whether streamed data are live. Others are late, or come from a wrong clock, and wait their turn."""
    return received_ns is not None and abs(received_ns - end_ns) <= TIMELY_NS


def segment_id(channel: str, sha256: str) -> str:
    """From the hash of the segment's own bytes, wherever in the archive they lie."""
    return derive_id("seg", channel, sha256)


class SegmentRecord(Value, frozen=True):
    """One channel's samples over a span, perhaps with gaps."""

    id: str
    channel: str
    start_ns: int
    end_ns: int
    sample_rate_hz: float
    format: str
    sha256: str
    """Of the archive object that holds it."""
    size_bytes: int
    offset: int | None = None
    """Where it begins in an object that it shares with packets received at the same time."""
    received_ns: int | None = None
    """When it came in a stream. A file's segments have only their entry's time."""
    flags: tuple[str, ...] = ()
    """Status that came with a packet, in its protocol's words."""


class WaveformSegment(Aggregate[SegmentRecord]):
    TOPIC = "segment"

    class Archived(FirstEvent):
        TOPIC = "segment.archived"
        segment: SegmentRecord

        def evolve(self, state: None) -> SegmentRecord:
            return self.segment


class SourceRecord(Value, frozen=True):
    """A file of metadata, picks or a model, kept whole because the log holds only what was read from it."""

    id: str
    name: str
    sha256: str
    size_bytes: int


class SourceFile(Aggregate[SourceRecord]):
    TOPIC = "source"

    class Archived(FirstEvent):
        TOPIC = "source.archived"
        source: SourceRecord

        def evolve(self, state: None) -> SourceRecord:
            return self.source
