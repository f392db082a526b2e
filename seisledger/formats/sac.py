"""SAC files, binary in either byte order or alphanumeric (SAC manual, "SAC Data File Format")."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisledger.domain.stations import ChannelEpoch, StationRecord, station_of
from seisledger.domain.time import ALWAYS, SECOND, from_datetime
from seisledger.formats.codes import channel_id
from seisledger.formats.items import BadFile, Chunk, Damage, Item, Unrecognised
from seisledger.formats.positions import checked_position, known_azimuth, known_dip
from seisledger.science.traces import Recording, Samples, Trace

FORMAT = "sac"
LARGEST_BYTES = 256 * 2**20
SLOWEST_HZ, FASTEST_HZ = 0.001, 1e6

_HEADER_BYTES = 632
_UNDEFINED = -12345
_GREENS = {axis + source for axis in "ZRT" for source in ("SS", "DS", "DD", "EX")}
_VERSIONS = (6, 7)
# Places among the header's floats, its integers, and the bytes of its text.
_DELTA, _BEGIN, _LATITUDE, _LONGITUDE, _ELEVATION, _DEPTH, _AZIMUTH, _INCLINATION = (
    0,
    5,
    31,
    32,
    33,
    34,
    57,
    58,
)
_ORIGIN, _SOURCE_DEPTH, _DISTANCE = 7, 38, 50
_VERSION, _COUNT, _TYPE, _EVEN = 6, 9, 15, 35
_NETWORK, _STATION, _LOCATION, _CHANNEL = 168, 0, 24, 160
# Version 7 repeats 22 floats after the data, in double precision.
_FOOTER = {_DELTA: 0, _BEGIN: 1, _LONGITUDE: 18, _LATITUDE: 19}
_FOOTER_BYTES = 22 * 8
_FIRST_TEXT_LINE = re.compile(rb"(?: *[-+]?\d*\.\d*(?:[eE][-+]?\d+)?){5} *")


class _Header(NamedTuple):
    floats: list[float]
    integers: list[int]
    text: str
    byte_order: str | None
    """None in an alphanumeric file."""

    def number(self, place: int) -> float | None:
        value = self.floats[place]
        return value if value != _UNDEFINED and math.isfinite(value) else None

    def code(self, place: int) -> str:
        code = self.text[place : place + 8].partition("\0")[0].strip()
        return "" if code == str(_UNDEFINED) else code


class Synthetic(NamedTuple):
    """A series that belongs to a depth and a distance, and to no station or date."""

    component: str
    depth_km: float
    distance_km: float
    start_s: float
    """After the origin."""
    rate_hz: float
    samples: Samples


def synthetic(content: bytes) -> Synthetic:
    """Raises ValueError."""
    header = _time_series_header(content)
    depth_km, distance_km = header.number(_SOURCE_DEPTH), header.number(_DISTANCE)
    if depth_km is None or distance_km is None:
        raise ValueError("the SAC header needs the source's depth in EVDP and the distance in DIST")
    start_s = (header.number(_BEGIN) or 0.0) - (header.number(_ORIGIN) or 0.0)
    series = start_s, _rate_hz(header), _samples(content, header)
    return Synthetic(header.code(_CHANNEL), depth_km, distance_km, *series)


def recording(content: bytes) -> Recording:
    """Raises ValueError."""
    header, trace = _parse(content, None)
    return Recording(trace, _epoch(header, trace))


def recognise(head: bytes) -> bool:
    return _header(head) is not None


def read(path: Path) -> Iterator[Item]:
    if path.stat().st_size > LARGEST_BYTES:
        raise BadFile(
            f"{path}: a SAC file may have {LARGEST_BYTES >> 20} MiB; cut it or convert it to miniSEED"
        )
    content = path.read_bytes()
    try:
        header, trace = _parse(content, None)
    except ValueError as fault:
        raise BadFile(f"{path}: {fault}") from None
    if header.code(_CHANNEL) in _GREENS and header.number(_LATITUDE) is None:
        raise Unrecognised(
            f"{path.parent}: it holds Green's functions; `seisledger greens import` takes them"
        )
    try:
        if epoch := _epoch(header, trace):
            yield StationRecord(station_of(trace.channel), channels=(epoch,))
    except ValueError as fault:
        yield Damage(f"{path} header: the coordinates were left out: {fault}")
    yield Chunk(trace.channel, FORMAT, trace.start_ns, trace.end_ns, trace.sample_rate_hz, content)


def decode(content: bytes, channel: str) -> list[Trace]:
    try:
        return [_parse(content, channel)[1]]
    except ValueError as fault:
        raise BadFile(f"a chunk of {channel} is not a usable SAC file: {fault}") from None


def _header(content: bytes) -> _Header | None:
    header = _binary_header(content) or _text_header(content)
    if header and header.integers[_VERSION] in _VERSIONS and header.integers[_EVEN] in (0, 1, _UNDEFINED):
        return header if header.integers[_TYPE] == _UNDEFINED or 1 <= header.integers[_TYPE] <= 51 else None
    return None


def _binary_header(content: bytes) -> _Header | None:
    for order in "<>" if len(content) >= _HEADER_BYTES else "":
        integers = np.frombuffer(content, f"{order}i4", 40, 280).tolist()
        if integers[_VERSION] not in _VERSIONS:
            continue
        singles = np.frombuffer(content, f"{order}f4", 70)
        # The shortest decimal that gives the 32-bit number is what its author meant, except for an
        # offset in time, which other programs take as it is.
        floats = [float(str(value)) for value in singles]
        floats[_BEGIN] = float(singles[_BEGIN])
        end = _HEADER_BYTES + 4 * integers[_COUNT]
        if integers[_VERSION] == 7 and _HEADER_BYTES <= end <= len(content) - _FOOTER_BYTES:
            footer = np.frombuffer(content, f"{order}f8", 22, end).tolist()
            for place, place_in_footer in _FOOTER.items():
                if math.isclose(footer[place_in_footer], floats[place], rel_tol=1e-6):
                    floats[place] = footer[place_in_footer]
        return _Header(floats, integers, content[440:_HEADER_BYTES].decode("latin-1"), order)
    return None


def _text_header(content: bytes) -> _Header | None:
    lines = content[:4096].splitlines()[:30]
    if len(lines) < 30 or not _FIRST_TEXT_LINE.fullmatch(lines[0][:100]):
        return None
    try:
        floats = [float(word) for word in b" ".join(lines[:14]).split()]
        integers = [int(word) for word in b" ".join(lines[14:22]).split()]
    except ValueError:
        return None
    text = "".join(line.decode("latin-1").ljust(24)[:24] for line in lines[22:])
    return _Header(floats, integers, text, None) if (len(floats), len(integers)) == (70, 40) else None


def _time_series_header(content: bytes) -> _Header:
    header = _header(content)
    if header is None:
        raise ValueError("the SAC header is unreadable")
    if header.integers[_TYPE] not in (1, _UNDEFINED) or header.integers[_EVEN] == 0:
        raise ValueError("this SAC file is not an evenly sampled time series (IFTYPE, LEVEN)")
    return header


def _parse(content: bytes, channel: str | None) -> tuple[_Header, Trace]:
    header = _time_series_header(content)
    if not header.code(_STATION):
        raise ValueError("the SAC header names no station; set KSTNM")
    channel = channel or channel_id(*map(header.code, (_NETWORK, _STATION, _LOCATION, _CHANNEL)))
    trace = Trace(channel, _start_ns(header), _rate_hz(header), _samples(content, header))
    if not (ALWAYS.holds(trace.start_ns) and ALWAYS.holds(trace.end_ns)):
        raise ValueError("the SAC header's time is outside the years 1700 to 2249")
    return header, trace


def _start_ns(header: _Header) -> int:
    year, day, hour, minute, second, millisecond = header.integers[:6]
    if _UNDEFINED in header.integers[:6]:
        raise ValueError("the SAC header has no reference time; set NZYEAR to NZMSEC")
    begin_s = header.number(_BEGIN) or 0.0
    clock = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60 and 0 <= millisecond <= 1000
    if not (clock and 1700 <= year < 2250 and 1 <= day <= 366 and abs(begin_s) < 1e10):
        raise ValueError("the SAC header's time (NZYEAR to NZMSEC, B) is no date in the years 1700 to 2249")
    since_new_year = timedelta(day - 1, second, 0, millisecond, minute, hour)
    return from_datetime(datetime(year, 1, 1) + since_new_year) + round(begin_s * 1e6) * (SECOND // 10**6)


def _rate_hz(header: _Header) -> float:
    """The shortest rate or interval that DELTA, with its seven digits, can stand for."""
    delta_s = header.number(_DELTA)
    if delta_s is None or not 1 / FASTEST_HZ <= delta_s <= 1 / SLOWEST_HZ:
        raise ValueError(f"the SAC header's DELTA, {header.floats[_DELTA]:g} s, is no usable sample interval")
    for digits in range(1, 7):
        for rate_hz in (float(f"{1 / delta_s:.{digits}g}"), 1 / float(f"{delta_s:.{digits}g}")):
            if abs(rate_hz * delta_s - 1) < 2e-7:
                return rate_hz
    return 1 / delta_s


def _samples(content: bytes, header: _Header) -> Samples:
    count = header.integers[_COUNT]
    if count <= 0:
        raise ValueError("the SAC file holds no samples (NPTS)")
    if header.byte_order:
        present = min(count, (len(content) - _HEADER_BYTES) // 4)
        samples = np.frombuffer(content, f"{header.byte_order}f4", present, _HEADER_BYTES)
    else:
        words = b"".join(content.split(b"\n", 30)[30:]).split()[:count]
        try:
            samples = np.array([float(word) for word in words])
        except ValueError:
            raise ValueError("the SAC file's samples include text that is not a number") from None
    if len(samples) < count:
        raise ValueError(
            f"the SAC file is cut short, with {len(samples)} of its {count} samples; copy it again"
        )
    with np.errstate(invalid="ignore"):
        return samples.astype(np.float64)


def _epoch(header: _Header, trace: Trace) -> ChannelEpoch | None:
    latitude, longitude = header.number(_LATITUDE), header.number(_LONGITUDE)
    # Some writers leave zeros for what they do not know.
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    height_m = (header.number(_ELEVATION) or 0.0) - (header.number(_DEPTH) or 0.0)
    inclination_deg = header.number(_INCLINATION)
    dip_deg = None if inclination_deg is None else known_dip(round(inclination_deg - 90, 6))
    # Converters often put the SEED dip in CMPINC, which would lay a vertical flat and stand a horizontal up.
    if dip_deg is not None and (trace.channel[-1], abs(dip_deg)) in (("Z", 0), ("N", 90), ("E", 90)):
        dip_deg = None
    return ChannelEpoch(
        trace.channel,
        checked_position(latitude, longitude, height_m),
        trace.start_ns,
        trace.end_ns,
        known_azimuth(header.number(_AZIMUTH)),
        dip_deg,
        trace.sample_rate_hz,
    )
