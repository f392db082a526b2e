"""The stations' switches."""

from functools import partial

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf
from seisledger.commands.switches import switch_station
from seisledger.domain.access import Permission
from seisledger.domain.switches import SwitchRecord, Use
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import Stored, View


@strawberry.type
class StationSwitches:
    station: str
    acquisition: bool
    processing: bool
    network: bool = strawberry.field(description="Whether events are built from its detections.")
    reason: str


def _switches_of(stored: Stored[SwitchRecord], _: View) -> StationSwitches:
    record = stored.record
    return StationSwitches(
        station=record.id,
        acquisition="acquisition" not in record.off,
        processing="processing" not in record.off,
        network="network" not in record.off,
        reason=record.reason,
    )


@strawberry.type
class SwitchQuery:
    @allowed(Permission.READ, "Of the stations that were ever switched; for all others everything is on.")
    async def station_switches(
        self, info: Info, first: int = DEFAULT_PAGE, after: str | None = None, as_of: AsOf | None = None
    ) -> Connection[StationSwitches]:
        return await page_of(info, SWITCHES, lambda _: (), _switches_of, first, after, as_of)


@strawberry.type
class SwitchMutation:
    @allowed(Permission.CONTROL, "What is not named stays as it is.")
    async def switch_station(
        self,
        info: Info,
        station: str,
        reason: str,
        acquisition: bool | None = None,
        processing: bool | None = None,
        network: bool | None = None,
    ) -> StationSwitches | None:
        wanted: dict[Use, bool | None] = {
            "acquisition": acquisition,
            "processing": processing,
            "network": network,
        }
        command = partial(switch_station, station=station, wanted=wanted, reason=reason)
        return await one(
            info, SWITCHES, _switches_of, await session_of(info).execute("switchStation", command), None
        )
