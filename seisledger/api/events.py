"""GraphQL types for seismic events."""

import asyncio
from collections.abc import Mapping
from functools import partial

import strawberry
from msgspec.structs import asdict
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.detections import Detection, detection_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.provenance import Making, making_of
from seisledger.api.scalars import Time
from seisledger.domain import events, review
from seisledger.domain.access import Permission
from seisledger.domain.detections import DetectionRecord
from seisledger.projections.models import DETECTIONS
from seisledger.projections.reports import our_records
from seisledger.projections.restricted import RestrictedView
from seisledger.projections.review import analysts_at, hypotheses_of
from seisledger.projections.search import EventSummary
from seisledger.projections.view import Stored, View


@strawberry.type
class Ellipse:
    kind: str
    probability: float
    semi_major_km: float
    semi_minor_km: float
    strike_deg: float
    time_error_s: float | None
    depth_error_km: float | None
    k_weight: float | None


@strawberry.type
class Location:
    time: Time
    latitude: float
    longitude: float
    depth_km: float
    ellipses: list[Ellipse]
    rms_s: float
    azimuthal_gap_deg: float
    earth_model: str
    restraints: list[str]
    weighted_square_sum: float | None


@strawberry.type(description="A detection's part in a hypothesis. Residuals are observed minus predicted.")
class Association:
    detection_id: strawberry.ID
    detection_hypothesis: int
    station: str
    phase: str | None
    distance_deg: float | None
    azimuth_deg: float | None
    time_residual_s: float | None
    azimuth_residual_deg: float | None
    slowness_residual_s_deg: float | None
    time_defining: bool
    azimuth_defining: bool
    slowness_defining: bool
    weight: float
    pick_sigma_s: float | None
    model_sigma_s: float | None
    ellipticity_correction_s: float
    elevation_correction_s: float
    station_correction_s: float
    view: strawberry.Private[View]
    use: strawberry.Private[review.Use | None]
    unsaved: strawberry.Private[DetectionRecord | None]

    @described("Which of time, azimuth and slowness are defining, or not, because an analyst said so.")
    def held(self) -> list[str]:
        said = asdict(self.use.defining) if self.use else {}
        return [name for name, value in said.items() if value is not None]

    @allowed(Permission.READ_RELEASED, "For an earlier hypothesis, the detection as it stood then.")
    async def detection(self, info: Info) -> Detection | None:
        if self.unsaved:
            return detection_of(Stored(self.unsaved, 0, ("", "")), self.view)
        stored = await session_of(info).stored(self.view, DETECTIONS, self.detection_id)
        return detection_of(stored, self.view) if stored else None


@strawberry.type
class StationMagnitude:
    station: str
    value: float
    amplitude_nm: float
    period_s: float | None
    distance_deg: float
    defining: bool
    upper_bound: bool = strawberry.field(description="The station saw only noise.")
    channels: list[str]
    detection_id: strawberry.ID | None


@strawberry.type
class Magnitude:
    type: str
    value: float
    uncertainty: float | None
    stations: list[StationMagnitude]


@strawberry.type
class EventHypothesis:
    number: int
    parent: int | None
    quality: float | None
    location: Location | None
    unlocated_reason: str | None
    making: Making | None
    magnitude_making: Making | None
    analyst: str | None = strawberry.field(description="Null for an automatic hypothesis.")
    stage: str | None = strawberry.field(description="The interactive stage in which it was saved.")
    parameters: JSON | None = strawberry.field(description="An analyst's own, by step.")
    record: strawberry.Private[events.Solved]
    view: strawberry.Private[View]
    unsaved: strawberry.Private[Mapping[str, DetectionRecord]]

    @described("In order of arrival.")
    def associations(self) -> list[Association]:
        hypothesis = self.record.hypothesis
        uses = {use.detection_id: use for use in hypothesis.choices.uses} if hypothesis.choices else {}
        return [
            mirror(
                Association,
                a,
                view=self.view,
                use=uses.get(a.detection_id),
                unsaved=self.unsaved.get(a.detection_id),
            )
            for a in hypothesis.finding.associations
        ]

    @described("The preferred one first.")
    def magnitudes(self) -> list[Magnitude]:
        return [
            mirror(Magnitude, magnitude, stations=[mirror(StationMagnitude, s) for s in magnitude.stations])
            for magnitude in self.record.magnitudes
        ]


