"""The GraphQL type for signal detections."""

from typing import Any

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.provenance import Making, making_of
from seisledger.api.scalars import Time
from seisledger.domain import detections
from seisledger.domain.access import Permission
from seisledger.projections.view import Stored, View


@strawberry.type(description="A further measurement. Its name ends in its unit, if it has one.")
class Feature:
    name: str
    value: float
    sigma: float | None


@strawberry.type(description="An onset at a station, and what was measured on it.")
class Pick:
    station: str
    channel: str | None
    time: Time
    time_sigma_s: float | None
    phase_hint: str | None = strawberry.field(description="What the detector or the pick's author called it.")
    azimuth_deg: float | None
    azimuth_sigma_deg: float | None
    slowness_s_deg: float | None
    slowness_sigma_s_deg: float | None
    snr: float | None
    amplitude_nm: float | None
    period_s: float | None
    features: list[Feature]


@strawberry.type(description="A logged pick, as its current hypothesis has it.")
class Detection(Pick):
    id: strawberry.ID
    hypothesis: int
    rejection: str | None
    analyst: str | None = strawberry.field(description="Who last made, changed or rejected it.")
    making: Making | None = strawberry.field(description="Null for an imported pick.")
    view: strawberry.Private[View]

    @allowed(Permission.READ_RELEASED, "The phase in its event, or else the hint.")
    async def phase(self, info: Info) -> str | None:
        link = await session_of(info).link(self.view, self.id)
        return link.phase if link and link.phase else self.phase_hint

    @allowed(Permission.READ_RELEASED)
    async def event_id(self, info: Info) -> strawberry.ID | None:
        link = await session_of(info).link(self.view, self.id)
        return strawberry.ID(link.event_id) if link else None


def pick_fields(pick: detections.Pick) -> dict[str, Any]:
    features = [mirror(Feature, feature) for feature in pick.features]
    return vars(mirror(Pick, pick, phase_hint=pick.phase, features=features))


def detection_of(stored: Stored[detections.DetectionRecord], view: View) -> Detection:
    record = stored.record
    return mirror(
        Detection, record, **pick_fields(record.pick), making=making_of(record.making, view), view=view
    )
