"""Locks that last as long as their holder shows signs of life: advisory locks on one session.

The server ends that session when its process dies, or has been silent for the length of a lease.
"""

import logging
import threading
import time
import zlib
from contextlib import suppress
from typing import Any

import psycopg

from seisledger.infrastructure.database import Release
from seisledger.infrastructure.outages import Outage, first_line
from seisledger.infrastructure.postgres_connections import Connections

_RENEWALS_PER_LEASE = 5
# A process that is stopped within a transaction would hold up every other for as long as that lasts.
_EVICT = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity AS silent
WHERE pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
              WHERE wait_event_type = 'Lock' AND datname = current_database())
  AND usename = session_user AND starts_with(application_name, 'seisledger ')
  AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => %s)
  AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = silent.application_name || ' leases')
"""

_log = logging.getLogger(__name__)


def lock_key(name: str) -> int:
    return zlib.crc32(f"seisledger.{name}".encode()) >> 1


class Locks:
    def __init__(self, connections: Connections, lease_s: float) -> None:
        self._connections = connections
        self._lease_s = lease_s
        self._turn = threading.RLock()
        self._session: psycopg.Connection[Any] | None = None
        self._taken: dict[str, psycopg.Connection[Any]] = {}
        self._asked: float | None = None
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    def try_lock(self, name: str) -> Release | None:
        with self._turn:
            # A session may take its own lock again, but two tasks of a process may not.
            if name in self._taken:
                return None
            session = self._session = self._session or self._open()
            if not self._ask("SELECT pg_try_advisory_lock(%s)", lock_key(name))[0][0]:
                return None
            self._taken[name] = session

        def release() -> None:
            with self._turn, suppress(Outage):
                if self._taken.pop(name, None) is self._session is not None:
                    self._ask("SELECT pg_advisory_unlock(%s)", lock_key(name))

        return release

    def holds(self, name: str) -> bool:
        return self._taken.get(name) is self._session is not None

    def _open(self) -> psycopg.Connection[Any]:
        settings = self._connections.settings
        session = self._connections.connect(
            application_name=f"{settings['application_name']} leases",
            options=f"{settings.get('options', '')} -c idle_session_timeout={round(self._lease_s * 1000)}",
        )
        if not self._threads:
            self._threads = [
                threading.Thread(target=each, daemon=True) for each in (self._renew, self._watch)
            ]
            for thread in self._threads:
                thread.start()
        return session

    def _ask(self, statement: str, value: float) -> list[Any]:
        assert self._session
        self._asked = time.monotonic()
        try:
            return self._session.execute(statement, (value,)).fetchall()
        except psycopg.Error as error:
            self._end_session()
            raise Outage(f"the database is away: {first_line(error)}") from None
        finally:
            self._asked = None

    def _renew(self) -> None:
        while not self._closing.wait(self._lease_s / _RENEWALS_PER_LEASE):
            with self._turn, suppress(Outage):
                if self._session and self._ask(_EVICT, self._lease_s):
                    _log.warning("disconnected a process that had stalled while it held up others")

    def _watch(self) -> None:
        """A server that has frozen keeps its connections open, and never answers."""
        while not self._closing.wait(self._lease_s / _RENEWALS_PER_LEASE):
            if (asked := self._asked) and time.monotonic() > asked + self._lease_s:
                _log.warning("the database has not answered for %g s; connecting anew", self._lease_s)
                self._connections.sever()

    def _end_session(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()

    def close(self) -> None:
        with self._turn:
            self._closing.set()
            self._end_session()
