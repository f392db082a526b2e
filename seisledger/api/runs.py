"""The workflow's definition, and the runs of its sequences, in GraphQL."""

import asyncio
from functools import partial

import msgspec
import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.journals import either_way
from seisledger.api.paging import DEFAULT_PAGE, Connection
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.commands.configuration import options_by_name
from seisledger.commands.runs import cancel_run, interrupt_run, request_run
from seisledger.config import workflow
from seisledger.domain.access import Permission
from seisledger.domain.runs import RunRecord, RunStatus, Trigger
from seisledger.domain.time import Span
from seisledger.projections.runs import RunFilter
from seisledger.projections.subjects.workflow import RUNS
from seisledger.projections.view import Stored, View

strawberry.enum(RunStatus)
strawberry.enum(Trigger, name="SequenceTrigger")


@strawberry.type
class ProcessingSequence:
    name: str
    steps: list[str]
    trigger: Trigger
    trigger_parameters: JSON
    interruptible: bool


@strawberry.type
class Stage:
    name: str
    interactive: bool
    concurrent: bool = strawberry.field(description="Whether several analysts may work on one event at once.")
    interval_s: int
    sequences: list[ProcessingSequence]


@strawberry.type
class StepOutcome:
    step: str
    entries: int = strawberry.field(description="How many it appended to the log.")
    failures: int
    first_failure: str | None


@strawberry.type
class SequenceRun:
    id: ID
    sequence: str
    stage: str
    steps: list[str]
    start: Time | None = strawberry.field(description="Data time; null for a run that followed changes.")
    end: Time | None
    trigger: Trigger
    reason: str
    requested_by: str
    requested: Time
    position: LogPosition = strawberry.field(description="The run takes in at least the log up to here.")
    status: RunStatus
    attempts: int = strawberry.field(description="More than 1 if a restart cut it short.")
    finished: Time | None
    outcomes: list[StepOutcome]
    cancellation: str | None


def run_of(record: RunRecord) -> SequenceRun:
    start, end = record.span or (None, None)
    outcomes = [mirror(StepOutcome, outcome) for outcome in record.outcomes]
    return mirror(SequenceRun, record, start=start, end=end, outcomes=outcomes)


def _stored_run(stored: Stored[RunRecord], _: View) -> SequenceRun:
    return run_of(stored.record)


def _sequence_of(sequence: workflow.ProcessingSequence) -> ProcessingSequence:
    parameters = msgspec.to_builtins(sequence.trigger)
    trigger = Trigger(parameters.pop("on"))
    return mirror(ProcessingSequence, sequence, trigger=trigger, trigger_parameters=parameters)


async def workflow_at(view: View) -> workflow.Workflow:
    return await asyncio.to_thread(lambda: workflow.workflow_of(options_by_name(view)))


@strawberry.type
class RunQueries:
    @allowed(Permission.READ, "The workflow's stages, in order.")
    async def stages(self, info: Info, as_of: AsOf | None = None) -> list[Stage]:
        return [
            mirror(Stage, stage, sequences=[_sequence_of(sequence) for sequence in stage.sequences])
            for stage in (await workflow_at(await session_of(info).view(as_of))).stages
        ]

    @allowed(Permission.READ, "In the order in which they were called for; start and end are data time.")
    async def sequence_runs(
        self,
        info: Info,
        sequence: str | None = None,
        stage: str | None = None,
        trigger: Trigger | None = None,
        status: RunStatus | None = None,
        start: Time | None = None,
        end: Time | None = None,
        newest_first: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[SequenceRun]:
        wanted = RunFilter(
            sequence=sequence, stage=stage, trigger=trigger, status=status, start=start, end=end
        )
        return await either_way(
            info, RUNS, wanted.conditions, _stored_run, (first, after, newest_first), as_of
        )

    @allowed(Permission.READ)
    async def sequence_run(self, info: Info, id: ID, as_of: AsOf | None = None) -> SequenceRun | None:
        return await one(info, RUNS, _stored_run, id, as_of)


@strawberry.type
class RunMutations:
    @allowed(Permission.CONTROL, "Queues a run over a span of data time, whatever the sequence's trigger.")
    async def run_sequence(
        self, info: Info, name: str, start: Time, end: Time, reason: str
    ) -> SequenceRun | None:
        command = partial(request_run, name=name, span=Span(start, end), reason=reason)
        return await one(
            info, RUNS, _stored_run, await session_of(info).execute("runSequence", command), None
        )

    @allowed(Permission.CONTROL, "Stops a run. What it has written stays.")
    async def cancel_run(self, info: Info, id: ID, reason: str) -> SequenceRun | None:
        await session_of(info).execute("cancelRun", partial(cancel_run, run_id=id, reason=reason))
        return await one(info, RUNS, _stored_run, id, None)

    @allowed(Permission.REVIEW, "Lets an analyst stop a run, if its sequence is interruptible.")
    async def interrupt_run(self, info: Info, id: ID, reason: str) -> SequenceRun | None:
        await session_of(info).execute("interruptRun", partial(interrupt_run, run_id=id, reason=reason))
        return await one(info, RUNS, _stored_run, id, None)


QUERIES = (RunQueries,)
MUTATIONS = (RunMutations,)
