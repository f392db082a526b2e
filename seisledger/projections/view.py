"""The read models as they stood at one log position."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from itertools import islice
from typing import Any, Generic, NamedTuple

import msgspec
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Engine,
    Executable,
    FromClause,
    Integer,
    Select,
    Table,
    Text,
    and_,
    bindparam,
    func,
    literal,
    select,
    tuple_,
)

from seisledger.domain.errors import Refusal
from seisledger.domain.inventory import Inventory
from seisledger.domain.time import ALWAYS, EARLIEST, HOUR, SECOND, Span
from seisledger.projections.models import SEGMENTS, STATIONS, ReadModel, Record
from seisledger.projections.tables import OPEN, associations

Condition = ColumnElement[bool]
SortKey = tuple[int | str, str]
_PAGE = 2000
_POSITION, _SINCE = bindparam("position", type_=BigInteger), bindparam("since", type_=BigInteger)
_IDS, _LIMIT = bindparam("ids", type_=Text, expanding=True), bindparam("most", type_=Integer)
Query = Select[Any]


class Stored(NamedTuple, Generic[Record]):
    record: Record
    version: int
    key: SortKey


class Link(NamedTuple):
    """The event that a detection belongs to, and its phase there."""

    event_id: str
    phase: str | None


class View:
    """Answers never change, whatever is appended later. Safe to share among threads."""

    def __init__(self, engine: Engine, position: int) -> None:
        self._engine = engine
        self.position = position
        self._longest: dict[str, int] = {}
        self._last: dict[ReadModel[Any], int] = {}

    def at(self, position: int) -> "View":
        return View(self._engine, min(position, self.position))

    def rows(self, statement: Executable, values: Mapping[str, Any] | None = None) -> Sequence[Any]:
        with self._engine.connect() as connection:
            return connection.execute(statement, values).all()

    def unrestricted(self) -> "View":
        """The same moment with nothing withheld, to work out what may be shown from what may not."""
        return self

    def shown(self, record: Record) -> Record:
        """A record that was read from its table directly, without what this view withholds."""
        return record

    def holds(self, table: Table) -> Condition:
        return held_at(table, self.position)

    def _held(self, table: Table, build: Callable[..., Query], *arguments: Any) -> Query:
        """What `build` selects, of the rows that hold. It must be run with the value of `position`."""
        return _prepared(table, build, *arguments)

    def page(
        self, model: ReadModel[Record], *where: Condition, limit: int, after: SortKey | None = None
    ) -> list[Stored[Record]]:
        """Records in the model's order, from after a key."""
        if after is not None:
            key = tuple_(literal(after[0], model.order.type), literal(after[1]))
            where += (model.order >= after[0], tuple_(model.order, model.c.id) > key)
        statement = self._held(model.table, _in_order, model)
        return self._records(model, statement.where(*where) if where else statement, most=limit)

    def _records(self, model: ReadModel[Record], statement: Query, **values: Any) -> list[Stored[Record]]:
        found = self.rows(statement, {"position": self.position, **values})
        try:
            return [Stored(model.decode(state), version, (sort, key)) for state, version, sort, key in found]
        except (msgspec.DecodeError, TypeError) as error:
            raise Refusal(
                f"a row of {model.table.name} is damaged ({error}); run `seisledger rebuild`"
            ) from None

    def each(self, model: ReadModel[Record], *where: Condition) -> Iterator[Record]:
        after = None
        while True:
            page = self.page(model, *where, limit=_PAGE, after=after)
            yield from (stored.record for stored in page)
            if len(page) < _PAGE:
                return
            after = page[-1].key

    def stored(self, model: ReadModel[Record], ids: Iterable[str]) -> dict[str, Stored[Record]]:
        statement = self._held(model.table, _by_ids, model)
        return {
            stored.key[1]: stored
            for batch in batches(ids)
            for stored in self._records(model, statement, ids=batch, most=len(batch))
        }

    def find(self, model: ReadModel[Record], ids: Iterable[str]) -> dict[str, Record]:
        return {key: stored.record for key, stored in self.stored(model, ids).items()}

    def existing(self, model: ReadModel[Any], ids: Iterable[str], *where: Condition) -> set[str]:
        statement = select(model.c.id).where(self.holds(model.table), *where)
        return {row[0] for batch in batches(ids) for row in self.rows(statement.where(model.c.id.in_(batch)))}

    def get(self, model: ReadModel[Record], object_id: str) -> Record | None:
        return self.find(model, [object_id]).get(object_id)

    def count(self, model: ReadModel[Any], *where: Condition) -> int:
        statement = select(func.count()).select_from(model.table).where(self.holds(model.table), *where)
        return int(self.rows(statement)[0][0])

    def links(self, detection_ids: Iterable[str]) -> dict[str, Link]:
        statement = self._held(associations, _links)
        return {
            key: Link(event_id, phase)
            for batch in batches(detection_ids)
            for key, event_id, phase in self.rows(statement, {"position": self.position, "ids": batch})
        }

    def overlapping(self, model: ReadModel[Any], span: Span) -> Condition:
        """For segments and masks."""
        c = model.c
        if model.kind not in self._longest:
            self._longest[model.kind] = self.rows(_longest(model))[0][0] or 0
        earliest = max(span.start_ns - self._longest[model.kind] * SECOND, EARLIEST)
        return and_(c.start_ns >= earliest, c.start_ns < span.end_ns, c.end_ns > span.start_ns)

    def changed(self, model: ReadModel[Any], since: int, *columns: str) -> set[Any]:
        """Distinct tuples of those columns in rows that began or ended after `since`: old and new values."""
        values = {"since": since, "position": self.position}
        return {tuple(row) for edge in _changed(model, columns) for row in self.rows(edge, values)}

    def recorded(self, station: str | None = None, span: Span = ALWAYS) -> list[tuple[str, Span]]:
        """For each station and hour in which segments start, from the first's start to the last's end."""
        c = SEGMENTS.c
        where = [] if station is None else [c.station == station, self.overlapping(SEGMENTS, span)]
        statement = select(c.station, func.min(c.start_ns), func.max(c.end_ns))
        statement = statement.where(self.holds(SEGMENTS.table), *where)
        rows = self.rows(statement.group_by(c.station, c.start_ns // literal(HOUR, BigInteger)))
        return [(name, Span(start_ns, end_ns)) for name, start_ns, end_ns in rows]

    def has_changed(self, model: ReadModel[Any], since: int) -> bool:
        return self.last_change(model) > since

    def change_positions(self, model: ReadModel[Any], since: int, limit: int) -> list[int]:
        began = model.c.valid_from
        statement = select(began).where(began > since, began <= self.position).order_by(began).limit(limit)
        return [row[0] for row in self.rows(statement)]

    def last_change(self, model: ReadModel[Any]) -> int:
        return self.last_changes(model)[0]

    def last_changes(self, *models: ReadModel[Any]) -> list[int]:
        if not self._last.keys() >= set(models):
            (found,) = self.rows(_last_changes(models), {"position": self.position})
            self._last.update({model: position or 0 for model, position in zip(models, found, strict=True)})
        return [self._last[model] for model in models]

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self.each(STATIONS))


@lru_cache(1000)
def held_at(table: FromClause, position: int | ColumnElement[int]) -> Condition:
    # "+ 0" keeps the planner off these columns' indexes: nearly every row passes.
    return and_(table.c.valid_from + 0 <= position, table.c.valid_to + 0 > position)


# Building a statement costs several times as much as running it, so the common ones are built once.
@cache
def _prepared(table: Table, build: Callable[..., Query], *arguments: Any) -> Query:
    return build(*arguments).where(held_at(table, _POSITION))


def _in_order(model: ReadModel[Any]) -> Query:
    c = model.c
    return (
        select(c.state, c.version, model.order.label("sort"), c.id).order_by(model.order, c.id).limit(_LIMIT)
    )


def _by_ids(model: ReadModel[Any]) -> Query:
    return _in_order(model).where(model.c.id.in_(_IDS))


def _links() -> Query:
    c = associations.c
    return select(c.id, c.event_id, c.phase).where(c.id.in_(_IDS)).order_by(c.valid_from)


@cache
def _longest(model: ReadModel[Any]) -> Query:
    return select(func.max(model.c.length_s))


@cache
def _changed(model: ReadModel[Any], columns: tuple[str, ...]) -> list[Query]:
    statement = select(*(model.c[name] for name in columns)).distinct()
    return [
        statement.where(edge > _SINCE, edge <= _POSITION) for edge in (model.c.valid_from, model.c.valid_to)
    ]


@cache
def _last_changes(models: tuple[ReadModel[Any], ...]) -> Executable:
    begins = (model.c.valid_from for model in models)
    return select(*(select(func.max(began)).where(began <= _POSITION).scalar_subquery() for began in begins))


def still_open(table: Table) -> Condition:
    return table.c.valid_to + 0 == OPEN


def batches(ids: Iterable[str]) -> Iterator[list[str]]:
    """Pieces small enough for an IN list."""
    remaining = iter(ids)
    while batch := list(islice(remaining, 500)):
        yield batch
