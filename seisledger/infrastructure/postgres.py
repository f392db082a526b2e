"""A store's database on PostgreSQL."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast

from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresDatastore, PostgresProcessRecorder
from psycopg import Cursor
from psycopg.rows import DictRow
from sqlalchemy import Connection, create_engine, event, func, make_url, select, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import LEASE_S, Release
from seisledger.infrastructure.fencing import check_fence
from seisledger.infrastructure.outages import first_line
from seisledger.infrastructure.postgres_connections import Connections
from seisledger.infrastructure.postgres_locks import Locks, lock_key

_CONNECT_TIMEOUT_S = 5
_OLDEST_SERVER = 14
_LOCKED = text(
    "SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND granted"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
_IDENTITY = text(
    "SELECT to_hex(system_identifier) || '-' || oid FROM pg_control_system(), pg_database"
    " WHERE datname = current_database()"
)


class _GaplessRecorder(PostgresProcessRecorder):
    """Positions must mean the same on every database, but a rolled-back insert uses up sequence numbers."""

    def _insert_events(
        self, curs: Cursor[DictRow], stored_events: Sequence[StoredEvent], **kwargs: Any
    ) -> None:
        # Here, since an error from further in would not roll the tracking record back.
        check_fence(lambda statement, values: curs.execute(statement, values).fetchone())
        super()._insert_events(curs, stored_events, **kwargs)

    def _lock_table(self, curs: Cursor[DictRow]) -> None:
        super()._lock_table(curs)
        curs.execute(
            "SELECT setval(pg_get_serial_sequence('public.stored_events', 'notification_id'),"
            " coalesce(max(notification_id), 0) + 1, false) FROM public.stored_events"
        )


class PostgresDatabase:
    def __init__(self, address: str, lease_s: float = LEASE_S) -> None:
        try:
            url = make_url(address)
            # An @ left in the host is the rest of a password, which the server's answer would quote.
            if url.get_backend_name() not in ("postgres", "postgresql") or "@" in (url.host or ""):
                raise ValueError
            self.engine = create_engine(url.set(drivername="postgresql+psycopg"), pool_pre_ping=True)
        except (ArgumentError, ValueError):
            url = None
        if url is None or not url.database:
            raise Refusal(
                "the database URL must look like postgresql://user:password@host:5432/name, "
                "with %40 for an @ in the password"
            )
        given = dict(self.engine.dialect.create_connect_args(self.engine.url)[1])
        given.pop("context", None)
        own = _patience(lease_s) | given | {"application_name": f"seisledger {secrets.token_hex(8)}"}
        connections = self._connections = Connections(own)
        event.listen(self.engine, "do_connect", lambda _, __, ___, settings: settings.update(own))
        event.listen(self.engine, "connect", lambda connection, _: connections.note(connection))
        try:
            self.engine.connect().close()
        except DBAPIError as error:
            raise Refusal(
                f"cannot reach database {url.database}: {first_line(error.orig or error)}"
            ) from None
        if int((self.engine.dialect.server_version_info or (0,))[0]) < _OLDEST_SERVER:
            self.engine.dispose()
            raise Refusal(f"database {url.database} needs PostgreSQL {_OLDEST_SERVER} or later")
        self._locks = Locks(connections, lease_s)
        self._datastore = PostgresDatastore(url.database, "", "", "", "", originator_id_type="text")
        self._datastore.pool = cast(Any, connections)

    @cached_property
    def recorder(self) -> PostgresProcessRecorder:
        """Made late: it looks up a database type that another process may still be creating."""
        return _GaplessRecorder(self._datastore)

    def create_log_tables(self) -> None:
        self.recorder.create_table()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            connection.execute(select(func.pg_advisory_xact_lock(lock_key("writing"))))
            check_fence(lambda statement, values: connection.exec_driver_sql(statement, values).first())
            yield connection

    def try_lock(self, name: str) -> Release | None:
        return self._locks.try_lock(name)

    def holds(self, name: str) -> bool:
        return self._locks.holds(name)

    def locked(self, names: Iterable[str]) -> set[str]:
        with self.engine.connect() as connection:
            keys = set(connection.scalars(_LOCKED))
        return {name for name in names if lock_key(name) in keys}

    def identity(self) -> str:
        """The same on its standbys, and on no other database."""
        with self.engine.connect() as connection:
            return str(connection.scalar(_IDENTITY))

    def close(self) -> None:
        self._locks.close()
        self.engine.dispose()
        self._connections.close()


def _patience(lease_s: float) -> dict[str, int]:
    """Without these, a server whose machine has vanished is waited for for hours."""
    return {
        "connect_timeout": _CONNECT_TIMEOUT_S,
        "keepalives_idle": max(round(lease_s), 1),
        "keepalives_interval": 1,
        "tcp_user_timeout": round(4000 * lease_s),
    }
