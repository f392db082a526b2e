"""From archived segments to samples, the same however they were cut into packets."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from cachetools import TTLCache, cached

from seisledger.domain.time import MINUTE
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats import miniseed
from seisledger.formats.miniseed_flags import Flag
from seisledger.formats.reading import decode_chunk, flags_of_chunk
from seisledger.infrastructure.archive import Archive
from seisledger.science.traces import Trace

_BYTES_PER_PIECE = 300
_KEPT_NS = 3 * MINUTE


class Decoded(NamedTuple):
    pieces: list[Trace]
    """Every sample has the time that its own record gives it."""
    format: str
    content: bytes

    @property
    def flags(self) -> list[Flag]:
        return flags_of_chunk(self.format, self.content)


def decode(archive: Archive, segments: Sequence[SegmentRecord]) -> Decoded:
    """Of one channel and format. Several must be packets, which can be laid end to end."""
    first, content = segments[0], b"".join([archive.content(segment) for segment in segments])
    if first.format == miniseed.FORMAT:
        return Decoded(miniseed.decode(content, first.channel, as_stamped=True), first.format, content)
    return Decoded(decode_chunk(first.format, content, first.channel), first.format, content)


class Decoder:
    """Keeps what it decoded last. Safe to share among threads."""

    def __init__(self, archive: Archive, cache_bytes: int, clock: Callable[[], int] = lambda: 0) -> None:
        """With a clock it also forgets: a run of packets is not asked for again once it has grown."""
        cache = TTLCache[Any, Decoded, int](cache_bytes, _KEPT_NS, clock, _size)
        self._decode = cached(cache, key=_ids, condition=threading.Condition())(
            lambda segments: decode(archive, segments)
        )

    def __call__(self, segments: Iterable[SegmentRecord]) -> list[Decoded]:
        """One channel's. Its packets are decoded together, which costs far less than one by one."""
        together: dict[object, list[SegmentRecord]] = defaultdict(list)
        for segment in segments:
            together[segment.id if segment.offset is None else segment.format].append(segment)
        return [self._decode(group) for group in together.values()]


def _ids(segments: Sequence[SegmentRecord]) -> str:
    return "".join([segment.id for segment in segments])


def _size(decoded: Decoded) -> int:
    return len(decoded.content) + sum(piece.samples.nbytes + _BYTES_PER_PIECE for piece in decoded.pieces)


def inputs_of(segments: Iterable[SegmentRecord]) -> list[str]:
    """The ids that a making names. A channel's first and last packet stand for all between them."""
    ids, packets = [], defaultdict(list)
    for segment in segments:
        if segment.offset is None:
            ids.append(segment.id)
        else:
            packets[segment.channel].append((segment.start_ns, segment.id))
    return ids + [key for own in packets.values() for _, key in sorted({min(own), max(own)})]
