"""A stage's intervals, and how far the work on each has come.

Only what people did to an interval is stored. Its status follows from that, its events and the runs over it,
so that late data shows at once and a long archive needs no entry for each hour.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import select

from seisledger.config.workflow import ProcessingSequence, Stage
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.intervals import IntervalRecord, IntervalStatus, untouched
from seisledger.domain.review import Status
from seisledger.domain.runs import RunRecord, RunStatus, Trigger
from seisledger.domain.spans import gaps, joined
from seisledger.domain.time import LATEST, Span
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, EVENTS, SEGMENTS
from seisledger.projections.progress import position_of
from seisledger.projections.runs import done_by, last_run, outcomes_over, runs_over, settled_name
from seisledger.projections.store import Store
from seisledger.projections.subjects.workflow import INTERVALS, RUNS
from seisledger.projections.view import View

MAX_INTERVALS = 1000

_OF_RUNS = {
    RunStatus.RUNNING: IntervalStatus.IN_PROGRESS,
    RunStatus.QUEUED: IntervalStatus.QUEUED,
    RunStatus.FAILED: IntervalStatus.FAILED,
}


class IntervalState(NamedTuple):
    record: IntervalRecord
    status: IntervalStatus
    events: dict[Status, int]
    """How many standing events have each status in the stage."""
    for_another_look: list[str]
    """The events that changed, or appeared, after analysts were done with them or with the interval."""
    runs: list[RunRecord]


def interval_at(view: View, stage: Stage, time_ns: int) -> IntervalRecord:
    """The stored one that holds a time, or else what stored ones leave of the grid's cell."""
    c, cell = INTERVALS.c, Span(time_ns, time_ns + 1).outward(stage.interval_ns)
    later = c.stage == stage.name, c.end_ns > cell.start_ns
    # Stored intervals do not overlap, so the first that ends after the cell is the last that can touch it.
    beyond = view.page(INTERVALS, *later, c.end_ns > cell.end_ns, limit=1)
    stored = [*view.each(INTERVALS, *later, c.end_ns <= cell.end_ns), *(each.record for each in beyond)]
    free = (untouched(stage.name, part) for part in gaps((record.span for record in stored), cell))
    return next(record for record in (*stored, *free) if record.span.holds(time_ns))


def intervals_over(view: View, stage: Stage, span: Span, include_empty: bool) -> Iterator[IntervalRecord]:
    """Those that overlap a span. An empty one has no data or events, and nobody has touched it."""
    # An interval's data need not lie in the part of it that the span overlaps.
    time_ns, end_ns = span.outward(stage.interval_ns)
    while (time_ns := time_ns if include_empty else _next_used(view, stage, time_ns)) < min(end_ns, LATEST):
        record = interval_at(view, stage, time_ns)
        if record.start_ns < span.end_ns and record.end_ns > span.start_ns:
            yield record
        time_ns = record.end_ns


def intervals_touched(view: View, stage: Stage, since: int) -> list[IntervalRecord]:
    """The latest, up to the limit, of those that entries after a position may have changed."""
    spans = [Span(time_ns, time_ns + 1) for (time_ns,) in view.changed(EVENTS, since, "time_ns")]
    for model in (INTERVALS, RUNS):
        for name, start_ns, end_ns in view.changed(model, since, "stage", "start_ns", "end_ns"):
            if name == stage.name:
                spans += _reported(view, since) if start_ns is None else [Span(start_ns, end_ns)]
    cells = joined(span.outward(stage.interval_ns) for span in spans)
    found = {record.id: record for span in cells for record in intervals_over(view, stage, span, False)}
    return list(found.values())[-MAX_INTERVALS:]


def _reported(view: View, since: int) -> list[Span]:
    """Where the data lie that sequences which follow changes have reported on since a position."""
    c = RUNS.c
    earlier = select(c.position).where(c.start_ns.is_(None), c.valid_from <= since)
    rows = view.rows(earlier.order_by(c.position.desc()).limit(1))
    return [Span(*row) for row in view.changed(SEGMENTS, rows[0][0] if rows else 0, "start_ns", "end_ns")]


def require_few(stage: Stage, span: Span) -> None:
    if (span.end_ns - span.start_ns) > MAX_INTERVALS * stage.interval_ns:
        raise Refusal(
            f"that takes in more than the limit of {MAX_INTERVALS} intervals of {stage.name}; "
            "give a start and an end that are closer"
        )


def events_in(view: View, span: Span) -> list[EventRecord]:
    return list(view.each(EVENTS, during(EVENTS.c.time_ns, span), standing(EVENTS)))


def for_another_look(record: IntervalRecord, events: list[EventRecord]) -> list[str]:
    def is_due(event: EventRecord) -> bool:
        status = event.status_in(record.stage)
        if status == Status.NEEDS_REVIEW:
            return record.waived.get(event.id) != event.hypothesis.number
        return bool(record.completed_by) and status != Status.COMPLETE and event.id not in record.waived

    return [event.id for event in events if is_due(event)]


