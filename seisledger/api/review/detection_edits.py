"""Mutations on the detections in a draft."""

import strawberry
from strawberry import ID

from seisledger.api.context import Info
from seisledger.api.fields import allowed
from seisledger.api.review.drafts import Draft, edited
from seisledger.api.scalars import Time
from seisledger.domain import edits
from seisledger.domain.access import Permission


@strawberry.type
class DetectionEdits:
    @allowed(
        Permission.REVIEW,
        "On a channel, where it is measured, or at a station. It comes last in `detections`.",
    )
    async def add_detection(
        self,
        info: Info,
        draft_id: ID,
        channel: str,
        time: Time,
        phase: str | None = None,
        time_sigma_s: float | None = None,
        event_id: ID | None = None,
        version: int | None = None,
    ) -> Draft | None:
        edit = edits.AddDetection("", channel, time, phase, time_sigma_s, event_id)
        return await edited(info, draft_id, version, edit)

    @allowed(Permission.REVIEW, "Moves an onset, and measures it again.")
    async def retime_detection(
        self, info: Info, draft_id: ID, detection_id: ID, time: Time, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Retime(detection_id, time))

    @allowed(Permission.REVIEW, "A phase that the model does not predict, such as N, is non-defining.")
    async def rename_detection(
        self, info: Info, draft_id: ID, detection_id: ID, phase: str, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.Rename(detection_id, phase))

    @allowed(Permission.REVIEW, "Each is one standard deviation.")
    async def set_uncertainties(
        self,
        info: Info,
        draft_id: ID,
        detection_id: ID,
        time_sigma_s: float | None = None,
        azimuth_sigma_deg: float | None = None,
        slowness_sigma_s_deg: float | None = None,
        version: int | None = None,
    ) -> Draft | None:
        edit = edits.SetUncertainties(detection_id, time_sigma_s, azimuth_sigma_deg, slowness_sigma_s_deg)
        return await edited(info, draft_id, version, edit)

    @allowed(Permission.REVIEW)
    async def reject_detection(
        self, info: Info, draft_id: ID, detection_id: ID, rationale: str, version: int | None = None
    ) -> Draft | None:
        return await edited(info, draft_id, version, edits.RejectDetection(detection_id, rationale))
