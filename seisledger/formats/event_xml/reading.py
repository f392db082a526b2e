"""Events from QuakeML 1.2 and from SeisComP XML. A faulty element costs only itself."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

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
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.event_xml import words
from seisledger.formats.event_xml.elements import QUAKEML, STATION_AMPLITUDE, Dialect, km_per_degree
from seisledger.formats.event_xml.words import among, own_id
from seisledger.formats.gathering import Gathering, check_magnitude, whole
from seisledger.formats.times import parse_onset
from seisledger.formats.xml_input import Node

_NM_PER_UNIT = {"m": 1e9, "nm": 1.0}
# Others, such as SeisComP's ML and MLv, are heights on a Wood-Anderson record and not of the ground.
_OF_THE_GROUND = {
    "",
    "a",
    "aml",
    "iaml",
    "amb",
    "iamb",
    "ams",
    "iams_20",
    "mb",
    "ms",
    "ms_20",
    "a5/2",
    "alr/2",
}
_ONE_SIGMA_PERCENT = 68.0
_NANOSECONDS = re.compile(r"(?<=\.[0-9]{6})[0-9]+")


class _Amplitude(NamedTuple):
    id: str
    pick_id: str | None
    nm: float | None
    period_s: float | None
    snr: float | None
    station: str | None


class _Origin(NamedTuple):
    origin: ReportedOrigin
    fits: dict[str, tuple[str, Association]]
    """By the pick's public id, with the arrival's place."""
    magnitude_ids: list[str]


class Parts:
    """The elements that events refer to, by public id. Each method takes one, and raises ValueError."""

    def __init__(self, found: Gathering, dialect: Dialect) -> None:
        self._found, self._dialect = found, dialect
        self.picks: dict[str, ReportedArrival] = {}
        self.origins: dict[str, _Origin] = {}
        self.magnitudes: dict[str, ReportedMagnitude] = {}
        self._amplitudes: dict[str, _Amplitude] = {}
        self._of_pick: dict[str | None, list[_Amplitude]] = defaultdict(list)
        self._readings: dict[str, tuple[Node, float]] = {}
        self._contributions: dict[str, dict[str, bool]] = {}

    def take(self, what: str, nodes: Iterable[Node], read: Callable[[Node], object]) -> None:
        for node in nodes:
            with self._found.record(node.place, what):
                read(node)

    def pick(self, node: Node) -> None:
        time, azimuth, slowness = map(node.child, ("time", "backazimuth", "horizontalSlowness"))
        station, channel = _stream(node)
        pick = Pick(
            station,
            _time(time),
            channel,
            node.text("phaseHint"),
            _error(time),
            azimuth.number("value"),
            _error(azimuth),
            slowness.number("value"),
            _error(slowness),
        )
        key = node.attribute("publicID") or f"#{len(self.picks)}"
        if node.text("evaluationStatus") != "rejected":
            self.picks[key] = ReportedArrival(
                self._found.pick(pick, node.place),
                Association(own_id("pick", node.attribute("publicID")), station, pick.phase),
                among(words.MODES, node.text("evaluationMode")),
                among(words.ONSETS, node.text("onset")),
                among(words.POLARITIES, node.text("polarity")),
            )

    def amplitude(self, node: Node) -> None:
        kind, value = (node.text("type") or "").lower(), node.child(self._dialect.amplitude).number("value")
        scale = _NM_PER_UNIT.get(node.text("unit") or "") if kind in _OF_THE_GROUND else None
        nm = float(f"{value * scale:.15g}") if value and scale else None
        snr = node.number("snr") if node.text("snr") or kind != "snr" else value
        # A pick's checks serve for these values too.
        values = Pick("", 0, snr=snr, amplitude_nm=nm, period_s=node.child("period").number("value"))
        values = self._found.checked(values, node.place)
        station = _stream(node)[0] if node.child("waveformID").attribute("stationCode") else None
        key, pick_id = node.attribute("publicID"), node.text("pickID")
        own = _Amplitude(key, pick_id, values.amplitude_nm, values.period_s, values.snr, station)
        self._amplitudes[key] = own
        if not key.startswith(words.OURS + STATION_AMPLITUDE):
            self._of_pick[pick_id].append(own)

    def origin(self, node: Node) -> None:
        time, north, east, depth, quality = map(
            node.child, ("time", "latitude", "longitude", "depth", "quality")
        )
        latitude, key = north.number("value"), node.attribute("publicID")
        held = {
            "depth": node.text("depthType") == "operator assigned",
            "epicentre": node.flag("epicenterFixed"),
            "time": node.flag("timeFixed"),
        }
        origin = ReportedOrigin(
            _time(time),
            latitude,
            east.number("value"),
            self._km(depth.number("value")),
            own_id("origin", key),
            _author(node),
            self._ellipse(node.child(self._dialect.uncertainty)),
            _error(time),
            self._km(_error(depth)),
            self._degrees(_error(north), 0.0),
            self._degrees(_error(east), latitude or 0.0),
            quality.number("standardError"),
            quality.number("azimuthalGap"),
            whole(quality.number("usedPhaseCount")),
            whole(quality.number("usedStationCount")),
            quality.number("minimumDistance"),
            quality.number("maximumDistance"),
            tuple(name for name, is_held in held.items() if is_held),
            own_id("earth-model", node.text("earthModelID") or ""),
            among(words.MODES, node.text("evaluationMode")),
            among(words.STATUSES, node.text("evaluationStatus")),
        )
        own = _Origin(self._found.origin(origin, node.place), {}, [])
        self.origins[key or f"#{len(self.origins)}"] = own
        arrivals = list(node.each("arrival"))
        # Where none has a weight, the author does not say which were left out.
        usual = float(not any(each.text("timeWeight") or each.text("weight") for each in arrivals))
        self.take("arrival", arrivals, lambda each: own.fits.update(_fit(each, usual)))
        self.take("station magnitude", node.each("stationMagnitude"), self.station_magnitude)
        self.take(
            "magnitude", node.each("magnitude"), lambda m: own.magnitude_ids.append(self.magnitude(m, key))
        )

    def station_magnitude(self, node: Node) -> None:
        value = check_magnitude(node.child(self._dialect.magnitude).number("value"))
        self._readings[node.attribute("publicID")] = node, value

    def magnitude(self, node: Node, origin_id: str = "") -> str:
        value, key = (
            node.child(self._dialect.magnitude),
            node.attribute("publicID") or f"#{len(self.magnitudes)}",
        )
        magnitude = ReportedMagnitude(
            node.text("type"),
            check_magnitude(value.number("value")),
            _error(value),
            _author(node),
            whole(node.number("stationCount")),
            own_id("origin", node.text("originID") or origin_id),
        )
        self._contributions[key] = {
            each.text("stationMagnitudeID") or "": each.number("weight") != 0
            for each in node.each("stationMagnitudeContribution")
        }
        self.magnitudes[key] = self._found.magnitude(magnitude, node.place)
        return key

    def event(self, node: Node, origin_ids: list[str], magnitude_ids: list[str], pick_ids: list[str]) -> None:
        """The picks of the preferred origin's arrivals are added to those given."""
        origins = [self.origins[key] for key in _first(node, "preferredOriginID", origin_ids, self.origins)]
        if (preferred := node.text("preferredOriginID")) in origin_ids and preferred not in self.origins:
            raise ValueError("its preferred origin is missing or faulty")
        fits = origins[0].fits if origins else {}
        arrivals = [self.arrival(key, fits) for key in dict.fromkeys([*pick_ids, *fits]) if key in self.picks]
        if lost := [place for key, (place, _) in fits.items() if key not in self.picks]:
            self._found.damage.add(lost[0], f"{len(lost)} arrivals were left out: their picks are missing")
        # An event that was never located is dated by its first arrival.
        times = sorted(arrival.pick.time_ns for arrival in arrivals)[:1]
        magnitudes = _first(node, "preferredMagnitudeID", magnitude_ids, self.magnitudes)
        regions = (
            each.text("text")
            for each in node.each("description")
            if "region" in (each.text("type") or "region")
        )
        event = BulletinEvent(
            own_id("event", node.attribute("publicID")),
            tuple(each.origin for each in origins) or tuple(map(ReportedOrigin, times)),
            tuple(replace(self.magnitudes[key], stations=tuple(self._stations(key))) for key in magnitudes),
            tuple(arrivals),
            words.event_type(node.text("type")),
            among(words.CERTAINTIES, node.text("typeCertainty")),
            next(regions, None),
            tuple(text for each in node.each("comment") if (text := each.text("text"))),
        )
        self._found.add(event, node.place)

    def arrival(self, key: str, fits: dict[str, tuple[str, Association]]) -> ReportedArrival:
        arrival, measured = self.picks[key], self._of_pick.get(key, [])
        sized = next((each for each in measured if each.nm), measured[0] if measured else None)
        snr = next((each.snr for each in measured if each.snr is not None), None)
        if sized:
            pick = replace(arrival.pick, snr=snr, amplitude_nm=sized.nm, period_s=sized.period_s)
            arrival = replace(arrival, pick=pick)
        place, fit = fits.get(key, ("", arrival.fit))
        fit = replace(fit, detection_id=arrival.fit.detection_id, station=arrival.fit.station)
        return self._found.arrival(replace(arrival, fit=fit), place)

    def _stations(self, key: str) -> Iterator[ReportedStationMagnitude]:
        for name, is_defining in self._contributions[key].items():
            if name not in self._readings:
                continue
            node, value = self._readings[name]
            amplitude = self._amplitudes.get(node.text("amplitudeID") or "", _Amplitude("", *[None] * 5))
            arrival = self.picks.get(amplitude.pick_id or "")
            with self._found.record(node.place, "station magnitude"):
                station = amplitude.station or (arrival.pick.station if arrival else _stream(node)[0])
                pick_id = arrival.fit.detection_id if arrival else None
                yield ReportedStationMagnitude(
                    station, value, amplitude.nm, amplitude.period_s, is_defining, pick_id
                )

    def _ellipse(self, node: Node) -> Ellipse | None:
        radius = node.number("horizontalUncertainty")
        major, minor = (
            self._km(node.number(f"{end}HorizontalUncertainty") or radius) for end in ("max", "min")
        )
        if major is None or minor is None:
            return None
        probability = round((node.number("confidenceLevel") or _ONE_SIGMA_PERCENT) / 100, 9)
        return Ellipse(
            "confidence", probability, major, minor, node.number("azimuthMaxHorizontalUncertainty") or 0.0
        )

    def _km(self, length: float | None) -> float | None:
        return None if length is None else round(length / self._dialect.per_km, 9)

    def _degrees(self, error: float | None, latitude: float) -> float | None:
        is_in_km = error is not None and error > 0 and self._dialect is not QUAKEML
        return round(error / km_per_degree(latitude), 9) if error and is_in_km else error


