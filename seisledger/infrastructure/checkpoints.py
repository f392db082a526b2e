"""Signed statements of how the log stood, one to a line, in files that are kept outside the store."""

import os
from collections.abc import Iterator
from pathlib import Path

import msgspec

from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.time import iso
from seisledger.domain.values import Value
from seisledger.infrastructure.signing import Signature, SigningKey

MAX_BYTES = 256 * 2**20
_PURPOSE = "checkpoint"


class Checkpoint(Value, frozen=True, forbid_unknown_fields=True):
    position: int
    hash: str
    signed: str
    """When, by the signer's clock."""
    signature: Signature

    @property
    def is_intact(self) -> bool:
        return self.signature.holds_for(_PURPOSE, _statement(self.position, self.hash, self.signed))


def checkpoint_of(entry: LogEntry, key: SigningKey, now_ns: int) -> Checkpoint:
    signature = key.sign(_PURPOSE, _statement(entry.position, entry.hash, iso(now_ns)))
    return Checkpoint(entry.position, entry.hash, iso(now_ns), signature)


def read_checkpoints(path: Path) -> Iterator[tuple[str, Checkpoint]]:
    """Each with its place, for messages."""
    if path.stat().st_size > MAX_BYTES:
        raise Refusal(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB for checkpoints")
    for number, line in enumerate(path.read_bytes().decode(_encoding(path), "replace").splitlines(), 1):
        if line.strip():
            try:
                yield f"{path} line {number}", msgspec.json.decode(line.strip(), type=Checkpoint)
            except (msgspec.DecodeError, RecursionError) as error:
                raise Refusal(f"{path} line {number} is not a checkpoint ({error})") from None


def append_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    with path.open("a+b") as file:
        if _encoding(path) == "utf-16":
            raise Refusal(f"{path} has been saved as UTF-16; save it as UTF-8 before adding to it")
        file.seek(max(file.tell() - 1, 0))
        ended = file.read(1) in (b"", b"\n")
        file.write(b"\n" * (not ended) + msgspec.json.encode(checkpoint) + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        return "utf-16" if file.read(2) in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"


def _statement(position: int, digest: str, signed: str) -> bytes:
    return f"{position}\n{digest}\n{signed}".encode()
