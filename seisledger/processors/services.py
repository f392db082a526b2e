"""What runs beside the processors for as long as a store is served."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from seisledger.domain.discovery import declared
from seisledger.domain.errors import Refusal
from seisledger.projections.store import Store

_RESTART_S = 5.0
_STANDBY_S = 0.5

_log = logging.getLogger(__name__)


class Service(NamedTuple):
    """A module of this package lists its own in `SERVICES`. `run` goes on until it is cancelled."""

    name: str
    run: Callable[[Store], Awaitable[None]]


async def run_services(store: Store) -> None:
    async with asyncio.TaskGroup() as tasks:
        for service in declared("seisledger.processors", "SERVICES"):
            tasks.create_task(_keep_running(service, store))


async def _keep_running(service: Service, store: Store) -> None:
    """In one process at a time; another takes over if that one ends."""
    while True:
        try:
            if release := store.database.try_lock(service.name):
                try:
                    await service.run(store)
                finally:
                    release()
        except Exception as error:
            _log.error(
                "%s stopped (%s) and starts again",
                service.name,
                error,
                exc_info=not isinstance(error, Refusal),
            )
            await asyncio.sleep(_RESTART_S)
        await asyncio.sleep(_STANDBY_S)
