"""The immutable, content-addressed archive of raw bytes, in one copy or several."""

import hashlib
import heapq
import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from seisledger.domain.errors import Refusal
from seisledger.domain.waveforms import SegmentRecord, segment_id
from seisledger.infrastructure.metrics import ARCHIVE_FAILURES, ARCHIVE_WRITES
from seisledger.infrastructure.volumes import Folder, Volume, volume_at

_HASH = re.compile("[0-9a-f]{64}")
_REST_S = 30.0
"""How long a copy that failed is passed over, so that its time-outs do not hold up every write."""

_log = logging.getLogger(__name__)


class Archive:
    def __init__(self, root: Path, addresses: Sequence[str] = ()) -> None:
        """`root` is the store's own folder for objects, which is used unless addresses name other places."""
        self.root = root
        self.copies: Sequence[Volume] = [volume_at(address) for address in addresses] or [Folder(root)]
        if len({copy.name for copy in self.copies}) < len(self.copies):
            raise Refusal("the same archive is named twice")
        self._resting: dict[Volume, float] = {}

    def path(self, sha256: str) -> Path:
        """In the store's own folder."""
        return self.root / name_of(sha256)

    def put(self, content: bytes) -> str:
        """Returns the hash once the object is durable in every copy that works, and in one at least."""
        sha256, errors, is_kept = hashlib.sha256(content).hexdigest(), [], False
        for copy in self._by_health():
            if is_kept and self._is_resting(copy):
                break
            try:
                with ARCHIVE_WRITES.time():
                    copy.write(name_of(sha256), content)
                is_kept = True
            except OSError as error:
                errors.append(error)
                self._rest(copy, error)
        if not is_kept:
            raise errors[0]
        return sha256

    def has(self, sha256: str) -> bool:
        name = name_of(sha256)

        def find(copy: Volume) -> bytes:
            if not copy.has(name):
                raise FileNotFoundError(name)
            return b""

        try:
            self._first_sound(sha256, find, lambda _: True, "")
        except Refusal:
            return False
        return True

    def get(self, sha256: str) -> bytes:
        """Checks the hash on every read, so that no result rests on altered bytes."""
        name = name_of(sha256)
        return self._first_sound(
            sha256,
            lambda copy: copy.read(name),
            lambda content: hashlib.sha256(content).hexdigest() == sha256,
            "import its file again",
        )

    def content(self, segment: SegmentRecord) -> bytes:
        """A segment's own bytes. A packet is checked against its id, without reading its neighbours."""
        if (offset := segment.offset) is None:
            return self.get(segment.sha256)
        name = name_of(segment.sha256)
        return self._first_sound(
            segment.sha256,
            lambda copy: copy.read_part(name, offset, segment.size_bytes),
            lambda content: segment_id(segment.channel, hashlib.sha256(content).hexdigest()) == segment.id,
            "restore it from a backup",
        )

    def fault(self, sha256: str) -> str | None:
        try:
            self.get(sha256)
        except Refusal as error:
            return str(error)
        return None

    def names(self) -> Iterator[str]:
        """Of all files in the copies that can be reached, each once."""
        return (name for name, _ in groupby(heapq.merge(*(copy.names() for copy in self.reachable()))))

    def as_found(self, name: str) -> bytes:
        """For a backup, which also keeps what is damaged. A sound copy is preferred."""
        if (sha256 := hash_in(name)) and len(self.copies) > 1 and not self.fault(sha256):
            return self.get(sha256)
        return self._first_sound(name, lambda copy: copy.read(name), lambda _: True, "try again")

    def reachable(self) -> list[Volume]:
        """Raises the first copy's error if none is."""
        found, errors = [], []
        for copy in self.copies:
            try:
                copy.check()
                found.append(copy)
            except OSError as error:
                errors.append(error)
                self._rest(copy, error)
        if not found:
            raise errors[0]
        return found

    def _first_sound(
        self, sha256: str, read: Callable[[Volume], bytes], is_sound: Callable[[bytes], bool], remedy: str
    ) -> bytes:
        fault, failure = "is missing", None
        for copy in self._by_health():
            try:
                if is_sound(content := read(copy)):
                    return content
                fault = "was altered"
            except FileNotFoundError:
                continue
            except OSError as error:
                failure = error
                self._rest(copy, error)
        # The copy that failed may well hold it.
        raise failure or Refusal(f"archive object {sha256} {fault}; {remedy}")

    def _by_health(self) -> Sequence[Volume]:
        return sorted(self.copies, key=self._is_resting) if self._resting else self.copies

    def _is_resting(self, copy: Volume) -> bool:
        return time.monotonic() < self._resting.get(copy, 0)

    def _rest(self, copy: Volume, error: OSError) -> None:
        ARCHIVE_FAILURES.labels(self.copies.index(copy) + 1).inc()
        if len(self.copies) > 1:
            if not self._is_resting(copy):
                _log.warning(
                    "the archive's copy %s fails (%s); when it works again, run `seisledger archive sync`",
                    copy.name,
                    error.strerror or error,
                )
            self._resting[copy] = time.monotonic() + _REST_S


def name_of(sha256: str) -> str:
    """A log from elsewhere must not lead out of the archive."""
    if not _HASH.fullmatch(sha256):
        raise Refusal(f"{sha256[:80]!r} is not the name of an archive object")
    return f"{sha256[:2]}/{sha256}"


def hash_in(name: str) -> str | None:
    """None for a file that is not an object."""
    sha256 = name[3:]
    return sha256 if _HASH.fullmatch(sha256) and name == name_of(sha256) else None
