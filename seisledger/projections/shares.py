"""Tasks that the holder of `processing` has handed out. The bus only tells workers their names.

A share is open, then claimed by a worker who holds its lock, then has an outcome. Its row is the fence for
that worker's writes, so once it has been taken back, nothing more of it can reach the log.
"""

import secrets
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import msgspec
from sqlalchemy import delete, insert, select, update

from seisledger.infrastructure.database import Database
from seisledger.infrastructure.fencing import Fence, behind
from seisledger.projections.leases import own_name
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.cluster import shares

_c = shares.c


class Share(msgspec.Struct, frozen=True):
    step: str
    stage: str
    cause: str
    tasks: tuple[Task, ...]


class Outcome(msgspec.Struct, frozen=True):
    done: tuple[Task, ...] = ()
    failed: tuple[tuple[Task, str], ...] = ()
    """Each with its cause."""
    entries: int = 0
    seconds: float = 0.0


def open_shares(database: Database, named: Mapping[str, Share]) -> None:
    rows = [{"name": name, "work": msgspec.json.encode(share).decode()} for name, share in named.items()]
    with database.writing() as connection:
        connection.execute(insert(shares), rows)


def take_back(database: Database, unwanted: Collection[str]) -> dict[str, Outcome]:
    """Those that are finished, those whose worker has gone, and the `unwanted` unless they are claimed."""
    with database.engine.connect() as connection:
        rows = connection.execute(select(_c.name, _c.token, _c.outcome)).all()
    ended = {name for name, _, outcome in rows if outcome}
    if claimed := {name for name, token, outcome in rows if token and not outcome}:
        ended |= claimed - database.locked(claimed)
    if not ended and claimed.issuperset(unwanted):
        return {}
    wanted = _c.name.in_(ended) | (_c.name.in_(unwanted) & _c.token.is_(None))
    with database.writing() as connection:
        taken = connection.execute(delete(shares).where(wanted).returning(_c.name, _c.outcome)).all()
    return {name: msgspec.json.decode(outcome or "{}", type=Outcome) for name, outcome in taken}


def take_back_all(database: Database) -> None:
    with database.writing() as connection:
        connection.execute(delete(shares))


@contextmanager
def claiming(database: Database, name: str) -> Iterator[Share | None]:
    """None if it has been claimed or taken back, so a message that comes twice or late does nothing."""
    if (release := database.try_lock(name)) is None:
        yield None
        return
    try:
        fence = Fence("shares", name, secrets.token_hex(8))
        claim = update(shares).where(_c.name == name, _c.token.is_(None))
        with database.engine.begin() as connection:
            work = connection.scalar(claim.values(token=fence.token, holder=own_name()).returning(_c.work))
        with behind(fence):
            yield msgspec.json.decode(work, type=Share) if work else None
    finally:
        release()


def finish(database: Database, name: str, outcome: Outcome) -> None:
    with database.engine.begin() as connection:
        connection.execute(
            update(shares).where(_c.name == name).values(outcome=msgspec.json.encode(outcome).decode())
        )
