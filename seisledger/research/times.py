"""The forms in which researchers give times."""

from datetime import date
from typing import Any

from seisledger.domain.errors import Refusal
from seisledger.domain.time import EARLIEST, LATEST, Span, parse_iso

Time = Any
"""ISO 8601 text, a datetime or date (UTC if it has no zone), or ObsPy's UTCDateTime."""


def time_text(time: Time) -> str:
    return time.isoformat() if isinstance(time, date) else str(time)


def time_ns(time: Time) -> int:
    try:
        # A number would be taken for a compact date.
        return parse_iso("" if isinstance(time, int | float) else time_text(time))
    except ValueError:
        raise Refusal(f"{time!r} is not a time like 2026-01-31T12:00:00Z") from None


def span_of(start: Time | None, end: Time | None) -> Span:
    span = Span(EARLIEST if start is None else time_ns(start), LATEST if end is None else time_ns(end))
    if span.start_ns >= span.end_ns:
        raise Refusal("the end must be after the start")
    return span