def _next_used(view: View, stage: Stage, time_ns: int) -> int:
    stored = INTERVALS.c.stage == stage.name, INTERVALS.c.end_ns > time_ns
    places = (
        (SEGMENTS, SEGMENTS.c.start_ns, (view.overlapping(SEGMENTS, Span(time_ns, LATEST)),)),
        (DETECTIONS, DETECTIONS.c.time_ns, (DETECTIONS.c.time_ns >= time_ns,)),
        (EVENTS, EVENTS.c.time_ns, (EVENTS.c.time_ns >= time_ns,)),
        (INTERVALS, INTERVALS.c.start_ns, stored),
    )
    firsts = (
        select(start).where(view.holds(model.table), *where).order_by(model.order).limit(1).scalar_subquery()
        for model, start, where in places
    )
    return max(
        time_ns, min((LATEST, *(first for first in view.rows(select(*firsts))[0] if first is not None)))
    )


class Board:
    """One stage at one log position."""

    def __init__(self, store: Store, view: View, stage: Stage) -> None:
        self._store = store
        self._view = view
        self._stage = stage

    def state(self, record: IntervalRecord) -> IntervalState:
        events = events_in(self._view, record.span)
        tally = dict(Counter(event.status_in(record.stage) for event in events))
        if self._stage.interactive:
            flagged = for_another_look(record, events)
            return IntervalState(record, _reviewed(record, tally, flagged), tally, flagged, [])
        runs = runs_over(self._view, record.stage, record.span)
        return IntervalState(record, self._processed(record.span, runs), tally, [], runs)

    def _processed(self, span: Span, runs: list[RunRecord]) -> IntervalStatus:
        stage = self._stage
        latest = {
            status for sequence in stage.sequences for status in outcomes_over(runs, sequence.name, span)
        }
        found = {_OF_RUNS[status] for status in latest if status in _OF_RUNS}
        found |= {self._followed(sequence, span) for sequence in stage.sequences if sequence.continuous}
        for status in (IntervalStatus.FAILED, IntervalStatus.IN_PROGRESS, IntervalStatus.QUEUED):
            if status in found:
                return status
        if IntervalStatus.NOT_STARTED not in found and done_by(stage, runs, span) == [span]:
            return IntervalStatus.COMPLETE
        begun = latest or IntervalStatus.COMPLETE in found
        return IntervalStatus.NOT_COMPLETE if begun else IntervalStatus.NOT_STARTED

    def _followed(self, sequence: ProcessingSequence, span: Span) -> IntervalStatus:
        view, (settled, failing) = self._view, self._progress[sequence.name]
        inputs = (
            (SEGMENTS, view.overlapping(SEGMENTS, span)),
            (DETECTIONS, during(DETECTIONS.c.time_ns, span)),
        )
        if any(view.page(model, within, model.c.valid_from > settled, limit=1) for model, within in inputs):
            return IntervalStatus.FAILED if failing else IntervalStatus.IN_PROGRESS
        if not any(view.page(model, within, limit=1) for model, within in inputs):
            # An event can lie just before the first of its data.
            return IntervalStatus.COMPLETE if events_in(view, span) else IntervalStatus.NOT_STARTED
        return IntervalStatus.IN_PROGRESS if span.end_ns > self._now_ns else IntervalStatus.COMPLETE

    @cached_property
    def _is_present(self) -> bool:
        return self._view.position >= self._store.log.head()

    @cached_property
    def _now_ns(self) -> int:
        return (
            self._store.clock()
            if self._is_present
            else self._store.log.entry(self._view.position).recorded_ns
        )

    @cached_property
    def _progress(self) -> dict[str, tuple[int, bool]]:
        """For each sequence that follows changes: up to where its work is done, and whether it fails."""
        progress, reports = {}, RUNS.c.trigger == str(Trigger.CHANGES)
        for sequence in (sequence for sequence in self._stage.sequences if sequence.continuous):
            last = last_run(self._view, sequence.name, reports)
            good = last_run(self._view, sequence.name, reports, RUNS.c.status == str(RunStatus.SUCCEEDED))
            with self._store.database.engine.connect() as connection:
                slowest = min(position_of(connection, step) for step in sequence.steps)
                stored = max(slowest, position_of(connection, settled_name(sequence.name)))
            # Progress is not kept for the past. What lies beyond the view was not known then.
            settled = max(good.position if good else 0, stored if stored <= self._view.position else 0)
            progress[sequence.name] = settled, last != good
        return progress


def _reviewed(record: IntervalRecord, events: dict[Status, int], flagged: list[str]) -> IntervalStatus:
    if record.active:
        return IntervalStatus.IN_PROGRESS
    if flagged:
        return IntervalStatus.NEEDS_REVIEW
    if record.completed_by:
        return IntervalStatus.COMPLETE
    begun = record.begun or events.keys() - {Status.NOT_STARTED}
    return IntervalStatus.NOT_COMPLETE if begun else IntervalStatus.NOT_STARTED
