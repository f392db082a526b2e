"""Holds the log against checkpoints, which expose one that was rewritten or shortened as a whole."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.checkpoints import (
    Checkpoint,
    append_checkpoint,
    checkpoint_of,
    read_checkpoints,
)
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.signing import Signature, SigningKey
from seisledger.projections.store import Store
from seisledger.projections.verification import Check

_SUBJECT = "checkpoints"


def add_checkpoint(store: Store, path: Path, key: SigningKey) -> Checkpoint:
    """Refuses to vouch for a log that is not whole, or no longer leads to the file's last checkpoint."""
    if not (head := store.log.head()):
        raise Refusal("the log is empty, so there is nothing to sign")
    earlier = list(read_checkpoints(path))[-1:] if path.exists() else []
    if fault := _first_fault(store.log, earlier, ()) or store.log.first_fault():
        raise Refusal(f"{fault}; no checkpoint was added")
    checkpoint = checkpoint_of(store.log.entry(head), key, store.clock())
    append_checkpoint(path, checkpoint)
    return checkpoint


def check_checkpoints(log: EventLog, paths: Sequence[Path], trusted: Collection[str]) -> Iterator[Check]:
    """The log's chain must have been checked: only then does a hash stand for all entries before it."""
    placed = sorted((each for path in paths for each in read_checkpoints(path)), key=lambda p: p[1].position)
    if not placed:
        yield Check(_SUBJECT, False, f"there are none in {', '.join(map(str, paths))}")
    elif fault := _first_fault(log, placed, trusted):
        yield Check(_SUBJECT, False, fault)
    else:
        last = placed[-1][1]
        covered = f"the last was signed {last.signed} and covers entries 1 to {last.position}"
        yield Check(_SUBJECT, True, f"{len(placed)} hold; {covered}")
        if last.position < (head := log.head()):
            yield Check(_SUBJECT, True, f"none covers entries {last.position + 1} to {head}", caveat=True)
        if not trusted:
            yield from (
                unknown_signer(_SUBJECT, s)
                for s in {c.signature.public_key: c.signature for _, c in placed}.values()
            )


def unknown_signer(subject: str, signature: Signature) -> Check:
    advice = "anybody can make a key, so give the one that you trust with --public-key"
    return Check(subject, True, f"signed with key {signature.fingerprint}; {advice}", caveat=True)


def _first_fault(
    log: EventLog, placed: Sequence[tuple[str, Checkpoint]], trusted: Collection[str]
) -> str | None:
    head, sound = log.head(), 0
    for place, checkpoint in placed:
        position, witness = checkpoint.position, f"{place}, signed {checkpoint.signed}"
        if position < 1 or not checkpoint.is_intact:
            return f"{place} was altered: its signature does not hold"
        if trusted and checkpoint.signature.public_key not in trusted:
            return f"{place} is signed with key {checkpoint.signature.fingerprint}, not with one you gave"
        if position > head:
            return f"the log was cut short: it ends at entry {head}, but had {position} in {witness}"
        if log.entry(position).hash != checkpoint.hash:
            entries = f"entries {min(sound + 1, position)} to {position}"
            return f"the log was rewritten within {entries}: it does not match {witness}"
        sound = position
    return None
