"""Commands on the runs of processing sequences."""

from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.commands.messages import post_message, storable
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.workflow import ProcessingSequence, Stage, Workflow, workflow_of
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.messages import Severity
from seisledger.domain.runs import RunRecord, RunStatus, SequenceRun, StepOutcome, Trigger
from seisledger.domain.time import Span, iso
from seisledger.domain.values import derive_id
from seisledger.projections.runs import done_by, pending_runs, runs_over
from seisledger.projections.subjects.workflow import RUNS

MAX_PENDING = 1000


def request_run(work: UnitOfWork, name: str, span: Span, reason: str) -> str:
    work.require(Permission.CONTROL)
    stage, sequence = workflow_of(options_by_name(work.view)).sequence(name)
    if len(pending_runs(work.view)) >= MAX_PENDING:
        raise Refusal(f"{MAX_PENDING} runs are waiting, which is the limit; let some finish, or cancel them")
    return queue_run(
        work, stage, sequence, require_span(span), Trigger.REQUEST, require_text("reason", reason)
    )


def cancel_run(work: UnitOfWork, run_id: str, reason: str) -> None:
    """What the run has written stays."""
    work.require(Permission.CONTROL)
    work.load(SequenceRun, run_id).cancel(require_text("reason", reason), work.store.clock())


def interrupt_run(work: UnitOfWork, run_id: str, reason: str) -> None:
    work.require(Permission.REVIEW)
    run = work.load(SequenceRun, run_id)
    configured = workflow_of(options_by_name(work.view)).sequences
    if any(known.name == run.state.sequence and not known.interruptible for _, known in configured):
        raise Refusal(f"sequence {run.state.sequence} is not interruptible; a controller can cancel the run")
    run.cancel(require_text("reason", reason), work.store.clock())


def require_span(span: Span) -> Span:
    if span.start_ns >= span.end_ns:
        raise Refusal(f"the end, {iso(span.end_ns)}, must be after the start, {iso(span.start_ns)}")
    return span


def queue_run(
    work: UnitOfWork, stage: Stage, sequence: ProcessingSequence, span: Span, trigger: Trigger, reason: str
) -> str:
    """A run that is still waiting to do the same serves instead."""
    wanted = stage.name, sequence.steps, span, trigger, RunStatus.QUEUED
    for run in pending_runs(work.view, RUNS.c.sequence == sequence.name, RUNS.c.end_ns == span.end_ns):
        if (run.stage, run.steps, run.span, run.trigger, run.status) == wanted:
            return run.id
    run = _new_run(work, stage, sequence, trigger, reason, work.view.position, span)
    work.begin(SequenceRun, SequenceRun.Requested, run.id, run=run)
    return run.id


def queue_awaiting(work: UnitOfWork, workflow: Workflow, completed: str, spans: list[Span]) -> None:
    """In the transaction that completes the stage, so that no crash can come between the two."""
    for stage, sequence in workflow.awaiting(completed):
        for span in spans:
            queue_run(work, stage, sequence, span, Trigger.COMPLETION, f"{completed} was completed")


def start_run(work: UnitOfWork, run_id: str) -> bool:
    """Returns whether it is still wanted. One that was cut short by a restart begins again."""
    run = work.load(SequenceRun, run_id)
    if run.is_pending:
        run.trigger_event(SequenceRun.Started)
    return run.is_pending


def finish_run(work: UnitOfWork, run_id: str, outcomes: tuple[StepOutcome, ...]) -> None:
    run = work.load(SequenceRun, run_id)
    if not run.is_pending:
        return
    run.trigger_event(SequenceRun.Finished, outcomes=_storable(outcomes), time_ns=work.store.clock())
    record = run.state
    if record.failure:
        text = f"run {record.id} of sequence {record.sequence}: {record.failure}"
        key = f"sequence:{record.sequence}"
        post_message(work, Severity.CRITICAL, "workflow", text, subject=record.sequence, key=key)
        return
    workflow = workflow_of(options_by_name(work.view))
    for stage, sequence in workflow.sequences:
        if sequence.name == record.sequence and sequence in stage.needed and record.span:
            runs = [record if r.id == run_id else r for r in runs_over(work.view, stage.name, record.span)]
            queue_awaiting(work, workflow, stage.name, done_by(stage, runs, record.span))


def report_run(
    work: UnitOfWork,
    stage: Stage,
    sequence: ProcessingSequence,
    positions: tuple[int, int],
    began_ns: int,
    outcomes: tuple[StepOutcome, ...],
) -> None:
    """For a sequence that follows changes: what it did about the entries between two positions."""
    reason = f"log entries {positions[0] + 1} to {positions[1]}"
    run = _new_run(work, stage, sequence, Trigger.CHANGES, reason, positions[1])
    run = replace(run, requested_ns=began_ns, attempts=1).finished(_storable(outcomes), work.store.clock())
    work.begin(SequenceRun, SequenceRun.Reported, run.id, run=run)


def _new_run(
    work: UnitOfWork,
    stage: Stage,
    sequence: ProcessingSequence,
    trigger: Trigger,
    reason: str,
    position: int,
    span: Span | None = None,
) -> RunRecord:
    run_id = derive_id("run", sequence.name, trigger, span, work.view.position)
    asked = reason, work.principal.actor, work.store.clock()
    return RunRecord(run_id, sequence.name, stage.name, sequence.steps, trigger, *asked, position, span)


def _storable(outcomes: tuple[StepOutcome, ...]) -> tuple[StepOutcome, ...]:
    return tuple(replace(o, first_failure=o.first_failure and storable(o.first_failure)) for o in outcomes)
