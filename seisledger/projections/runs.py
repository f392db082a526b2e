"""What the runs of sequences have done."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import func, select

from seisledger.config.workflow import Stage
from seisledger.domain.runs import PENDING, RunRecord, RunStatus, Trigger
from seisledger.domain.spans import gaps, inside
from seisledger.domain.time import Span
from seisledger.projections.subjects.workflow import RUNS
from seisledger.projections.view import Condition, View

_c = RUNS.c


@dataclass(frozen=True, kw_only=True)
class RunFilter:
    sequence: str | None = None
    stage: str | None = None
    trigger: Trigger | None = None
    status: RunStatus | None = None
    start: int | None = None
    end: int | None = None

    def conditions(self, view: View) -> Iterator[Condition]:
        for name in ("sequence", "stage"):
            if (wanted := getattr(self, name)) is not None:
                yield func.lower(_c[name]) == func.lower(wanted)
        if self.trigger:
            yield _c.trigger == str(self.trigger)
        if self.status:
            yield _c.status == str(self.status)
        if self.start is not None:
            yield _c.end_ns > self.start
        if self.end is not None:
            yield _c.start_ns < self.end


def pending_runs(view: View, *where: Condition) -> list[RunRecord]:
    """In the order in which they are to run."""
    runs = view.each(RUNS, _c.status.in_([str(status) for status in PENDING]), *where)
    return sorted(runs, key=lambda run: (run.position, run.requested_ns, run.span))


def last_run(view: View, sequence: str, *where: Condition) -> RunRecord | None:
    statement = select(_c.state).where(view.holds(RUNS.table), _c.sequence == sequence, *where)
    rows = view.rows(statement.order_by(_c.position.desc(), _c.valid_from.desc()).limit(1))
    return RUNS.decode(rows[0][0]) if rows else None


def runs_over(view: View, stage: str, span: Span) -> list[RunRecord]:
    return list(view.each(RUNS, _c.stage == stage, _c.end_ns > span.start_ns, _c.start_ns < span.end_ns))


def outcomes_over(runs: list[RunRecord], sequence: str, span: Span) -> dict[RunStatus, list[Span]]:
    """The parts of a span by the status of the last of the runs, given oldest first, that covered each."""
    parts, covered = defaultdict[RunStatus, list[Span]](list), list[Span]()
    for run in reversed(runs):
        if run.sequence == sequence and run.span:
            for own in inside([run.span], span):
                for part in gaps(covered, own):
                    parts[run.status].append(part)
                    covered.append(part)
    return dict(parts)


def done_by(stage: Stage, runs: list[RunRecord], span: Span) -> list[Span]:
    """The parts of a span in which every sequence that the stage needs has succeeded."""
    undone = [
        part
        for sequence in stage.needed
        for part in gaps(outcomes_over(runs, sequence.name, span).get(RunStatus.SUCCEEDED, []), span)
    ]
    return gaps(undone, span)


def settled_name(sequence: str) -> str:
    """Of the progress up to which every step of a sequence that follows changes has done its work."""
    return f"sequence:{sequence}"
