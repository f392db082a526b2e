"""Which recorded channels a request selects, how much that is, and where their gaps are."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from cachetools import LRUCache, cached
from sqlalchemy import BigInteger, Double, case, cast, func, literal, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from seisledger.domain.selections import Selections
from seisledger.domain.stations import station_of
from seisledger.domain.time import MINUTE, SECOND, Span, joined
from seisledger.domain.waveforms import SegmentRecord, nominal_rate
from seisledger.formats.miniseed_serving import Run, runs_in
from seisledger.infrastructure.archive import Archive
from seisledger.projections.models import SEGMENTS
from seisledger.projections.view import Condition, View

c = SEGMENTS.c


class Holding(NamedTuple):
    channel: str
    span: Span
    """As it was asked for."""
    size_bytes: int
    """As archived; a segment that reaches beyond the span counts by its share."""
    position: int
    """Of its last segment's log entry."""


class _Size(FunctionElement[int]):
    type = BigInteger()
    inherit_cache = True


@compiles(_Size, "sqlite")
def _in_sqlite(element: _Size, compiler: Any, **options: Any) -> str:
    return f"json_extract({compiler.process(element.clauses, **options)}, '$.size_bytes')"


@compiles(_Size)
def _in_postgres(element: _Size, compiler: Any, **options: Any) -> str:
    return f"CAST(CAST({compiler.process(element.clauses, **options)} AS json) ->> 'size_bytes' AS bigint)"


def holdings(view: View, wanted: Selections) -> Iterator[Holding]:
    """By channel and time. What was asked for twice is there once."""
    for station in _recording_stations(view):
        selections, found = wanted.at(station), list[Holding]()
        parts: dict[Span, list[Holding]] = {}
        spans: dict[str, list[Span]] = defaultdict(list)
        for selection in selections:
            if selection.span not in parts:
                parts[selection.span] = _within(view, station, selection.span)
            for each in parts[selection.span]:
                if selection.takes(*each.channel.split(".")[2:]):
                    spans[each.channel].append(selection.span)
        for channel, own in spans.items():
            for span in joined(own):
                if span not in parts:
                    parts[span] = _within(view, station, span)
                found += (each for each in parts[span] if each.channel == channel)
        yield from sorted(found)


def _recording_stations(view: View) -> list[str]:
    """By leaps along the index. Only candidates: what the view shows of each is asked later."""
    leap = select(func.min(c.station).label("name")).cte(recursive=True)
    following = select(func.min(c.station)).where(c.station > leap.c.name).scalar_subquery()
    leap = leap.union_all(select(following).where(leap.c.name.is_not(None)))
    return sorted(name for (name,) in view.rows(select(leap.c.name)) if name)


def _within(view: View, station: str, span: Span) -> list[Holding]:
    start, end = (literal(edge, BigInteger) for edge in span)
    inside = case((c.end_ns < end, c.end_ns), else_=end) - case((c.start_ns > start, c.start_ns), else_=start)
    size = func.sum(cast(inside, Double) / cast(c.end_ns - c.start_ns + 1, Double) * _Size(c.state))
    statement = select(c.channel, size, func.max(c.valid_from + 0)).group_by(c.channel)
    rows = view.rows(statement.where(view.holds(SEGMENTS.table), *_during(view, station, span)))
    return [Holding(channel, span, round(size), position) for channel, size, position in rows]


def _during(view: View, station: str, span: Span) -> tuple[Condition, Condition]:
    return c.station == station, view.overlapping(SEGMENTS, span)


def segments_of(view: View, channel: str, span: Span) -> Iterator[SegmentRecord]:
    """By start."""
    return view.each(SEGMENTS, c.channel == channel, *_during(view, station_of(channel), span))


def runs_of(view: View, archive: Archive, holding: Holding, look_inside: bool = True) -> list[Run]:
    """Stretches without a gap, by quality, rate and start, cut to the holding's span.

    Without `look_inside`, a segment counts as unbroken, and all have the quality of the first.
    """
    runs: dict[tuple[str, float], list[Span]] = defaultdict(list)
    quality, reach_ns = None, 0
    for segment in segments_of(view, holding.channel, holding.span):
        is_packet = segment.offset is not None
        # A stream's quality is read once, and again after each outage.
        if quality is None or (look_inside and (not is_packet or segment.start_ns > reach_ns + MINUTE)):
            own = _runs_in(archive, segment)
            quality = own[0].quality if own else None
        if quality and (is_packet or not look_inside):
            own = (Run(quality, segment.sample_rate_hz, Span(segment.start_ns, segment.end_ns)),)
        reach_ns = segment.end_ns
        for run in own:
            _extend(runs[run.quality, nominal_rate(run.rate_hz)], run)
    cut = (Run(*key, span).within(holding.span) for key in sorted(runs) for span in sorted(runs[key]))
    return [run for run in cut if run]


def _extend(spans: list[Span], run: Run) -> None:
    for index in range(len(spans) - 1, max(len(spans) - 9, -1), -1):
        if abs(run.span.start_ns - spans[index].end_ns) <= SECOND / run.rate_hz / 2:
            spans[index] = Span(spans[index].start_ns, run.span.end_ns)
            return
    spans.append(run.span)


@cached(
    LRUCache(200_000, lambda runs: len(runs) + 1), key=lambda _, segment: segment.id, lock=threading.Lock()
)
def _runs_in(archive: Archive, segment: SegmentRecord) -> tuple[Run, ...]:
    return runs_in(segment.format, archive.content(segment), segment.channel)


def recorded_channels(view: View, station: str, span: Span) -> list[str]:
    statement = select(c.channel).distinct().where(view.holds(SEGMENTS.table), *_during(view, station, span))
    return sorted(channel for (channel,) in view.rows(statement))


def extent_of(view: View, channel: str, span: Span) -> Span | None:
    """From a channel's first waveform within a span to the end of its last."""
    where = view.holds(SEGMENTS.table), c.channel == channel, *_during(view, station_of(channel), span)
    edges = [
        view.rows(select(edge).where(*where).order_by(order).limit(1))
        for edge, order in ((c.start_ns, c.start_ns), (c.end_ns, c.start_ns.desc()))
    ]
    return Span(max(edges[0][0][0], span.start_ns), min(edges[1][0][0], span.end_ns)) if edges[0] else None
