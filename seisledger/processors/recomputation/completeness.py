"""Finds what the log leaves out: processes all data afresh, and notes what that would append."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from seisledger.commands.configuration import options_by_name
from seisledger.commands.work import UnitOfWork
from seisledger.config.workflow import workflow_of
from seisledger.domain.access import unrestricted
from seisledger.domain.aggregate import Aggregate, object_id
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventRecord
from seisledger.domain.qc import MaskRecord
from seisledger.domain.templates import MatchRecord
from seisledger.processors.recomputation.results import MOST_NAMED
from seisledger.processors.recomputation.tolerance import beyond_tolerance
from seisledger.processors.rounds import Command, Progress, Round
from seisledger.processors.steps import step_named
from seisledger.projections.differences import differences
from seisledger.projections.history import summary_of
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, MASKS, ReadModel
from seisledger.projections.progress import position_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import with_tasks
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.projections.verification import Check
from seisledger.projections.view import View

SUBJECT = "completeness"
# Not the workflow's own list, which an operator may have shortened, or given steps with other effects.
_STEPS = ("array-layout", "scale", "qc", "arrays", "detection", "association", "location", "magnitude")
# Only where there are templates, since a workflow need not have these steps.
_CORRELATING = ("correlation", "matched-events")
_RESULTS: dict[str, ReadModel[Any]] = {
    m.kind: m for m in (MASKS, DETECTIONS, EVENTS, CONFIGURATIONS, MATCHES)
}


class _Change(NamedTuple):
    before: Any
    after: Any
    """Each what stands of the object, or None."""
    text: str


class _Rehearsal(Round):
    is_rehearsal = True

    def __init__(self, name: str, store: Store, view: View, progress: Progress, tolerant: bool) -> None:
        super().__init__(name, store, view, 0, progress)
        self._tolerant = tolerant
        self.unrecorded: list[str] = []
        self.count = 0

    def commit(self, commands: Sequence[Command]) -> None:
        for command in commands:
            work = UnitOfWork(self.store, unrestricted(self.author.actor))
            command(work)
            changes = [c for aggregate in work.aggregates.values() if (c := self._change(aggregate))]
            changes = _beyond_tolerance(changes) if self._tolerant else changes
            self.count += len(changes)
            self.unrecorded += [change.text for change in changes][: MOST_NAMED - len(self.unrecorded)]

    def _change(self, aggregate: Aggregate[Any]) -> _Change | None:
        kind = aggregate.id.partition(":")[0]
        if kind not in _RESULTS or not aggregate.pending_events:
            return None
        event: Any = aggregate.pending_events[-1]
        before, after = _standing(self.view.get(_RESULTS[kind], object_id(event))), _standing(aggregate.state)
        verdict = (
            "is missing" if before is None else "should not stand" if after is None else "is out of date"
        )
        return _Change(before, after, f"{kind} {object_id(event)} {verdict} ({summary_of(event)})")


def _standing(record: Any) -> Any:
    if record is None or getattr(record, "rejection", None):
        return None
    match record:
        case MaskRecord():
            return record.mask
        case DetectionRecord():
            return record.pick
        case EventRecord():
            return {"finding": record.finding, "magnitudes": record.magnitudes or None}
        case MatchRecord():
            return record.match
    return record.options


def _beyond_tolerance(changes: list[_Change]) -> list[_Change]:
    """Ids follow from content, so a small shift can show as one object going and another coming."""

    def is_near(before: Any, after: Any) -> bool:
        if isinstance(before, dict) and isinstance(after, dict) and after["magnitudes"] is None:
            before = before | {"magnitudes": None}
        return before is not None and after is not None and not beyond_tolerance(differences(before, after))

    left = [change for change in changes if not is_near(change.before, change.after)]
    for gone in [change for change in left if change.after is None]:
        if come := next((c for c in left if c.before is None and is_near(gone.before, c.after)), None):
            left.remove(gone)
            left.remove(come)
    return left


def _steps_of(view: View) -> tuple[str, ...]:
    return _STEPS + _CORRELATING if view.last_change(TEMPLATES) else _STEPS


def is_behind(store: Store, view: View) -> bool:
    """Whether, by the store's own account, some step has not finished with the log up to a view."""
    sequences = workflow_of(options_by_name(view)).sequences
    following = {step for _, sequence in sequences if sequence.continuous for step in sequence.steps}
    with store.database.engine.connect() as connection:
        positions = {step_named(name): position_of(connection, name) for name in _steps_of(view)}
        if with_tasks(connection):
            return True
    return not following.issuperset(_steps_of(view)) or any(
        view.has_changed(model, since) for step, since in positions.items() for model in step.listens_to
    )


def check_completeness(store: Store, behind: bool, tolerant: bool, progress: Progress) -> Iterator[Check]:
    """While processing is `behind`, what is missing may yet come, so it is named but is no fault."""
    view, count = store.view(), 0
    for processor in map(step_named, _steps_of(view)):
        rehearsal = _Rehearsal(processor.name, store, view, progress, tolerant)
        with _quietly():
            rehearsal.attempt(processor.run, rehearsal)
        if rehearsal.failures:
            rehearsal.unrecorded.append(f"{processor.name} failed for {rehearsal.first_failure}")
        for text in rehearsal.unrecorded[: max(MOST_NAMED - count, 0)]:
            yield Check(SUBJECT, behind, text, caveat=behind)
        count += rehearsal.count + rehearsal.failures
    if not count:
        yield Check(SUBJECT, True, "processing all data afresh would change nothing")
    else:
        excuse = "; the store says that it has not finished processing" if behind else ""
        yield Check(
            SUBJECT, behind, f"processing all data afresh would change {count} results{excuse}", behind
        )


@contextmanager
def _quietly() -> Iterator[None]:
    """Failures are reported as checks."""
    logger = logging.getLogger(Round.__module__)
    disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = disabled
