"""Mutations on the events in a draft."""

from typing import Any

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info
from seisledger.api.fields import allowed
from seisledger.api.review.drafts import Draft, edited
from seisledger.api.scalars import Time
from seisledger.domain import edits
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Defining, Origin


@strawberry.input(description="What to hold fixed. Whatever is left out is free.")
class Restraints:
    depth_km: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    time: Time | None = None

    def parameters(self) -> dict[str, Any]:
        if (self.latitude is None) != (self.longitude is None):
            raise Refusal("to hold the epicentre, give both its latitude and its longitude")
        epicentre = None if self.latitude is None else [self.latitude, self.longitude]
        return {"fixed_depth_km": self.depth_km, "fixed_epicentre": epicentre, "fixed_time_ns": self.time}


@strawberry.type
class EventEdits:
    @allowed(
        Permission.REVIEW, "Brings a further event into the draft, at a hypothesis or the preferred one."
    )
    async def include_event(
        self,
        info: Info,
        draft_id: ID,
        event_id: ID,
        hypothesis: int | None = None,
        version: int | None = None,
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Include(event_id, hypothesis))

    @allowed(Permission.REVIEW, "An event that loses a detection in this way comes into the draft too.")
    async def associate(
        self, info: Info, draft_id: ID, event_id: ID, detection_ids: list[ID], version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Associate(event_id, tuple(detection_ids)))

    @allowed(Permission.REVIEW)
    async def unassociate(
        self, info: Info, draft_id: ID, event_id: ID, detection_ids: list[ID], version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Unassociate(event_id, tuple(detection_ids)))

    @allowed(Permission.REVIEW, "Null leaves a flag as it is; `reset` first hands all back to the locator.")
    async def set_defining(
        self,
        info: Info,
        draft_id: ID,
        event_id: ID,
        detection_ids: list[ID],
        time: bool | None = None,
        azimuth: bool | None = None,
        slowness: bool | None = None,
        reset: bool = False,
        version: int | None = None,
    ) -> Draft | None:
        edit = edits.SetDefining(event_id, tuple(detection_ids), Defining(time, azimuth, slowness), reset)
        return await edited(info, draft_id, version, edit)

    @allowed(
        Permission.REVIEW,
        "What is not given stays as it was for this event. Parameters are by step, such as "
        "{location: {probability: 0.95}}, and null removes one. `afresh` searches the whole Earth.",
    )
    async def relocate(
        self,
        info: Info,
        draft_id: ID,
        event_id: ID,
        restraints: Restraints | None = None,
        earth_model: str | None = None,
        parameters: JSON | None = None,
        afresh: bool = False,
        version: int | None = None,
    ) -> Draft | None:
        by_step = {step: _object(values) for step, values in _object(parameters).items()}
        if restraints:
            by_step["location"] = by_step.get("location", {}) | restraints.parameters()
        if earth_model:
            by_step["prediction"] = by_step.get("prediction", {}) | {"model": earth_model}
        return await edited(info, draft_id, version, edits.Relocate(event_id, by_step, afresh))

    @allowed(Permission.REVIEW, 'Parameters are the magnitude step\'s, such as {preferred: "mb"}.')
    async def recompute_magnitudes(
        self,
        info: Info,
        draft_id: ID,
        event_id: ID,
        parameters: JSON | None = None,
        version: int | None = None,
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Resize(event_id, _object(parameters)))

    @allowed(Permission.REVIEW, "Makes and locates an event.")
    async def build_event(
        self, info: Info, draft_id: ID, detection_ids: list[ID], version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Build("", tuple(detection_ids)))

    @allowed(Permission.REVIEW, "Makes an event without detections, restrained to the origin given.")
    async def build_virtual_event(
        self,
        info: Info,
        draft_id: ID,
        time: Time,
        latitude: float,
        longitude: float,
        depth_km: float = 0.0,
        version: int | None = None,
    ) -> Draft | None:
        edit = edits.BuildVirtual("", Origin(time, latitude, longitude, depth_km))
        return await edited(info, draft_id, version, edit)

    @allowed(Permission.REVIEW, "Gives the other's detections to the event, and rejects the other.")
    async def merge_events(
        self, info: Info, draft_id: ID, event_id: ID, other_id: ID, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Merge(event_id, other_id))

    @allowed(Permission.REVIEW, "Makes a new event of some of an event's detections.")
    async def split_event(
        self, info: Info, draft_id: ID, event_id: ID, detection_ids: list[ID], version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Split(event_id, "", tuple(detection_ids)))

    @allowed(Permission.REVIEW, "One of QuakeML's, such as `quarry blast`. Null takes the type away.")
    async def set_event_type(
        self, info: Info, draft_id: ID, event_id: ID, type: str | None = None, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.SetType(event_id, type))

    @allowed(
        Permission.REVIEW, "Keeps detections, and what was measured at their stations, out of screening."
    )
    async def exclude_from_screening(
        self,
        info: Info,
        draft_id: ID,
        event_id: ID,
        detection_ids: list[ID],
        excluded: bool = True,
        version: int | None = None,
    ) -> Draft | None:
        return await edited(
            info, draft_id, version, edits.SetScreened(event_id, tuple(detection_ids), excluded)
        )

    @allowed(Permission.REVIEW, "Its detections become free.")
    async def reject_event(
        self, info: Info, draft_id: ID, event_id: ID, rationale: str, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.RejectEvent(event_id, rationale))

    @allowed(Permission.REVIEW, "Brings a rejected event back, with those of its detections that are free.")
    async def reinstate_event(
        self, info: Info, draft_id: ID, event_id: ID, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Reinstate(event_id))


def _object(value: object) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise Refusal("parameters must be an object")
    return value or {}
