"""Runs the processors: announces changes on the bus, and gives each processor the news it subscribed to."""

import asyncio
import logging
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from seisledger.infrastructure.bus import Bus, Inbox, Notice, connect
from seisledger.infrastructure.nats_server import private_nats_server
from seisledger.processors.array_layout import ARRAY_LAYOUT
from seisledger.processors.arrays import ARRAYS
from seisledger.processors.association import ASSOCIATION
from seisledger.processors.detections import DETECTION
from seisledger.processors.groups import GROUPS
from seisledger.processors.magnitudes import MAGNITUDE
from seisledger.processors.qc import QC
from seisledger.processors.rounds import Processor, Progress, Round
from seisledger.processors.scale import SCALE
from seisledger.projections.catalogue import MODELS
from seisledger.projections.progress import position_of, set_position
from seisledger.projections.store import Store
from seisledger.projections.view import View

PROCESSORS = (ARRAY_LAYOUT, SCALE, QC, ARRAYS, DETECTION, ASSOCIATION, GROUPS, MAGNITUDE)
"""Upstream first, so that each sees the finished work of those before it."""

_POLL_S = 0.05
_FIRST_RETRY_S, _LAST_RETRY_S = 5.0, 600.0
_LOCK = "processing"

_log = logging.getLogger(__name__)


class _Stopped(BaseException):
    """Not an Exception, so that it is not taken for a failed job."""


class Pipeline:
    """One process at a time does a store's processing; another waits, and takes over if that one ends."""

    def __init__(self, store: Store, progress: Progress = lambda *_: None) -> None:
        self._store = store
        self._progress = progress
        self._stopping = threading.Event()
        self._inboxes: dict[str, Inbox] = {}
        self._since: dict[str, int] = {}
        self._published = 0
        self._unread = False
        self._failed: set[str] = set()

    async def run_until_idle(self) -> bool:
        """Returns whether all work succeeded. What failed is tried again at the next start."""
        while self._is_behind(attempted=False):
            async with self._in_charge() as bus:
                if bus:
                    while await self._cycle(bus):
                        pass
                    return not self._failed
            if not self._is_behind(attempted=True):
                return not self._is_behind(attempted=False)
            await asyncio.sleep(_POLL_S)
        return True

    async def run_forever(self) -> None:
        """After a failure it starts again from the stored positions, at ever longer intervals."""
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                async with self._in_charge() as bus:
                    if bus:
                        retry_s = await self._serve_until_retry(bus, retry_s)
            except Exception as error:
                _log.error("processing stopped (%r) and starts again from the log", error)
                await asyncio.sleep(_FIRST_RETRY_S)
            await asyncio.sleep(_POLL_S)

    async def _serve_until_retry(self, bus: Bus, retry_s: float) -> float:
        """Returns the interval for the retry after this one."""
        while not self._failed:
            if not await self._cycle(bus):
                retry_s = _FIRST_RETRY_S
                await asyncio.sleep(_POLL_S)
        due = time.monotonic() + retry_s
        while time.monotonic() < due:
            if not await self._cycle(bus):
                await asyncio.sleep(_POLL_S)
        return min(2 * retry_s, _LAST_RETRY_S)

    def failing(self) -> list[str]:
        """The processors, in any process, whose last attempt left something undone."""
        done, attempted = self._positions(attempted=False), self._positions(attempted=True)
        return [name for name in done if attempted[name] > done[name]]

    @asynccontextmanager
    async def _in_charge(self) -> AsyncIterator[Bus | None]:
        release = self._store.database.try_lock(_LOCK)
        if release is None:
            yield None
            return
        try:
            with private_nats_server() as address:
                async with connect(address) as bus:
                    for processor in PROCESSORS:
                        kinds = [model.kind for model in processor.listens_to]
                        self._inboxes[processor.name] = await bus.inbox(processor.name, kinds)
                    # The stream starts empty, and is refilled from where the slowest processor stood.
                    self._since = self._positions(attempted=False)
                    self._published = min(self._since.values())
                    self._failed.clear()
                    yield bus
        finally:
            release()

    async def _cycle(self, bus: Bus) -> bool:
        """Returns whether there was anything to do."""
        busy = False
        for processor in PROCESSORS:
            notices = await asyncio.to_thread(self._news)
            await bus.publish(notices)
            if not (busy := busy or bool(notices)) and not self._unread:
                return False
            inbox = self._inboxes[processor.name]
            if any(notice.position > self._since[processor.name] for notice in await inbox.take()):
                await self._in_thread(processor)
            await inbox.acknowledge()
        self._unread = busy
        return True

    def _news(self) -> list[Notice]:
        view = self._store.view()
        after, self._published = self._published, view.position
        if after == view.position:
            return []
        changes = ((model.kind, view.last_change(model)) for model in MODELS)
        return [Notice(kind, after, position) for kind, position in changes if position > after]

    async def _in_thread(self, processor: Processor) -> None:
        task = asyncio.create_task(asyncio.to_thread(self._work, processor))
        try:
            await asyncio.shield(task)
        except asyncio.CancelledError:
            # Wait for it: it must not write after the lock has gone.
            self._stopping.set()
            await asyncio.gather(task, return_exceptions=True)
            raise

    def _work(self, processor: Processor) -> None:
        name, view = processor.name, self._store.view()
        round_ = Round(name, self._store, view, self._since[name], self._report)
        round_.attempt(processor.run, round_)
        if round_.failures:
            self._failed.add(name)
        # Passing over its own entries spares the processor a second look at them.
        own_end = view.position + round_.appended
        self._since[name] = own_end if self._store.log.head() == own_end else view.position
        with self._store.database.writing() as connection:
            set_position(connection, _attempted(name), self._since[name])
            if name not in self._failed:
                set_position(connection, name, self._since[name])

    def _report(self, name: str, done: int, total: int) -> None:
        if self._stopping.is_set():
            raise _Stopped
        self._progress(name, done, total)

    def _positions(self, attempted: bool) -> dict[str, int]:
        with self._store.database.engine.connect() as connection:
            return {
                p.name: position_of(connection, _attempted(p.name) if attempted else p.name)
                for p in PROCESSORS
            }

    def _is_behind(self, attempted: bool) -> bool:
        positions, view = self._positions(attempted), self._store.view()
        return any(_has_news(processor, view, positions[processor.name]) for processor in PROCESSORS)


def _has_news(processor: Processor, view: View, since: int) -> bool:
    return any(view.has_changed(model, since) for model in processor.listens_to)


def _attempted(name: str) -> str:
    return f"{name}-attempted"
