"""Tells what the sequences that follow changes are doing, without an entry for each of their many rounds."""

import time
from functools import partial

from seisledger.commands.messages import post_message
from seisledger.commands.runs import report_run
from seisledger.commands.work import execute
from seisledger.config.workflow import ProcessingSequence, Stage
from seisledger.domain.entries import Author
from seisledger.domain.messages import Severity
from seisledger.domain.runs import RunStatus, StepOutcome, Trigger
from seisledger.domain.time import MINUTE
from seisledger.processors.triggers import ACTOR
from seisledger.projections.progress import position_of, set_position
from seisledger.projections.runs import last_run, settled_name
from seisledger.projections.store import Store
from seisledger.projections.subjects.messages import latest_message
from seisledger.projections.subjects.workflow import RUNS

_REPORT_EVERY_NS = 10 * MINUTE
_SETTLE_EVERY_S = 1.0


class Reporter:
    def __init__(self, store: Store, stage: Stage, sequence: ProcessingSequence) -> None:
        self.stage = stage
        self.sequence = sequence
        self._store = store
        self._author = Author(ACTOR, f"sequence {sequence.name}", stage.name)
        self._outcomes: dict[str, StepOutcome] = {}
        self._began_ns = self._passed = self._done = self._settled = 0
        self._settles = 0.0
        self._failing = False
        view = store.view()
        self._last = last_run(view, sequence.name, RUNS.c.trigger == str(Trigger.CHANGES))
        self._cut_short = unsettled_work(store, sequence) > (self._last.position if self._last else 0)
        messages = {step: latest_message(view, _key(step)) for step in sequence.steps}
        self._ailing = {step for step, last in messages.items() if last and last.severity != Severity.INFO}

    def note(self, outcome: StepOutcome, behind: bool) -> None:
        """After a step's round. It is `behind` for as long as work that failed has not been done."""
        step = outcome.step
        if not self._outcomes:
            self._began_ns = self._store.clock()
        self._outcomes[step] = self._outcomes.get(step, StepOutcome(step)).plus(outcome)
        if outcome.failures:
            self._ailing.add(step)
            more = f" (and {outcome.failures - 1} more)" if outcome.failures > 1 else ""
            self._post(Severity.CRITICAL, step, f"{step} failed for {outcome.first_failure}{more}")
        elif step in self._ailing and not behind:
            self._ailing.remove(step)
            self._post(Severity.INFO, step, f"{step} has recovered and done what it had left undone")

    def passed(self, position: int, done: int, failing: bool) -> None:
        """Every step has now been offered the log up to a position, and put off nothing up to `done`."""
        self._passed, self._done, self._failing = position, done, failing

    def report(self, final: bool) -> None:
        """At most every ten minutes, unless the work ends here or has begun or ceased to fail."""
        if self._passed and (self._outcomes or self._cut_short):
            self._log_run(final)
        if not self._failing and self._done > self._settled and (final or time.monotonic() > self._settles):
            with self._store.database.writing() as connection:
                set_position(connection, settled_name(self.sequence.name), self._done)
            self._settled, self._settles = self._done, time.monotonic() + _SETTLE_EVERY_S

    def _log_run(self, final: bool) -> None:
        last, outcomes = self._last, tuple(self._outcomes.values())
        failed = any(outcome.failures for outcome in outcomes)
        if self._failing and not failed:
            return
        turned = failed != (last is not None and last.status == RunStatus.FAILED)
        is_due = final or not last or self._store.clock() >= (last.finished_ns or 0) + _REPORT_EVERY_NS
        if turned or (is_due and (self._cut_short or any(outcome.entries for outcome in outcomes))):
            positions = min(last.position if last else 0, self._passed - 1), self._passed
            command = partial(
                report_run,
                stage=self.stage,
                sequence=self.sequence,
                positions=positions,
                began_ns=self._began_ns or self._store.clock(),
                outcomes=outcomes,
            )
            execute(self._store, self._author, command)
            self._last = last_run(
                self._store.view(), self.sequence.name, RUNS.c.trigger == str(Trigger.CHANGES)
            )
            self._outcomes, self._cut_short = {}, False

    def _post(self, severity: Severity, step: str, text: str) -> None:
        message = partial(
            post_message, severity=severity, category="processing", text=text, subject=step, key=_key(step)
        )
        execute(self._store, self._author, message)


def unsettled_work(store: Store, sequence: ProcessingSequence) -> int:
    """How far its steps had come if a process ended before it could say that they were done; else 0."""
    with store.database.engine.connect() as connection:
        furthest = max(position_of(connection, step) for step in sequence.steps)
        return furthest if furthest > position_of(connection, settled_name(sequence.name)) else 0


def _key(step: str) -> str:
    return f"step:{step}"
