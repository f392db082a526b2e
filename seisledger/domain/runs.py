"""Runs of processing sequences."""

from enum import StrEnum

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.time import Span
from seisledger.domain.values import Value


class Trigger(StrEnum):
    CHANGES = "changes"
    AVAILABILITY = "availability"
    TIMER = "timer"
    COMPLETION = "completion"
    REQUEST = "request"


class RunStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


PENDING = (RunStatus.QUEUED, RunStatus.RUNNING)


class StepOutcome(Value, frozen=True):
    step: str
    entries: int = 0
    """How many it appended to the log."""
    failures: int = 0
    first_failure: str | None = None

    def plus(self, later: "StepOutcome") -> "StepOutcome":
        entries, failures = self.entries + later.entries, self.failures + later.failures
        return StepOutcome(self.step, entries, failures, self.first_failure or later.first_failure)


class RunRecord(Value, frozen=True):
    id: str
    sequence: str
    stage: str
    steps: tuple[str, ...]
    trigger: Trigger
    reason: str
    requested_by: str
    requested_ns: int
    position: int
    """The run takes in at least the log up to here."""
    span: Span | None = None
    """Of data time; None for a run that followed changes, wherever they were."""
    status: RunStatus = RunStatus.QUEUED
    attempts: int = 0
    finished_ns: int | None = None
    outcomes: tuple[StepOutcome, ...] = ()
    cancellation: str | None = None

    @property
    def failure(self) -> str | None:
        return next((f"{o.step} failed for {o.first_failure}" for o in self.outcomes if o.failures), None)

    def finished(self, outcomes: tuple[StepOutcome, ...], time_ns: int) -> "RunRecord":
        status = RunStatus.FAILED if any(outcome.failures for outcome in outcomes) else RunStatus.SUCCEEDED
        return replace(self, status=status, outcomes=outcomes, finished_ns=time_ns)


class SequenceRun(Aggregate[RunRecord]):
    TOPIC = "run"

    class Requested(FirstEvent):
        TOPIC = "run.requested"
        run: RunRecord

        def evolve(self, state: None) -> RunRecord:
            return self.run

    class Reported(FirstEvent):
        """What a sequence that follows changes has done since its last report."""

        TOPIC = "run.reported"
        run: RunRecord

        def evolve(self, state: None) -> RunRecord:
            return self.run

    class Started(DomainEvent):
        TOPIC = "run.started"

        def evolve(self, state: RunRecord) -> RunRecord:
            return replace(state, status=RunStatus.RUNNING, attempts=state.attempts + 1)

    class Finished(DomainEvent):
        TOPIC = "run.finished"
        outcomes: tuple[StepOutcome, ...]
        time_ns: int

        def evolve(self, state: RunRecord) -> RunRecord:
            return state.finished(self.outcomes, self.time_ns)

    class Cancelled(DomainEvent):
        TOPIC = "run.cancelled"
        reason: str
        time_ns: int

        def evolve(self, state: RunRecord) -> RunRecord:
            return replace(
                state, status=RunStatus.CANCELLED, cancellation=self.reason, finished_ns=self.time_ns
            )

    @property
    def is_pending(self) -> bool:
        return self.state.status in PENDING

    def cancel(self, reason: str, time_ns: int) -> None:
        if not self.is_pending:
            raise Refusal(f"run {self.state.id} is over: {self.state.status}")
        self.trigger_event(self.Cancelled, reason=reason, time_ns=time_ns)
