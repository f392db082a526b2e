"""Sets of time, as lists of spans."""

from collections.abc import Iterable

from seisledger.domain.time import Span


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch or overlap made one."""
    whole: list[Span] = []
    for start_ns, end_ns in sorted(spans):
        if whole and start_ns <= whole[-1].end_ns:
            whole[-1] = Span(whole[-1].start_ns, max(end_ns, whole[-1].end_ns))
        elif start_ns < end_ns:
            whole.append(Span(start_ns, end_ns))
    return whole


def inside(spans: Iterable[Span], bounds: Span) -> list[Span]:
    return joined(Span(max(start, bounds.start_ns), min(end, bounds.end_ns)) for start, end in spans)


def gaps(spans: Iterable[Span], bounds: Span) -> list[Span]:
    edges = [bounds.start_ns, *(edge for span in inside(spans, bounds) for edge in span), bounds.end_ns]
    return joined(map(Span, edges[::2], edges[1::2]))
