"""Detection at the live edge: on the last minutes of each station, as its packets come in.

It only adds detections, ahead of the hourly processors. Those have the last word, so nothing final depends
on it, and it keeps no position: after a restart it goes on with the next packet.
"""

from seisledger.processors.services import Service
from seisledger.projections.store import Store


async def _run(store: Store) -> None:
    from seisledger.processors.edge.service import keep_watch

    await keep_watch(store)


SERVICES = (Service("live-edge", _run, step="detection"),)
