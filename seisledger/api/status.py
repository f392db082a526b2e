"""The state of the system itself, as `seisledger status` gives it."""

import asyncio

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import Time
from seisledger.domain.access import Permission
from seisledger.processors.system import status_of


@strawberry.type
class Lag:
    entries: float = strawberry.field(description="From the first unanswered entry to the log's end.")
    seconds: float = strawberry.field(description="How long the oldest work has been due.")


@strawberry.type
class ProcessorLag:
    name: str
    lag: Lag
    due: int = strawberry.field(description="Tasks that wait for nothing but their turn.")
    failing: int = strawberry.field(description="Tasks that failed and will be tried again.")
    parked: int
    paused: bool


@strawberry.type(description="Only the name is known, unless the database's user is in `pg_monitor`.")
class Standby:
    name: str
    is_synchronous: bool | None
    behind_bytes: float | None


@strawberry.type
class DatabaseState:
    role: str = strawberry.field(description="embedded, primary, standby or retired")
    size_bytes: float
    standbys: list[Standby]


@strawberry.type
class ArchiveCopy:
    name: str
    fault: str | None
    free_bytes: float | None


@strawberry.type(description="Counts that can pass 32 bits are floats.")
class SystemStatus:
    problems: list[str] = strawberry.field(description="What needs an operator; empty if all is well.")
    position: float
    recorded: Time | None = strawberry.field(description="When the last entry was.")
    read_models: Lag
    processors: list[ProcessorLag]
    database: DatabaseState
    archive: list[ArchiveCopy]


@strawberry.type
class StatusQuery:
    @allowed(Permission.READ, "How far processing lags, and the state of the database and the archive.")
    async def system_status(self, info: Info) -> SystemStatus:
        # The values have the very fields of these types, so only the one with a renamed field is copied.
        return mirror(SystemStatus, await asyncio.to_thread(status_of, session_of(info).store))


QUERIES = (StatusQuery,)