strawberry.enum(review.Status, name="ReviewStatus")


@strawberry.type(description="How far an interactive stage has come with an event.")
class StageReview:
    stage: str
    status: review.Status
    preferred: int = strawberry.field(description="The number of the stage's preferred hypothesis.")
    completed_by: str | None


@strawberry.type(description="A seismic event. Its own fields are those of the preferred hypothesis.")
class Event:
    id: strawberry.ID
    version: int
    time: Time = strawberry.field(description="The origin time or, if it is not located, the first arrival.")
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    rejection: str | None
    status: review.Status = strawberry.field(description="In the last stage that took it up.")
    flag: str | None = strawberry.field(description="Why it needs another look.")
    merged_into: strawberry.ID | None
    record: strawberry.Private[events.EventRecord]
    view: strawberry.Private[View]

    @strawberry.field
    def preferred(self) -> EventHypothesis:
        record = self.record
        return hypothesis_of(
            events.Solved(record.hypothesis, record.magnitudes, record.magnitude_making), self.view
        )

    @allowed(Permission.READ_RELEASED, "Oldest first. External users see only the one that was released.")
    async def hypotheses(self, info: Info) -> list[EventHypothesis]:
        if isinstance(self.view, RestrictedView):
            return [hypothesis_of(events.Solved(self.record.hypothesis, self.record.magnitudes), self.view)]
        found = await asyncio.to_thread(hypotheses_of, session_of(info).store, self.view, self.id)
        return [hypothesis_of(past.solved, self.view.at(past.position)) for past in found.values()]

    @described("The stages that have taken it up, in order.")
    def stages(self) -> list[StageReview]:
        reviews = self.record.review.stages if self.record.review else ()
        return [mirror(StageReview, each, status=self.record.status_in(each.stage)) for each in reviews]

    @described("The analysts who have it in an open draft.")
    async def active_analysts(self, info: Info) -> list[str]:
        find = partial(analysts_at, self.view)
        return await session_of(info).load("analysts", self.view, self.id, find) or []


def found_events(view: View, found: list[EventSummary]) -> list[Event]:
    records = our_records(view, found)
    return [event_of(records[each.id], view) for each in found]


def event_of(stored: Stored[events.EventRecord], view: View) -> Event:
    record = stored.record
    origin = record.finding.location.origin if record.finding.location else None
    magnitude = record.magnitudes[0] if record.magnitudes else None
    return mirror(
        Event,
        record,
        version=stored.version,
        latitude=origin and origin.latitude,
        longitude=origin and origin.longitude,
        depth_km=origin and origin.depth_km,
        magnitude=magnitude and magnitude.value,
        magnitude_type=magnitude and magnitude.type,
        status=record.status,
        flag=record.review and record.review.flag,
        merged_into=record.review and record.review.merged_into,
        record=record,
        view=view,
    )


def hypothesis_of(
    record: events.Solved, view: View, unsaved: Mapping[str, DetectionRecord] | None = None
) -> EventHypothesis:
    """`unsaved` are a draft's own versions of detections."""
    finding, choices, location = record.hypothesis.finding, record.hypothesis.choices, None
    if solved := finding.location:
        ellipses = [mirror(Ellipse, ellipse) for ellipse in solved.ellipses]
        place = {name: getattr(solved.origin, name) for name in ("latitude", "longitude", "depth_km")}
        location = mirror(Location, solved, time=solved.origin.time_ns, ellipses=ellipses, **place)
    return mirror(
        EventHypothesis,
        record.hypothesis,
        quality=finding.quality,
        location=location,
        unlocated_reason=finding.unlocated_reason,
        making=making_of(record.hypothesis.making, view),
        magnitude_making=making_of(record.magnitude_making, view),
        parameters=choices.parameters if choices else None,
        unsaved=unsaved or {},
        record=record,
        view=view,
    )
