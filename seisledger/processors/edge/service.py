"""Runs the watches beside the processors, so that they never wait for them, nor stations for arrays."""

import asyncio
import sys
import time
from contextlib import nullcontext

from seisledger.processors.edge.search import ArraySearch, Search, StationSearch
from seisledger.processors.edge.watch import Watch
from seisledger.processors.precedence import right_of_way
from seisledger.processors.roles import to_the_end
from seisledger.projections.following import view_after
from seisledger.projections.store import Store

# After each query and each filter, a thread waits this long for the interpreter lock if another is busy.
_SWITCH_INTERVAL_S = 0.0002
# Beams are costly, and hardly more so for a longer step. So they get at most a fifth of the time.
_ARRAY_REST_PER_WORK, _SHORTEST_ARRAY_REST_S, _LONGEST_ARRAY_REST_S = 4, 1.0, 120.0


async def keep_watch(store: Store) -> None:
    """Until cancelled."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        async with asyncio.TaskGroup() as tasks:
            for search in (StationSearch, ArraySearch):
                tasks.create_task(_follow(store, search))
    finally:
        sys.setswitchinterval(usual_s)


async def _follow(store: Store, search: type[Search]) -> None:
    watch = await asyncio.to_thread(Watch, store, search)
    while True:
        await view_after(store, watch.position)
        began = time.monotonic()
        with right_of_way() if search is StationSearch else nullcontext():
            await to_the_end(watch.advance)
        if search is ArraySearch:
            rest_s = _ARRAY_REST_PER_WORK * (time.monotonic() - began)
            await asyncio.sleep(min(max(rest_s, _SHORTEST_ARRAY_REST_S), _LONGEST_ARRAY_REST_S))
