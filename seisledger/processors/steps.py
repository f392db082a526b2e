"""Finds the steps that sequences name, and runs one over a span of data time."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from sqlalchemy import select

from seisledger.config.workflow import STEP_GROUP
from seisledger.domain.errors import Refusal
from seisledger.domain.runs import StepOutcome
from seisledger.domain.time import ALWAYS, Span
from seisledger.processors.rounds import Processor, Round
from seisledger.projections.filters import during
from seisledger.projections.models import CONFIGURATIONS, MASKS, SEGMENTS, ReadModel
from seisledger.projections.store import Store
from seisledger.projections.view import View


@cache
def step_named(name: str) -> Processor:
    """One that cannot be loaded fails when it runs, so that the others go on and the cause is reported."""
    try:
        found = entry_points(group=STEP_GROUP)[name].load()
        return Processor(name, tuple(found.listens_to), found.run, getattr(found, "is_spread", False))
    except Exception as error:
        cause = f"the step {name} cannot be loaded ({error!r}); install it, or take it out of the workflow"

    def refuse(_: Round) -> None:
        raise Refusal(cause)

    return Processor(name, (CONFIGURATIONS,), refuse)


def outcome_of(step: Processor, round_: Round) -> StepOutcome:
    round_.attempt(step.run, round_)
    return StepOutcome(step.name, round_.appended, round_.failures, round_.first_failure)


class SpanView(View):
    """The present, in which only one span of data time has changed. All else can still be read."""

    def __init__(self, store: Store, span: Span) -> None:
        super().__init__(store.database.engine, store.view().position)
        self._span = span

    def changed(self, model: ReadModel[Any], since: int, *columns: str) -> set[Any]:
        # Which channels exist is not a matter of one span.
        if model in (SEGMENTS, MASKS) and columns != ("channel",):
            within = self.overlapping(model, self._span)
        elif "time_ns" in model.c:
            within = during(model.c.time_ns, self._span)
        else:
            return super().changed(model, since, *columns)
        statement = select(*(model.c[name] for name in columns)).distinct()
        return {
            self._cut(columns, row) for row in self.rows(statement.where(self.holds(model.table), within))
        }

    def recorded(self, station: str | None = None, span: Span = ALWAYS) -> list[tuple[str, Span]]:
        found = self.changed(SEGMENTS, 0, "station", "start_ns", "end_ns")
        return [(name, Span(*edges)) for name, *edges in found if station in (None, name)]

    def _cut(self, columns: tuple[str, ...], row: Any) -> tuple[Any, ...]:
        """A day's segment must not draw the whole day in."""
        start_ns, end_ns = self._span
        return tuple(
            min(max(value, start_ns), end_ns) if name in ("start_ns", "end_ns") else value
            for name, value in zip(columns, row, strict=True)
        )
