"""Recording CD-1.1 frames, and masking the samples whose signatures fail."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import get_args

from seisledger.commands.receiving import Packet, Place
from seisledger.commands.work import UnitOfWork, execute
from seisledger.domain.access import Permission
from seisledger.domain.entries import Author
from seisledger.domain.frames import Authentication, FrameRecord, ReceivedFrame, Verdict
from seisledger.domain.qc import Mask, QcMask
from seisledger.domain.values import derive_id
from seisledger.formats.cd11.chunks import Part, parts_in
from seisledger.formats.cd11.files import frames_in
from seisledger.formats.cd11.frames import Frame, decode_frame
from seisledger.formats.cd11.signatures import Keyring
from seisledger.formats.damage import DamageList
from seisledger.infrastructure.archive import Archive
from seisledger.projections.store import Store
from seisledger.projections.subjects.frames import FRAMES, STATION_KEYS

MASK_KIND = "unauthenticated"
_FRAMES_PER_COMMIT = 200
_LIFTED = "its signature was verified later"


def frame_packet(
    station: str,
    network: str,
    content: bytes,
    frame: Frame,
    parts: Sequence[Part],
    left_out: Iterable[str],
    keyring: Keyring,
    received_ns: int,
) -> tuple[Packet, Verdict]:
    """The frame, the segments of its `parts` and any masks commit together: failed data are never used."""
    verdict, failed = keyring.judge(station, content, frame, parts)
    start_ns = min((part.chunk.start_ns for part in parts), default=received_ns)
    omitted = tuple(sorted(left_out))
    frame_id = derive_id("frm", station, network, frame.frame_set, frame.sequence, content[-8:], omitted)

    def record(work: UnitOfWork, place: Place | None) -> None:
        # A frame with new samples is new, so most need no look-up.
        if (
            place
            and not work.holds(ReceivedFrame, frame_id)
            and (parts or not work.find(ReceivedFrame, frame_id))
        ):
            named = frame_id, station, network, frame.frame_set, frame.sequence, start_ns, received_ns
            received = FrameRecord(*named, *place, verdict, omitted)
            work.begin(ReceivedFrame, ReceivedFrame.Received, frame_id, frame=received)
            for part in failed:
                _raise_mask(work, frame_id, verdict, part)

    return Packet(content, [part.chunk for part in parts], received_ns, also=record), verdict


def contents_of(archive: Archive, records: Iterable[FrameRecord]) -> Iterator[bytes]:
    get: Callable[[str], bytes] = lru_cache(maxsize=8)(archive.get)
    return (get(record.sha256)[record.offset : record.offset + record.size_bytes] for record in records)


def recheck_frames(work: UnitOfWork, frame_ids: Sequence[str]) -> dict[str, int]:
    """Against the keys registered now. Counts the verdicts, and under `changed` those that are new."""
    work.require(Permission.CONTROL)
    keyring, counts = (
        Keyring(work.view.each(STATION_KEYS)),
        dict.fromkeys((*get_args(Authentication), "changed"), 0),
    )
    records = sorted(work.view.find(FRAMES, frame_ids).values(), key=lambda record: record.received_ns)
    for record, content in zip(records, contents_of(work.store.archive, records), strict=True):
        frame = decode_frame(content)
        parts = [p for p in parts_in(frame, record.network)[0] if p.chunk.channel not in record.left_out]
        verdict, failed = keyring.judge(record.station, content, frame, parts)
        counts[verdict.authentication] += 1
        if verdict != record.verdict:
            counts["changed"] += 1
            work.load(ReceivedFrame, record.id).trigger_event(ReceivedFrame.Rechecked, verdict=verdict)
        if "failed" in (verdict.authentication, record.verdict.authentication):
            _set_masks(work, record.id, verdict, parts, failed)
    return counts


def check_frame_file(store: Store, author: Author, path: Path) -> int:
    """Raises or lifts the masks of a file's frames, and returns how many failed. No frame is recorded."""
    keys, failures = list(store.view().each(STATION_KEYS)), 0
    if not keys:
        return 0
    keyring, frames = Keyring(keys), frames_in(path, DamageList(path))
    while batch := list(islice(frames, _FRAMES_PER_COMMIT)):
        failures += execute(store, author, partial(_check_frames, keyring, batch))
    return failures


def _check_frames(
    keyring: Keyring, frames: Sequence[tuple[bytes, Frame, list[Part]]], work: UnitOfWork
) -> int:
    failures = 0
    for content, frame, parts in frames:
        verdict, failed = keyring.judge(frame.creator.upper(), content, frame, parts)
        failures += verdict.authentication == "failed"
        if verdict.authentication != "unchecked":
            _set_masks(
                work, derive_id("frm", frame.frame_set, frame.sequence, content[-8:]), verdict, parts, failed
            )
    return failures


def _set_masks(
    work: UnitOfWork, frame_id: str, verdict: Verdict, parts: Sequence[Part], failed: Sequence[Part]
) -> None:
    for part in parts:
        if part in failed:
            _raise_mask(work, frame_id, verdict, part)
        elif (last := _last_mask(work, frame_id, part)[0]) and not last.state.rejection:
            last.reject(_LIFTED)


def _last_mask(work: UnitOfWork, frame_id: str, part: Part) -> tuple[QcMask | None, str]:
    """The latest on a part of a frame, and the id that a further one would have."""
    last, mask_id = None, derive_id("mask", frame_id, part.chunk.channel, part.chunk.start_ns)
    while found := work.find(QcMask, mask_id):
        last, mask_id = found, derive_id("mask", mask_id)
    return last, mask_id


def _raise_mask(work: UnitOfWork, frame_id: str, verdict: Verdict, part: Part) -> None:
    """Unless one stands, or a person has rejected it."""
    last, mask_id = _last_mask(work, frame_id, part)
    if last is None or last.state.rejection == _LIFTED:
        mask = Mask(part.chunk.channel, MASK_KIND, part.chunk.start_ns, part.chunk.end_ns)
        work.begin(
            QcMask,
            QcMask.Drawn,
            mask_id,
            mask=mask,
            rationale=f"its frame failed authentication: {verdict.cause}",
        )
