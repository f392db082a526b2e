"""Which channels have waveforms when, worked out in the database, for a stream has very many segments."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import BigInteger, func, literal, select

from seisledger.domain.time import HOUR, Span
from seisledger.projections.models import SEGMENTS
from seisledger.projections.view import View


class Holding(NamedTuple):
    """A channel's segments that start in one hour. Equal holdings in one store are the same segments."""

    start_ns: int
    end_ns: int
    segments: int
    last_position: int
    some_id: str


def holdings(view: View, span: Span, stations: Collection[str] | None = None) -> dict[str, list[Holding]]:
    """By channel, in order of time, of the segments that overlap a span."""
    c = SEGMENTS.c
    sums = func.min(c.start_ns), func.max(c.end_ns), func.count(), func.max(c.valid_from), func.max(c.id)
    statement = select(c.channel, *sums).where(view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, span))
    if stations is not None:
        statement = statement.where(c.station.in_(sorted(stations)))
    found = defaultdict(list)
    for channel, *row in view.rows(statement.group_by(c.channel, c.start_ns // literal(HOUR, BigInteger))):
        found[channel].append(Holding(*row))
    return {channel: sorted(found[channel]) for channel in sorted(found)}


def last_recorded(view: View, before_ns: int) -> int | None:
    """The end of the segment that starts last before a time."""
    c = SEGMENTS.c
    statement = select(c.end_ns).where(view.holds(SEGMENTS.table), c.start_ns < before_ns)
    rows = view.rows(statement.order_by(c.start_ns.desc(), c.end_ns.desc()).limit(1))
    return rows[0][0] if rows else None
