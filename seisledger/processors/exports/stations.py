"""Formats of stations."""

from collections.abc import Iterable, Iterator
from typing import Any

from seisledger.domain.errors import NotFound
from seisledger.formats.seiscomp.inventory_output import inventory_parts
from seisledger.processors.exports.base import Streamed
from seisledger.processors.exports.selection import NO_STATION, chosen_sites, chosen_stations, span_of
from seisledger.projections.exporting import Request


class StationXml(Streamed):
    """Stations with their responses in StationXML 1.2."""

    def parts(self, request: Request) -> Iterator[bytes]:
        from seisledger.projections.station_export import stationxml_parts

        start_ns, end_ns = span_of(request)

        def is_in_use(epoch: Any) -> bool:
            start, end = epoch.start_date, epoch.end_date
            return (start is None or start.ns < end_ns) and (end is None or end.ns > start_ns)

        def keep(station: Any, network: str) -> Any:
            station.channels = list(filter(is_in_use, station.channels))
            return station if is_in_use(station) else None

        parts = stationxml_parts(request.view, request.store.archive, chosen_stations(request), keep=keep)
        if not (first := next(parts, None)):
            raise NotFound(NO_STATION)
        yield first
        yield from parts


class SeisCompInventory(Streamed):
    """Stations with their responses in SeisComP XML 0.12."""

    def parts(self, request: Request) -> Iterable[bytes]:
        if not (sites := chosen_sites(request, list(chosen_stations(request)))):
            raise NotFound(NO_STATION)
        return inventory_parts(sites)
