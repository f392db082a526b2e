"""Which waveforms there are, and which have come since a position, without reading every packet's row."""

from collections.abc import Iterator

from sqlalchemy import bindparam, func, select

from seisledger.domain.time import LATEST, Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.projections.models import SEGMENTS
from seisledger.projections.view import View

_PAGE = 5000
_c = SEGMENTS.c
_SINCE = (
    select(_c.valid_from, _c.state)
    .where(_c.valid_from > bindparam("since"), _c.valid_from <= bindparam("position"))
    .order_by(_c.valid_from)
    .limit(_PAGE)
)


def segments_since(view: View, since: int) -> Iterator[SegmentRecord]:
    """In the order of their arrival."""
    while since < view.position:
        rows = view.rows(_SINCE, {"since": since, "position": view.position})
        yield from (SEGMENTS.decode(state) for _, state in rows)
        since = rows[-1][0] if len(rows) == _PAGE else view.position


def first_start(view: View, station: str) -> int | None:
    found = view.page(SEGMENTS, _c.station == station, limit=1)
    return found[0].record.start_ns if found else None


def last_end(view: View, station: str) -> int | None:
    own = view.holds(SEGMENTS.table), _c.station == station
    last = view.rows(select(_c.start_ns).where(*own).order_by(_c.start_ns.desc()).limit(1))
    if not last:
        return None
    reaching = view.overlapping(SEGMENTS, Span(last[0][0], LATEST))
    end_ns: int | None = view.rows(select(func.max(_c.end_ns)).where(*own, reaching))[0][0]
    return end_ns
