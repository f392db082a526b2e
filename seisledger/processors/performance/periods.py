"""The spans of data time that requests name."""

from seisledger.domain.errors import Refusal
from seisledger.domain.time import ALWAYS, HOUR, Span

DAY = 24 * HOUR
MOST_EVENTS = 20_000


def span_of(start_ns: int | None, end_ns: int | None) -> Span:
    span = Span.between(start_ns, end_ns)
    if not ALWAYS.start_ns <= span.start_ns < span.end_ns <= ALWAYS.end_ns:
        raise Refusal("the start must lie before the end, and both in the years 1700 to 2249")
    return span


def too_many_events() -> Refusal:
    return Refusal(f"a study takes up to {MOST_EVENTS:,} events; give a shorter span from start to end")
