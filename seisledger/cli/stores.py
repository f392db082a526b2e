"""Opens the store that the command line names."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import click

from seisledger.cli.options import Place
from seisledger.infrastructure.places import ARCHIVE, LEDGER, no_store_at, open_database
from seisledger.projections.migrations import revision_of
from seisledger.projections.read_only import ReadOnlyStore, read_store
from seisledger.projections.store import Store
from seisledger.projections.transfer.files import require_writable, whole_file


def named_place() -> tuple[Path, str | None]:
    """The store's folder, and its database's URL."""
    place = click.get_current_context().ensure_object(Place)
    return place.store or Path("seisledger-data"), place.database


@contextmanager
def open_store(create: bool = False) -> Iterator[Store]:
    folder, url = named_place()
    if create:
        folder.mkdir(parents=True, exist_ok=True)
    elif not url and not (folder / LEDGER).is_file():
        raise no_store_at(folder)
    with open_database(folder, url) as database:
        if not create and revision_of(database) is None:
            raise no_store_at(folder)
        yield Store(database, folder / ARCHIVE)


def read_named_store() -> AbstractContextManager[ReadOnlyStore]:
    return read_store(*named_place())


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
