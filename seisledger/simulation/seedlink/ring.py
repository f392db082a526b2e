"""The newest records, numbered for each station."""

import asyncio
from collections.abc import Iterable
from typing import NamedTuple

from seisledger.domain.time import Span


class Record(NamedTuple):
    station: str
    """NET_STA"""
    location: str
    channel: str
    span: Span
    content: bytes


class Ring:
    """A position counts the records of all stations; a sequence number counts those of one."""

    def __init__(self, stations: Iterable[str], capacity: int) -> None:
        self.capacity = capacity
        self.next_sequence = dict.fromkeys(stations, 0)
        self.stop = 0
        self._slots: list[tuple[int, Record]] = []
        self._changed = asyncio.Event()

    @property
    def start(self) -> int:
        return max(self.stop - self.capacity, 0)

    def add(self, record: Record) -> None:
        slot = self.stop % self.capacity
        self._slots[slot : slot + 1] = [(self.next_sequence[record.station], record)]
        self.next_sequence[record.station] += 1
        self.stop += 1

    def between(self, start: int, stop: int) -> list[tuple[int, Record]]:
        """Those still held, with their sequence numbers."""
        return [self._slots[at % self.capacity] for at in range(max(start, self.start), min(stop, self.stop))]

    def announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def changed(self) -> None:
        await self._changed.wait()
