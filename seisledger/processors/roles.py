"""Holding a role, and running what must not be cut off halfway."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, nullcontext
from typing import Any, TypeVar

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.fencing import behind
from seisledger.infrastructure.outages import first_line, outage_in
from seisledger.projections.leases import Lease, try_lease
from seisledger.projections.store import Store

Result = TypeVar("Result")
STANDBY_S = 0.5
_RESTART_S, _CANCEL_AGAIN_S = 5.0, 10.0

_log = logging.getLogger(__name__)


async def to_the_end(work: Callable[[], Result], on_cancel: Callable[[], object] = lambda: None) -> Result:
    """In a thread. If cancelled it waits for that, which must not write after its role has gone."""
    task = asyncio.create_task(asyncio.to_thread(work))
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        on_cancel()
        await _outlast([task])
        raise


async def cancel_all(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """Each gets to its end: acquisition still has packets to store, and processing its agendas."""
    insisting = asyncio.create_task(_insist(tasks))
    try:
        await _outlast(tasks)
    finally:
        insisting.cancel()


async def _insist(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """A cancellation can be lost: `wait_for` drops one that comes with its result, and libraries catch it."""
    while True:
        for task in tasks:
            task.cancel()
        await asyncio.sleep(_CANCEL_AGAIN_S)


async def _outlast(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """A cancellation meanwhile is put off until they have ended."""
    ended, is_cancelled = asyncio.gather(*tasks, return_exceptions=True), False
    while not ended.done():
        try:
            await asyncio.shield(ended)
        except asyncio.CancelledError:
            is_cancelled = True
    if is_cancelled:
        raise asyncio.CancelledError


@asynccontextmanager
async def holding(store: Store, role: str) -> AsyncIterator[bool]:
    """False if another process has the role. Writes from within fail once it has passed on."""
    taken: list[Lease | None] = []
    try:
        await to_the_end(lambda: taken.append(try_lease(store, role)))
        with behind(taken[0].fence) if taken[0] else nullcontext():
            yield taken[0] is not None
    finally:
        for lease in filter(None, taken):
            await to_the_end(lease.release)


def heed_cancellation() -> None:
    """For an endless loop, in case what it called has swallowed one."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def recover(what: str, error: Exception) -> None:
    """Says why something stopped, and waits until it may start again."""
    heed_cancellation()
    if outage := outage_in(error):
        _log.warning("%s; trying again", outage)
    else:
        _log.error(
            "%s stopped (%s) and starts again",
            what,
            first_line(error),
            exc_info=not isinstance(error, Refusal),
        )
    await asyncio.sleep(STANDBY_S if outage else _RESTART_S)
