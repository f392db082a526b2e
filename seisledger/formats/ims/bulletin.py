"""Bulletins in the short layout of IMS1.0, IMS2.0 and ISF (the ISC's "IASPEI Seismic Format")."""

import re
from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association, Ellipse
from seisledger.domain.reports import (
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
)
from seisledger.formats.codes import split_codes, station_id
from seisledger.formats.fixed_width import clock_ns, day_ns, number_at
from seisledger.formats.gathering import Gathering, check_magnitude, near, whole
from seisledger.formats.ims import codes

_EVENT = re.compile(r"event\s+(\S+)\s*(.*)", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{4})/([0-9]{2})/([0-9]{2}) ")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]*)?)")
_BLOCKS: dict[tuple[str, ...], str] = {
    ("date", "time", "err", "rms", "latitude"): "origin",
    ("magnitude", "err", "nsta", "author", "origid"): "magnitude",
    ("sta", "dist", "evaz", "phase", "time"): "arrival",
}
# References, felt effects, and ISF's further information on phases.
_PASSED_OVER = (("year", "volume"), ("effects", "loctyp"), ("net", "chan"))
_ECHO_DEG, _FEWEST_ECHOES = 0.5, 3

_Lines = list[tuple[str, str]]


def block_of(line: str) -> str | None:
    """Which block this line heads."""
    words = tuple(line[:60].lower().split()[:5])
    if words[:2] in _PASSED_OVER:
        return "passed over"
    is_other = words[:2] in (("sta", "dist"), ("net", "sta")) or words[:3] == ("date", "time", "latitude")
    return _BLOCKS.get(words, "other layout" if is_other else None)


def read_bulletin(lines: list[str], found: Gathering) -> None:
    for own in _events(lines):
        with found.record(own[0][0], "event"):
            found.add(_Event(found).read(own), own[0][0])


def _events(lines: list[str]) -> Iterator[_Lines]:
    own: _Lines = []
    for number, line in enumerate([*lines, "STOP"], 1):
        is_first, text = bool(_EVENT.match(line)) and not _CLOCK.match(line, 28), line.strip().upper()
        if is_first or text == "STOP" or text.startswith(("DATA_TYPE", "WID2 ", "</PRE")):
            # A title may begin with the word too.
            if len(own) > 1 or (own and re.search("[0-9]", own[0][1].split()[1])):
                yield own
            own = [(f"line {number}", line)] if is_first else []
        elif own and text:
            own.append((f"line {number}", line.ljust(136)))


