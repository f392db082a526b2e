"""The filters that the command line and GraphQL offer, as conditions on the read models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, false, func, or_, select

from seisledger.domain.time import EARLIEST, LATEST, Span
from seisledger.projections.horizons import end_of
from seisledger.projections.models import DETECTIONS, EVENTS, MASKS, SEGMENTS, ReadModel
from seisledger.projections.tables import associations
from seisledger.projections.view import Condition, View


@dataclass(frozen=True, kw_only=True)
class EventFilter:
    start: int | None = None
    end: int | None = None
    min_latitude: float | None = None
    max_latitude: float | None = None
    min_longitude: float | None = None
    max_longitude: float | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    include_rejected: bool = False
    include_unlocated: bool = False
    completed: bool | None = None
    flagged: bool | None = None

    def conditions(self, view: View) -> Iterator[Condition]:
        c = EVENTS.c
        yield from _during(c.time_ns, self.start, end_of(EVENTS, view, self.end))
        yield from _between(c.latitude, self.min_latitude, self.max_latitude)
        yield from _between(c.depth_km, self.min_depth_km, self.max_depth_km)
        yield from _between(c.magnitude, self.min_magnitude, self.max_magnitude)
        west, east = self.min_longitude, self.max_longitude
        if west is not None and east is not None and west > east:
            yield or_(c.longitude >= west, c.longitude <= east)
        else:
            yield from _between(c.longitude, west, east)
        if not self.include_rejected:
            yield standing(EVENTS)
        if not self.include_unlocated:
            yield c.latitude.is_not(None)
        for column, wanted in ((c.completed, self.completed), (c.flagged, self.flagged)):
            if wanted is not None:
                yield column == wanted


@dataclass(frozen=True, kw_only=True)
class DetectionFilter:
    start: int | None = None
    end: int | None = None
    station: str | None = None
    channel: str | None = None
    phase: str | None = None
    event_id: str | None = None
    associated: bool | None = None
    include_rejected: bool = False

    def conditions(self, view: View) -> Iterator[Condition]:
        c, links = DETECTIONS.c, associations.c
        yield from _during(c.time_ns, self.start, end_of(DETECTIONS, view, self.end))
        yield from _at(DETECTIONS, self.station, self.channel)
        own_link = select(links.phase).where(links.id == c.id, view.holds(associations))
        if self.phase is not None:
            yield func.coalesce(own_link.limit(1).scalar_subquery(), c.phase) == self.phase
        if self.event_id is not None:
            yield c.id.in_(select(links.id).where(links.event_id == self.event_id, view.holds(associations)))
        if self.associated is not None:
            yield own_link.exists() if self.associated else ~own_link.exists()
        if not self.include_rejected:
            yield standing(DETECTIONS)


@dataclass(frozen=True, kw_only=True)
class SegmentFilter:
    start: int | None = None
    end: int | None = None
    station: str | None = None
    channel: str | None = None

    def conditions(self, view: View) -> Iterator[Condition]:
        return self._on(SEGMENTS, view)

    def _on(self, model: ReadModel[Any], view: View) -> Iterator[Condition]:
        end = end_of(model, view, self.end)
        span = Span(EARLIEST if self.start is None else self.start, LATEST if end is None else end)
        yield view.overlapping(model, span)
        yield from _at(model, self.station, self.channel)


@dataclass(frozen=True, kw_only=True)
class MaskFilter(SegmentFilter):
    kind: str | None = None
    include_rejected: bool = False

    def conditions(self, view: View) -> Iterator[Condition]:
        yield from self._on(MASKS, view)
        if self.kind is not None:
            yield MASKS.c.kind == self.kind
        if not self.include_rejected:
            yield standing(MASKS)


def standing(model: ReadModel[Any]) -> Condition:
    return model.c.rejected == false()


def during(column: ColumnElement[int], span: Span) -> Condition:
    return (column >= span.start_ns) & (column < span.end_ns)


def named(column: ColumnElement[str], station: str) -> Condition:
    """NET.STA, or STA in any network."""
    name = station.upper()
    return column == name if "." in name else (column == name) | column.endswith(f".{name}", autoescape=True)


def _at(model: ReadModel[Any], station: str | None, channel: str | None) -> Iterator[Condition]:
    if station is not None:
        yield named(model.c.station, station)
    if channel is not None:
        yield model.c.channel == channel.upper()


def _during(column: ColumnElement[int], start: int | None, end: int | None) -> Iterator[Condition]:
    if start is not None:
        yield column >= start
    if end is not None:
        yield column < end


def _between(column: ColumnElement[float], low: float | None, high: float | None) -> Iterator[Condition]:
    if low is not None:
        yield column >= low
    if high is not None:
        yield column <= high
