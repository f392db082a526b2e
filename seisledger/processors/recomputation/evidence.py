"""Evidence for one event: all that it takes to compute it again from the raw data, without the store."""

import tempfile
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from shutil import copyfileobj
from typing import IO

from seisledger.domain.errors import Refusal
from seisledger.domain.time import iso
from seisledger.infrastructure.bundles import Bundle, Sealed, Subject, read_bundle, write_bundle
from seisledger.infrastructure.entry_codec import GENESIS, stated_hash, unseal
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.signing import signing_key
from seisledger.processors.recomputation.claims import claims_in
from seisledger.processors.recomputation.results import Recomputation
from seisledger.processors.recomputation.witness import Witnessed
from seisledger.projections.attestation import unknown_signer
from seisledger.projections.excerpts import store_of
from seisledger.projections.exporting import Request
from seisledger.projections.models import EVENTS
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.graph import Provenance, provenance_of
from seisledger.projections.provenance.summaries import summary_of
from seisledger.projections.store import Store
from seisledger.projections.verification import Check


class Evidence:
    """The export format. It holds what a recomputation reads, and is tried before it is handed over."""

    is_binary = True

    def write(self, request: Request, file: IO[bytes]) -> None:
        if len(events := list(islice(request.events(), 2))) != 1:
            raise Refusal("evidence is for one event; name it, as in `export --format evidence EVENT`")
        store, position, (event,) = request.store, request.view.position, events
        key, witnessed = signing_key(request.key_file), Witnessed(store, position)
        provenance = _provenance(witnessed, event.id)
        _require(
            _recomputed(witnessed, provenance), f"event {event.id} cannot be shown to follow from its data"
        )
        raw = (node.version for node in provenance.nodes.values())
        objects = witnessed.objects | {v.value.sha256 for v in raw if v.kind in (kinds.SEGMENT, kinds.SOURCE)}
        last_hash, now = store.log.entry(position).hash, iso(store.clock())
        subject = Subject(event.id, event.hypothesis.number, position, last_hash, now, witnessed.holds())
        entries = [_sealed(store.log, entry.position) for entry in witnessed.entries()]
        with tempfile.NamedTemporaryFile(prefix="seisledger-evidence-") as trial:
            write_bundle(trial.file, subject, entries, store.archive, objects, key)
            trial.flush()
            _require(verify_bundle(Path(trial.name), [key.public_key]), "the bundle would not verify")
            trial.seek(0)
            copyfileobj(trial, file)


def verify_bundle(path: Path, trusted: Collection[str], log: EventLog | None = None) -> Iterator[Check]:
    """With a `log`, each of the bundle's entries must be in that too."""
    try:
        with read_bundle(path) as bundle:
            signature, subject = bundle.signature, bundle.manifest.subject
            if trusted and signature.public_key not in trusted:
                raise Refusal(f"{path} is signed with key {signature.fingerprint}, not with one you gave")
            with store_of(bundle) as store:
                signed = f"signed {subject.signed}, when the log had {subject.position} entries"
                yield Check("bundle", True, f"{signed}, last hash {subject.hash}")
                if not trusted:
                    yield unknown_signer("bundle", signature)
                yield from _check_event(store, subject)
            if log:
                yield _check_against(log, bundle)
    except Refusal as refusal:
        yield Check("bundle", False, str(refusal))


def _check_event(store: Store, subject: Subject) -> Iterator[Check]:
    event = store.view().get(EVENTS, subject.event_id)
    if event is None or event.hypothesis.number != subject.hypothesis:
        raise Refusal(f"it does not hold hypothesis {subject.hypothesis} of event {subject.event_id}")
    try:
        provenance = _provenance(store, event.id)
        claimed = "; ".join(summary_of(root) for root in reversed(provenance.roots))
    # Whoever signed the entries can have put anything into them.
    except Exception as error:
        raise Refusal(f"the provenance of event {event.id} cannot be followed: {error}") from None
    yield Check("event", True, f"{event.id}, {claimed}")
    if event.rejection:
        yield Check("event", True, f"it no longer stands: {event.rejection}", caveat=True)
    yield from _recomputed(store, provenance)


def _check_against(log: EventLog, bundle: Bundle) -> Check:
    subject, entries = bundle.manifest.subject, [unseal(sealed.stored) for sealed in bundle.entries()]
    if fault := log.first_fault():
        return Check("store", False, fault)
    if (head := log.head()) < subject.position:
        return Check("store", False, f"its log ends at entry {head}, before the bundle's {subject.position}")
    for position, digest in (
        *((entry.position, entry.hash) for entry in entries),
        (subject.position, subject.hash),
    ):
        if log.entry(position).hash != digest:
            return Check("store", False, f"its log entry {position} is not the one in the bundle")
    return Check("store", True, f"its log holds all {len(entries)} entries of the bundle")


def _provenance(store: Store, event_id: str) -> Provenance:
    provenance = provenance_of(store.log, store.view(), event_id, with_arrivals=False)
    if not provenance.is_whole:
        raise Refusal(f"event {event_id} rests on more than {len(provenance.nodes)} things")
    return provenance


def _recomputed(store: Store, provenance: Provenance) -> Iterator[Check]:
    """Automatic configuration is taken as given: it follows from every channel that the network ever had."""
    versions = (node.version for node in provenance.nodes.values())
    entries = {v.entry.position: v.entry for v in versions if v.kind in (*kinds.RESULTS, kinds.STUDY)}
    view = store.view()
    claims = claims_in((entries[position] for position in sorted(entries)), store.log, view)
    return Recomputation(store, view).checks(claims)


def _sealed(log: EventLog, position: int) -> Sealed:
    *before, own = log.stored(max(position - 2, 0), min(position, 2))
    return Sealed.of(own, stated_hash(before[0]) if before else GENESIS)


def _require(checks: Iterator[Check], consequence: str) -> None:
    if failed := [check for check in checks if not check.passed]:
        raise Refusal(f"{consequence}: {failed[0].detail}")
