"""The evidence bundle: a ZIP of log entries and archive objects under a signed manifest.

A bundle comes from somebody else. No name in it is ever used as a path, and no size is believed.
"""

import hashlib
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

import msgspec
from eventsourcing.persistence import StoredEvent

from seisledger.domain.errors import Refusal
from seisledger.domain.values import Value
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.signing import Signature, SigningKey

FORMAT = 1
MAX_OBJECTS, MAX_BYTES, MAX_ENTRY_BYTES = 200_000, 8 * 2**30, 2**29
_MAX_MANIFEST_BYTES, _MAX_OBJECT_BYTES = 2**25, 2**30
_PURPOSE = "evidence"
_MANIFEST, _SIGNATURE, _ENTRIES = "manifest.json", "signature.json", "entries.jsonl"

_Hash = Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{64}\Z")]
_Position = Annotated[int, msgspec.Meta(ge=1, lt=2**53)]


class Hold(Value, frozen=True):
    """All that is told of the private drafts that were open when association ran: what they held."""

    position: _Position
    event_ids: tuple[str, ...]
    detection_ids: tuple[str, ...]


class Subject(Value, frozen=True):
    event_id: str
    hypothesis: int
    position: _Position
    hash: _Hash
    """Of the log's entry at that position, so that the manifest is a checkpoint too."""
    signed: str
    holds: tuple[Hold, ...] = ()


class Manifest(Value, frozen=True):
    format: int
    subject: Subject
    entries_sha256: _Hash
    objects: dict[_Hash, Annotated[int, msgspec.Meta(ge=0, le=_MAX_OBJECT_BYTES)]]
    """Each one's size."""


class Sealed(Value, frozen=True):
    """A log entry as stored, with the hash of the one before it."""

    stream: str
    version: int
    topic: str
    previous: _Hash
    state: msgspec.Raw

    @classmethod
    def of(cls, stored: StoredEvent, previous: str) -> "Sealed":
        state = msgspec.Raw(stored.state)
        return cls(str(stored.originator_id), stored.originator_version, stored.topic, previous, state)

    @property
    def stored(self) -> StoredEvent:
        return StoredEvent(self.stream, self.version, self.topic, bytes(self.state))


class _Format(msgspec.Struct):
    format: int


def write_bundle(
    file: IO[bytes],
    subject: Subject,
    entries: Sequence[Sealed],
    archive: Archive,
    objects: Iterable[str],
    key: SigningKey,
) -> None:
    lines = b"".join(msgspec.json.encode(entry) + b"\n" for entry in entries)
    sizes = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        bundle.writestr(_ENTRIES, lines)
        for sha256 in sorted(objects):
            sizes[sha256] = len(content := archive.get(sha256))
            bundle.writestr(f"archive/{sha256}", content)
        manifest = Manifest(FORMAT, subject, hashlib.sha256(lines).hexdigest(), sizes)
        content = msgspec.json.format(msgspec.json.encode(manifest))
        bundle.writestr(_MANIFEST, content)
        bundle.writestr(_SIGNATURE, msgspec.json.format(msgspec.json.encode(key.sign(_PURPOSE, content))))


class Bundle:
    """Its manifest's signature holds. Whose it is, is for the caller to judge."""

    def __init__(self, path: Path, members: zipfile.ZipFile) -> None:
        self._path, self._members = path, members
        content = self._read(_MANIFEST, _MAX_MANIFEST_BYTES)
        self.signature = msgspec.json.decode(self._read(_SIGNATURE, 4096), type=Signature)
        if (written := msgspec.json.decode(content, type=_Format).format) != FORMAT:
            raise Refusal(
                f"{path} is a bundle of format {written}, and this Seisledger reads {FORMAT}; upgrade"
            )
        if not self.signature.holds_for(_PURPOSE, content):
            raise Refusal(f"{path}: {_MANIFEST} was altered after it was signed")
        self.manifest = msgspec.json.decode(content, type=Manifest)
        sizes = self.manifest.objects.values()
        if len(sizes) > MAX_OBJECTS or sum(sizes) > MAX_BYTES:
            raise Refusal(
                f"{path} holds more than the limit of {MAX_OBJECTS} objects or {MAX_BYTES // 2**30} GiB"
            )
        expected = {
            _MANIFEST,
            _SIGNATURE,
            _ENTRIES,
            *(f"archive/{sha256}" for sha256 in self.manifest.objects),
        }
        for name in members.namelist():
            if name not in expected and name != "archive/":
                raise Refusal(
                    f"{path} holds {name[:100]!r}, which its manifest does not list, or holds it twice"
                )
            expected.discard(name)

    def entries(self) -> list[Sealed]:
        content = self._read(_ENTRIES, MAX_ENTRY_BYTES)
        if hashlib.sha256(content).hexdigest() != self.manifest.entries_sha256:
            raise Refusal(f"{self._path}: {_ENTRIES} was altered after it was signed")
        return msgspec.json.Decoder(Sealed).decode_lines(content)

    def unpack(self, archive: Archive) -> None:
        archive.root.mkdir(exist_ok=True)
        if (needed := sum(self.manifest.objects.values())) > shutil.disk_usage(archive.root).free:
            raise Refusal(f"{self._path} needs {needed // 2**20} MiB of temporary space; set TMPDIR")
        for sha256, size in self.manifest.objects.items():
            content = self._read(f"archive/{sha256}", size)
            if hashlib.sha256(content).hexdigest() != sha256:
                raise Refusal(f"{self._path}: archive object {sha256} was altered after it was signed")
            # A scratch copy need not wait for the disk.
            archive.path(sha256).parent.mkdir(exist_ok=True)
            archive.path(sha256).write_bytes(content)

    def _read(self, name: str, limit: int) -> bytes:
        try:
            member = self._members.getinfo(name)
        except KeyError:
            raise Refusal(f"{self._path} is no whole evidence bundle: it lacks {name}") from None
        # Other methods would expand without bound in one step.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
            raise Refusal(
                f"{self._path}: {name} is encrypted, or compressed with something other than deflate"
            )
        if member.header_offset < 0:
            raise zipfile.BadZipFile(f"{name} begins before the file")
        if member.file_size > limit:
            raise Refusal(f"{self._path}: {name} is larger than the {limit} bytes that it may have")
        with self._members.open(member) as file:
            return file.read(member.file_size + 1)


@contextmanager
def read_bundle(path: Path) -> Iterator[Bundle]:
    if path.stat().st_size > MAX_BYTES + MAX_ENTRY_BYTES:
        raise Refusal(f"{path} is larger than the limit of {MAX_BYTES // 2**30} GiB for a bundle")
    try:
        with zipfile.ZipFile(path) as members:
            yield Bundle(path, members)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        msgspec.DecodeError,
        NotImplementedError,
        UnicodeDecodeError,
        RecursionError,
    ) as error:
        raise Refusal(f"{path} is damaged, or no evidence bundle ({error})") from None
