"""How far into the log the read models and each processor have come."""

from sqlalchemy import Connection, bindparam, insert, select, update

from seisledger.projections.tables import progress

READ_MODELS = "read-models"

_NAMED = progress.c.name == bindparam("named")
_GET = select(progress.c.position).where(_NAMED)
_SET = update(progress).where(_NAMED).values(position=bindparam("reached"))


def position_of(connection: Connection, name: str) -> int:
    return connection.scalar(_GET, {"named": name}) or 0


def set_position(connection: Connection, name: str, position: int) -> None:
    if not connection.execute(_SET, {"named": name, "reached": position}).rowcount:
        connection.execute(insert(progress).values(name=name, position=position))
