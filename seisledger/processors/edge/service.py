"""Runs the watch beside the processors, so that it never waits for them."""

import asyncio
import sys

from seisledger.processors.edge.watch import Watch
from seisledger.projections.following import view_after
from seisledger.projections.store import Store

# After each query and each filter, a thread waits this long for the interpreter lock if another is busy.
_SWITCH_INTERVAL_S = 0.0002


async def keep_watch(store: Store) -> None:
    """Until cancelled."""
    watch, usual_s = await asyncio.to_thread(Watch, store), sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        while True:
            await view_after(store, watch.position)
            task = asyncio.create_task(asyncio.to_thread(watch.advance))
            try:
                await asyncio.shield(task)
            except asyncio.CancelledError:
                # Wait for it: it must not write after the lock has gone.
                await asyncio.gather(task, return_exceptions=True)
                raise
    finally:
        sys.setswitchinterval(usual_s)
