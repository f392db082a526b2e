"""Changing what a PostgreSQL server is: retiring a primary, and promoting a standby."""

import time
from typing import Any

from sqlalchemy import Connection, text

from seisledger.infrastructure.database_state import FENCE, is_standby, successor_of

_READ_ONLY = "default_transaction_read_only"
_POLL_S = 0.05


class Server:
    def __init__(self, connection: Connection, wait_s: int) -> None:
        """The connection must commit each statement, and be the only one that this process needs."""
        self._connection, self._wait_s = connection, wait_s
        info = connection.connection.driver_connection.info  # type: ignore[union-attr]
        self.name = f"{info.host}:{info.port}"
        # A retired server is read-only by default, and a missing standby must not hold up these commits.
        for setting in (f"{_READ_ONLY} = off", "synchronous_commit = local", f"lock_timeout = '{wait_s}s'"):
            self.ask(f"SET {setting}")

    def ask(self, statement: str, **values: object) -> Any:
        result = self._connection.execute(text(statement), values)
        return result.scalar() if result.returns_rows else None

    @property
    def is_standby(self) -> bool:
        return is_standby(self._connection)

    @property
    def successor(self) -> str | None:
        return successor_of(self._connection)

    @property
    def identity(self) -> tuple[int, str]:
        """The same on a primary and its standbys."""
        return self.ask("SELECT system_identifier FROM pg_control_system()"), self.ask(
            "SELECT current_database()"
        )

    def retire(self, successor: str) -> None:
        """Returns once no transaction that could write is left.

        The trigger waits for appends under way and refuses all later ones, whatever a session sets.
        The setting covers the other tables, and makes clients that know several hosts pass this one over.
        """
        self.ask(
            f"CREATE OR REPLACE FUNCTION {FENCE}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN"
            " RAISE read_only_sql_transaction USING MESSAGE ="
            " 'this database was switched over to ' || TG_ARGV[0] || ', and takes no writes'; END $$"
        )
        named = self.ask("SELECT quote_literal(CAST(:name AS text))", name=successor).replace(":", r"\:")
        self.ask(
            f"CREATE OR REPLACE TRIGGER {FENCE} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE"
            f" ON public.stored_events EXECUTE FUNCTION {FENCE}({named})"
        )
        self.ask(f"ALTER SYSTEM SET {_READ_ONLY} = on")
        self._reload(read_only="on")
        others = (
            "FROM pg_stat_activity WHERE datname = current_database()"
            " AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
        )
        self.ask(f"SELECT count(pg_terminate_backend(pid, {1000 * self._wait_s})) {others}")

    def admit_writes(self) -> None:
        self.ask(f"DROP FUNCTION IF EXISTS {FENCE} CASCADE")
        self.ask(f"ALTER SYSTEM RESET {_READ_ONLY}")
        self._reload(read_only="off")

    def _reload(self, read_only: str) -> None:
        """It only sends a signal. When this session has had it, so has the process that starts new ones."""
        self.ask("SELECT pg_reload_conf()")
        in_force = f"SELECT reset_val FROM pg_settings WHERE name = '{_READ_ONLY}'"
        self._until(f"SELECT ({in_force}) = '{read_only}'")

    def flushed(self) -> str:
        """A place in the write-ahead log after all that has committed, even asynchronously."""
        self.ask("SELECT pg_logical_emit_message(true, 'seisledger', 'switch-over')")
        return str(self.ask("SELECT pg_current_wal_flush_lsn()"))

    def replays(self, place: str) -> bool:
        """Whether it gets there in time."""
        return self._until("SELECT pg_last_wal_replay_lsn() >= CAST(:place AS pg_lsn)", place=place)

    def promote(self) -> bool:
        return bool(self.ask(f"SELECT pg_promote(true, {self._wait_s})"))

    def _until(self, condition: str, **values: object) -> bool:
        deadline = time.monotonic() + self._wait_s
        while not self.ask(condition, **values):
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_S)
        return True
