"""Tables of picks."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from seisledger.domain.detections import Pick
from seisledger.formats.codes import channel_id, split_codes, station_id
from seisledger.formats.columns import Header
from seisledger.formats.items import Item
from seisledger.formats.numbers import MISSING, parse_number
from seisledger.formats.table import Table, header_in

NAME = "pick table"
LONGEST_PHASE = 32
LONGEST_EVENT_ID = 200

_KM_PER_DEGREE = 111.195
# The largest value of each measurement, in the order of Pick's fields.
_MEASUREMENTS = {
    "time_sigma_s": 1e4,
    "azimuth_deg": 360.0,
    "azimuth_sigma_deg": 1e3,
    "slowness_s_deg": 1e4,
    "slowness_sigma_s_deg": 1e4,
    "snr": 1e15,
    "amplitude_nm": 1e12,
    "period_s": 1e5,
}
# What CSS 3.0 tables and SAC write where nothing was measured.
_NOT_MEASURED = (-1.0, -999.0, -9999.0, -12345.0)
_NO_EVENT = MISSING | {"-1"}


def missing_columns(header: Header) -> list[str] | None:
    """None if the table is about something else, such as a catalogue of events."""
    if header.has("latitude", "longitude", "magnitude", "origin_time") and not header.has("phase"):
        return None
    return [column for column in ("station", "time") if not header.has(column)]


def recognise(head: bytes) -> bool:
    return (header := header_in(head)) is not None and missing_columns(header) == []


def read(path: Path) -> Iterator[Item]:
    table = Table(path)
    rows = zip(
        zip(table.networks(), *map(table.codes, ("station", "location", "channel")), strict=True),
        table.onsets("time"),
        table.values("phase", cache(_phase)),
        zip(*_measurements(table), table.values("event_id", cache(_group)), strict=True),
        strict=True,
    )
    picks, ids = [], cache(_ids)
    for row, (codes, time_ns, phase, other_fields) in enumerate(rows):
        if row in table.faults or time_ns is None:
            continue
        try:
            station, channel = ids(*codes)
        except ValueError as fault:
            table.faults[row] = str(fault)
            continue
        picks.append(Pick(station, time_ns, channel, phase, *other_fields))
    table.report_faults()
    yield from picks
    yield from table.damage.items()


def _ids(network: str, station: str, location: str, channel: str) -> tuple[str, str | None]:
    if channel.count(".") == 3 and not station:
        station = channel
    network, station, own_location, own_channel = split_codes(network, station)
    if channel.count(".") == 3:
        return station_id(network, station), channel_id(*channel.split("."))
    if "." in channel:
        location, _, channel = channel.rpartition(".")
    channel = own_channel if channel.lower() in MISSING else channel
    full = channel_id(network, station, location or own_location, channel) if channel else None
    return station_id(network, station), full


def _label(text: str, longest: int) -> str:
    label = " ".join(text.split())
    if len(label) > longest or not label.isprintable():
        raise ValueError(f"{label[:20]!r} is not printable text of at most {longest} characters")
    return label


def _phase(text: str) -> str | None:
    return None if text.lower() in MISSING else _label(text, LONGEST_PHASE)


def _group(text: str) -> str | None:
    return None if text.lower() in _NO_EVENT else _label(text, LONGEST_EVENT_ID)


def _measurements(table: Table) -> Iterator[list[float | None]]:
    mark = table.decimal_mark((*_MEASUREMENTS, "slowness_s_km"))
    for column, largest in _MEASUREMENTS.items():
        scale = 1.0
        if column == "slowness_s_deg" and not table.header.has(column):
            column, scale = "slowness_s_km", _KM_PER_DEGREE
        parse = cache(partial(_measurement, column, mark, scale, largest))
        yield table.values(column, parse, is_optional=True)


def _measurement(column: str, mark: str | None, scale: float, largest: float, text: str) -> float | None:
    value = parse_number(text, mark)
    if value is None or value in _NOT_MEASURED:
        return None
    smallest = -180.0 if column == "azimuth_deg" else 0.0
    if not smallest <= value * scale <= largest:
        raise ValueError(f"{text[:40]} is outside {smallest:g} to {largest / scale:g}")
    if column == "azimuth_deg":
        return value % 360
    # A wave can arrive vertically, but no uncertainty, amplitude or period is zero.
    return value * scale + 0.0 if value or column in ("slowness_s_deg", "slowness_s_km", "snr") else None
