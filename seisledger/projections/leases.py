"""Roles that one process at a time may have. The database's lock says who, and a fence keeps others out."""

import os
import secrets
import socket
from typing import NamedTuple

from sqlalchemy import delete, insert, select

from seisledger.infrastructure.database import Release
from seisledger.infrastructure.fencing import Fence
from seisledger.projections.store import Store
from seisledger.projections.subjects.cluster import leases


class Lease(NamedTuple):
    fence: Fence
    release: Release


class Holding(NamedTuple):
    role: str
    holder: str | None
    """The member's name, or None if the role is vacant."""
    since_ns: int | None


def own_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def try_lease(store: Store, role: str) -> Lease | None:
    """Returns once the former holder's last write has committed or failed."""
    if (release := store.database.try_lock(role)) is None:
        return None
    fence = Fence("leases", role, secrets.token_hex(8))
    row = {"name": role, "token": fence.token, "holder": own_name(), "since_ns": store.clock()}
    try:
        with store.database.writing() as connection:
            connection.execute(delete(leases).where(leases.c.name == role))
            connection.execute(insert(leases).values(row))
    except BaseException:
        release()
        raise
    return Lease(fence, release)


def leases_of(store: Store) -> list[Holding]:
    """Every role that has ever been taken."""
    c = leases.c
    with store.database.engine.connect() as connection:
        found = [Holding(*row) for row in connection.execute(select(c.name, c.holder, c.since_ns))]
    held = store.database.locked(each.role for each in found)
    return sorted(each if each.role in held else Holding(each.role, None, None) for each in found)
