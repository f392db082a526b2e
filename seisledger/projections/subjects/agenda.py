"""Work that a processor has put off. It is not in the log, and belongs with the processor's position."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Integer,
    Table,
    Text,
    bindparam,
    case,
    delete,
    func,
    insert,
    select,
)

from seisledger.projections.tables import metadata

agenda = Table(
    "agenda",
    metadata,
    Column("processor", Text, primary_key=True),
    Column("time_ns", BigInteger, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("due_ns", BigInteger, nullable=False),
    Column("since", BigInteger, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("cause", Text),
)
_c = agenda.c

AT_ONCE = 0
PARKED = 2**63 - 1
"""The due time of a task that has failed too often."""


class Task(NamedTuple):
    time_ns: int
    """Data time: a window's start, or an event's time."""
    subject: str = ""


class Plan(NamedTuple):
    due_ns: int
    since: int
    """The changes that made it necessary lie after this log position."""
    failures: int = 0
    cause: str | None = None
    """Of the last failure."""


def plans_of(connection: Connection, processor: str) -> dict[Task, Plan]:
    rows = connection.execute(select(*list(_c)[1:]).where(_c.processor == processor))
    return {Task(*row[:2]): Plan(*row[2:]) for row in rows}


def save_plans(
    connection: Connection, processor: str, removed: Iterable[Task], added: Mapping[Task, Plan]
) -> None:
    if keys := [{"time": task.time_ns, "name": task.subject} for task in removed]:
        own = _c.processor == processor, _c.time_ns == bindparam("time"), _c.subject == bindparam("name")
        connection.execute(delete(agenda).where(*own), keys)
    if added:
        rows = [{"processor": processor} | task._asdict() | plan._asdict() for task, plan in added.items()]
        connection.execute(insert(agenda), rows)


def with_tasks(connection: Connection) -> set[str]:
    """The processors that have anything left to do, now or later."""
    return set(connection.scalars(select(_c.processor).distinct()))


def with_failures(connection: Connection) -> set[str]:
    return set(connection.scalars(select(_c.processor).where(_c.failures > 0).distinct()))


def with_backlog(connection: Connection) -> set[str]:
    """Those with tasks that wait for nothing but their turn."""
    return set(connection.scalars(select(_c.processor).where(_c.due_ns == AT_ONCE).distinct()))


class Load(NamedTuple):
    """A processor's tasks, counted."""

    backlog: int = 0
    later: int = 0
    retrying: int = 0
    parked: int = 0


def loads(connection: Connection, now_ns: int) -> dict[str, Load]:
    kind = case(
        (_c.due_ns == PARKED, "parked"),
        (_c.failures > 0, "retrying"),
        (_c.due_ns > now_ns, "later"),
        else_="backlog",
    ).label("kind")
    found: dict[str, Load] = {}
    for name, own, count in connection.execute(
        select(_c.processor, kind, func.count()).group_by(_c.processor, "kind")
    ):
        found[name] = found.get(name, Load())._replace(**{own: count})
    return found


def failed_plans(connection: Connection, limit: int) -> list[tuple[str, Task, Plan]]:
    """Parked ones first."""
    failed = select(agenda).where(_c.failures > 0).order_by(_c.due_ns != PARKED, *list(_c)[:3])
    return [(row[0], Task(*row[1:3]), Plan(*row[3:])) for row in connection.execute(failed.limit(limit))]
