"""Reading system messages and the operations log."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, func, or_, select

from seisledger.config.operations import OPERATIONS_LOG, matching
from seisledger.domain.messages import Severity
from seisledger.projections.models import CONFIGURATIONS, ReadModel, Record
from seisledger.projections.subjects.messages import MESSAGES
from seisledger.projections.subjects.operations import ACTIVITIES
from seisledger.projections.view import Condition, SortKey, Stored, View


@dataclass(frozen=True, kw_only=True)
class _JournalFilter:
    start: int | None = None
    end: int | None = None
    subject: str | None = None

    def _on(self, model: ReadModel[Any]) -> Iterator[Condition]:
        if self.start is not None:
            yield model.c.time_ns >= self.start
        if self.end is not None:
            yield model.c.time_ns < self.end
        if self.subject is not None:
            yield _same(model.c.subject, self.subject)


@dataclass(frozen=True, kw_only=True)
class MessageFilter(_JournalFilter):
    min_severity: Severity | None = None
    category: str | None = None

    def conditions(self, view: View) -> Iterator[Condition]:
        yield from self._on(MESSAGES)
        if self.min_severity is not None:
            ranked = [severity.value for severity in Severity]
            yield MESSAGES.c.severity.in_(ranked[ranked.index(self.min_severity) :])
        if self.category is not None:
            yield _same(MESSAGES.c.category, self.category)


@dataclass(frozen=True, kw_only=True)
class OperationsFilter(_JournalFilter):
    type: str | None = None
    actor: str | None = None
    containing: str | None = None

    def conditions(self, view: View) -> Iterator[Condition]:
        c = ACTIVITIES.c
        yield from self._on(ACTIVITIES)
        types = OPERATIONS_LOG.of({record.id: record.options for record in view.each(CONFIGURATIONS)}).types
        if self.type is not None:
            types &= matching(self.type) | matching(f"{self.type}.*")
        yield c.type.in_(sorted(types))
        if self.actor is not None:
            yield or_(c.actor == self.actor, c.actor == f"user:{self.actor}")
        if self.containing is not None:
            yield c.text.icontains(self.containing, autoescape=True)


def journal_page(
    view: View,
    model: ReadModel[Record],
    where: Iterable[Condition],
    limit: int,
    after: SortKey | None = None,
    newest_first: bool = False,
) -> list[Stored[Record]]:
    """As `View.page`, in either direction."""
    c, order = model.c, model.order
    if not newest_first:
        return view.page(model, *where, limit=limit, after=after)
    statement = select(c.state, c.version, order.label("sort"), c.id).where(view.holds(model.table), *where)
    if after:
        statement = statement.where(order <= after[0], or_(order < after[0], c.id < after[1]))
    rows = view.rows(statement.order_by(order.desc(), c.id.desc()).limit(limit))
    return [Stored(model.decode(state), version, (sort, key)) for state, version, sort, key in rows]


def _same(column: ColumnElement[str], text: str) -> Condition:
    return func.lower(column) == func.lower(text)
