"""Takes in live data and passes them on, as the configuration `acquisition` says."""

from seisledger.processors.services import Service
from seisledger.projections.store import Store


async def _run(store: Store) -> None:
    from seisledger.processors.acquisition.service import acquire

    await acquire(store)


SERVICES = (Service("acquisition", _run),)
