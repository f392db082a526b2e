"""Where a store keeps its parts, and opening its database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from eventsourcing.persistence import PersistenceError
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import LEASE_S, Database
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.infrastructure.sqlite_read_only import ReadOnlySqlite

LEDGER, ARCHIVE = "ledger.sqlite", "archive"


def no_store_at(folder: Path) -> Refusal:
    return Refusal(f"there is no store at {folder}; make one with `seisledger run`, or name one with --store")


@contextmanager
def open_database(
    folder: Path, url: str | None, read_only: bool = False, lease_s: float = LEASE_S
) -> Iterator[Database]:
    """Its failures become refusals."""
    try:
        with closing(_database(folder, url, read_only, lease_s)) as database:
            yield database
    except (DBAPIError, PersistenceError) as error:
        cause = str(error.orig if isinstance(error, DBAPIError) else error).partition("\n")[0]
        raise Refusal(f"the database of the store at {folder} failed: {cause}") from error


def _database(folder: Path, url: str | None, read_only: bool, lease_s: float) -> Database:
    if not url:
        return (ReadOnlySqlite if read_only else SqliteDatabase)(folder / LEDGER)
    try:
        from seisledger.infrastructure.postgres import PostgresDatabase
    except ImportError:
        raise Refusal("PostgreSQL needs psycopg; install Seisledger with its [postgres] extra") from None
    return PostgresDatabase(_read_only(url) if read_only else url, lease_s)


def _read_only(address: str) -> str:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        return address
    # libpq would pass over every host, since it would find each one read-only.
    if url.query.get("target_session_attrs") == "read-write":
        return address
    options = f"{url.query.get('options', '')} -c default_transaction_read_only=on".strip()
    return url.update_query_dict({"options": options}).render_as_string(hide_password=False)
