"""Keeps a process that has lost a lease, and does not know it yet, from writing.

A fence is a row with a token. Each write transaction behind it first takes a share lock on that row. So
whoever changes or deletes the row waits for the writes under way, and later ones fail.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from seisledger.infrastructure.outages import Outage


class Fence(NamedTuple):
    table: Literal["leases", "shares"]
    name: str
    token: str


class Fenced(Outage):
    """What this process was doing has passed to another."""


_fence: ContextVar[Fence | None] = ContextVar("fence", default=None)


@contextmanager
def behind(fence: Fence) -> Iterator[None]:
    """Holds for the tasks that start within it too, and for `asyncio.to_thread`."""
    former = _fence.set(fence)
    try:
        yield
    finally:
        _fence.reset(former)


def check_fence(first_row: Callable[[str, tuple[str, str]], object]) -> None:
    """For PostgreSQL, within the transaction. SQLite needs none: a file lock cannot be lost."""
    if fence := _fence.get():
        statement = f"SELECT 1 FROM {fence.table} WHERE name = %s AND token = %s FOR SHARE"
        if first_row(statement, (fence.name, fence.token)) is None:
            what = f"the lease on {fence.name}" if fence.table == "leases" else "a share of the work"
            raise Fenced(f"{what} has passed to another process")
