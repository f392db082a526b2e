"""A backup's container: a tar file that opens with a manifest and closes with a checksum of all before it."""

import hashlib
import io
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from seisledger.domain.errors import Refusal
from seisledger.domain.time import SECOND, parse_iso
from seisledger.projections.migrations import HEAD

FORMAT, VERSION = "seisledger-backup", 1
_MANIFEST, _CHECKSUM = "manifest.json", "checksum"
# No part may be `.` or `..`, so no name leads out of the target.
_NAME = re.compile(r"(?:log|tables|archive)(?:/[\w-][\w.@+=,-]*)+", re.ASCII)
_LARGEST_MANIFEST_BYTES = 2**20


class Manifest(msgspec.Struct, frozen=True):
    format: str
    version: int
    revision: str
    """Of the store's tables."""
    taken: str
    entries: int
    last_hash: str
    software: dict[str, Any]
    with_secrets: bool


class _Stamp(msgspec.Struct):
    format: str
    version: int


def can_hold(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


class BackupWriter:
    def __init__(self, file: BinaryIO, manifest: Manifest) -> None:
        self._file = file
        self._time_s = parse_iso(manifest.taken) // SECOND
        self._digest = hashlib.sha256()
        self.add(_MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))

    def add(self, name: str, content: bytes) -> None:
        _count_in(self._digest, name, content)
        member = tarfile.TarInfo(name)
        member.size, member.mtime, member.mode = len(content), self._time_s, 0o600
        # Not through TarFile, which keeps every member in memory.
        self._file.writelines(
            (member.tobuf(tarfile.USTAR_FORMAT), content, bytes(-len(content) % tarfile.BLOCKSIZE))
        )

    def finish(self) -> None:
        self.add(_CHECKSUM, self._digest.hexdigest().encode())
        self._file.write(bytes(2 * tarfile.BLOCKSIZE))


def is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        return (first := _header(file)) is not None and first.name == _MANIFEST


def manifest_of(path: Path) -> Manifest:
    foreign = Refusal(f"{path} is not a Seisledger backup; `seisledger backup` makes one")
    if not path.is_file():
        raise Refusal(f"{path} is not a regular file; save the backup to one first")
    with path.open("rb") as file:
        first = _header(file)
        if first is None or first.name != _MANIFEST or first.size > _LARGEST_MANIFEST_BYTES:
            raise foreign
        content = _content(path, file, first)
    try:
        stamp = msgspec.json.decode(content, type=_Stamp)
        if stamp.format != FORMAT:
            raise foreign
        manifest = msgspec.json.decode(content, type=Manifest) if stamp.version <= VERSION else None
    except (msgspec.DecodeError, UnicodeError):
        raise foreign from None
    if manifest is None or manifest.revision > HEAD:
        raise Refusal(f"{path} is from a newer Seisledger than this; upgrade")
    return manifest


def members_of(path: Path) -> Iterator[tuple[str, bytes]]:
    """Those after the manifest. Only having come to their end shows that they were whole."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while member := _header(file):
            content = _content(path, file, member)
            if member.name == _CHECKSUM:
                if content != digest.hexdigest().encode():
                    raise damaged(path, "its checksum does not match")
                if len(end := file.read(2 * tarfile.BLOCKSIZE)) < 2 * tarfile.BLOCKSIZE or any(end):
                    break
                return
            _count_in(digest, member.name, content)
            if member.name != _MANIFEST:
                if not can_hold(member.name):
                    raise damaged(path, f"it holds {member.name[:80]!r}")
                yield member.name, content
        raise damaged(path, f"it is cut short or unreadable at byte {file.tell()}")


def damaged(path: Path, cause: str) -> Refusal:
    return Refusal(f"the backup {path} is damaged: {cause}; use another copy")


def _header(file: io.BufferedReader) -> tarfile.TarInfo | None:
    try:
        member = tarfile.TarInfo.frombuf(file.read(tarfile.BLOCKSIZE), "ascii", "replace")
    except tarfile.HeaderError:
        return None
    return member if member.isfile() and member.size >= 0 else None


def _content(path: Path, file: io.BufferedReader, member: tarfile.TarInfo) -> bytes:
    if file.tell() + member.size > path.stat().st_size:
        raise damaged(path, f"it is cut short in {member.name[:80]}")
    content = file.read(member.size)
    file.seek(-member.size % tarfile.BLOCKSIZE, io.SEEK_CUR)
    return content


def _count_in(digest: Any, name: str, content: bytes) -> None:
    digest.update(f"{name}\n{len(content)}\n".encode())
    digest.update(content)
