"""What a controller has told a processor."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Value


class ControlRecord(Value, frozen=True):
    id: str
    """The processor's name."""
    paused: bool = False
    reason: str = ""
    """For the last pause or resumption."""


class ProcessorControl(Aggregate[ControlRecord]):
    TOPIC = "processor"

    class TakenUnderControl(FirstEvent):
        TOPIC = "processor.taken-under-control"

        def evolve(self, state: None) -> ControlRecord:
            return ControlRecord(object_id(self))

    class Paused(DomainEvent):
        TOPIC = "processor.paused"
        reason: str

        def evolve(self, state: ControlRecord) -> ControlRecord:
            return replace(state, paused=True, reason=self.reason)

    class Resumed(DomainEvent):
        TOPIC = "processor.resumed"
        reason: str

        def evolve(self, state: ControlRecord) -> ControlRecord:
            return replace(state, paused=False, reason=self.reason)

    class RetryRequested(DomainEvent):
        TOPIC = "processor.retry-requested"
        reason: str
        task_subject: str | None
        """None for all tasks that have failed."""

        def evolve(self, state: ControlRecord) -> ControlRecord:
            return state

    def set_paused(self, paused: bool, reason: str) -> None:
        if paused != self.state.paused:
            self.trigger_event(self.Paused if paused else self.Resumed, reason=reason)

    def request_retry(self, subject: str | None, reason: str) -> None:
        self.trigger_event(self.RetryRequested, reason=reason, task_subject=subject)
