"""Times are integer nanoseconds since 1970, UTC, without leap seconds."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE

# The years 1700 to 2250: wide enough for any recording, with room for arithmetic in 64 bits.
EARLIEST = -8_520_336_000 * SECOND
LATEST = 8_835_955_200 * SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Span(NamedTuple):
    """From `start_ns` up to, but not including, `end_ns`."""

    start_ns: int
    end_ns: int

    @classmethod
    def between(cls, start_ns: int | None, end_ns: int | None) -> "Span":
        """Open at an end that is None."""
        return cls(EARLIEST if start_ns is None else start_ns, LATEST if end_ns is None else end_ns)

    def holds(self, time_ns: int) -> bool:
        return self.start_ns <= time_ns < self.end_ns

    def widened(self, before_ns: int, after_ns: int) -> "Span":
        return Span(self.start_ns - before_ns, self.end_ns + after_ns)

    def outward(self, length_ns: int) -> "Span":
        """From the start of the first grid cell that it touches to the end of the last."""
        return Span(self.start_ns // length_ns * length_ns, -(-self.end_ns // length_ns) * length_ns)

    def windows(self, length_ns: int) -> list["Span"]:
        """The cells of the fixed grid of data time that this span touches."""
        first = self.start_ns // length_ns * length_ns
        return [Span(start, start + length_ns) for start in range(first, self.end_ns, length_ns)]


ALWAYS = Span(EARLIEST, LATEST)


def joined(spans: Iterable[Span], within_ns: int = 0) -> list[Span]:
    """In time order, with those that touch or nearly touch made one."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.start_ns - result[-1].end_ns <= within_ns:
            result[-1] = Span(result[-1].start_ns, max(result[-1].end_ns, span.end_ns))
        else:
            result.append(span)
    return result


def from_seconds(seconds: float) -> int:
    return round(seconds * SECOND)


def from_datetime(moment: datetime) -> int:
    """A moment without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def parse_iso(text: str) -> int:
    """Raises ValueError unless the text is an ISO 8601 date or time within the supported years."""
    time_ns = from_datetime(datetime.fromisoformat(text.strip().upper()))
    if not ALWAYS.holds(time_ns):
        raise ValueError(f"{text} is outside the years 1700 to 2249")
    return time_ns


def iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="microseconds").replace("+00:00", "Z")
