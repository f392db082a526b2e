"""Networks, stations and channels as the FDSN's text tables."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Station

from seisledger.api.fdsn.text import cell, moment
from seisledger.domain.time import EARLIEST

_HEADINGS = {
    "network": "#Network|Description|StartTime|EndTime|TotalStations",
    "station": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    "channel": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip"
    "|SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime",
}


def station_lines(found: Iterable[tuple[str, Station]], level: str) -> Iterator[bytes]:
    yield f"{_HEADINGS[level]}\n".encode()
    for network, members in groupby(found, lambda pair: pair[0]):
        for row in _rows((station for _, station in members), level):
            yield f"{network}|{'|'.join(map(_shown, row))}\n".encode()


def _rows(stations: Iterable[Station], level: str) -> Iterator[tuple[Any, ...]]:
    if level == "network":
        codes, starts, ends = zip(*((s.code, _start(s), s.end_date) for s in stations), strict=True)
        yield None, min(starts), max(ends) if all(ends) else None, len(set(codes))
    elif level == "station":
        for s in stations:
            yield s.code, s.latitude, s.longitude, s.elevation, s.site.name, _start(s), s.end_date
    else:
        yield from ((s.code, *_channel(channel)) for s in stations for channel in s.channels)


def _channel(c: Channel) -> tuple[Any, ...]:
    gain = c.response and c.response.instrument_sensitivity
    return (
        *(c.location_code, c.code, c.latitude, c.longitude, c.elevation, c.depth, c.azimuth, c.dip),
        c.sensor and (c.sensor.description or c.sensor.type or c.sensor.model),
        *((gain.value, gain.frequency, gain.input_units) if gain else (None,) * 3),
        *(c.sample_rate, _start(c), c.end_date),
    )


def _start(node: Station | Channel) -> UTCDateTime:
    """Readers need one."""
    return node.start_date or UTCDateTime(ns=EARLIEST)


def _shown(value: Any) -> str:
    if isinstance(value, UTCDateTime):
        return moment(value.ns).removesuffix(".000000")
    if isinstance(value, float):
        return repr(float(value))
    return cell(None if value is None else str(value))
