"""Station groups in GraphQL."""

from functools import partial

import strawberry
from strawberry import ID

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.groups import set_group
from seisledger.domain.access import Permission
from seisledger.domain.groups import GroupRecord
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.projections.subjects.groups import GROUPS
from seisledger.projections.view import Stored, View


@strawberry.type(description="A null start or end is open.")
class GroupMember:
    station: str
    start: Time | None
    end: Time | None


@strawberry.type
class StationGroup:
    id: ID
    version: int
    description: str | None
    members: list[GroupMember]


def _group_of(stored: Stored[GroupRecord], _: View) -> StationGroup:
    record = stored.record
    members = [
        GroupMember(
            station=member.station,
            start=Time(member.start_ns) if member.start_ns > EARLIEST else None,
            end=Time(member.end_ns) if member.end_ns < LATEST else None,
        )
        for member in record.members
    ]
    return StationGroup(
        id=ID(record.id), version=stored.version, description=record.description, members=members
    )


@strawberry.type
class GroupQuery:
    @allowed(Permission.READ, "Named groups of stations, with past members too.")
    async def station_groups(
        self, info: Info, first: int = DEFAULT_PAGE, after: str | None = None, as_of: AsOf | None = None
    ) -> Connection[StationGroup]:
        return await page_of(info, GROUPS, lambda _: (), _group_of, first, after, as_of)

    @allowed(Permission.READ)
    async def station_group(self, info: Info, id: ID, as_of: AsOf | None = None) -> StationGroup | None:
        return await one(info, GROUPS, _group_of, id.upper(), as_of)


@strawberry.type
class GroupMutation:
    @allowed(Permission.CONFIGURE, "From now on the group is these stations; others' memberships end.")
    async def set_station_group(
        self, info: Info, id: ID, stations: list[str], description: str | None = None
    ) -> StationGroup | None:
        command = partial(set_group, name=id, stations=stations, description=description)
        return await one(
            info, GROUPS, _group_of, await session_of(info).execute("setStationGroup", command), None
        )


QUERIES = (GroupQuery,)
MUTATIONS = (GroupMutation,)
