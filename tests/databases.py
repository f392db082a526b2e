"""A test that uses a store runs on both databases, unless it has one of these marks."""

import sqlite3
import uuid
from contextlib import closing, contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

from seisledger.infrastructure.postgres import PostgresDatabase
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections import migrations

on_sqlite = pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
long_on_postgres = pytest.mark.parametrize(
    "database_url", ["sqlite", pytest.param("postgres", marks=pytest.mark.long)], indirect=True
)


@contextmanager
def postgres_database(server, template=None):
    """The URL of a new database on that server, empty or a copy of the one at another URL."""
    name, source = f"seisledger_test_{uuid.uuid4().hex}", make_url(template).database if template else None
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {source or 'DEFAULT'}")
        connection.execute(f"ALTER DATABASE {name} SET synchronous_commit = off")
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def migrated_postgres(server):
    with postgres_database(server) as url:
        with closing(PostgresDatabase(url)) as database:
            migrations.migrate(database)
        yield url


@contextmanager
def copying_sqlite(template):
    """Migrates once, at that path. Meanwhile this process makes its new embedded stores as copies of it."""
    upgrade = migrations._upgrade

    def copy_or_upgrade(database):
        if not isinstance(database, SqliteDatabase) or migrations.revision_of(database):
            return upgrade(database)
        with closing(sqlite3.connect(template)) as source, database.engine.connect() as target:
            return source.backup(target.connection.driver_connection)

    with closing(SqliteDatabase(template)) as database:
        migrations.migrate(database)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrations, "_upgrade", copy_or_upgrade)
        yield
