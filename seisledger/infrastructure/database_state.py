"""What a database says of itself: whether it takes writes, and who follows it."""

from typing import Literal, NamedTuple

from sqlalchemy import Connection, text

FENCE = "seisledger_retired"
"""The trigger by which a former primary refuses entries. Its argument names the successor."""

Role = Literal["embedded", "primary", "standby", "retired"]


class Standby(NamedTuple):
    """PostgreSQL shows more than the name only to members of `pg_monitor`."""

    name: str
    is_synchronous: bool | None
    behind_bytes: int | None


class DatabaseState(NamedTuple):
    role: Role
    size_bytes: int
    standbys: list[Standby]
    successor: str | None = None


def database_state(connection: Connection) -> DatabaseState:
    if connection.dialect.name == "sqlite":
        size = text("SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()")
        return DatabaseState("embedded", connection.execute(size).scalar_one(), [])
    size_bytes = connection.execute(text("SELECT pg_database_size(current_database())")).scalar_one()
    if is_standby(connection):
        return DatabaseState("standby", size_bytes, [])
    followers = text(
        "SELECT application_name, sync_state IN ('sync', 'quorum'),"
        " (pg_current_wal_lsn() - replay_lsn)::bigint FROM pg_stat_replication ORDER BY 1"
    )
    standbys, successor = [Standby(*row) for row in connection.execute(followers)], successor_of(connection)
    return DatabaseState("retired" if successor else "primary", size_bytes, standbys, successor)


def is_standby(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT pg_is_in_recovery()")))


def successor_of(connection: Connection) -> str | None:
    arguments = connection.scalar(text("SELECT tgargs FROM pg_trigger WHERE tgname = :name"), {"name": FENCE})
    return None if arguments is None else bytes(arguments).rstrip(b"\0").decode()
