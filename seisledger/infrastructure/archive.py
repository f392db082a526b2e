"""The immutable, content-addressed archive of raw bytes."""

import hashlib
import os
import re
import tempfile
from pathlib import Path

from seisledger.domain.errors import Refusal
from seisledger.domain.waveforms import SegmentRecord, segment_id

_HASH = re.compile("[0-9a-f]{64}")


class Archive:
    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, sha256: str) -> Path:
        return self.root / _relative(sha256)

    def put(self, content: bytes) -> str:
        """Returns the hash once the object is durable. A damaged copy is replaced by the good one."""
        sha256 = hashlib.sha256(content).hexdigest()
        path = self.path(sha256)
        if self.fault(sha256):
            if not path.parent.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
                _sync_folder(self.root)
            _write_whole(path, content)
        _sync_folder(path.parent)
        return sha256

    def get(self, sha256: str) -> bytes:
        """Checks the hash on every read, so that no result rests on altered bytes."""
        try:
            content = self.path(sha256).read_bytes()
        except FileNotFoundError:
            raise Refusal(f"archive object {sha256} is missing; import its file again") from None
        if hashlib.sha256(content).hexdigest() != sha256:
            raise Refusal(f"archive object {sha256} was altered; import its file again")
        return content

    def content(self, segment: SegmentRecord) -> bytes:
        """A segment's own bytes. A packet is checked against its id, without reading its neighbours."""
        sha256 = segment.sha256
        if segment.offset is None:
            return self.get(sha256)
        try:
            descriptor = os.open(f"{self.root}/{_relative(sha256)}", os.O_RDONLY)
        except FileNotFoundError:
            raise Refusal(f"archive object {sha256} is missing; restore it from a backup") from None
        try:
            content = os.pread(descriptor, segment.size_bytes, segment.offset)
        finally:
            os.close(descriptor)
        if segment_id(segment.channel, hashlib.sha256(content).hexdigest()) != segment.id:
            raise Refusal(f"archive object {sha256} was altered; restore it from a backup")
        return content

    def fault(self, sha256: str) -> str | None:
        try:
            self.get(sha256)
        except Refusal as error:
            return str(error)
        return None


def _relative(sha256: str) -> str:
    """A log from elsewhere must not lead out of the archive."""
    if not _HASH.fullmatch(sha256):
        raise Refusal(f"{sha256[:80]!r} is not the name of an archive object")
    return f"{sha256[:2]}/{sha256}"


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