def _first(node: Node, name: str, keys: list[str], known: dict[str, Any]) -> list[str]:
    """Those that are known, the preferred one first."""
    return [key for key in dict.fromkeys([node.text(name) or "", *keys]) if key in known]


def _fit(node: Node, usual_weight: float) -> dict[str, tuple[str, Association]]:
    stated = node.number("timeWeight") if node.text("timeWeight") else node.number("weight")
    weight = (
        0.0
        if node.flag("timeUsed") is False
        else min(max(usual_weight if stated is None else stated, 0.0), 1.0)
    )
    azimuth, slowness = (
        bool(node.flag(f"{name}Used") or node.number(f"{name}Weight"))
        for name in ("backazimuth", "horizontalSlowness")
    )
    fit = Association(
        "",
        "",
        None if node.text("phase") == "?" else node.text("phase"),
        distance_deg=node.number("distance"),
        azimuth_deg=node.number("azimuth"),
        time_residual_s=node.number("timeResidual"),
        azimuth_residual_deg=node.number("backazimuthResidual"),
        slowness_residual_s_deg=node.number("horizontalSlownessResidual"),
        time_defining=weight > 0,
        azimuth_defining=azimuth,
        slowness_defining=slowness,
        weight=weight,
        station_correction_s=node.number("timeCorrection") or 0.0,
    )
    return {node.text("pickID") or "": (node.place, fit)}


def _time(node: Node) -> int:
    if not (text := node.text("value")):
        raise ValueError("it has no time")
    try:
        fine = _NANOSECONDS.search(text)
        return parse_onset(_NANOSECONDS.sub("", text)) + (int(fine[0][:3].ljust(3, "0")) if fine else 0)
    except ValueError as fault:
        raise ValueError(f"its time {fault}") from None


def _error(node: Node) -> float | None:
    sides = [side for name in ("lower", "upper") if (side := node.number(f"{name}Uncertainty")) is not None]
    stated = node.number("uncertainty")
    return sum(sides) / len(sides) if stated is None and sides else stated


def _author(node: Node) -> str | None:
    made = node.child("creationInfo")
    return made.text("agencyID") or made.text("author")


def _stream(node: Node) -> tuple[str, str | None]:
    stream, text = node.child("waveformID"), node.text("waveformID") or ""
    codes = [stream.attribute(f"{name}Code") for name in ("network", "station", "location", "channel")]
    if text.startswith(words.OURS):
        codes = [*own_id("stream", text).split("."), "", "", ""][:4]
    return station_id(*codes[:2]), channel_id(*codes) if codes[3] else None
