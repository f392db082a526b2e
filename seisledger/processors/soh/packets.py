"""The state of health's input: stored segments, read as packets."""

from collections.abc import Iterator
from functools import lru_cache

from sqlalchemy import func, select

from seisledger.domain.errors import Refusal
from seisledger.domain.soh import Packet
from seisledger.domain.time import Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats.soh import packets_in, whole
from seisledger.projections.models import SEGMENTS, SUPPLIERS
from seisledger.projections.store import Store
from seisledger.projections.view import Condition, View

Logged = tuple[SegmentRecord, int]
"""With its entry's position."""

_POSITIONS_PER_READ = 20_000
# Enough to meet every channel of a site once.
_LOOK_BACK_SEGMENTS = 200


class Source:
    def __init__(self, store: Store, view: View) -> None:
        self._store, self._view = store, view
        self._recorded_ns = lru_cache(maxsize=None)(lambda position: store.log.entry(position).recorded_ns)

    def sites(self) -> list[str]:
        return sorted({own.station for own in self._view.each(SUPPLIERS) if own.sample_rate_hz})

    def since(self, position: int) -> Iterator[Logged]:
        began, last = SEGMENTS.c.valid_from, self._view.position
        for start in range(position, last, _POSITIONS_PER_READ):
            yield from self._rows(began > start, began <= min(start + _POSITIONS_PER_READ, last))

    def during(self, site: str, span: Span) -> list[Logged]:
        return self._rows(*self._within(site, span))

    def count(self, site: str, span: Span, most: int) -> int:
        some = select(SEGMENTS.c.start_ns).where(*self._within(site, span)).limit(most)
        return int(self._view.rows(select(func.count()).select_from(some.subquery()))[0][0])

    def last_before(self, site: str, time_ns: int) -> list[Logged]:
        c = SEGMENTS.c
        where = c.station == site, self._view.holds(SEGMENTS.table), c.start_ns < time_ns, c.end_ns <= time_ns
        statement = select(c.state, c.valid_from).where(*where).order_by(c.start_ns.desc())
        return [(SEGMENTS.decode(s), at) for s, at in self._view.rows(statement.limit(_LOOK_BACK_SEGMENTS))]

    def received_ns(self, logged: Logged) -> int:
        """A file is received when it is imported."""
        segment, position = logged
        return self._recorded_ns(position) if segment.received_ns is None else segment.received_ns

    def packets(self, segment: SegmentRecord, received_ns: int | None) -> list[Packet]:
        """One that cannot be read still arrived. Naming it is for processing and `verify`."""
        try:
            return packets_in(segment, self._store.archive.content(segment), received_ns)
        except (Refusal, ValueError):
            return [whole(segment, received_ns)]

    def _within(self, site: str, span: Span) -> tuple[Condition, ...]:
        return (
            SEGMENTS.c.station == site,
            self._view.holds(SEGMENTS.table),
            self._view.overlapping(SEGMENTS, span),
        )

    def _rows(self, *where: Condition) -> list[Logged]:
        statement = select(SEGMENTS.c.state, SEGMENTS.c.valid_from).where(*where)
        return [(SEGMENTS.decode(state), position) for state, position in self._view.rows(statement)]
