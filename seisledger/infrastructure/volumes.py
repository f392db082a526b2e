"""The places in which an archive can lie. They keep bytes by name, and know nothing of hashes."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote, urlsplit

from seisledger.domain.errors import Refusal


class Volume(Protocol):
    """A missing name raises FileNotFoundError, and a place that fails any other OSError."""

    @property
    def name(self) -> str:
        """For messages; it holds no secret."""

    def check(self) -> None:
        """That it can be reached."""

    def has(self, name: str) -> bool: ...

    def read(self, name: str) -> bytes: ...

    def read_part(self, name: str, offset: int, size: int) -> bytes: ...

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all, and durable on return."""

    def names(self) -> Iterator[str]:
        """In order, so that the listings of several can be merged."""


def volume_at(address: str) -> Volume:
    """A folder's path or `file://` URL, or `s3://BUCKET/PREFIX`."""
    if "://" not in address and address.strip():
        return Folder(Path(address).expanduser(), is_own=False)
    try:
        url = urlsplit(address)
    except ValueError:
        url = urlsplit("")
    if url.scheme == "file" and url.netloc in ("", "localhost") and url.path:
        return Folder(Path(unquote(url.path)), is_own=False)
    if url.scheme != "s3":
        raise Refusal("an archive must be a folder, or look like file:///folder or s3://bucket/prefix")
    try:
        from seisledger.infrastructure.s3 import Bucket
    except ImportError:
        raise Refusal("an archive on S3 needs botocore; install Seisledger with its [s3] extra") from None
    return Bucket(url)


class Folder:
    def __init__(self, root: Path, is_own: bool = True) -> None:
        """Only a store's own folder is made when missing: another may be a share that is not mounted."""
        self.root, self.name, self._is_own = root, str(root), is_own

    def check(self) -> None:
        if not self._is_own and not self.root.is_dir():
            raise OSError(f"the archive {self.root} is not a folder; mount or make it")

    def has(self, name: str) -> bool:
        if not (found := (self.root / name).is_file()):
            self.check()
        return found

    def read(self, name: str) -> bytes:
        with os.fdopen(self._open(name), "rb") as file:
            return file.read()

    def read_part(self, name: str, offset: int, size: int) -> bytes:
        descriptor = self._open(name)
        try:
            return os.pread(descriptor, size, offset)
        finally:
            os.close(descriptor)

    def _open(self, name: str) -> int:
        try:
            return os.open(f"{self.name}/{name}", os.O_RDONLY)
        except FileNotFoundError:
            self.check()
            raise

    def write(self, name: str, content: bytes) -> None:
        path = self.root / name
        try:
            is_there = self.read(name) == content
        except FileNotFoundError:
            is_there = False
        if not is_there:
            if not path.parent.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
                _sync_folder(self.root)
            _write_whole(path, content)
        _sync_folder(path.parent)

    def names(self) -> Iterator[str]:
        """Hidden ones are still being written."""
        self.check()
        if self.root.exists():
            yield from _names_in(self.root, "")


class Elsewhere(Folder):
    """The missing folder of a store that has objects. Making it would split the archive in two."""

    def check(self) -> None:
        if not self.root.is_dir():
            raise OSError(
                f"the store's archive is not in {self.root}; name it with --archive, "
                "or make that folder if the archive is lost"
            )


def _names_in(folder: Path, prefix: str) -> Iterator[str]:
    with os.scandir(folder) as entries:
        shown = [entry for entry in entries if entry.name[0] != "." and entry.name != "lost+found"]
    for name in sorted(entry.name + "/" * entry.is_dir() for entry in shown):
        yield from _names_in(folder / name, prefix + name) if name[-1] == "/" else [prefix + name]


def _write_whole(path: Path, content: bytes) -> None:
    descriptor, name = tempfile.mkstemp(prefix=".partial-", dir=path.parent)
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        partial.chmod(0o444)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
