"""Bytes that were refused, kept within a limit for people to look at. They are not in the log."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    delete,
    func,
    insert,
    select,
)

from seisledger.domain.errors import NotFound
from seisledger.projections import tables
from seisledger.projections.view import batches

if TYPE_CHECKING:
    from seisledger.projections.store import Store

_LEAST_CHARGE_BYTES = 2048

_table = Table(
    "quarantine",
    tables.metadata,
    Column("id", Text, primary_key=True),
    Column("time_ns", BigInteger, nullable=False, index=True),
    Column("link", Text, nullable=False),
    Column("fault", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("size_bytes", Integer, nullable=False),
    Column("charge_bytes", Integer, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index("ix_quarantine_link", "link", "time_ns", "charge_bytes"),
)
_c = _table.c


class Quarantined(NamedTuple):
    id: str
    time_ns: int
    link: str
    fault: str
    cause: str
    size_bytes: int


def charge(content: bytes) -> int:
    """Against the limit; tiny items are not free."""
    return max(len(content), _LEAST_CHARGE_BYTES)


def keep(connection: Connection, items: Iterable[tuple[Quarantined, bytes]], limit_bytes: int) -> None:
    """Past the limit, whichever link holds most loses its oldest, so that no link crowds another out."""
    rows = {i.id: i._asdict() | {"charge_bytes": charge(content), "content": content} for i, content in items}
    if not rows:
        return
    _remove(connection, rows)
    connection.execute(insert(_table), list(rows.values()))
    by_link = connection.execute(select(_c.link, func.sum(_c.charge_bytes)).group_by(_c.link))
    held = {link: int(size) for link, size in by_link}
    while (excess := sum(held.values()) - limit_bytes) > 0:
        link, removed = max(held, key=held.__getitem__), []
        floor = max(held[link] - excess, held[link] * 3 // 4)
        oldest = select(_c.id, _c.charge_bytes).where(_c.link == link).order_by(_c.time_ns).limit(1000)
        for key, size in connection.execute(oldest).all():
            if held[link] > floor:
                removed.append(key)
                held[link] -= size
        _remove(connection, removed)


def _remove(connection: Connection, ids: Iterable[str]) -> None:
    for batch in batches(ids):
        connection.execute(delete(_table).where(_c.id.in_(batch)))


def quarantined(store: "Store", limit: int | None = None) -> list[Quarantined]:
    """The newest first."""
    statement = select(*(_c[name] for name in Quarantined._fields)).order_by(_c.time_ns.desc(), _c.id)
    with store.database.engine.connect() as connection:
        return [Quarantined(*row) for row in connection.execute(statement.limit(limit))]


def quarantined_bytes(store: "Store", item_id: str) -> bytes:
    with store.database.engine.connect() as connection:
        content = connection.scalar(select(_c.content).where(_c.id == item_id.replace("\0", "")))
    if content is None:
        raise NotFound(f"the quarantine holds no {item_id[:80]!r}; newer items may have crowded it out")
    return bytes(content)