class _Event:
    def __init__(self, found: Gathering) -> None:
        self._found = found
        self._origins: list[tuple[ReportedOrigin, str] | None] = []
        """With the code of its event type; None for one that is faulty."""
        self._prime = -1
        self._magnitudes: list[ReportedMagnitude] = []
        self._arrivals: list[ReportedArrival] = []
        self._readings: list[tuple[str, ReportedStationMagnitude]] = []

    def read(self, lines: _Lines) -> BulletinEvent:
        key, *region = lines[0][1].split(maxsplit=2)[1:]
        block, comments, phases = None, [], list[tuple[str, str, str]]()
        for place, line in lines[1:]:
            if heading := block_of(line):
                block = heading
                if block == "other layout":
                    self._found.damage.add(place, "this block was left out: only the short layout is read")
            elif line.lstrip().startswith("("):
                text = line.strip()[1:].removesuffix(")")
                if text.upper().startswith("#PRIME"):
                    self._prime = len(self._origins) - 1
                elif text.startswith(codes.EVENT_ID):
                    key = text.removeprefix(codes.EVENT_ID)
                elif text.startswith(codes.STATION) and phases:
                    phases[-1] = *phases[-1][:2], text.removeprefix(codes.STATION)
                elif block in (None, "origin", "magnitude") and not text.startswith(("#", "+")):
                    comments.append(text)
            elif block == "arrival":
                phases.append((place, line, line[:5]))
            elif block in ("origin", "magnitude"):
                with self._found.record(place, block):
                    (self._origin if block == "origin" else self._magnitude)(place, line)
            elif block is None:
                self._found.damage.add(place, "the line was left out: no heading says what it is")
        # Without a mark, the last origin is the prime one.
        if not self._origins or not (prime := self._origins.pop(self._prime)):
            raise ValueError(f"the prime origin of {key[:40]} is missing or faulty")
        origins = [prime, *filter(None, self._origins)]
        for place, line, station in phases:
            with self._found.record(place, "arrival"):
                self._arrival(place, line, station_id(*split_codes("", station)[:2]), prime[0].time_ns)
        types = (codes.EVENT_TYPES[code] for _, code in origins if code in codes.EVENT_TYPES)
        event_type, certainty = next(types, (None, None))
        return BulletinEvent(
            key,
            tuple(origin for origin, _ in origins),
            tuple(self._sized(prime[0])),
            tuple(self._without_echoes(lines[0][0])),
            event_type,
            certainty,
            "".join(region),
            tuple(comments),
        )

    def _origin(self, place: str, line: str) -> None:
        self._origins.append(None)
        number = partial(number_at, line)
        if not (date := _DATE.match(line)):
            raise ValueError(f"{line[:10]!r} is not a date like 2010/01/31")
        major, minor, strike = number(55, 60, "Smaj"), number(60, 66, "Smin"), number(66, 70, "Az")
        held = {"depth": line[76], "epicentre": line[54], "time": line[22]}
        origin = ReportedOrigin(
            day_ns(*map(int, date.groups())) + _clock(line[11:22]),
            number(35, 44, "Latitude"),
            number(44, 54, "Longitude"),
            number(70, 76, "Depth"),
            "".join(line[128:].split()[:1]),
            line[118:127],
            Ellipse("confidence", codes.PROBABILITY, major, minor, strike or 0.0)
            if major and minor
            else None,
            number(23, 29, "time Err"),
            number(77, 82, "depth Err"),
            rms_s=number(29, 35, "RMS"),
            azimuthal_gap_deg=number(92, 96, "Gap"),
            defining_phases=whole(number(82, 87, "Ndef")),
            defining_stations=whole(number(87, 92, "Nsta")),
            min_distance_deg=number(96, 103, "mdist"),
            max_distance_deg=number(103, 110, "Mdist"),
            restraints=tuple(name for name, mark in held.items() if mark in "fFdD"),
            mode=codes.MODES.get(line[111].lower()),
        )
        self._origins[-1] = self._found.origin(origin, place), line[115:117].lower()

    def _magnitude(self, place: str, line: str) -> None:
        number = partial(number_at, line)
        value, count = check_magnitude(number(6, 10, "value")), whole(number(14, 19, "Nsta"))
        magnitude = ReportedMagnitude(line[:5], value, number(10, 14, "Err"), line[20:29], count, line[30:41])
        if line[5] not in "<>":
            self._magnitudes.append(self._found.magnitude(magnitude, place))

    def _arrival(self, place: str, line: str, station: str, origin_ns: int) -> None:
        """A line without a time can only give a station's magnitude."""
        number, has_time = partial(number_at, line), bool(line[28:40].strip())
        pick = Pick(
            station,
            near(origin_ns, _clock(line[28:40])) if has_time else origin_ns,
            phase=line[19:27],
            azimuth_deg=number(46, 52, "Azim"),
            slowness_s_deg=number(58, 65, "Slow"),
            snr=number(76, 82, "SNR"),
            amplitude_nm=number(82, 92, "Amp"),
            period_s=number(92, 98, "Per"),
        )
        time, azimuth, slowness = (
            mark == letter for mark, letter in zip(line[73:76].upper(), "TAS", strict=True)
        )
        fit = Association(
            "".join(line[114:125].split()[:1]),
            station,
            line[19:27],
            distance_deg=number(5, 12, "Dist"),
            azimuth_deg=number(12, 18, "EvAz"),
            time_residual_s=number(40, 46, "TRes"),
            azimuth_residual_deg=number(52, 58, "AzRes"),
            slowness_residual_s_deg=number(65, 72, "SRes"),
            time_defining=time,
            azimuth_defining=azimuth,
            slowness_defining=slowness,
            weight=float(time),
        )
        mode, polarity, onset = (letter.lower() for letter in line[99:102])
        arrival = ReportedArrival(
            pick, fit, codes.MODES.get(mode), codes.ONSETS.get(onset), codes.POLARITIES.get(polarity)
        )
        arrival, size = self._found.arrival(arrival, place), number(109, 113, "Magnitude")
        if has_time:
            self._arrivals.append(arrival)
        if size is not None and line[108] not in "<>":
            with self._found.record(place, "station magnitude"):
                key = fit.detection_id if has_time and fit.detection_id else None
                measured = arrival.pick.amplitude_nm, arrival.pick.period_s
                reading = ReportedStationMagnitude(station, check_magnitude(size), *measured, True, key)
                self._readings.append((line[103:108].strip(), reading))

    def _sized(self, prime: ReportedOrigin) -> Iterator[ReportedMagnitude]:
        """The prime origin's first. The first of each type gets the stations' magnitudes of that type."""
        given = set()
        for each in sorted(self._magnitudes, key=lambda magnitude: magnitude.origin_id != prime.id):
            own = (reading for kind, reading in self._readings if kind == each.type)
            yield each if each.type in given else replace(each, stations=tuple(own))
            given.add(each.type)

    def _without_echoes(self, place: str) -> list[ReportedArrival]:
        """Some agencies put the distance in the column of the azimuth, which no chance does so often."""

        def echoes(each: ReportedArrival) -> bool:
            azimuth, distance = each.pick.azimuth_deg, each.fit.distance_deg
            is_bare = each.pick.slowness_s_deg is None and not each.fit.azimuth_defining
            return (
                is_bare
                and azimuth is not None
                and distance is not None
                and abs(azimuth - distance) <= _ECHO_DEG
            )

        if (count := sum(map(echoes, self._arrivals))) < _FEWEST_ECHOES:
            return self._arrivals
        self._found.damage.add(place, f"{count} azimuths were left out: they only repeat the distance")
        return [
            replace(a, pick=replace(a.pick, azimuth_deg=None)) if echoes(a) else a for a in self._arrivals
        ]


def _clock(text: str) -> int:
    if not (found := _CLOCK.fullmatch(text.strip())):
        raise ValueError(f"its time, {text.strip()!r}, is not like 12:34:56.7")
    return clock_ns(*map(float, found.groups()))
