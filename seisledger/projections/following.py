"""Waiting for the log to grow. However many wait, one task looks."""

import asyncio
from weakref import WeakKeyDictionary

from seisledger.projections.store import Store
from seisledger.projections.view import View

_POLL_S = 0.02

_lookouts: WeakKeyDictionary[Store, "_Lookout"] = WeakKeyDictionary()


class _Lookout:
    def __init__(self, store: Store, position: int) -> None:
        self.position = position
        self.waiting = 0
        self.task = asyncio.create_task(self._look(store))

    async def _look(self, store: Store) -> View:
        while await asyncio.to_thread(store.log.head) <= self.position:
            await asyncio.sleep(_POLL_S)
        return await asyncio.to_thread(store.view)


async def view_after(store: Store, position: int) -> View:
    """Returns once the log has grown past a position, whichever process wrote."""
    while True:
        lookout = _lookouts.get(store)
        if lookout is None or lookout.task.done() or lookout.task.cancelling():
            lookout = _lookouts[store] = _Lookout(store, position)
        lookout.position = min(lookout.position, position)
        lookout.waiting += 1
        try:
            view = await asyncio.shield(lookout.task)
        finally:
            lookout.waiting -= 1
            if not lookout.waiting:
                lookout.task.cancel()
        if view.position > position:
            return view
