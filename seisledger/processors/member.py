"""What a server or worker does for as long as it runs: it stands by for roles, and takes shares."""

import asyncio
from collections.abc import Coroutine
from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple, NoReturn

from seisledger.config.software import running_software
from seisledger.domain.errors import Refusal
from seisledger.infrastructure.bus import Bus
from seisledger.infrastructure.database import Release
from seisledger.infrastructure.heap import trim_heap
from seisledger.infrastructure.nats_address import NatsAddress
from seisledger.infrastructure.outages import Outage
from seisledger.processors.memory import Memory
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.roles import STANDBY_S, cancel_all, heed_cancellation, recover, to_the_end
from seisledger.processors.services import run_services
from seisledger.processors.sharing import do_share
from seisledger.projections.leases import own_name
from seisledger.projections.members import Member, join
from seisledger.projections.migrations import require_known, revision_of
from seisledger.projections.store import Store

_WAIT_FOR_SHARE_S = 2.0
_LOOK_S, _TRIM_EVERY_S = 0.1, 10.0


class Part(NamedTuple):
    command: str = "serve"
    """Only `serve` runs the services."""
    nats: NatsAddress | None = None
    processes: bool = True

    @property
    def takes_shares(self) -> bool:
        return self.processes and self.nats is not None


def own_version() -> str:
    """With a digest of the code that decides results."""
    return f"{version('seisledger')}+{running_software().values['code']}"


async def take_part(store: Store, part: Part) -> None:
    """Until cancelled, and then it drains. Refuses to go on beside processes of another version."""
    member = Member(own_name(), part.command, own_version(), store.clock(), part.takes_shares)
    shared = Bus(part.nats, await _identity(store)).running() if part.takes_shares else nullcontext()
    async with shared as bus:
        pipeline, memory = Pipeline(store, bus=bus), Memory()
        while True:
            seats: list[tuple[str, Release]] = []
            try:
                await to_the_end(partial(_join, store, member, seats))
                duties = [_trim_now_and_then(), *([pipeline.run_forever()] if part.processes else [])]
                duties += [run_services(store)] if part.command == "serve" else []
                duties += [_take_shares(store, memory, bus, pipeline)] if bus else []
                await _while_seated(store, seats[0][0], duties)
            except Exception as error:
                if isinstance(error, Refusal) and not seats:
                    raise
                failure = error
            finally:
                for _, release in seats:
                    await to_the_end(release)
            await recover(part.command, failure)


def _join(store: Store, member: Member, seats: list[tuple[str, Release]]) -> None:
    require_known(revision_of(store.database) or "")
    seats.append(join(store.database, member))


async def _trim_now_and_then() -> None:
    while True:
        await asyncio.sleep(_TRIM_EVERY_S)
        await asyncio.to_thread(trim_heap)


async def _identity(store: Store) -> str:
    while True:
        try:
            return await asyncio.to_thread(store.database.identity)
        except Exception as error:
            await recover("starting", error)


async def _while_seated(store: Store, seat: str, duties: list[Coroutine[Any, Any, None]]) -> NoReturn:
    """All of a process's locks go together, so with its seat it has lost its roles."""
    tasks = [asyncio.create_task(duty) for duty in duties]
    try:
        while store.database.holds(seat):
            for task in tasks:
                if task.done():
                    task.result()
            await asyncio.sleep(_LOOK_S)
        raise Outage("the leases of this process have lapsed")
    finally:
        await cancel_all(tasks)


async def _take_shares(store: Store, memory: Memory, bus: Bus, pipeline: Pipeline) -> None:
    while True:
        heed_cancellation()
        try:
            if pipeline.is_in_charge:
                await asyncio.sleep(STANDBY_S)
            elif name := await bus.next_share(_WAIT_FOR_SHARE_S):
                await to_the_end(partial(do_share, store, memory, name))
                await bus.acknowledge()
        except Exception as error:
            await recover("a share of the work", error)
