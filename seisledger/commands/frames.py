"""Recording CD-1.1 frames, and masking the samples whose signatures fail."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import get_args

from msgspec.structs import replace

from seisledger.commands.receiving import Packet, Place
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.frames import Authentication, FrameRecord, ReceivedFrame, Verdict
from seisledger.domain.qc import Mask, QcMask
from seisledger.domain.values import derive_id
from seisledger.formats.cd11.chunks import Part, parts_of
from seisledger.formats.cd11.frames import DATA_TYPES, Frame, decode_frame
from seisledger.formats.cd11.signatures import Keyring
from seisledger.infrastructure.archive import Archive
from seisledger.projections.subjects.frames import FRAMES, STATION_KEYS

MASK_KIND = "unauthenticated"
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
                _raise_mask(work, received, part)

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
        parts = parts_of(frame.payload, record.network)[0] if frame.type in DATA_TYPES else []
        parts = [part for part in parts if part.chunk.channel not in record.left_out]
        verdict, failed = keyring.judge(record.station, content, frame, parts)
        counts[verdict.authentication] += 1
        if verdict != record.verdict:
            counts["changed"] += 1
            work.load(ReceivedFrame, record.id).trigger_event(ReceivedFrame.Rechecked, verdict=verdict)
        if "failed" in (verdict.authentication, record.verdict.authentication):
            for part in parts:
                (_raise_mask if part in failed else _lift_mask)(work, replace(record, verdict=verdict), part)
    return counts


def _last_mask(work: UnitOfWork, record: FrameRecord, part: Part) -> tuple[QcMask | None, str]:
    """The latest on a part of a frame, and the id that a further one would have."""
    last, mask_id = None, derive_id("mask", record.id, part.chunk.channel, part.chunk.start_ns)
    while found := work.find(QcMask, mask_id):
        last, mask_id = found, derive_id("mask", mask_id)
    return last, mask_id


def _raise_mask(work: UnitOfWork, record: FrameRecord, part: Part) -> None:
    """Unless one stands, or a person has rejected it."""
    last, mask_id = _last_mask(work, record, part)
    if last is None or last.state.rejection == _LIFTED:
        mask = Mask(part.chunk.channel, MASK_KIND, part.chunk.start_ns, part.chunk.end_ns)
        rationale = f"frame {record.id} failed authentication: {record.verdict.cause}"
        work.begin(QcMask, QcMask.Drawn, mask_id, mask=mask, rationale=rationale)


def _lift_mask(work: UnitOfWork, record: FrameRecord, part: Part) -> None:
    last, _ = _last_mask(work, record, part)
    if last and not last.state.rejection:
        last.reject(_LIFTED)
