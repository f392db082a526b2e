"""Queues the runs that timers and the arrival of waveforms call for."""

import time
from collections.abc import Iterator
from functools import partial

from seisledger.commands.runs import queue_run
from seisledger.commands.work import UnitOfWork, execute
from seisledger.config.workflow import OnAvailability, OnTimer, ProcessingSequence, Stage, Workflow
from seisledger.domain.entries import Author
from seisledger.domain.runs import PENDING, Trigger
from seisledger.domain.spans import joined
from seisledger.domain.time import SECOND, Span, iso
from seisledger.domain.values import derive_id
from seisledger.projections.availability import Availability
from seisledger.projections.models import SEGMENTS
from seisledger.projections.progress import position_of, set_position
from seisledger.projections.runs import last_run, runs_over
from seisledger.projections.store import Store
from seisledger.projections.subjects.workflow import RUNS
from seisledger.projections.view import View

ACTOR = "processor:workflow"
_LEAST_PAUSE_S = 0.5
_PAUSE_PER_EFFORT = 20


class Triggers:
    """All that decides whether a run is due is in the log, so a restart neither loses nor repeats one."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._resumes = 0.0
        self._queued = False

    def has_unseen_data(self, workflow: Workflow, view: View) -> bool:
        return any(
            view.has_changed(SEGMENTS, self._examined(stage, sequence))
            for stage, sequence in workflow.sequences
            if isinstance(sequence.trigger, OnAvailability)
        )

    def fire(self, workflow: Workflow, serving: bool) -> bool:
        """Returns whether it queued a run. Only a server has timers, or waits for more data."""
        began, self._queued = time.monotonic(), False
        if serving and began < self._resumes:
            return False
        for stage, sequence in workflow.sequences:
            if isinstance(sequence.trigger, OnAvailability):
                self._on_availability(stage, sequence, sequence.trigger, serving)
            elif isinstance(sequence.trigger, OnTimer) and serving:
                self._on_timer(stage, sequence, sequence.trigger)
        self._resumes = began + max(_LEAST_PAUSE_S, _PAUSE_PER_EFFORT * (time.monotonic() - began))
        return self._queued

    def _on_timer(self, stage: Stage, sequence: ProcessingSequence, timer: OnTimer) -> None:
        """Periods that were missed are made up for in one run."""
        period = timer.every_s * SECOND
        end_ns = (self._store.clock() - timer.delay_s * SECOND) // period * period
        last = last_run(self._store.view(), sequence.name, RUNS.c.trigger == str(Trigger.TIMER))
        start_ns = last.span.end_ns if last and last.span else end_ns - period
        if start_ns < end_ns and not (last and last.status in PENDING):
            due = [(Span(start_ns, end_ns), f"the period ended at {iso(end_ns)}")]
            self._queue(stage, sequence, Trigger.TIMER, due)

    def _on_availability(
        self, stage: Stage, sequence: ProcessingSequence, wanted: OnAvailability, serving: bool
    ) -> None:
        view, since = self._store.view(), self._examined(stage, sequence)
        if not view.has_changed(SEGMENTS, since):
            return
        availability, now_ns = Availability(view, wanted.channels), self._store.clock()
        ready, deferred = dict[Span, float](), False
        for interval in _touched(view, since, stage.interval_ns):
            runs = [
                run
                for run in runs_over(view, stage.name, interval)
                if (run.sequence, run.trigger) == (sequence.name, Trigger.AVAILABILITY)
            ]
            if serving and runs and now_ns < runs[-1].requested_ns + wanted.again_after_s * SECOND:
                deferred = True
                continue
            percent, position = availability.of(interval)
            if percent >= wanted.percent and not (runs and runs[-1].position >= position):
                ready[interval] = percent
        # Neighbours go in one run, so that a long archive takes few entries.
        due = [
            (span, f"at least {min(ready[i] for i in span.windows(stage.interval_ns)):g}% of the data is in")
            for span in joined(ready)
        ]
        self._queue(stage, sequence, Trigger.AVAILABILITY, due)
        if not deferred:
            with self._store.database.writing() as connection:
                set_position(connection, _progress_name(stage, sequence), view.position)

    def _queue(
        self, stage: Stage, sequence: ProcessingSequence, trigger: Trigger, due: list[tuple[Span, str]]
    ) -> None:
        if due:
            self._queued = True
            execute(
                self._store,
                Author(ACTOR, trigger.value, stage.name),
                partial(_queue_all, stage, sequence, trigger, due),
            )

    def _examined(self, stage: Stage, sequence: ProcessingSequence) -> int:
        with self._store.database.engine.connect() as connection:
            return position_of(connection, _progress_name(stage, sequence))


def _queue_all(
    stage: Stage,
    sequence: ProcessingSequence,
    trigger: Trigger,
    due: list[tuple[Span, str]],
    work: UnitOfWork,
) -> None:
    for span, reason in due:
        queue_run(work, stage, sequence, span, trigger, reason)


def _touched(view: View, since: int, length_ns: int) -> Iterator[Span]:
    for span in joined(
        Span(*row).outward(length_ns) for row in view.changed(SEGMENTS, since, "start_ns", "end_ns")
    ):
        yield from span.windows(length_ns)


def _progress_name(stage: Stage, sequence: ProcessingSequence) -> str:
    """Under another threshold or grid, the old data are examined again."""
    return derive_id("trigger", sequence.name, sequence.trigger, stage.interval_s)
