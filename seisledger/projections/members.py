"""The servers and workers that are running on a store. Each holds a lock for as long as it counts as one."""

from itertools import count
from typing import NamedTuple

from sqlalchemy import delete, insert, inspect, select

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import Database, Release
from seisledger.projections.subjects.cluster import members


class Member(NamedTuple):
    name: str
    """Its host and process id."""
    command: str
    version: str
    started_ns: int
    takes_shares: bool


def members_of(database: Database) -> list[Member]:
    with database.engine.connect() as connection:
        rows = connection.execute(select(members).order_by(members.c.started_ns)).all()
    held = database.locked(row.lock for row in rows)
    return [Member(*row[:-1]) for row in rows if row.lock in held]


def require_version(database: Database, version: str) -> None:
    """Of all that are running. Every version reads this table, so its columns must stay."""
    if inspect(database.engine).has_table(members.name):
        _require_same(members_of(database), version)


def join(database: Database, member: Member) -> tuple[str, Release]:
    """Returns the lock that it holds."""
    with database.writing() as connection:
        rows = connection.execute(select(members)).all()
        held = database.locked(row.lock for row in rows)
        _require_same([Member(*row[:-1]) for row in rows if row.lock in held], member.version)
        connection.execute(
            delete(members).where(members.c.lock.not_in(held) | (members.c.name == member.name))
        )
        # Numbered seats, so that a store's folder does not fill up with lock files.
        seats = (f"member-{number}" for number in count(1))
        lock, release = next((seat, taken) for seat in seats if (taken := database.try_lock(seat)))
        try:
            connection.execute(delete(members).where(members.c.lock == lock))
            connection.execute(insert(members).values(member._asdict() | {"lock": lock}))
            connection.commit()
        except BaseException:
            release()
            raise
    return lock, release


def _require_same(running: list[Member], version: str) -> None:
    if other := next((member for member in running if member.version != version), None):
        raise Refusal(
            f"this is Seisledger {version}, but `{other.command}` on {other.name} is {other.version}; "
            "stop all of one version before starting another"
        )
