"""Commands on the intervals of interactive stages. One is named by its stage and any time within it."""

from seisledger.commands.configuration import options_by_name
from seisledger.commands.runs import queue_awaiting, require_span
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.workflow import Stage, workflow_of
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.intervals import Interval, IntervalRecord
from seisledger.domain.review import Status
from seisledger.domain.spans import joined
from seisledger.domain.time import Span
from seisledger.projections.intervals import (
    events_in,
    for_another_look,
    interval_at,
    intervals_over,
    require_few,
)
from seisledger.projections.subjects.workflow import INTERVALS

_MOST_NAMED = 5


class Unfinished(Refusal):
    code = "UNFINISHED"


def open_interval(work: UnitOfWork, stage: str, time_ns: int) -> None:
    _load(work, interval_at(work.view, _interactive(work, stage), time_ns)).open(work.principal.actor)


def leave_interval(work: UnitOfWork, stage: str, time_ns: int) -> None:
    record = interval_at(work.view, _interactive(work, stage), time_ns)
    if record.active:
        _load(work, record).leave(work.principal.actor)


def reopen_interval(work: UnitOfWork, stage: str, time_ns: int, reason: str) -> None:
    interval = _load(work, interval_at(work.view, _interactive(work, stage), time_ns))
    interval.reopen(work.principal.actor, require_text("reason", reason))


def allocate_intervals(work: UnitOfWork, stage: str, span: Span, analyst: str | None) -> None:
    """To nobody, if no analyst is named. An allocation is a plan, and keeps no one out."""
    if analyst is not None:
        analyst = require_text("analyst", analyst)
        analyst = analyst if ":" in analyst else f"user:{analyst}"
    for record in _over(work, _interactive(work, stage), span):
        if record.allocated_to != analyst:
            _load(work, record).allocate(analyst)


def complete_interval(work: UnitOfWork, stage: str, time_ns: int, force_reason: str | None = None) -> None:
    known = _interactive(work, stage)
    _complete(work, known, [interval_at(work.view, known, time_ns)], force_reason)


def complete_stage(work: UnitOfWork, stage: str, span: Span, force_reason: str | None = None) -> None:
    """Every interval that the span overlaps, or none."""
    known = _interactive(work, stage)
    _complete(work, known, _over(work, known, span), force_reason)


def _complete(
    work: UnitOfWork, stage: Stage, records: list[IntervalRecord], force_reason: str | None
) -> None:
    actor, completed = work.principal.actor, []
    reason = None if force_reason is None else require_text("reason", force_reason)
    for record in records:
        events = events_in(work.view, record.span)
        if record.completed_by and not for_another_look(record, events):
            continue
        interval = _load(work, record)
        waived = {e.id: e.hypothesis.number for e in events if e.status_in(stage.name) != Status.COMPLETE}
        if reason is None:
            _require_finished(record, list(waived), [name for name in interval.state.active if name != actor])
        interval.trigger_event(Interval.Completed, analyst=actor, waived=waived, reason=reason)
        completed.append(record.span)
    queue_awaiting(work, workflow_of(options_by_name(work.view)), stage.name, joined(completed))


def _require_finished(record: IntervalRecord, event_ids: list[str], analysts: list[str]) -> None:
    causes = []
    if event_ids:
        more = f" and {len(event_ids) - _MOST_NAMED} more" if len(event_ids) > _MOST_NAMED else ""
        causes.append(f"has events that are not complete ({', '.join(event_ids[:_MOST_NAMED])}{more})")
    if analysts:
        causes.append(f"is still open to {', '.join(analysts)}")
    if causes:
        raise Unfinished(
            f"{record} {' and '.join(causes)}; see to that first, or force it with a reason",
            {"interval": record.id, "events": event_ids, "analysts": analysts},
        )


def _interactive(work: UnitOfWork, name: str) -> Stage:
    work.require(Permission.REVIEW)
    stage = workflow_of(options_by_name(work.view)).stage(name)
    if not stage.interactive:
        raise Refusal(
            f"{stage.name} is an automatic stage; its intervals follow from the runs of its sequences"
        )
    return stage


def _over(work: UnitOfWork, stage: Stage, span: Span) -> list[IntervalRecord]:
    require_few(stage, require_span(span))
    return list(intervals_over(work.view, stage, span, include_empty=True))


def _load(work: UnitOfWork, record: IntervalRecord) -> Interval:
    """As the view has it: if somebody has changed it since, the append fails and the command runs again."""
    work.resume(Interval, INTERVALS, [record.id])
    if work.holds(Interval, record.id):
        return work.load(Interval, record.id)
    return work.begin(Interval, Interval.Defined, record.id, stage=record.stage, **record.span._asdict())
