"""The history of configuration in GraphQL."""

import asyncio

import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, connection, resume
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.projections import configuration_history as history
from seisledger.projections.differences import Difference
from seisledger.projections.view import SortKey


@strawberry.type(description="Null stands for a field that one side lacks.")
class ConfigurationDifference:
    name: str
    field: str = strawberry.field(
        description="Such as [noisy site].parameters.threshold, after the option's name."
    )
    before: JSON | None
    after: JSON | None


@strawberry.type
class ConfigurationChange:
    position: LogPosition
    recorded: Time
    name: str
    version: int
    actor: str
    reason: str
    differences: list[ConfigurationDifference]


def _difference_of(name: str, found: Difference) -> ConfigurationDifference:
    return ConfigurationDifference(name=name, field=found.field, before=found.before, after=found.after)


def _change_of(change: history.ConfigurationChange) -> ConfigurationChange:
    entry = change.entry
    return ConfigurationChange(
        position=LogPosition(entry.position),
        recorded=Time(entry.recorded_ns),
        name=change.name,
        version=entry.event.originator_version,
        actor=entry.author.actor,
        reason=change.reason,
        differences=[_difference_of(change.name, found) for found in change.differences],
    )


@strawberry.type
class ConfigurationHistoryQueries:
    @allowed(Permission.READ, "The changes to one configuration, or to all, oldest first.")
    async def configuration_history(
        self,
        info: Info,
        name: str | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[ConfigurationChange]:
        view, key = await resume(info, "configuration change", first, after, as_of)
        store, since = session_of(info).store, key[0] if key else 0
        if not isinstance(since, int):
            raise Refusal("that cursor is not from a list of configuration changes")

        def read() -> Connection[ConfigurationChange]:
            positions = history.change_positions(view, name)
            found: list[tuple[SortKey, ConfigurationChange]] = [
                ((position, ""), _change_of(history.change_at(store, view, position)))
                for position in [later for later in positions if later > since][: first + 1]
            ]
            return connection("configuration change", view, found, first, lambda: len(positions))

        return await asyncio.to_thread(read)

    @allowed(Permission.READ, "What differs between an earlier moment and now, or asOf.")
    async def configuration_diff(
        self, info: Info, since: AsOf, name: str | None = None, as_of: AsOf | None = None
    ) -> list[ConfigurationDifference]:
        views = await session_of(info).view(since), await session_of(info).view(as_of)
        found = await asyncio.to_thread(lambda: list(history.differences_between(*views, name)))
        return [_difference_of(*pair) for pair in found]


QUERIES = (ConfigurationHistoryQueries,)
