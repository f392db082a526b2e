"""Files of CD-1.1 frames, end to end as they were sent."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path

from seisledger.domain.time import HOUR, MINUTE
from seisledger.formats.cd11.chunks import parts_of
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import DATA_TYPES, Frame, decode_frame, frame_length
from seisledger.formats.damage import DamageList
from seisledger.formats.items import Chunk, Item

_BUFFER_BYTES, _CHUNK_BYTES = 128 * 2**20, 4 * 2**20
_LONGEST_GAP_NS = 5 * MINUTE
# The type, a length, two names, and then the frame's time.
_DATA_HEADER = re.compile(rb"\0\0\0[\x05\x0d]\0...[!-~][\0 -~]{15}.{20}\d{7} \d\d:\d\d:", re.DOTALL)


def recognise(head: bytes) -> bool:
    """Also where the file begins with frames of the handshake, or in the middle of a frame."""
    return bool(_DATA_HEADER.search(head))


def read(path: Path) -> Iterator[Item]:
    damage, found, size = DamageList(path), False, 0
    waiting: dict[tuple[str, float, int], list[Chunk]] = {}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        for place, frame in _frames(content, damage):
            for chunk in _chunks(frame, f"byte {place}", damage):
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


def _frames(content: mmap.mmap, damage: DamageList) -> Iterator[tuple[int, Frame]]:
    """After damage, reading goes on at the next data frame."""
    place = 0
    while place < len(content):
        try:
            length = frame_length(content, place)
            if length is None or place + length > len(content):
                raise BadFrame("the frame is cut short")
            yield place, decode_frame(content[place : place + length])
            place += length
        except BadFrame as fault:
            following = _DATA_HEADER.search(content, place + 1)
            resumed = following.start() if following else len(content)
            damage.add(f"byte {place}", f"{resumed - place} bytes were left out: {fault}")
            place = resumed


def _chunks(frame: Frame, place: str, damage: DamageList) -> list[Chunk]:
    try:
        parts, faults = parts_of(frame.payload) if frame.type in DATA_TYPES else ([], [])
    except BadFrame as whole:
        parts, faults = [], [whole]
    for fault in faults:
        damage.add(place, f"samples of frame {frame.sequence} were left out: {fault}")
    return [part.chunk for part in parts]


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
