"""What acquisition notes of itself: links, gap lists and places to resume from.

None of it is in the log. Losing it loses no data: what is then sent again is not stored twice.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace
from sqlalchemy import Column, Connection, Table, Text, delete, insert, select

from seisledger.domain.ranges import Ranges
from seisledger.domain.reception import FrameSetState, LinkState
from seisledger.domain.time import SECOND
from seisledger.projections import tables
from seisledger.projections.view import batches

if TYPE_CHECKING:
    from seisledger.projections.store import Store

LINK, FRAME_SET, SERVICE = "link", "frame-set", "service"
ALIVE = "alive"
_STALE_NS = 30 * SECOND

Note = TypeVar("Note")

notes = Table(
    "acquisition_notes",
    tables.metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("state", Text, nullable=False),
)


def read_notes(store: "Store", kind: str, shape: type[Note]) -> dict[str, Note]:
    statement = select(notes.c.name, notes.c.state).where(notes.c.kind == kind)
    decode = msgspec.json.Decoder(shape).decode
    with store.database.engine.connect() as connection:
        return {name: decode(state) for name, state in sorted(map(tuple, connection.execute(statement)))}


def write_notes(connection: Connection, changed: Mapping[tuple[str, str], object]) -> None:
    """By kind and name. None removes one."""
    for kind in {kind for kind, _ in changed}:
        for names in batches(name for own, name in changed if own == kind):
            connection.execute(delete(notes).where(notes.c.kind == kind, notes.c.name.in_(names)))
    if rows := [
        {"kind": kind, "name": name, "state": msgspec.json.encode(state).decode()}
        for (kind, name), state in changed.items()
        if state is not None
    ]:
        connection.execute(insert(notes), rows)


def _is_named(own: str | None, wanted: str | None) -> bool:
    """A missing network, on either side, matches any."""
    if wanted is None or own is None:
        return wanted is None
    wanted = wanted.strip().upper()
    return own in (wanted, wanted.rpartition(".")[2]) or own.rpartition(".")[2] == wanted


def links(store: "Store", station: str | None = None) -> list[LinkState]:
    """About a second old. A server that was killed could not say that its links ended, so this does."""
    found = [link for link in read_notes(store, LINK, LinkState).values() if _is_named(link.station, station)]
    alive_ns = read_notes(store, SERVICE, int).get(ALIVE, 0)
    if store.clock() - alive_ns < _STALE_NS:
        return found
    return [
        replace(
            link,
            state="disconnected",
            detail="acquisition is not running",
            since_ns=link.since_ns if link.state == "disconnected" else alive_ns,
        )
        for link in found
    ]


class Gap(NamedTuple):
    station: str
    frame_set: str
    first: int
    last: int
    is_awaited: bool
    """False once the station has said that it no longer holds any of these frames."""


def gaps(store: "Store", station: str | None = None) -> list[Gap]:
    return [
        Gap(each.station, each.name, missing, present - 1, present > each.sender_lowest)
        for each in read_notes(store, FRAME_SET, FrameSetState).values()
        if _is_named(each.station, station)
        for missing, present in Ranges(each.stored).gaps()
    ]
