"""Opens the store that the command line names."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import click
from sqlalchemy import select

from seisledger.cli.options import Place
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.database import LEASE_S
from seisledger.infrastructure.places import ARCHIVE, LEDGER, no_store_at, open_database
from seisledger.infrastructure.volumes import Elsewhere
from seisledger.projections.migrations import revision_of
from seisledger.projections.models import SEGMENTS, SOURCES
from seisledger.projections.read_only import ReadOnlyStore, read_store
from seisledger.projections.store import Store
from seisledger.projections.transfer.files import require_writable, whole_file


def named_place() -> tuple[Path, str | None]:
    """The store's folder, and its database's URL."""
    place = click.get_current_context().ensure_object(Place)
    return place.store or Path("seisledger-data"), place.database


def named_addresses() -> tuple[str, ...]:
    """Of the archive's copies; none if it lies in the store's folder."""
    return click.get_current_context().ensure_object(Place).archive or ()


def named_archive() -> Archive:
    return Archive(named_place()[0] / ARCHIVE, named_addresses())


@contextmanager
def open_store(create: bool = False, lease_s: float = LEASE_S) -> Iterator[Store]:
    folder, url = named_place()
    archive = named_archive()
    if create:
        archive.reachable()
        if not (url and named_addresses()):
            folder.mkdir(parents=True, exist_ok=True)
    elif not url and not (folder / LEDGER).is_file():
        raise no_store_at(folder)
    with open_database(folder, url, lease_s=lease_s) as database:
        if not create and revision_of(database) is None:
            raise no_store_at(folder)
        store = Store(database, archive)
        if not named_addresses() and not archive.root.exists() and _names_objects(store):
            archive.copies = [Elsewhere(archive.root)]
        yield store


def _names_objects(store: Store) -> bool:
    with store.database.engine.connect() as connection:
        return any(connection.scalar(select(model.c.id).limit(1)) for model in (SOURCES, SEGMENTS))


def read_named_store() -> AbstractContextManager[ReadOnlyStore]:
    return read_store(*named_place(), named_addresses())


def written_beside_store(path: Path, overwrite: bool) -> AbstractContextManager[BinaryIO]:
    """A file that appears whole or not at all; stdout for `-`."""
    if str(path) == "-":
        return nullcontext(sys.stdout.buffer)
    require_writable(path, named_place()[0], overwrite)
    return whole_file(path)


def local_user() -> str:
    try:
        return f"user:{getpass.getuser()}"
    except (KeyError, OSError):
        return "user:unknown"
