"""How far processing may go with events that analysts have reviewed."""

from typing import Annotated

from msgspec import Meta

from seisledger.config.sections import Parameters, Section


class ReviewRules(Parameters, frozen=True):
    rebuild_quality_gain: Annotated[float, Meta(ge=0)] = 10.0
    """By how much a rejected event's quality must rise, through new detections, before it comes back."""
    late_sigmas: Annotated[float, Meta(ge=0, le=100)] = 3.0
    """How near to a predicted P or S a late detection must lie to be added. With 0, none is."""


REVIEW = Section("review", ReviewRules)
SECTIONS = (REVIEW,)
