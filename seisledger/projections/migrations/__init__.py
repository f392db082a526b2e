"""Versioned changes to the database, run by Alembic when a store is opened."""

import time
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.database import Database
from seisledger.projections.members import require_version

HEAD = max(path.name[:4] for path in (Path(__file__).parent / "versions").glob("[0-9]*.py"))
"""The newest revision, told by its file's name so that opening a current store need not import Alembic."""


def migrate(database: Database) -> None:
    if revision_of(database) == HEAD:
        return
    while (release := database.try_lock("migrating")) is None:
        time.sleep(0.05)
    try:
        _upgrade(database)
    finally:
        release()


def revision_of(database: Database) -> str | None:
    with database.engine.connect() as connection:
        if not inspect(connection).has_table("alembic_version"):
            return None
        revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
        return revision


def require_known(revision: str) -> None:
    if revision > HEAD:
        raise Refusal(f"the store has format {revision}, from a newer Seisledger than this; upgrade")


def upgrade_to(connection: Connection, revision: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def _upgrade(database: Database) -> None:
    if (revision := revision_of(database)) is None:
        database.create_log_tables()
    else:
        require_known(revision)
        if revision != HEAD:
            require_version(database, f"with store format {HEAD}")
    with database.writing() as connection:
        upgrade_to(connection, HEAD)
