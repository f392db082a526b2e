"""Making streamed packets durable: many at a time, in one archive object and one append."""

import asyncio
import hashlib
import heapq
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count
from types import MappingProxyType
from typing import NamedTuple

from seisledger.commands.work import UnitOfWork, execute
from seisledger.domain.entries import Author
from seisledger.domain.waveforms import SegmentRecord, WaveformSegment, is_timely, segment_id
from seisledger.formats.items import Chunk
from seisledger.infrastructure.outages import outage_in
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store

# Each commit makes a file and waits for the disk, and each packet waits for its commit.
_BETWEEN_COMMITS_S = 0.1
_CHUNKS_PER_COMMIT = 500


class Place(NamedTuple):
    """Where a packet's bytes lie in the archive."""

    sha256: str
    offset: int
    size_bytes: int


class Packet(NamedTuple):
    content: bytes
    """A whole frame or record, as received."""
    chunks: Sequence[Chunk]
    """Each channel's part. One whose bytes occur in `content` is not stored a second time."""
    received_ns: int
    flags: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    """By channel."""
    also: Callable[[UnitOfWork, Place | None], object] | None = None
    """Commits together with the packet, and may be run again. There is no place if no chunk was new."""


def receive(store: Store, author: Author, packets: Sequence[Packet]) -> list[Place | None]:
    """Returns once all are durable. A packet whose chunks are all stored already is not stored again."""
    ids = [
        [segment_id(chunk.channel, hashlib.sha256(chunk.content).hexdigest()) for chunk in packet.chunks]
        for packet in packets
    ]
    return execute(store, author, partial(_record, packets, ids))


def _record(packets: Sequence[Packet], ids: Sequence[Sequence[str]], work: UnitOfWork) -> list[Place | None]:
    known = work.view.existing(SEGMENTS, (key for own in ids for key in own))
    content, offsets = bytearray(), list[int | None]()
    parts: list[tuple[str, Packet, Chunk, int]] = []
    for packet, own in zip(packets, ids, strict=True):
        if own and known.issuperset(own):
            offsets.append(None)
            continue
        offsets.append(first := len(content))
        content += packet.content
        for key, chunk in zip(own, packet.chunks, strict=True):
            if key not in known:
                known.add(key)
                if (offset := content.find(chunk.content, first)) < 0:
                    offset = len(content)
                    content += chunk.content
                parts.append((key, packet, chunk, offset))
    sha256 = work.store.archive.put(bytes(content)) if content else ""
    for key, packet, chunk, offset in parts:
        segment = SegmentRecord(
            key,
            chunk.channel,
            chunk.start_ns,
            chunk.end_ns,
            chunk.sample_rate_hz,
            chunk.format,
            sha256,
            len(chunk.content),
            offset,
            packet.received_ns,
            packet.flags.get(chunk.channel, ()),
        )
        work.begin(WaveformSegment, WaveformSegment.Archived, key, segment=segment)
    places = [
        None if start is None or not sha256 else Place(sha256, start, len(packet.content))
        for packet, start in zip(packets, offsets, strict=True)
    ]
    for packet, place in zip(packets, places, strict=True):
        if packet.also:
            packet.also(work, place)
    return places


class _Waiting(NamedTuple):
    is_late: bool
    number: int
    packet: Packet
    stored: "asyncio.Future[Place | None]"


class Reception:
    """Gathers the packets of many connections into few commits, timely ones before late ones.

    It holds whatever it is given, so each connection must bound how many packets it has waiting.
    """

    def __init__(self, store: Store, author: Author) -> None:
        self._store, self._author = store, author
        self._waiting: list[_Waiting] = []
        self._numbers = count()
        self._late_ended = self._late_s = 0.0
        self._committing: asyncio.Task[None] | None = None
        self.rest_per_work = 0.0
        """After a commit with late packets, others that are late wait this many times as long as it took."""

    def submit(self, packet: Packet) -> "asyncio.Future[Place | None]":
        """Done once the packet is durable. A packet that fails takes no other with it."""
        stored = asyncio.get_running_loop().create_future()
        is_late = not any(is_timely(chunk.end_ns, packet.received_ns) for chunk in packet.chunks)
        heapq.heappush(self._waiting, _Waiting(is_late, next(self._numbers), packet, stored))
        if self._committing is None or self._committing.done():
            self._committing = asyncio.create_task(self._commit_all())
        return stored

    async def drained(self) -> None:
        """Await this before closing the store."""
        self.rest_per_work = 0.0
        if self._committing:
            await asyncio.shield(self._committing)

    async def _commit_all(self) -> None:
        while self._waiting:
            began, batch, chunks = time.monotonic(), list[_Waiting](), 0
            is_resting = began < self._late_ended + self._late_s * self.rest_per_work
            while (
                self._waiting
                and chunks < _CHUNKS_PER_COMMIT
                and not (is_resting and self._waiting[0].is_late)
            ):
                batch.append(heapq.heappop(self._waiting))
                chunks += max(len(batch[-1].packet.chunks), 1)
            if batch:
                await self._commit(batch)
                if batch[-1].is_late:
                    self._late_ended, self._late_s = time.monotonic(), time.monotonic() - began
            if chunks < _CHUNKS_PER_COMMIT:
                await asyncio.sleep(began + _BETWEEN_COMMITS_S - time.monotonic())

    async def _commit(self, batch: Sequence[_Waiting]) -> None:
        try:
            places = await asyncio.to_thread(receive, self._store, self._author, [w.packet for w in batch])
        except Exception as error:
            # A database or archive that fails does so for every packet.
            if len(batch) > 1 and not (isinstance(error, OSError) or outage_in(error)):
                await self._commit(batch[: len(batch) // 2])
                await self._commit(batch[len(batch) // 2 :])
            else:
                for waiting in batch:
                    if not waiting.stored.done():
                        waiting.stored.set_exception(error)
        else:
            for waiting, place in zip(batch, places, strict=True):
                if not waiting.stored.done():
                    waiting.stored.set_result(place)
