"""The spans of data time in which a stage does its work."""

from enum import StrEnum

from msgspec import field
from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.errors import Refusal
from seisledger.domain.time import Span, iso
from seisledger.domain.values import Value


class IntervalStatus(StrEnum):
    NOT_STARTED = "not-started"
    QUEUED = "queued"
    IN_PROGRESS = "in-progress"
    NOT_COMPLETE = "not-complete"
    COMPLETE = "complete"
    NEEDS_REVIEW = "needs-review"
    FAILED = "failed"


class IntervalRecord(Value, frozen=True):
    """Stored once an analyst has touched the interval. It keeps its span if the stage's grid changes."""

    id: str
    stage: str
    start_ns: int
    end_ns: int
    allocated_to: str | None = None
    active: tuple[str, ...] = ()
    begun: bool = False
    completed_by: str | None = None
    waived: dict[str, int] = field(default_factory=dict)
    """The events that were knowingly left incomplete, each with the number of its hypothesis then."""

    @property
    def span(self) -> Span:
        return Span(self.start_ns, self.end_ns)

    def __str__(self) -> str:
        return f"the {self.stage} interval from {iso(self.start_ns)}"


def untouched(stage: str, span: Span) -> IntervalRecord:
    return IntervalRecord(f"{stage}@{iso(span.start_ns).replace('.000000', '')}", stage, *span)


class Interval(Aggregate[IntervalRecord]):
    TOPIC = "interval"

    class Defined(FirstEvent):
        TOPIC = "interval.defined"
        stage: str
        start_ns: int
        end_ns: int

        def evolve(self, state: None) -> IntervalRecord:
            return IntervalRecord(object_id(self), self.stage, self.start_ns, self.end_ns)

    class Allocated(DomainEvent):
        TOPIC = "interval.allocated"
        analyst: str | None

        def evolve(self, state: IntervalRecord) -> IntervalRecord:
            return replace(state, allocated_to=self.analyst)

    class Opened(DomainEvent):
        TOPIC = "interval.opened"
        analyst: str

        def evolve(self, state: IntervalRecord) -> IntervalRecord:
            return replace(state, active=(*state.active, self.analyst), begun=True)

    class Left(DomainEvent):
        TOPIC = "interval.left"
        analyst: str

        def evolve(self, state: IntervalRecord) -> IntervalRecord:
            return replace(state, active=tuple(name for name in state.active if name != self.analyst))

    class Completed(DomainEvent):
        TOPIC = "interval.completed"
        analyst: str
        waived: dict[str, int]
        reason: str | None

        def evolve(self, state: IntervalRecord) -> IntervalRecord:
            return replace(state, active=(), begun=True, completed_by=self.analyst, waived=self.waived)

    class Reopened(DomainEvent):
        TOPIC = "interval.reopened"
        reason: str

        def evolve(self, state: IntervalRecord) -> IntervalRecord:
            return replace(state, completed_by=None, waived={})

    def allocate(self, analyst: str | None) -> None:
        if analyst != self.state.allocated_to:
            self.trigger_event(self.Allocated, analyst=analyst)

    def open(self, analyst: str) -> None:
        if self.state.completed_by:
            raise Refusal(f"{self.state} was completed by {self.state.completed_by}; reopen it first")
        if analyst not in self.state.active:
            self.trigger_event(self.Opened, analyst=analyst)

    def leave(self, analyst: str) -> None:
        if analyst in self.state.active:
            self.trigger_event(self.Left, analyst=analyst)

    def reopen(self, analyst: str, reason: str) -> None:
        if not self.state.completed_by:
            raise Refusal(f"{self.state} is not complete; open it instead")
        self.trigger_event(self.Reopened, reason=reason)
        self.open(analyst)
