"""Writes a bulletin in the short layout."""

import base64
import hashlib
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from seisledger.domain.locations import Ellipse
from seisledger.domain.reports import (
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
)
from seisledger.domain.time import to_datetime
from seisledger.formats.fixed_width import fitted
from seisledger.formats.gathering import plain
from seisledger.formats.ims import codes

_ORIGINS = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist"
    "  Mdist Qual   Author      OrigID"
)
_MAGNITUDES = "Magnitude  Err Nsta Author      OrigID"
_PHASES = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual"
    " Magnitude    ArrID"
)
_NEAREST_TYPES = {"quarry blast": "mining explosion"}

_Reading = tuple[str | None, ReportedStationMagnitude]


def bulletin_parts(events: Iterable[BulletinEvent], version: str, title: str) -> Iterator[bytes]:
    head = f"BEGIN {version}\nMSG_TYPE DATA\nMSG_ID bulletin Seisledger\nDATA_TYPE BULLETIN {version}:short\n"
    yield f"{head}Seisledger: {plain(title, 100)}\n".encode()
    for event in events:
        yield "".join([line.rstrip() + "\n" for line in _lines(event)]).encode()
    yield b"\nSTOP\n"


def _lines(event: BulletinEvent) -> Iterator[str]:
    yield from ("", f"Event {_id(event.id)} {plain(event.region, 65) or ''}", _ORIGINS)
    kind = _NEAREST_TYPES.get(event.type or "", event.type), event.type_certainty or "known"
    code = next((code for code, meaning in codes.EVENT_TYPES.items() if meaning == kind), "uk")
    # The prime origin comes last.
    for number, origin in [*enumerate(event.origins[1:], 1), (0, event.origin)]:
        yield _origin(origin, code, origin.id or f"{event.id}-{number}")
    yield " (#PRIME)"
    if _id(event.id).strip() != event.id:
        yield f" ({codes.EVENT_ID}{plain(event.id)})"
    # A blank keeps a comment that begins with # or + from being taken for a formatted one.
    yield from (f" ({' ' * (text[0] in '#+')}{text})" for text in filter(None, map(plain, event.comments)))
    if event.magnitudes:
        yield from ("", _MAGNITUDES, *map(_magnitude, event.magnitudes))
    if phases := list(_phases(event)):
        yield from ("", _PHASES, *phases)


def _origin(origin: ReportedOrigin, code: str, key: str) -> str:
    time, epicentre, depth = (
        "f" if name in origin.restraints else " " for name in ("time", "epicentre", "depth")
    )
    major, minor, strike = _axes(origin.ellipse)
    moment = _moment(origin.time_ns, 2)
    return (
        f"{moment}{time} {_f(origin.time_error_s, 5, 2)} {_f(origin.rms_s, 5, 2)} "
        f"{_f(origin.latitude, 8, 4)} {_f(origin.longitude, 9, 4)}{epicentre}"
        f"{_f(major, 5, 1, 3)} {_f(minor, 5, 1, 3)} {_f(strike, 3, 0)} "
        f"{_f(origin.depth_km, 5, 1)}{depth} {_f(origin.depth_error_km, 4, 1)} "
        f"{_f(origin.defining_phases, 4, 0)} {_f(origin.defining_stations, 4, 0)} "
        f"{_f(origin.azimuthal_gap_deg, 3, 0)} "
        f"{_f(origin.min_distance_deg, 6, 2)} {_f(origin.max_distance_deg, 6, 2)} "
        f"{_letter(codes.MODES, origin.mode, ' ')}   {code} {_a(origin.author, 9)} {_id(key)}"
    )


def _axes(ellipse: Ellipse | None) -> tuple[float | None, float | None, float | None]:
    """Scaled to the format's probability, as for normal errors."""
    if ellipse is None or not 0 < ellipse.probability < 1:
        return None, None, None
    scale = math.sqrt(math.log(1 - codes.PROBABILITY) / math.log1p(-ellipse.probability))
    return ellipse.semi_major_km * scale, ellipse.semi_minor_km * scale, ellipse.strike_deg


