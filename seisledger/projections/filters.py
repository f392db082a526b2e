"""The filters that the command line and GraphQL offer, as conditions on the read models."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, false, func, select

from seisledger.domain.time import Span
from seisledger.projections.horizons import end_of
from seisledger.projections.models import DETECTIONS, MASKS, SEGMENTS, ReadModel
from seisledger.projections.tables import associations
from seisledger.projections.view import Condition, View


@dataclass(frozen=True, kw_only=True)
class EventFilter:
    """For `search.py`. Bounds are included, except `end`."""

    bulletin: str | None = None
    """Without one: our events as they stand or, for outsiders, as they were last released."""
    ids: tuple[str, ...] = ()
    start: int | None = None
    end: int | None = None
    min_latitude: float | None = None
    max_latitude: float | None = None
    min_longitude: float | None = None
    max_longitude: float | None = None
    """Below `min_longitude`, or above 180, the box crosses 180 degrees."""
    latitude: float | None = None
    longitude: float | None = None
    min_radius_deg: float | None = None
    max_radius_deg: float | None = None
    region: str | None = None
    """A stored region's name, or a Flinn-Engdahl name or number."""
    min_ellipse_share: float | None = None
    """With it, that share of the error ellipse must lie in the region, and the epicentre need not."""
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    magnitude_type: str | None = None
    """Only events with a magnitude of that type, to which the bounds then apply."""
    event_types: tuple[str, ...] = ()
    """`unknown` stands for events without one."""
    station: str | None = None
    mode: str | None = None
    """automatic or manual"""
    updated_after: int | None = None
    categories: tuple[str, ...] = ()
    """Of screening."""
    criteria: dict[str, Any] | None = field(default=None, hash=False)
    """For screening, in place of configured ones."""
    include_rejected: bool = False
    include_unlocated: bool = False
    completed: bool | None = None
    flagged: bool | None = None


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
        span = Span.between(self.start, end)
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
