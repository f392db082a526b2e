"""Processors, their failed tasks and the processes that run them, in GraphQL."""

import asyncio
from functools import partial

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import LogPosition, Time
from seisledger.commands.controls import retry_tasks, set_paused
from seisledger.domain.access import Permission
from seisledger.processors.status import MOST_LISTED, failed_tasks_of, processors_of
from seisledger.projections.leases import leases_of
from seisledger.projections.members import members_of


@strawberry.type
class Processor:
    name: str
    position: LogPosition
    lag: int = strawberry.field(description="The log entries after its position, if any of them concerns it.")
    backlog: int = strawberry.field(description="Tasks that are due.")
    later: int = strawberry.field(description="Tasks that wait for their time.")
    retrying: int = strawberry.field(description="Tasks that have failed and will be tried again.")
    parked: int = strawberry.field(description="Tasks that have failed too often, and wait for `retryTasks`.")
    failing: bool
    paused: bool
    reason: str | None = strawberry.field(description="For the pause.")


@strawberry.type
class FailedTask:
    processor: str
    subject: str = strawberry.field(description="A station, array, event or group; empty for a window.")
    time: Time = strawberry.field(description="Data time.")
    failures: int
    cause: str | None
    parked: bool
    retry: Time | None = strawberry.field(description="When it is tried next.")


@strawberry.type
class Worker:
    name: str = strawberry.field(description="Its host and process id.")
    command: str = strawberry.field(description="`serve` or `worker`.")
    version: str
    started: Time
    takes_shares: bool


@strawberry.type
class Lease:
    role: str
    holder: str | None = strawberry.field(description="A worker's name; null while the role is vacant.")
    since: Time | None


async def _processors(info: Info) -> list[Processor]:
    return [
        mirror(Processor, each) for each in await asyncio.to_thread(processors_of, session_of(info).store)
    ]


async def _pause(info: Info, mutation: str, name: str, paused: bool, reason: str) -> Processor | None:
    await session_of(info).execute(mutation, partial(set_paused, name=name, paused=paused, reason=reason))
    return next((each for each in await _processors(info) if each.name == name), None)


@strawberry.type
class ClusterQueries:
    @allowed(Permission.READ, "The workflow's steps as they are now, in order.")
    async def processors(self, info: Info) -> list[Processor]:
        return await _processors(info)

    @allowed(Permission.READ, f"Parked ones first, and at most {MOST_LISTED:,}.")
    async def failed_tasks(self, info: Info) -> list[FailedTask]:
        found = await asyncio.to_thread(failed_tasks_of, session_of(info).store)
        return [mirror(FailedTask, each) for each in found]

    @allowed(Permission.READ, "The servers and workers that are running.")
    async def workers(self, info: Info) -> list[Worker]:
        found = await asyncio.to_thread(members_of, session_of(info).store.database)
        return [mirror(Worker, each) for each in found]

    @allowed(Permission.READ, "The roles that one process at a time may have.")
    async def leases(self, info: Info) -> list[Lease]:
        return [mirror(Lease, each) for each in await asyncio.to_thread(leases_of, session_of(info).store)]


@strawberry.type
class ClusterMutations:
    @allowed(Permission.CONTROL, "It finishes the tasks in hand. The other processors go on.")
    async def pause_processor(self, info: Info, name: str, reason: str) -> Processor | None:
        return await _pause(info, "pauseProcessor", name, True, reason)

    @allowed(Permission.CONTROL, "It catches up with all that has changed meanwhile.")
    async def resume_processor(self, info: Info, name: str, reason: str) -> Processor | None:
        return await _pause(info, "resumeProcessor", name, False, reason)

    @allowed(Permission.CONTROL, "Makes a processor's failed tasks due again: all, or those of one subject.")
    async def retry_tasks(
        self, info: Info, processor: str, reason: str, subject: str | None = None
    ) -> Processor | None:
        command = partial(retry_tasks, name=processor, subject=subject, reason=reason)
        await session_of(info).execute("retryTasks", command)
        return next((each for each in await _processors(info) if each.name == processor), None)


QUERIES = (ClusterQueries,)
MUTATIONS = (ClusterMutations,)
