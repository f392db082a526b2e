"""GraphQL types for seismic events."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import Any, cast

import msgspec
import strawberry
from msgspec.structs import asdict
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.detections import Detection, detection_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.provenance import Making, making_of
from seisledger.api.reports import (
    EventReport,
    Inconsistency,
    RegionOverlap,
    Screening,
    StationRatio,
    as_ours,
    report_of,
    screening_of,
)
from seisledger.api.scalars import Time
from seisledger.domain import events, locations, review, screening
from seisledger.domain.access import Permission
from seisledger.domain.detections import DetectionRecord
from seisledger.projections.consistency import inconsistencies
from seisledger.projections.models import DETECTIONS
from seisledger.projections.regions import overlaps
from seisledger.projections.reports import detections_as_used, full_events, our_records, their_records
from seisledger.projections.restricted import RestrictedView
from seisledger.projections.review import analysts_at, hypotheses_of
from seisledger.projections.screening import Screener
from seisledger.projections.search import EventSummary, named_events
from seisledger.projections.subjects.bulletins import RATIOS
from seisledger.projections.summarising import mode_of
from seisledger.projections.view import Stored, View
from seisledger.science.flinn_engdahl import region_name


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
    record: strawberry.Private[locations.Association]

    @described("Which of time, azimuth and slowness are defining, or not, because an analyst said so.")
    def held(self) -> list[str]:
        said = asdict(self.use.defining) if self.use else {}
        return [name for name, value in said.items() if value is not None]

    @allowed(Permission.READ_RELEASED, "For an earlier hypothesis, the detection as it stood then.")
    async def detection(self, info: Info) -> Detection | None:
        if self.unsaved:
            return detection_of(Stored(self.unsaved, 0, ("", "")), self.view)
        session, view = session_of(info), self.view
        stored = await session.stored(view, DETECTIONS, self.detection_id)
        if stored is None or stored.record.hypothesis != self.detection_hypothesis:
            used = await asyncio.to_thread(detections_as_used, view, [self.record])
            stored = next((Stored(record, 0, ("", "")) for record in used.values()), None)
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
    event_type: str | None
    unscreened: list[strawberry.ID] = strawberry.field(
        description="Detections that are kept out of screening."
    )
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
                record=a,
            )
            for a in hypothesis.finding.associations
        ]

    @described("The checks that it failed when an analyst saved it.")
    def inconsistencies(self) -> list[Inconsistency]:
        return [mirror(Inconsistency, each) for each in self.record.hypothesis.inconsistencies]

    @allowed(Permission.READ, "Runs the configured consistency checks, or those named; in a draft too.")
    async def check(self, only: list[str] | None = None) -> list[Inconsistency]:
        solved = self.record.hypothesis.finding, self.record.magnitudes
        found = await asyncio.to_thread(inconsistencies, self.view, *solved, self.unsaved, only)
        return [mirror(Inconsistency, each) for each in found]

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
    type: str | None = strawberry.field(description="In QuakeML's words, such as `quarry blast`.")
    record: strawberry.Private[events.EventRecord]
    view: strawberry.Private[View]
    found: strawberry.Private[EventSummary | None] = None
    picks: strawberry.Private[Mapping[str, DetectionRecord] | None] = None
    """A third party's, which are no detections of ours."""
    criteria: strawberry.Private[Mapping[str, Any] | None] = None

    async def _summary(self, info: Info) -> EventSummary:
        def find(ids: list[str]) -> dict[str, EventSummary]:
            return {each.id: each for each in named_events(self.view, ids)}

        found = self.found or await session_of(info).load("summary", self.view, self.id, find)
        assert found, "every event is in the search table"
        return found

    @described("automatic, or manual once an analyst has taken it up.")
    def mode(self) -> str | None:
        return self.found.mode if self.found else mode_of(self.record)

    @described("Its Flinn-Engdahl region, unless a third party names another.")
    def region(self) -> str | None:
        if self.found or self.latitude is None or self.longitude is None:
            return self.found.region if self.found else None
        return region_name(self.latitude, self.longitude)

    @allowed(Permission.READ_RELEASED, "The bulletin that it is taken from; null for ours as it stands.")
    async def bulletin(self, info: Info) -> str | None:
        return (await self._summary(info)).bulletin

    @allowed(Permission.READ_RELEASED, "When it was last changed, or issued so.")
    async def updated(self, info: Info) -> Time:
        return Time((await self._summary(info)).updated_ns)

    @allowed(Permission.READ_RELEASED, "With all the origins and magnitudes that a third party gives.")
    async def report(self, info: Info) -> EventReport:
        found = [await self._summary(info)]
        return report_of((await asyncio.to_thread(list, full_events(self.view, found)))[0])

    @allowed(
        Permission.READ_RELEASED, "By the configured criteria, with the search's or these laid over them."
    )
    async def screening(self, info: Info, criteria: JSON | None = None) -> Screening:
        found, own = await self._summary(info), cast("Any", self.criteria if criteria is None else criteria)

        def screen(keys: list[str]) -> dict[str, screening.Screening]:
            batch = [msgspec.json.decode(key, type=EventSummary) for key in keys]
            return dict(zip(keys, Screener(self.view, own).of_found(batch), strict=True))

        # One event can be asked for in two versions, so the key is more than its id.
        key = msgspec.json.encode(found).decode()
        result = await session_of(info).load(f"screening {own}", self.view, key, screen)
        assert result, "every event has a category"
        return screening_of(result)

    @allowed(Permission.READ, "Regional P/S, as it was measured for screening.")
    async def ratios(self, info: Info) -> list[StationRatio]:
        key = screening.ratios_id(self.id, self.record.hypothesis.number)
        stored = await session_of(info).stored(self.view, RATIOS, key)
        return [mirror(StationRatio, each) for each in stored.record.stations] if stored else []

    @allowed(Permission.READ_RELEASED, "The regions that its ellipse reaches, active at its time or another.")
    async def regions(self, info: Info, at: Time | None = None) -> list[RegionOverlap]:
        spot = (await self._summary(info)).spot
        found = (
            await asyncio.to_thread(overlaps, self.view, spot, self.time if at is None else at)
            if spot
            else []
        )
        return [RegionOverlap(name=n, has_epicentre=o.has_epicentre, ellipse_share=o.share) for n, o in found]

    @strawberry.field
    def preferred(self) -> EventHypothesis:
        record = self.record
        return hypothesis_of(
            events.Solved(record.hypothesis, record.magnitudes, record.magnitude_making),
            self.view,
            self.picks,
        )

    @allowed(Permission.READ_RELEASED, "Oldest first. External users see only the one that was released.")
    async def hypotheses(self, info: Info) -> list[EventHypothesis]:
        if isinstance(self.view, RestrictedView) or self.picks is not None:
            solved = events.Solved(self.record.hypothesis, self.record.magnitudes)
            return [hypothesis_of(solved, self.view, self.picks)]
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


def found_events(
    view: View, found: list[EventSummary], criteria: Mapping[str, Any] | None = None
) -> list[Event]:
    ours, theirs = our_records(view, found), their_records(view, found)
    nodes = []
    for each in found:
        if each.id in ours:
            node = event_of(ours[each.id], view)
        else:
            report = theirs[each.id]
            record, picks = as_ours(report.record)
            node = event_of(Stored(record, report.version, report.key), view)
            node.picks = picks
            for name in ("latitude", "longitude", "depth_km", "magnitude", "magnitude_type"):
                setattr(node, name, getattr(each, name))
        node.found, node.criteria = each, criteria
        nodes.append(node)
    return nodes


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
        type=record.hypothesis.event_type,
        found=None,
        picks=None,
        criteria=None,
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
