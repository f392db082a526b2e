"""What data had arrived when a result was made, and what came too late for it."""

from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import distinct, func, select

from seisledger.domain.stations import station_of
from seisledger.domain.time import Span
from seisledger.infrastructure.log import EventLog
from seisledger.projections.filters import during
from seisledger.projections.models import DETECTIONS, SEGMENTS, ReadModel
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.links import INPUT, Link
from seisledger.projections.provenance.versions import Version
from seisledger.projections.view import Condition, View


class Arrived(NamedTuple):
    """Counts within a span of data time: at the stations that were read or, for an event, at all."""

    read_ns: int
    """When the last entry that the step could see was recorded."""
    span: Span
    stations: int
    segments: int
    later_segments: int
    detections: int | None
    """For locations only."""
    later_detections: int | None


class Arrivals:
    def __init__(self, log: EventLog, view: View) -> None:
        self._log, self._view = log, view
        self._counted = lru_cache(1024)(self._count)

    def of(self, version: Version, links: list[Link]) -> Arrived | None:
        if not (making := version.making) or not making.position:
            return None
        inputs = [link.version for link in links if link.role == INPUT]
        segments = [each.value for each in inputs if each.kind == kinds.SEGMENT]
        edges = [edge for segment in segments for edge in (segment.start_ns, segment.end_ns - 1)]
        edges += [each.value.time_ns for each in inputs if each.kind == kinds.DETECTION]
        if not (span := making.weighed or making.window or (edges and Span(min(edges), max(edges) + 1))):
            return None
        is_local = version.kind in (kinds.DETECTION, kinds.MASK)
        stations = tuple(sorted({station_of(segment.channel) for segment in segments})) if is_local else ()
        return self._counted(making.position, span, stations, version.kind == kinds.LOCATION)

    def _count(self, position: int, span: Span, stations: tuple[str, ...], is_location: bool) -> Arrived:
        where = [
            self._view.overlapping(SEGMENTS, span),
            *([SEGMENTS.c.station.in_(stations)] if stations else []),
        ]
        recording, segments, later_segments = self._split(SEGMENTS, position, where)
        picking, detections, later_detections = (
            self._split(DETECTIONS, position, [during(DETECTIONS.c.time_ns, span)])
            if is_location
            else (0, None, None)
        )
        read_ns = self._log.entry(position).recorded_ns
        counts = max(recording, picking), segments, later_segments, detections, later_detections
        return Arrived(read_ns, span, *counts)

    def _split(self, model: ReadModel[Any], position: int, where: list[Condition]) -> tuple[int, int, int]:
        """The stations and objects that had come by a position, and the objects that came after it."""
        c = model.c
        first = select(func.count(distinct(c.station)), func.count()).where(c.version == 1, *where)
        ((stations, before),) = self._view.rows(first.where(c.valid_from + 0 <= position))
        ((_, in_all),) = self._view.rows(first.where(c.valid_from + 0 <= self._view.position))
        return stations, before, in_all - before
