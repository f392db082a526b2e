"""One database holds the log and the read models. This is what SQLite and PostgreSQL have in common."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Protocol

from eventsourcing.persistence import ProcessRecorder
from sqlalchemy import Connection, Engine

Release = Callable[[], None]
LEASE_S = 15.0
"""How long a process may be silent before it loses its locks, on PostgreSQL."""


class Database(Protocol):
    engine: Engine

    @property
    def recorder(self) -> ProcessRecorder: ...

    def create_log_tables(self) -> None: ...

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that no other `writing` runs beside, in any process."""

    def try_lock(self, name: str) -> Release | None:
        """A lock among processes that ends with its holder, however that ends."""

    def holds(self, name: str) -> bool:
        """Whether a lock that was taken is still held, as far as this process knows. It does not block."""

    def locked(self, names: Iterable[str]) -> set[str]:
        """Those that any process holds."""

    def identity(self) -> str:
        """Tells stores apart that share a bus."""

    def close(self) -> None: ...
