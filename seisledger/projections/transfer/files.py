"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.places import ARCHIVE, LEDGER


def require_writable(path: Path, store: Path, overwrite: bool) -> None:
    target, folder = path.resolve(), store.resolve()
    if target.is_relative_to(folder / ARCHIVE) or (
        target.parent == folder and target.name.startswith(LEDGER)
    ):
        raise Refusal(f"{path} is part of the store; write to another place")
    if not path.parent.is_dir():
        raise Refusal(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a regular file")
    if path.exists() and not overwrite:
        raise Refusal(f"{path} exists; choose another name, or replace it with --overwrite")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """It gets its name once it is on disk, and only its owner may read it."""
    descriptor, name = tempfile.mkstemp(prefix=".partial-", dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
        sync(path.parent)
    finally:
        Path(name).unlink(missing_ok=True)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
