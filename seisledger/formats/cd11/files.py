"""Files of CD-1.1 frames, end to end as they were sent."""

import re
from collections.abc import Iterator
from pathlib import Path

from seisledger.domain.time import HOUR, MINUTE
from seisledger.formats.cd11.chunks import Part, parts_in
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import LONGEST_FRAME, Frame, decode_frame, frame_length
from seisledger.formats.damage import DamageList
from seisledger.formats.items import Chunk, Item

_BUFFER_BYTES, _CHUNK_BYTES = 128 * 2**20, 4 * 2**20
_LOOK_AHEAD_BYTES, _HEADER_BYTES = 2 * LONGEST_FRAME, 64
_LONGEST_GAP_NS = 5 * MINUTE
# The type, a length, two names, and then the frame's time.
_DATA_HEADER = re.compile(rb"\0\0\0[\x05\x0d]\0...[!-~][\0 -~]{15}.{20}\d{7} \d\d:\d\d:", re.DOTALL)


def recognise(head: bytes) -> bool:
    """Also where the file begins with frames of the handshake, or in the middle of a frame."""
    return bool(_DATA_HEADER.search(head))


def read(path: Path) -> Iterator[Item]:
    damage, found, size = DamageList(path), False, 0
    waiting: dict[tuple[str, float, int], list[Chunk]] = {}
    for _, _, parts in frames_in(path, damage):
        for chunk, _ in parts:
            key = chunk.channel, chunk.sample_rate_hz, chunk.start_ns // HOUR
            waiting.setdefault(key, []).append(chunk)
            found, size = True, size + len(chunk.content)
        if size > _BUFFER_BYTES:
            yield from _joined(waiting)
            waiting, size = {}, 0
    yield from _joined(waiting)
    if not found:
        damage.refuse_if_any()
    yield from damage.items()


def frames_in(path: Path, damage: DamageList) -> Iterator[tuple[bytes, Frame, list[Part]]]:
    """After damage, reading goes on at the next data frame."""
    with path.open("rb") as file:
        content, passed, place, is_last = b"", 0, 0, False
        while not is_last or place < len(content):
            if not is_last and len(content) - place < _LOOK_AHEAD_BYTES:
                more = file.read(2 * _LOOK_AHEAD_BYTES)
                content, passed, place, is_last = content[place:] + more, passed + place, 0, not more
                continue
            try:
                length = frame_length(content, place)
                if length is None or place + length > len(content):
                    raise BadFrame("the frame is cut short")
                frame = decode_frame(own := content[place : place + length])
                yield own, frame, _parts(frame, f"byte {passed + place}", damage)
                place += length
            except BadFrame as fault:
                following = _DATA_HEADER.search(content, place + 1)
                resumed = following.start() if following else len(content) - (0 if is_last else _HEADER_BYTES)
                damage.add(f"byte {passed + place}", f"{resumed - place} bytes were left out: {fault}")
                place = resumed


def _parts(frame: Frame, place: str, damage: DamageList) -> list[Part]:
    parts, faults = parts_in(frame)
    for fault in faults:
        damage.add(place, f"samples of frame {frame.sequence} were left out: {fault}")
    return parts


def _joined(waiting: dict[tuple[str, float, int], list[Chunk]]) -> Iterator[Chunk]:
    for _, chunks in sorted(waiting.items()):
        run, size, end_ns = list[Chunk](), 0, 0
        for chunk in sorted(set(chunks)):
            if run and (chunk.start_ns - end_ns > _LONGEST_GAP_NS or size > _CHUNK_BYTES):
                yield run[0]._replace(end_ns=end_ns, content=b"".join(each.content for each in run))
                run, size = [], 0
            end_ns = max(end_ns, chunk.end_ns) if run else chunk.end_ns
            run.append(chunk)
            size += len(chunk.content)
        yield run[0]._replace(end_ns=end_ns, content=b"".join(each.content for each in run))
