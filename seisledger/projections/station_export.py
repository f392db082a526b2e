"""A view's stations as StationXML, in flat memory. Importing ObsPy is slow, so import this late."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from obspy.core.inventory import Station

from seisledger.domain.stations import StationRecord
from seisledger.formats.obspy_inventory import to_inventory
from seisledger.formats.stationxml_output import stationxml_document
from seisledger.infrastructure.archive import Archive
from seisledger.projections.as_obspy import originals_in
from seisledger.projections.view import View

Keep = Callable[[Station, str], Station | None]
"""Given one epoch of a station and its network's code, what to write of it."""


def obspy_stations(
    view: View, archive: Archive | None, stations: Iterable[StationRecord], keep: Keep | None = None
) -> Iterator[tuple[str, Station]]:
    """Each epoch with its network's code, by network. With the archive, responses have every stage."""
    originals = originals_in(view, archive) if archive else None
    for record in sorted(stations, key=lambda record: record.id.rpartition(".")):
        for network in to_inventory([record], view.inventory, originals):
            kept = (keep(station, network.code) if keep else station for station in network)
            yield from ((network.code, station) for station in kept if station is not None)


def stationxml_parts(
    view: View,
    archive: Archive,
    stations: Iterable[StationRecord],
    level: str = "response",
    keep: Keep | None = None,
) -> Iterator[bytes]:
    """`level` is network, station, channel or response. Nothing at all if no station is left."""
    found = obspy_stations(view, archive if level in ("channel", "response") else None, stations, keep)
    if first := next(found, None):
        yield from stationxml_document(chain([first], found), level, time.time_ns())
