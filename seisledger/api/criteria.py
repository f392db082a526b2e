"""The criteria of the event search, as one argument of a subscription."""

from dataclasses import replace

import strawberry
from strawberry.scalars import JSON

from seisledger.api.scalars import Time
from seisledger.domain.screening import Category
from seisledger.projections.filters import EventFilter


@strawberry.input(description="As the arguments of `events`.")
class EventCriteria:
    bulletin: str | None = None
    start: Time | None = None
    end: Time | None = None
    min_latitude: float | None = None
    max_latitude: float | None = None
    min_longitude: float | None = None
    max_longitude: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    min_radius_deg: float | None = None
    max_radius_deg: float | None = None
    region: str | None = None
    min_ellipse_share: float | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    magnitude_type: str | None = None
    event_types: list[str] | None = None
    station: str | None = None
    mode: str | None = None
    categories: list[Category] | None = None
    criteria: JSON | None = None
    include_rejected: bool = False
    include_unlocated: bool = False
    completed: bool | None = None
    flagged: bool | None = None

    def as_filter(self) -> EventFilter:
        return replace(
            EventFilter(**vars(self)),
            event_types=tuple(self.event_types or ()),
            categories=tuple(self.categories or ()),
        )
