"""What runs beside the processors for as long as a store is served."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from seisledger.domain.discovery import declared
from seisledger.processors.roles import STANDBY_S, cancel_all, heed_cancellation, holding, recover
from seisledger.projections.store import Store
from seisledger.projections.subjects.cluster import paused_in

_LOOK_S = 1.0


class Service(NamedTuple):
    """A module of this package lists its own in `SERVICES`. `run` goes on until it is cancelled."""

    name: str
    run: Callable[[Store], Awaitable[None]]
    step: str | None = None
    """The processor with which it is paused."""


async def run_services(store: Store) -> None:
    async with asyncio.TaskGroup() as tasks:
        for service in declared("seisledger.processors", "SERVICES"):
            tasks.create_task(_keep_running(service, store))


async def _keep_running(service: Service, store: Store) -> None:
    """In one process at a time; another takes over if that one ends."""
    while True:
        heed_cancellation()
        try:
            async with holding(store, service.name) as is_held:
                if is_held:
                    await (_unless_paused(service, store) if service.step else service.run(store))
            await asyncio.sleep(STANDBY_S)
        except Exception as error:
            await recover(service.name, error)


async def _unless_paused(service: Service, store: Store) -> None:
    def is_paused() -> bool:
        return service.step in paused_in(store.view())

    while await asyncio.to_thread(is_paused):
        await asyncio.sleep(_LOOK_S)
    task = asyncio.ensure_future(service.run(store))
    try:
        while not (await asyncio.wait([task], timeout=_LOOK_S))[0]:
            if await asyncio.to_thread(is_paused):
                return
        task.result()
    finally:
        await cancel_all([task])