def _magnitude(each: ReportedMagnitude) -> str:
    return (
        f"{_a(each.type, 5)} {_f(each.value, 4, 1)} {_f(each.uncertainty, 3, 1)} "
        f"{_f(each.station_count, 4, 0)} {_a(each.author, 9)} {_id(each.origin_id)}"
    )


def _phases(event: BulletinEvent) -> Iterator[str]:
    """A line has room for one magnitude, so others get lines of their own, without a time."""
    picks = {arrival.fit.detection_id: arrival.pick for arrival in event.arrivals}
    shared, others = dict[str, _Reading](), list[_Reading]()
    for magnitude in event.magnitudes:
        for reading in magnitude.stations:
            pick = picks.get(key := reading.detection_id or "")
            if pick and key not in shared and reading.amplitude_nm in (None, pick.amplitude_nm):
                shared[key] = magnitude.type, reading
            else:
                others.append((magnitude.type, reading))
    for arrival in event.arrivals:
        yield from _at(arrival.pick.station, _arrival(arrival, shared.get(arrival.fit.detection_id)))
    for kind, reading in others:
        size = _size(reading.amplitude_nm, reading.period_s, "___", (kind, reading))
        yield from _at(reading.station, f"{'':68}___{'':7}{size}")


def _at(station: str, rest: str) -> Iterator[str]:
    code = station.rpartition(".")[2]
    yield _a(code, 5) + rest
    if _a(code, 5).strip() != code:
        yield f" ({codes.STATION}{station})"


def _arrival(arrival: ReportedArrival, reading: _Reading | None) -> str:
    pick, fit = arrival.pick, arrival.fit
    used = fit.time_defining, fit.azimuth_defining, fit.slowness_defining
    defining = "".join(letter if is_used else "_" for letter, is_used in zip("TAS", used, strict=True))
    marks = (codes.MODES, arrival.mode), (codes.POLARITIES, arrival.polarity), (codes.ONSETS, arrival.onset)
    quality = "".join(_letter(letters, word, "_") for letters, word in marks)
    return (
        f" {_f(fit.distance_deg, 6, 2)} {_f(fit.azimuth_deg, 5, 1)} {_a(fit.phase or pick.phase, 8)} "
        f"{_moment(pick.time_ns, 3)[11:]} {_f(fit.time_residual_s, 5, 1, 2)} {_f(pick.azimuth_deg, 5, 1)} "
        f"{_f(fit.azimuth_residual_deg, 5, 1)} {_f(pick.slowness_s_deg, 6, 1, 2)} "
        f"{_f(fit.slowness_residual_s_deg, 5, 1, 2)}  {defining} {_f(pick.snr, 5, 1)} "
        f"{_size(pick.amplitude_nm, pick.period_s, quality, reading)} {_id(fit.detection_id)}"
    )


def _size(amplitude_nm: float | None, period_s: float | None, quality: str, reading: _Reading | None) -> str:
    kind, value = (reading[0], reading[1].value) if reading else (None, None)
    return f"{_f(amplitude_nm, 9, 1, 3)} {_f(period_s, 5, 2)} {quality} {_a(kind, 5)} {_f(value, 4, 1)}"


def _moment(time_ns: int, decimals: int) -> str:
    return f"{to_datetime(round(time_ns, decimals - 9)):%Y/%m/%d %H:%M:%S.%f}"[: 20 + decimals]


def _f(value: float | None, width: int, decimals: int, up_to: int = 0) -> str:
    """Blank where it does not fit. It may take more decimals than the standard shows, as the ISC's do."""
    return fitted(value, width, max(decimals, up_to), decimals) or " " * width


def _a(text: str | None, width: int) -> str:
    """In ASCII, since other readers count bytes."""
    letters = unicodedata.normalize("NFKD", plain(text) or "").encode("ascii", "ignore").decode()
    return letters.lstrip("(")[:width].ljust(width)


def _id(key: str | None) -> str:
    """Eight characters. A longer id is hashed, so that it is the same in every export."""
    if key and not (len(key) <= 8 and key.isascii() and key.isalnum()):
        key = base64.b32encode(hashlib.sha256(key.encode()).digest()[:5]).decode()
    return (key or "").rjust(8)


def _letter(letters: Mapping[str, str], word: str | None, otherwise: str) -> str:
    return next((letter for letter, meaning in letters.items() if meaning == word), otherwise)
