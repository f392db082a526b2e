"""What analysts decided about an event."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from msgspec import field
from msgspec.structs import replace

from seisledger.domain.locations import Association, Defining, Origin
from seisledger.domain.values import Value

NOT_DEFINING = Defining(False, False, False)


class Status(StrEnum):
    NOT_STARTED = "not-started"
    IN_PROGRESS = "in-progress"
    NEEDS_REVIEW = "needs-review"
    """Processing has changed the event since an analyst last saw it."""
    COMPLETE = "complete"


class Use(Value, frozen=True):
    """How a detection is given to the locator."""

    detection_id: str
    phase: str | None
    defining: Defining = Defining()


class Choices(Value, frozen=True):
    """With the detections and the configuration, all that decides an analyst's location and magnitudes."""

    uses: tuple[Use, ...] = ()
    start: Origin | None = None
    """Where the locator began; None if it searched the whole Earth."""
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By step, laid over the configured ones."""

    @classmethod
    def of(cls, associations: Iterable[Association]) -> "Choices":
        """Those that an automatic hypothesis implies."""
        return cls(tuple(Use(association.detection_id, association.phase) for association in associations))


class StageReview(Value, frozen=True):
    stage: str
    preferred: int
    """The number of the stage's preferred hypothesis."""
    completed_by: str | None = None


class Review(Value, frozen=True):
    """Once an event has one, processing changes it only by adding to it."""

    stages: tuple[StageReview, ...]
    """In the order in which they were begun."""
    automatic: int | None
    """The last hypothesis before analysts took over; None if an analyst built the event."""
    last_number: int
    seen: int
    """The log position that the last analyst worked from. Detections made after it are late."""
    removed: tuple[str, ...] = ()
    """Detections that analysts took away."""
    flag: str | None = None
    """Why the event needs another look."""
    merged_into: str | None = None

    def of(self, stage: str) -> StageReview | None:
        return next((each for each in self.stages if each.stage == stage), None)

    def with_stage(self, new: StageReview) -> "Review":
        others = tuple(each for each in self.stages if each.stage != new.stage)
        return replace(self, stages=(*others, new), flag=None)
