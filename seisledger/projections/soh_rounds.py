"""Keeping the state of health's rounds, and reading them back as the present and as trends."""

import asyncio
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import msgspec
from sqlalchemy import delete, func, insert, select

from seisledger.domain.soh import GroupHealth, NetworkHealth, StationHealth
from seisledger.domain.time import Span
from seisledger.projections.filters import during
from seisledger.projections.store import Store
from seisledger.projections.subjects.soh import rounds

_GROUPS = ""
_STATION = msgspec.msgpack.Decoder(StationHealth)

_listeners: WeakKeyDictionary[Store, set[Callable[[], object]]] = WeakKeyDictionary()
_latest: WeakKeyDictionary[Store, NetworkHealth] = WeakKeyDictionary()


def save_round(store: Store, health: NetworkHealth, keep_ns: int) -> None:
    """Drops expired rounds, and any from a clock that has since been set back."""
    states: dict[str, Any] = {_GROUPS: health.groups} | {own.station: own for own in health.stations}
    shared = {"time_ns": health.time_ns, "expires_ns": health.time_ns + keep_ns}
    rows = [
        {"station": station, "state": zlib.compress(msgspec.msgpack.encode(state), 1), **shared}
        for station, state in states.items()
    ]
    with store.database.writing() as connection:
        connection.execute(delete(rounds).where(rounds.c.expires_ns <= health.time_ns))
        connection.execute(delete(rounds).where(rounds.c.time_ns >= health.time_ns))
        connection.execute(insert(rounds), rows)
    _latest[store] = health
    for wake in list(_listeners.get(store, ())):
        wake()


def latest_round(store: Store) -> NetworkHealth | None:
    last = select(func.max(rounds.c.time_ns))
    with store.database.engine.connect() as connection:
        if (known := _latest.get(store)) and known.time_ns == connection.scalar(last):
            return known
        # One statement, so that the rows are of one round.
        statement = select(rounds.c.station, rounds.c.time_ns, rounds.c.state)
        rows = connection.execute(
            statement.where(rounds.c.time_ns == last.correlate(None).scalar_subquery())
        ).all()
    if not rows:
        return None
    states = {station: zlib.decompress(state) for station, _, state in rows}
    groups = msgspec.msgpack.decode(states.pop(_GROUPS), type=tuple[GroupHealth, ...])
    stations = tuple(_STATION.decode(states[station]) for station in sorted(states))
    health = _latest[store] = NetworkHealth(rows[0][1], stations, groups)
    return health


def station_rounds(store: Store, station: str, span: Span, most: int) -> list[tuple[int, StationHealth]]:
    """Oldest first. Of more than `most`, the last in each of that many equal parts of their time."""
    own = rounds.c.station == station, rounds.c.station != _GROUPS, during(rounds.c.time_ns, span)
    with store.database.engine.connect() as connection:
        statement = select(rounds.c.time_ns, rounds.c.state).where(*own).order_by(rounds.c.time_ns)
        rows = list(connection.execute(statement))
    if len(rows) > most:
        first_ns, length_ns = rows[0][0], rows[-1][0] - rows[0][0] + 1
        rows = list({(row[0] - first_ns) * most // length_ns: row for row in rows}.values())
    return [(time_ns, _STATION.decode(zlib.decompress(state))) for time_ns, state in rows]


@contextmanager
def told_of_rounds(store: Store) -> Iterator[asyncio.Event]:
    """An event that is set by each round that this process saves."""
    saved, loop = asyncio.Event(), asyncio.get_running_loop()

    def wake() -> None:
        loop.call_soon_threadsafe(saved.set)

    _listeners.setdefault(store, set()).add(wake)
    try:
        yield saved
    finally:
        _listeners[store].discard(wake)
