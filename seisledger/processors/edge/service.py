"""Runs the watch beside the processors, so that it never waits for them."""

import asyncio

from seisledger.processors.edge.watch import Watch
from seisledger.processors.services import Service
from seisledger.projections.following import view_after
from seisledger.projections.store import Store


async def _watch(store: Store) -> None:
    watch = await asyncio.to_thread(Watch, store)
    while True:
        await view_after(store, watch.position)
        task = asyncio.create_task(asyncio.to_thread(watch.advance))
        try:
            await asyncio.shield(task)
        except asyncio.CancelledError:
            # Wait for it: it must not write after the lock has gone.
            await asyncio.gather(task, return_exceptions=True)
            raise


SERVICES = (Service("live-edge", _watch),)
