"""Tables of events."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from seisledger.domain.bulletins import ListedEvent
from seisledger.formats.items import Damage
from seisledger.formats.numbers import MISSING, parse_angle, parse_number
from seisledger.formats.table import Table, header_in

_DEPTH_KM, _MAGNITUDE = (-15.0, 1000.0), (-10.0, 11.0)
# What CSS 3.0 tables and catalogues write for a value that is not known.
_NOT_KNOWN = (-99.0, -99.9, -99.99, -999.0, -9999.0, -12345.0)


def recognise(head: bytes) -> bool:
    header = header_in(head)
    return (
        header is not None
        and header.has("time", "origin_time")
        and {"latitude", "longitude"} <= {*header.columns}
    )


def read(path: Path) -> Iterator[ListedEvent | Damage]:
    table = Table(path)
    has = table.header.has
    mark = table.decimal_mark(("latitude", "longitude", "depth_km", "depth_m", "magnitude"))
    depth, scale = ("depth_km", 1.0) if has("depth_km") else ("depth_m", 0.001)
    # A bare `id` is filed under the tables of array elements, which have one too.
    ids = table.codes("event_id" if has("event_id") else "element")
    rows = zip(
        table.onsets("origin_time" if has("origin_time") else "time"),
        table.values("latitude", partial(_latitude, mark)),
        table.values("longitude", partial(_longitude, mark)),
        table.values(depth, partial(_bounded, mark, scale, *_DEPTH_KM), is_optional=True),
        table.values("magnitude", partial(_bounded, mark, 1.0, *_MAGNITUDE), is_optional=True),
        [None if text.lower() in MISSING else text for text in table.codes("magnitude_type")],
        table.values("rejection", lambda text: text.lower() not in MISSING),
        strict=True,
    )
    events = []
    for row, (time_ns, latitude, longitude, depth_km, magnitude, kind, is_rejected) in enumerate(rows):
        if (latitude is None) != (longitude is None):
            table.faults.setdefault(row, "it has only one of latitude and longitude")
        if row not in table.faults and time_ns is not None and not is_rejected:
            name = ids[row] or table.place(row)
            events.append(ListedEvent(name, time_ns, latitude, longitude, depth_km, magnitude, kind))
    table.report_faults()
    yield from events
    yield from table.damage.items()


def _latitude(mark: str | None, text: str) -> float | None:
    value = parse_angle(text, mark, "NS")
    if value is not None and abs(value) > 90:
        raise ValueError(f"{value:g} is outside -90 to 90 degrees")
    return value


def _longitude(mark: str | None, text: str) -> float | None:
    value = parse_angle(text, mark, "EW")
    if value is not None and not -180 <= value <= 360:
        raise ValueError(f"{value:g} is outside -180 to 360 degrees")
    return value - 360 if value is not None and value > 180 else value


def _bounded(mark: str | None, scale: float, least: float, most: float, text: str) -> float | None:
    value = parse_number(text, mark)
    if value is None or value in _NOT_KNOWN:
        return None
    if not least <= value * scale <= most:
        raise ValueError(f"{text[:40]} is outside {least / scale:g} to {most / scale:g}")
    return value * scale
