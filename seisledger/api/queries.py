"""The GraphQL queries."""

import asyncio
from collections.abc import Callable

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.configuration import Configuration, Selector, configuration_of
from seisledger.api.context import Info, session_of
from seisledger.api.detections import Detection, detection_of
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, Node, connection, page_of, resume
from seisledger.api.provenance import LogEntry, entry_of
from seisledger.api.qc import Mask, mask_of
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.api.stations import Segment, Station, segment_of, station_of
from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Steps
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.projections.filters import DetectionFilter, MaskFilter, SegmentFilter, named
from seisledger.projections.models import (
    CONFIGURATIONS,
    DETECTIONS,
    MASKS,
    SEGMENTS,
    STATIONS,
    ReadModel,
    Record,
)
from seisledger.projections.privacy import count_visible, read_visible, read_visible_back
from seisledger.projections.view import SortKey, Stored, View


async def one(
    info: Info,
    model: ReadModel[Record],
    node: Callable[[Stored[Record], View], Node],
    key: str,
    as_of: str | None,
) -> Node | None:
    view = await session_of(info).view(as_of)
    stored = await session_of(info).stored(view, model, key)
    return node(stored, view) if stored else None


@strawberry.type
class Query:
    @allowed(Permission.READ_RELEASED, "By arrival time.")
    async def detections(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        station: str | None = None,
        channel: str | None = None,
        phase: str | None = None,
        event_id: ID | None = None,
        associated: bool | None = None,
        include_rejected: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Detection]:
        wanted = DetectionFilter(
            start=start,
            end=end,
            station=station,
            channel=channel,
            phase=phase,
            event_id=event_id,
            associated=associated,
            include_rejected=include_rejected,
        )
        return await page_of(info, DETECTIONS, wanted.conditions, detection_of, first, after, as_of)

    @allowed(Permission.READ_RELEASED, "Those that overlap the span, by start.")
    async def masks(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        station: str | None = None,
        channel: str | None = None,
        kind: str | None = None,
        include_rejected: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Mask]:
        wanted = MaskFilter(
            start=start,
            end=end,
            station=station,
            channel=channel,
            kind=kind,
            include_rejected=include_rejected,
        )
        return await page_of(info, MASKS, wanted.conditions, mask_of, first, after, as_of)

    @allowed(Permission.READ_RELEASED, "Archived waveforms that overlap the span, by start.")
    async def segments(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        station: str | None = None,
        channel: str | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Segment]:
        wanted = SegmentFilter(start=start, end=end, station=station, channel=channel)
        return await page_of(info, SEGMENTS, wanted.conditions, segment_of, first, after, as_of)

    @allowed(Permission.READ_RELEASED)
    async def stations(
        self,
        info: Info,
        station: str | None = None,
        network: str | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Station]:
        where = [] if station is None else [named(STATIONS.c.id, station)]
        if network is not None:
            where.append(STATIONS.c.id.startswith(f"{network.upper()}.", autoescape=True))
        return await page_of(info, STATIONS, lambda _: where, station_of, first, after, as_of)

    @allowed(Permission.READ)
    async def configurations(
        self, info: Info, first: int = DEFAULT_PAGE, after: str | None = None, as_of: AsOf | None = None
    ) -> Connection[Configuration]:
        return await page_of(info, CONFIGURATIONS, lambda _: (), configuration_of, first, after, as_of)

    @allowed(Permission.READ_RELEASED)
    async def detection(self, info: Info, id: ID, as_of: AsOf | None = None) -> Detection | None:
        return await one(info, DETECTIONS, detection_of, id, as_of)

    @allowed(Permission.READ_RELEASED)
    async def mask(self, info: Info, id: ID, as_of: AsOf | None = None) -> Mask | None:
        return await one(info, MASKS, mask_of, id, as_of)

    @allowed(Permission.READ_RELEASED)
    async def segment(self, info: Info, id: ID, as_of: AsOf | None = None) -> Segment | None:
        return await one(info, SEGMENTS, segment_of, id, as_of)

    @allowed(Permission.READ_RELEASED)
    async def station(self, info: Info, id: ID, as_of: AsOf | None = None) -> Station | None:
        return await one(info, STATIONS, station_of, id, as_of)

    @allowed(Permission.READ)
    async def configuration(self, info: Info, name: str, as_of: AsOf | None = None) -> Configuration | None:
        return await one(info, CONFIGURATIONS, configuration_of, name, as_of)

    @allowed(Permission.READ, "What a configuration resolves to; for a step, every parameter in effect.")
    async def parameters(
        self, info: Info, name: str, selectors: list[Selector] | None = None, as_of: AsOf | None = None
    ) -> JSON:
        view = await session_of(info).view(as_of)
        selected = {selector.criterion: selector.value for selector in selectors or ()}
        return JSON(await asyncio.to_thread(lambda: Steps(options_by_name(view)).get(name, selected)))

    @allowed(Permission.READ, "The log entries of the object with that id, oldest first.")
    async def history(
        self,
        info: Info,
        id: ID,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[LogEntry]:
        view, key = await resume(info, "entry", first, after, as_of)
        entries = await asyncio.to_thread(session_of(info).history, id, view)
        found = [((e.position, ""), entry_of(e)) for e in entries if e.position > _position_in(key)]
        return connection("entry", view, found, first, lambda: len(entries))

    @allowed(Permission.READ, "Every log entry that the reader may see, by default oldest first.")
    async def log(
        self,
        info: Info,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
        newest_first: bool = False,
    ) -> Connection[LogEntry]:
        view, key = await resume(info, "entry", first, after, as_of)
        principal, log = session_of(info).principal, session_of(info).store.log
        read = read_visible_back if newest_first else read_visible
        start = view.position + 1 if newest_first and key is None else _position_in(key)
        entries = await asyncio.to_thread(read, principal, log, view, start, first + 1)
        found = [((e.position, ""), entry_of(e)) for e in entries]
        return connection("entry", view, found, first, lambda: count_visible(principal, view))

    @allowed(Permission.READ_RELEASED, "The last log position, now or at a moment.")
    async def position(self, info: Info, as_of: AsOf | None = None) -> LogPosition:
        return LogPosition((await session_of(info).view(as_of)).position)


def _position_in(key: SortKey | None) -> int:
    position = key[0] if key else 0
    if not isinstance(position, int) or not 0 <= position < 2**62:
        raise Refusal("that cursor is not from a list of log entries")
    return position


QUERIES = (Query,)
