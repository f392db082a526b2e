"""Links, their counters and gaps, and the quarantine."""

import asyncio
import base64

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, MAX_PAGE
from seisledger.api.scalars import Time
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.projections.subjects.links import gaps, links
from seisledger.projections.subjects.quarantine import quarantined, quarantined_bytes


@strawberry.type
class LinkCounter:
    name: str
    value: float = strawberry.field(description="A whole number, which may pass 32 bits.")


@strawberry.type(description="A port, server, folder or destination, or one station's share of it.")
class AcquisitionLink:
    name: str
    protocol: str = strawberry.field(description="cd11, seedlink, folder, sds or forward.")
    station: str | None
    state: str = strawberry.field(description="connected, silent, disconnected or refused.")
    since: Time
    detail: str | None
    address: str | None
    last_data: Time | None
    counters: list[LinkCounter]


@strawberry.type(
    description="CD-1.1 frames that have not come. Their numbers have 64 bits, so they are text."
)
class FrameGap:
    station: str
    frame_set: str
    first: str
    last: str
    is_awaited: bool = strawberry.field(description="False once the station no longer holds any of them.")


@strawberry.type
class QuarantinedBytes:
    id: strawberry.ID
    time: Time
    link: str
    fault: str
    cause: str
    size_bytes: int


def _checked(first: int) -> int:
    if not 0 <= first <= MAX_PAGE:
        raise Refusal(f"first must be between 0 and {MAX_PAGE}")
    return first


@strawberry.type
class LinkQuery:
    @allowed(Permission.READ, "As they stood at most about a second ago; `after` is the last name seen.")
    async def acquisition_links(
        self, info: Info, station: str | None = None, first: int = MAX_PAGE, after: str = ""
    ) -> list[AcquisitionLink]:
        found = [
            each
            for each in await asyncio.to_thread(links, session_of(info).store, station)
            if each.name > after
        ]
        return [
            mirror(
                AcquisitionLink,
                link,
                counters=[LinkCounter(name=n, value=v) for n, v in sorted(link.counters.items())],
            )
            for link in found[: _checked(first)]
        ]

    @allowed(Permission.READ)
    async def frame_gaps(
        self, info: Info, station: str | None = None, first: int = MAX_PAGE
    ) -> list[FrameGap]:
        found = await asyncio.to_thread(gaps, session_of(info).store, station)
        return [
            mirror(FrameGap, gap, first=str(gap.first), last=str(gap.last))
            for gap in found[: _checked(first)]
        ]

    @allowed(Permission.READ, "Bytes that were refused, the newest first.")
    async def quarantine(self, info: Info, first: int = DEFAULT_PAGE) -> list[QuarantinedBytes]:
        found = await asyncio.to_thread(quarantined, session_of(info).store, _checked(first))
        return [mirror(QuarantinedBytes, item) for item in found]

    @allowed(Permission.CONTROL, "In base64.")
    async def quarantined_content(self, info: Info, id: strawberry.ID) -> str:
        return base64.b64encode(
            await asyncio.to_thread(quarantined_bytes, session_of(info).store, id)
        ).decode()
