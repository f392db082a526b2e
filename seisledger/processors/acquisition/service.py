"""Keeps one task running for each port, server, folder and destination that the configuration names."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import NamedTuple

from seisledger.commands.station_keys import warn_of_expiry
from seisledger.commands.work import execute
from seisledger.config.acquisition import ANY_STATION
from seisledger.domain.errors import Refusal
from seisledger.domain.reception import LinkProtocol, LinkState
from seisledger.processors.acquisition import folders, forwarding, seedlink
from seisledger.processors.acquisition.frame_sets import FrameSets
from seisledger.processors.acquisition.intake import Intake, Settings
from seisledger.processors.acquisition.monitor import AUTHOR, Gauge, Monitor
from seisledger.processors.acquisition.receiver import Receiver, port_source, ports_of
from seisledger.processors.acquisition.station_link import SOURCE as CD11
from seisledger.projections.store import Store

_ROUND_S = 0.5
_EXPIRY_S = 3600.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 30.0

_log = logging.getLogger(__name__)


class _Source(NamedTuple):
    protocol: LinkProtocol
    name: str
    settings: object
    """It starts again when these change."""
    run: Callable[[Gauge], Awaitable[None]]


async def acquire(store: Store) -> None:
    """Until cancelled."""
    await (await asyncio.to_thread(_Acquisition, store)).run()


class _Acquisition:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._monitor = Monitor(store)
        self._frame_sets = FrameSets(store)
        self._intake = Intake(store, self._monitor, Settings.at(store.view()))
        self._receiver = Receiver(self._intake, self._frame_sets)
        self._running: dict[str, tuple[object, asyncio.Task[None]]] = {}
        self._position = self._changed_at = -1

    async def run(self) -> None:
        warned = 0.0
        try:
            # No station is answered from a gap list that is behind the log.
            await self._frame_sets.catch_up(self._monitor)
            while True:
                if settings := await asyncio.to_thread(self._new_settings):
                    await self._apply(settings)
                if settings or time.monotonic() > warned + _EXPIRY_S:
                    warned, days = time.monotonic(), self._intake.settings.configured.key_warning_days
                    await asyncio.to_thread(
                        execute, self._store, AUTHOR, partial(warn_of_expiry, within_days=days)
                    )
                await self._write()
                await self._intake.heed_backlog()
                await asyncio.sleep(_ROUND_S)
        finally:
            await self._stop(list(self._running))
            await self._intake.drained()
            self._monitor.disconnect_all("acquisition is not running")
            await self._write()

    def _new_settings(self) -> Settings | None:
        if self._store.log.head() == self._position:
            return None
        view = self._store.view()
        changed_at, self._changed_at, self._position = (
            self._changed_at,
            Settings.last_change(view),
            view.position,
        )
        return None if changed_at == self._changed_at else Settings.at(view)

    async def _write(self) -> None:
        if self._intake.settings.configured.cd11.port is not None:
            await self._frame_sets.catch_up(self._monitor)
        await self._monitor.write(self._intake.settings.configured.quarantine_mib * 2**20)

    async def _apply(self, settings: Settings) -> None:
        self._intake.settings = settings
        self._receiver.reconsider()
        wanted = {source.name: source for source in self._sources()}
        await self._stop(
            [
                name
                for name, (own, _) in self._running.items()
                if name not in wanted or wanted[name].settings != own
            ]
        )
        self._monitor.keep_only(lambda link: link.source in wanted or self._is_cd11_station(link))
        for name in wanted.keys() - self._running.keys():
            gauge = self._monitor.gauge(wanted[name].protocol, name)
            self._running[name] = wanted[name].settings, asyncio.create_task(_keep_up(wanted[name], gauge))

    def _is_cd11_station(self, link: LinkState) -> bool:
        is_on = self._intake.settings.configured.cd11.port is not None
        return is_on and link.source == CD11 and bool(self._receiver.entry_of(link.station or ANY_STATION))

    def _sources(self) -> Iterator[_Source]:
        intake, configured = self._intake, self._intake.settings.configured
        host = configured.cd11.host
        for port in ports_of(configured.cd11):
            yield _Source("cd11", port_source(port), host, partial(self._receiver.listen, host, port))
        for server in configured.seedlink:
            yield _Source(
                "seedlink", f"seedlink {server.address}", server, partial(seedlink.follow, intake, server)
            )
        for folder in configured.folders:
            yield _Source("folder", f"folder {folder.path}", folder, partial(folders.watch, intake, folder))
        for archive in configured.sds:
            yield _Source("sds", f"sds {archive.path}", archive, partial(folders.watch, intake, archive))
        for to in configured.forward:
            yield _Source(
                "forward",
                f"forward {to.address}",
                to,
                partial(forwarding.forward, intake, self._frame_sets, to),
            )

    async def _stop(self, names: list[str]) -> None:
        tasks = [self._running.pop(name)[1] for name in names]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _keep_up(source: _Source, gauge: Gauge) -> None:
    """A source that fails is tried again, and takes no other with it."""
    retry_s, task = _FIRST_RETRY_S, asyncio.current_task()
    while not (task and task.cancelling()):
        last_data_ns = gauge.last_data_ns
        try:
            # Apart, because a task group that fails can swallow a cancellation, or leave one of its own.
            await asyncio.ensure_future(source.run(gauge))
        except Exception as raised:
            error: BaseException = raised
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            if not isinstance(error, Refusal | OSError):
                _log.error("%s failed", source.name, exc_info=error)
            gauge.set("disconnected", str(error) or type(error).__name__)
        retry_s = _FIRST_RETRY_S if gauge.last_data_ns != last_data_ns else min(2 * retry_s, _LONGEST_RETRY_S)
        await asyncio.sleep(0 if task and task.cancelling() else retry_s)
