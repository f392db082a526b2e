"""Carries out the queued runs of sequences, one at a time."""

from contextlib import suppress
from functools import partial

from seisledger.commands.runs import finish_run, start_run
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.runs import PENDING, RunRecord, StepOutcome
from seisledger.domain.time import ALWAYS
from seisledger.processors.rounds import Progress, Round
from seisledger.processors.steps import SpanView, outcome_of, step_named
from seisledger.processors.triggers import ACTOR
from seisledger.projections.store import Store
from seisledger.projections.subjects.workflow import RUNS


class _Cancelled(BaseException):
    """Not an Exception, so that it is not taken for a failed job."""


def carry_out(store: Store, run: RunRecord, progress: Progress) -> bool:
    """Returns whether nothing failed. Steps append only differences, so a run can safely begin again."""
    author = Author(ACTOR, f"run {run.id} of sequence {run.sequence}", run.stage)
    checked = store.log.head()

    def report(name: str, done: int, total: int) -> None:
        nonlocal checked
        if (head := store.log.head()) != checked:
            checked, now = head, store.view().get(RUNS, run.id)
            if now is None or now.status not in PENDING:
                raise _Cancelled
        progress(name, done, total)

    outcomes: list[StepOutcome] = []
    if execute(store, author, partial(start_run, run_id=run.id)):
        with suppress(_Cancelled):
            for name in run.steps:
                report(name, 0, 1)
                view = SpanView(store, run.span or ALWAYS)
                round_ = Round(name, store, view, 0, report, run.stage, author.cause)
                outcomes.append(outcome_of(step_named(name), round_))
            execute(store, author, partial(finish_run, run_id=run.id, outcomes=tuple(outcomes)))
    return not any(outcome.failures for outcome in outcomes)
