"""What all sources share: the settings in force, the watch on their clocks, and the way into the store."""

import asyncio
import hashlib
import logging
import time
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

from seisledger.commands.configuration import options_by_name
from seisledger.commands.receiving import Packet, Place, Reception
from seisledger.config.acquisition import ACQUISITION, Acquisition
from seisledger.domain.ranges import Ranges
from seisledger.domain.reception import Fault
from seisledger.domain.switches import SwitchedOff
from seisledger.domain.time import HOUR, from_seconds, iso
from seisledger.domain.waveforms import segment_id
from seisledger.formats.cd11.signatures import Keyring
from seisledger.formats.items import Chunk
from seisledger.processors.acquisition.monitor import AUTHOR, Monitor
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS, STATIONS
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import loads
from seisledger.projections.subjects.cluster import paused_in
from seisledger.projections.subjects.frames import STATION_KEYS
from seisledger.projections.subjects.switches import SWITCHES, switched_off
from seisledger.projections.view import View

DAY = 24 * HOUR
_MOST_RUNS, _MOST_CHANNELS = 200, 100_000
_MOST_REST_PER_WORK = 100

_log = logging.getLogger(__name__)


def rest_per_work(backlog: int, limit: int) -> float:
    """At twice the limit, what is not live gets a tenth of the time."""
    return min(max(9 * (backlog / limit - 1), 0), _MOST_REST_PER_WORK)


class Settings(NamedTuple):
    configured: Acquisition
    off: SwitchedOff
    keyring: Keyring

    @staticmethod
    def last_change(view: View) -> int:
        return max(view.last_change(model) for model in (CONFIGURATIONS, SWITCHES, STATION_KEYS, STATIONS))

    @classmethod
    def at(cls, view: View) -> "Settings":
        configured = ACQUISITION.of(options_by_name(view))
        return cls(configured, switched_off(view, "acquisition"), Keyring(view.each(STATION_KEYS)))


class Objection(NamedTuple):
    fault: Fault
    cause: str


class Intake:
    def __init__(self, store: Store, monitor: Monitor, settings: Settings) -> None:
        self.store = store
        self.monitor = monitor
        self.settings = settings
        self._reception = Reception(store, AUTHOR)
        self._covered: dict[str, Ranges] = defaultdict(Ranges)
        self._on_the_way = Counter[Chunk]()

    def ahead(self, chunk: Chunk) -> Objection | None:
        if chunk.end_ns - self.store.clock() > from_seconds(self.settings.configured.most_ahead_s):
            return Objection(
                Fault.CLOCK_AHEAD, f"{chunk.channel} is stamped {iso(chunk.start_ns)}, in the future"
            )
        return None

    async def objection(self, chunk: Chunk, source: str) -> Objection | None:
        """Late data fill a gap. Data whose clock jumped back land on others, or far before them."""
        if found := self.ahead(chunk):
            return found
        covered = self._covered.get(f"{source} {chunk.channel}")
        if not covered or chunk.start_ns >= covered.stop:
            return None
        stamp = f"{chunk.channel} is stamped {iso(chunk.start_ns)}"
        if covered.stop - chunk.start_ns > self.settings.configured.most_behind_days * DAY:
            return Objection(Fault.CLOCK_BACK, f"{stamp}, after data up to {iso(covered.stop)}")
        new_ns = Ranges([(chunk.start_ns, chunk.end_ns)]).without(covered).size
        if 2 * new_ns >= chunk.end_ns - chunk.start_ns or chunk in self._on_the_way:
            return None
        if await asyncio.to_thread(self._is_stored, chunk):
            return None
        return Objection(Fault.CLOCK_BACK, f"{stamp}, for which other samples have come")

    def _is_stored(self, chunk: Chunk) -> bool:
        own_id = segment_id(chunk.channel, hashlib.sha256(chunk.content).hexdigest())
        return bool(self.store.view().existing(SEGMENTS, [own_id]))

    def submit(self, packet: Packet, source: str) -> "asyncio.Future[Place | None]":
        """Done once the packet is durable. Never cancel it."""
        if len(self._covered) > _MOST_CHANNELS:
            self._covered.clear()
        for chunk in packet.chunks:
            covered = self._covered[f"{source} {chunk.channel}"]
            covered.add(chunk.start_ns, chunk.end_ns)
            if len(covered) > _MOST_RUNS:
                covered.remove(*next(iter(covered)))
            self._on_the_way[chunk] += 1
        stored = self._reception.submit(packet)
        stored.add_done_callback(partial(self._arrived, packet, source))
        return stored

    def _arrived(self, packet: Packet, source: str, stored: "asyncio.Future[Place | None]") -> None:
        is_lost = stored.cancelled() or stored.exception()
        for chunk in packet.chunks:
            self._on_the_way[chunk] -= 1
            if not self._on_the_way[chunk]:
                del self._on_the_way[chunk]
            if is_lost:
                self._covered[f"{source} {chunk.channel}"].remove(chunk.start_ns, chunk.end_ns)

    async def heed_backlog(self) -> None:
        backlog = await asyncio.to_thread(self._backlog)
        rest = rest_per_work(backlog, self.settings.configured.slow_above_tasks)
        if rest and not self._reception.rest_per_work:
            _log.warning("processing has a backlog, so late data and files are taken in more slowly")
        self._reception.rest_per_work = rest

    def _backlog(self) -> int:
        with self.store.database.engine.connect() as connection:
            counted = loads(connection, self.store.clock())
        paused = paused_in(self.store.view()) if counted else ()
        return sum(load.backlog for name, load in counted.items() if name not in paused)

    async def rest_after(self, worked_s: float) -> None:
        """For a source that stores its data itself."""
        ended = time.monotonic()
        while (left_s := ended + worked_s * self._reception.rest_per_work - time.monotonic()) > 0:
            await asyncio.sleep(min(left_s, 1))

    async def drained(self) -> None:
        await self._reception.drained()
