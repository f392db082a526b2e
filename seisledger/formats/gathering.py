"""Gathers a bulletin's events, checked alike for every format."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from msgspec.structs import replace

from seisledger.domain.detections import Pick
from seisledger.domain.reports import BulletinEvent, ReportedArrival, ReportedMagnitude, ReportedOrigin
from seisledger.domain.time import ALWAYS, HOUR
from seisledger.domain.values import Value
from seisledger.formats.damage import DamageList
from seisledger.formats.items import Item, Unrecognised
from seisledger.formats.pick_table import LONGEST_EVENT_ID, LONGEST_PHASE

LONGEST_TEXT = 2000
_DAY = 24 * HOUR
# What CSS 3.0 tables and catalogues write for a value that is not known.
_NOT_KNOWN = (-1.0, -9.9, -9.99, -99.0, -99.9, -99.99, -999.0, -9999.0, -12345.0)
_POSITIVE = math.ulp(0.0)
# fmt: off
_RANGES = {
    "depth_km": (-15, 1000), "time_error_s": (0, 1e6), "depth_error_km": (0, 1e6), "rms_s": (0, 1e6),
    "latitude_error_deg": (0, 1e6), "longitude_error_deg": (0, 1e12), "azimuthal_gap_deg": (0, 360),
    "defining_phases": (0, 1e6), "defining_stations": (0, 1e6), "station_count": (0, 1e6),
    "min_distance_deg": (0, 360), "max_distance_deg": (0, 360), "distance_deg": (0, 360),
    "uncertainty": (0, 100), "azimuth_deg": (0, 360), "slowness_s_deg": (0, 1e4), "snr": (0, 1e15),
    "time_sigma_s": (_POSITIVE, 1e4), "azimuth_sigma_deg": (_POSITIVE, 1e3),
    "slowness_sigma_s_deg": (_POSITIVE, 1e4), "amplitude_nm": (_POSITIVE, 1e12), "period_s": (_POSITIVE, 1e5),
    "time_residual_s": (-1e5, 1e5), "azimuth_residual_deg": (-360, 360),
    "slowness_residual_s_deg": (-1e4, 1e4),
}
# fmt: on

Checked = TypeVar("Checked", bound=Value)


def plain(text: str | None, longest: int = LONGEST_TEXT) -> str | None:
    """On one line, printable, and no longer than that."""
    words = " ".join((text or "").split())[:longest]
    return (words if words.isprintable() else "".join(c if c.isprintable() else "?" for c in words)) or None


def whole(number: float | None) -> int | None:
    return None if number is None else round(number)


def near(origin_ns: int, time_of_day_ns: int) -> int:
    """The moment with that time of day that is closest to the origin."""
    return origin_ns + (time_of_day_ns - origin_ns + _DAY // 2) % _DAY - _DAY // 2


class Gathering:
    """The checks raise ValueError where the record is of no use, and report and drop an impossible value."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.damage = DamageList(path)
        self._events: dict[str, BulletinEvent] = {}
        self.loose: list[Pick] = []
        """Those of no event."""

    @contextmanager
    def record(self, place: str, what: str) -> Iterator[None]:
        try:
            yield
        except ValueError as fault:
            self.damage.add(place, f"the {what} was left out: {fault}")

    def checked(self, value: Checked, place: str) -> Checked:
        changes: dict[str, Any] = {}
        for name in value.__struct_fields__:
            if (given := getattr(value, name)) is None or name not in _RANGES:
                continue
            least, most = _RANGES[name]
            if given == -999:
                changes[name] = None
            elif name == "azimuth_deg" and -180 <= given < 0 and given not in _NOT_KNOWN:
                changes[name] = given + 360
            elif not least <= given <= most:
                changes[name] = None
                if given and given not in _NOT_KNOWN:
                    self.damage.add(place, f"{name} cannot be {given:g}; the record was read without it")
        return replace(value, **changes) if changes else value

    def origin(self, origin: ReportedOrigin, place: str) -> ReportedOrigin:
        latitude, longitude, ellipse = origin.latitude, origin.longitude, origin.ellipse
        _check_time(origin.time_ns)
        if (latitude is None) != (longitude is None):
            raise ValueError("it has only one of latitude and longitude")
        if latitude is not None and longitude is not None:
            if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
                raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth")
            longitude = round(longitude - 360, 10) if longitude > 180 else longitude
        origin = self.checked(origin, place)
        if ellipse and not (
            0 <= ellipse.semi_minor_km <= 1e6
            and 0 < ellipse.semi_major_km <= 1e6
            and 0 < ellipse.probability <= 1
        ):
            ellipse = None
        if ellipse:
            errors = {"time_error_s": origin.time_error_s, "depth_error_km": origin.depth_error_km}
            ellipse = replace(ellipse, strike_deg=ellipse.strike_deg % 360, **errors)
        names = {name: plain(getattr(origin, name), 500) for name in ("id", "author", "earth_model")}
        return replace(origin, longitude=longitude, ellipse=ellipse, **names)

    def magnitude(self, magnitude: ReportedMagnitude, place: str) -> ReportedMagnitude:
        check_magnitude(magnitude.value)
        names = {name: plain(getattr(magnitude, name), 500) for name in ("author", "origin_id")}
        return replace(self.checked(magnitude, place), type=plain(magnitude.type, 32), **names)

    def pick(self, pick: Pick, place: str) -> Pick:
        _check_time(pick.time_ns)
        pick = self.checked(pick, place)
        azimuth_deg = pick.azimuth_deg and pick.azimuth_deg % 360
        return replace(pick, phase=plain(pick.phase, LONGEST_PHASE), azimuth_deg=azimuth_deg)

    def arrival(self, arrival: ReportedArrival, place: str) -> ReportedArrival:
        fit = self.checked(arrival.fit, place)
        names = {"phase": plain(fit.phase, LONGEST_PHASE), "detection_id": plain(fit.detection_id, 500) or ""}
        return replace(arrival, pick=self.pick(arrival.pick, place), fit=replace(fit, **names))

    def add(self, event: BulletinEvent, place: str) -> None:
        """Every arrival gets an id of its own, and a station magnitude names only one of those."""
        if not (key := plain(event.id)) or len(key) > LONGEST_EVENT_ID:
            raise ValueError(f"it needs an id of up to {LONGEST_EVENT_ID} characters")
        if not event.origins:
            raise ValueError(f"{key} has no usable origin")
        arrivals: dict[str, ReportedArrival] = {}
        for number, arrival in enumerate(event.arrivals, 1):
            name = arrival.fit.detection_id or f"{key}-{number}"
            while name in arrivals:
                name += f"-{number}"
            arrivals[name] = replace(arrival, fit=replace(arrival.fit, detection_id=name))
        magnitudes = tuple(
            replace(
                m,
                stations=tuple(
                    s if s.detection_id in arrivals else replace(s, detection_id=None) for s in m.stations
                ),
            )
            for m in event.magnitudes
        )
        comments = tuple(filter(None, map(plain, event.comments)))
        event = replace(
            event,
            id=key,
            magnitudes=magnitudes,
            arrivals=tuple(arrivals.values()),
            region=plain(event.region, 200),
            comments=comments,
        )
        if self._events.setdefault(key, event) != event:
            self.damage.add(place, f"the event {key} is listed twice, differently; this one was kept")
            self._events[key] = event

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._events

    def items(self, may_be_empty: bool = False) -> Iterator[Item]:
        if not self._events and not self.loose and not may_be_empty:
            self.damage.refuse_if_any()
            raise Unrecognised(f"{self._path}: this bulletin lists no events")
        yield from self._events.values()
        yield from self.loose
        yield from self.damage.items()


def check_magnitude(value: float | None) -> float:
    if value is None or not -10 < value < 11:
        raise ValueError("it has no value" if value is None else f"{value:g} cannot be a magnitude")
    return value


def _check_time(time_ns: int) -> None:
    if not ALWAYS.holds(time_ns):
        raise ValueError("its time is outside the years 1700 to 2249")
