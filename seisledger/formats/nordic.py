"""SEISAN's S-files and collections of them, in the Nordic and Nordic2 layouts (SEISAN manual, appendix A)."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association
from seisledger.domain.reports import (
    AUTOMATIC,
    MANUAL,
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
)
from seisledger.domain.time import MINUTE, to_datetime
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.event_xml.elements import km_per_degree
from seisledger.formats.fixed_width import clock_ns, day_ns, number_at
from seisledger.formats.gathering import Gathering, near, whole
from seisledger.formats.items import Item
from seisledger.formats.text import head_lines, read_text
from seisledger.science.geodesy import KM_PER_DEG

_HEADER = re.compile(r" ([12]\d{3}) ([ \d]\d)([ \d]\d).([ \d]{2})([ \d]{2})", re.ASCII)
_NORDIC2_TIME = re.compile(r"[ \d]\d[ \d]\d [ \d]\d\.\d", re.ASCII)
_MAGNITUDE_TYPES = {
    "L": "ML",
    "b": "mb",
    "B": "mB",
    "s": "Ms",
    "S": "MS",
    "W": "Mw",
    "w": "Mw",
    "C": "Mc",
    "G": "MbLg",
}
_EVENT_TYPES = {
    "Q": ("earthquake", "known"),
    "E": ("explosion", "known"),
    "P": ("explosion", "suspected"),
    "I": ("induced or triggered event", "known"),
    "L": ("landslide", "known"),
    "V": ("other event", "known"),
}
_ONSETS = {"I": "impulsive", "E": "emergent"}
_POLARITIES = {"C": "positive", "U": "positive", "+": "positive", "D": "negative", "-": "negative"}

_Lines = list[tuple[str, str]]


def recognise(head: bytes) -> bool:
    lines = [line.ljust(80) for line in head_lines(head) if line.strip()][:3]
    return any(_HEADER.match(line) and line[21] in "LRD" and line[79:].strip() in ("1", "") for line in lines)


def read(path: Path) -> Iterator[Item]:
    found = Gathering(path)
    for lines in _events(read_text(path).lines):
        with found.record(lines[0][0], "event"):
            _read_event(lines, found)
    return found.items()


def _is_origin(line: str) -> bool:
    return line[79] == "1" or (line[79] == " " and bool(_HEADER.match(line)))


def _events(text: list[str]) -> list[_Lines]:
    """A blank line ends an event. A compact file has a line for each, and nothing else."""
    lines = [(f"line {number}", line.ljust(80)) for number, line in enumerate(text, 1)]
    is_compact = all(_is_origin(line.ljust(80)) for line in "\n".join(text).strip("\n ").split("\n")[1:])
    events: list[_Lines] = []
    has_ended = True
    for place, line in lines:
        if not line.strip():
            has_ended = True
        elif _is_origin(line) and (has_ended or is_compact):
            events.append([(place, line)])
            has_ended = False
        elif events:
            events[-1].append((place, line))
            has_ended = line[79] in " 47"
    return events


def _read_event(lines: _Lines, found: Gathering) -> None:
    (place, first), comments, region = lines[0], [], None
    origin = found.origin(_origin(first), place)
    # Files that hold different solutions share the ID on their I line, so it cannot name the event.
    moment = to_datetime(origin.time_ns)
    key = name = f"{moment:%Y%m%dT%H%M%S}.{moment.microsecond // 100_000}"
    while key in found:
        key = f"{name}-{int(key.partition('-')[2] or 1) + 1}"
    origins, magnitudes, arrivals = [origin], list[ReportedMagnitude](), list[ReportedArrival]()
    for place, line in lines:
        kind = "1" if _is_origin(line) else line[79]
        with found.record(place, {"1": "origin", " ": "arrival", "4": "arrival"}.get(kind, "line")):
            if kind == "1":
                # A line that repeats the first only carries more magnitudes.
                if line[:23] + line[45:48] != first[:23] + first[45:48] and line[23:38].strip():
                    origins.append(found.origin(_origin(line), place))
                magnitudes += [found.magnitude(each, place) for each in _magnitudes(line)]
            elif kind in "EH" and len(origins) == 1:
                refined = _errors(origins[0], line) if kind == "E" else _precise(origins[0], line)
                origins[0] = found.origin(refined, place)
            elif kind == "3" and line.startswith(" LOCALITY:"):
                region = line[10:79]
            elif kind == "3" and not line.startswith(" OLDACT"):
                comments.append(line[:79])
            elif kind in " 4" and (arrival := _arrival(line, origin.time_ns)):
                _add(found.arrival(arrival, place), arrivals)
    event_type, certainty = _EVENT_TYPES.get(first[22], (None, None))
    event = BulletinEvent(
        key,
        tuple(origins),
        tuple(magnitudes),
        tuple(arrivals),
        event_type,
        certainty,
        region,
        tuple(comments),
    )
    found.add(event, lines[0][0])


def _origin(line: str) -> ReportedOrigin:
    if not (date := _HEADER.match(line)):
        raise ValueError(f"{line[:20]!r} is not a date and time like ' 2013  9 1 0411 15.7'")
    number = partial(number_at, line)
    year, month, day, hour, minute = (int(part.strip() or 0) for part in date.groups())
    held = {"depth": line[43], "epicentre": line[44], "time": line[10]}
    return ReportedOrigin(
        day_ns(year, month, day) + clock_ns(hour, minute, number(16, 20, "second") or 0.0),
        number(23, 30, "latitude"),
        number(30, 38, "longitude"),
        number(38, 43, "depth"),
        author=line[45:48],
        rms_s=number(51, 55, "RMS"),
        defining_stations=whole(number(48, 51, "number of stations")),
        restraints=tuple(name for name, mark in held.items() if mark == "F"),
    )


def _magnitudes(line: str) -> Iterator[ReportedMagnitude]:
    for at in (55, 63, 71):
        if (value := number_at(line, at, at + 4, "magnitude")) is not None:
            kind = _MAGNITUDE_TYPES.get(line[at + 4], f"M{line[at + 4]}")
            yield ReportedMagnitude(kind, value, author=line[at + 5 : at + 8])


def _errors(origin: ReportedOrigin, line: str) -> ReportedOrigin:
    number = partial(number_at, line)
    north, east = number(23, 30, "latitude error"), number(30, 38, "longitude error")
    return replace(
        origin,
        azimuthal_gap_deg=number(5, 8, "gap"),
        time_error_s=number(14, 20, "time error"),
        latitude_error_deg=north and round(north / KM_PER_DEG, 6),
        longitude_error_deg=east and round(east / km_per_degree(origin.latitude or 0.0), 6),
        depth_error_km=number(38, 43, "depth error"),
    )


def _precise(origin: ReportedOrigin, line: str) -> ReportedOrigin:
    """The H line repeats the origin with more digits."""
    columns = {"latitude": (23, 32), "longitude": (33, 43), "depth_km": (44, 52), "rms_s": (53, 59)}
    known: dict[str, Any] = {name: number_at(line, *span, name) for name, span in columns.items()}
    if (second := number_at(line, 16, 22, "second")) is not None:
        # Rounded to tenths, it may have been in the next minute.
        known["time_ns"] = (
            origin.time_ns + (clock_ns(0, 0, second) - origin.time_ns + MINUTE // 2) % MINUTE - MINUTE // 2
        )
    return replace(origin, **{name: value for name, value in known.items() if value is not None})


def _arrival(line: str, origin_ns: int) -> ReportedArrival | None:
    """None for the end of the coda, and for a station that is listed without a reading."""
    number = partial(number_at, line)
    amplitude = period = azimuth = velocity = azimuth_residual = None
    if _NORDIC2_TIME.match(line, 26) and not re.fullmatch(r"[ \d]\d[ \d]\d", line[18:22]):
        codes = line[10:12], line[1:6], line[12:14], line[6:9].replace(" ", "")
        onset, phase, mode, polarity, at = line[15], line[16:24].strip(), line[25], "", 26
        second, residual = number(30, 37, "second"), number(63, 68, "residual")
        if phase.startswith("BAZ"):
            azimuth, velocity = number(37, 44, "azimuth"), number(44, 50, "velocity")
            azimuth_residual, residual = residual, None
        elif phase.startswith(("A", "IA")):
            amplitude, period, residual = number(37, 44, "amplitude"), number(44, 50, "period"), None
        else:
            polarity = line[43]
    else:
        codes = "", line[1:6], "", line[6:8].replace(" ", "")
        # A long name runs over the weight, the mode and the polarity.
        is_long = line[14] not in " 0123456789"
        onset, phase, at = line[9], line[10 : 18 if is_long else 14].strip(), 18
        mode, polarity = ("", "") if is_long else (line[15], line[16])
        second, residual = number(22, 29, "second"), number(63, 68, "residual")
        amplitude, period = number(33, 40, "amplitude"), number(40, 45, "period")
        azimuth, velocity = number(46, 51, "azimuth"), number(51, 56, "velocity")
        azimuth_residual = number(60, 63, "azimuth residual")
    if second is None or phase == "END":
        return None
    clock = clock_ns(
        number(at, at + 2, "hour") or 0, number(at + 2, at + 4, "minute") or 0, second, is_strict=False
    )
    station, km, weight = station_id(*codes[:2]), number(70, 75, "distance"), number(68, 70, "weight") or 0.0
    pick = Pick(
        station,
        near(origin_ns, clock),
        channel_id(*codes) if codes[3] else None,
        phase,
        azimuth_deg=azimuth,
        slowness_s_deg=round(KM_PER_DEG / velocity, 4) if velocity and velocity > 0 else None,
        amplitude_nm=amplitude,
        period_s=period,
    )
    is_defining = residual is not None and weight > 0
    fit = Association(
        "",
        station,
        phase,
        distance_deg=km and round(km / KM_PER_DEG, 6),
        azimuth_deg=number(76, 79, "azimuth at the source"),
        time_residual_s=residual,
        azimuth_residual_deg=azimuth_residual,
        time_defining=is_defining,
        weight=min(weight / 10, 1.0) if is_defining else 0.0,
    )
    return ReportedArrival(
        pick, fit, AUTOMATIC if mode == "A" else MANUAL, _ONSETS.get(onset), _POLARITIES.get(polarity)
    )


def _add(arrival: ReportedArrival, arrivals: list[ReportedArrival]) -> None:
    """Nordic2 gives a direction on a line of its own, after its onset."""
    pick = arrival.pick
    if not (pick.phase or "").startswith("BAZ"):
        arrivals.append(arrival)
    elif arrivals and (arrivals[-1].pick.station, arrivals[-1].pick.time_ns) == (pick.station, pick.time_ns):
        last = arrivals[-1]
        arrivals[-1] = replace(
            last,
            pick=replace(last.pick, azimuth_deg=pick.azimuth_deg, slowness_s_deg=pick.slowness_s_deg),
            fit=replace(last.fit, azimuth_residual_deg=arrival.fit.azimuth_residual_deg),
        )
    else:
        phase = (pick.phase or "")[4:] or None
        arrivals.append(
            replace(arrival, pick=replace(pick, phase=phase), fit=replace(arrival.fit, phase=phase))
        )
