"""The elements of one event, in the order that SeisComP's schema demands and QuakeML's allows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association
from seisledger.domain.reports import (
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
)
from seisledger.formats.event_xml import words
from seisledger.formats.event_xml.words import among, public_id, resource_id
from seisledger.formats.markup import escaped, leaf, node, xml_time
from seisledger.science.geodesy import KM_PER_DEG

STATION_AMPLITUDE = "station-amplitude"
_LONGEST_CODE, _LONGEST_TYPE, _LONGEST_AUTHOR = 8, 32, 128


class Dialect(NamedTuple):
    """The names and units in which the two formats differ."""

    per_km: float
    magnitude: str
    amplitude: str
    uncertainty: str


QUAKEML = Dialect(1000.0, "mag", "genericAmplitude", "originUncertainty")
SEISCOMP = Dialect(1.0, "magnitude", "amplitude", "uncertainty")


class Elements:
    def __init__(self, event: BulletinEvent, dialect: Dialect) -> None:
        self._event, self._dialect = event, dialect
        self.id = public_id("event", event.id)
        self.origins: dict[str, ReportedOrigin] = {}
        """By public id. Neither format has an origin without a place."""
        for number, origin in enumerate(event.origins, 1):
            if origin.latitude is not None and origin.longitude is not None:
                key = origin.id and public_id("origin", origin.id)
                is_new = key and key not in self.origins
                self.origins[key if key and is_new else resource_id("origin", event.id, number)] = origin
        self.preferred_origin = next((key for key, own in self.origins.items() if own is event.origin), None)
        self._picks = {a.fit.detection_id: public_id("pick", a.fit.detection_id) for a in event.arrivals}

    def magnitude_id(self, number: int) -> str:
        return resource_id("magnitude", self._event.id, number)

    def origin_of(self, magnitude: ReportedMagnitude) -> str | None:
        key = magnitude.origin_id and public_id("origin", magnitude.origin_id)
        return key if key in self.origins else None

    def about(self, event_type: str | None) -> str:
        event = self._event
        region = event.region and node("description", leaf("text", event.region), leaf("type", "region name"))
        return "".join(
            [
                leaf("preferredOriginID", self.preferred_origin),
                leaf("preferredMagnitudeID", self.magnitude_id(1) if event.magnitudes else None),
                leaf("type", event_type),
                leaf("typeCertainty", among(words.CERTAINTIES, event.type_certainty)),
                region or "",
                *(node("comment", leaf("text", text)) for text in event.comments),
            ]
        )

    def picks(self) -> Iterator[str]:
        for arrival in self._event.arrivals:
            pick = arrival.pick
            yield node(
                "pick",
                _quantity("time", xml_time(pick.time_ns), pick.time_sigma_s),
                _stream(pick.station, pick.channel, self._dialect),
                _quantity("horizontalSlowness", pick.slowness_s_deg, pick.slowness_sigma_s_deg),
                _quantity("backazimuth", pick.azimuth_deg, pick.azimuth_sigma_deg),
                leaf("onset", among(words.ONSETS, arrival.onset)),
                leaf("phaseHint", pick.phase),
                leaf("polarity", among(words.POLARITIES, arrival.polarity)),
                leaf("evaluationMode", among(words.MODES, arrival.mode)),
                publicID=self._picks[arrival.fit.detection_id],
            )

    def amplitudes(self) -> Iterator[str]:
        for number, arrival in enumerate(self._event.arrivals, 1):
            if arrival.pick.amplitude_nm is not None or arrival.pick.snr is not None:
                yield self._pick_amplitude(number, arrival.pick, self._picks[arrival.fit.detection_id])
        for number, magnitude in enumerate(self._event.magnitudes, 1):
            for place, reading in enumerate(magnitude.stations, 1):
                if reading.amplitude_nm is not None:
                    yield self._station_amplitude((self._event.id, number, place), magnitude, reading)

    def origin(self, key: str, *children: str) -> str:
        origin, ellipse = self.origins[key], self.origins[key].ellipse
        percent = round(100 * ellipse.probability, 9) if ellipse else None
        depth_type = "operator assigned" if "depth" in origin.restraints else "from location"
        model = origin.earth_model and public_id("earth-model", origin.earth_model)
        arrivals = self._event.arrivals if key == self.preferred_origin else ()
        uncertainty = ellipse and node(
            self._dialect.uncertainty,
            leaf("minHorizontalUncertainty", self._length(ellipse.semi_minor_km)),
            leaf("maxHorizontalUncertainty", self._length(ellipse.semi_major_km)),
            leaf("azimuthMaxHorizontalUncertainty", ellipse.strike_deg),
            leaf("preferredDescription", "uncertainty ellipse"),
            leaf("confidenceLevel", percent),
        )
        return node(
            "origin",
            _quantity("time", xml_time(origin.time_ns), origin.time_error_s, percent),
            _quantity("latitude", origin.latitude, self._arc(origin.latitude_error_deg, 0)),
            _quantity("longitude", origin.longitude, self._arc(origin.longitude_error_deg, origin.latitude)),
            _quantity("depth", self._length(origin.depth_km), self._length(origin.depth_error_km), percent),
            leaf("depthType", None if origin.depth_km is None else depth_type),
            leaf("timeFixed", "time" in origin.restraints),
            leaf("epicenterFixed", "epicentre" in origin.restraints),
            leaf("earthModelID", model or None),
            node(
                "quality",
                leaf("usedPhaseCount", origin.defining_phases),
                leaf("usedStationCount", origin.defining_stations),
                leaf("standardError", origin.rms_s),
                leaf("azimuthalGap", origin.azimuthal_gap_deg),
                leaf("maximumDistance", origin.max_distance_deg),
                leaf("minimumDistance", origin.min_distance_deg),
            ),
            uncertainty or "",
            leaf("evaluationMode", among(words.MODES, origin.mode)),
            leaf("evaluationStatus", among(words.STATUSES, origin.status)),
            _author(origin.author),
            *(self._arrival(number, arrival) for number, arrival in enumerate(arrivals, 1)),
            *children,
            publicID=key,
        )

    def station_magnitudes(self, number: int) -> Iterator[str]:
        magnitude = self._event.magnitudes[number - 1]
        origin = self.origin_of(magnitude) or self.preferred_origin or resource_id("origin", self._event.id)
        for place, reading in enumerate(magnitude.stations, 1):
            key = self._event.id, number, place
            amplitude = None if reading.amplitude_nm is None else resource_id(STATION_AMPLITUDE, *key)
            yield node(
                "stationMagnitude",
                leaf("originID", origin),
                _quantity(self._dialect.magnitude, reading.value),
                leaf("type", _type(magnitude)),
                leaf("amplitudeID", amplitude),
                _stream(reading.station, None, self._dialect),
                publicID=resource_id("station-magnitude", *key),
            )

    def magnitude(self, number: int) -> str:
        magnitude = self._event.magnitudes[number - 1]
        contributions = (
            node(
                "stationMagnitudeContribution",
                leaf("stationMagnitudeID", resource_id("station-magnitude", self._event.id, number, place)),
                leaf("residual", round(reading.value - magnitude.value, 9)),
                leaf("weight", float(reading.defining)),
            )
            for place, reading in enumerate(magnitude.stations, 1)
        )
        return node(
            "magnitude",
            _quantity(self._dialect.magnitude, magnitude.value, magnitude.uncertainty),
            leaf("type", _type(magnitude)),
            leaf("originID", self.origin_of(magnitude)),
            leaf("stationCount", magnitude.station_count),
            _author(magnitude.author),
            *contributions,
            publicID=self.magnitude_id(number),
        )

    def _length(self, km: float | None) -> float | None:
        return None if km is None else round(km * self._dialect.per_km, 9)

    def _arc(self, degrees: float | None, latitude: float | None) -> float | None:
        """SeisComP gives the errors of latitude and longitude in km."""
        if degrees is None or self._dialect is QUAKEML:
            return degrees
        return round(degrees * km_per_degree(latitude or 0.0), 9)

    def _arrival(self, number: int, arrival: ReportedArrival) -> str:
        fit = arrival.fit
        correction_s = fit.ellipticity_correction_s + fit.elevation_correction_s + fit.station_correction_s
        is_quakeml = self._dialect is QUAKEML
        return node(
            "arrival",
            leaf("pickID", self._picks[fit.detection_id]),
            # Both formats require a phase.
            leaf("phase", fit.phase or "?"),
            leaf("timeCorrection", correction_s or None),
            leaf("azimuth", fit.azimuth_deg),
            leaf("distance", fit.distance_deg),
            leaf("timeResidual", fit.time_residual_s),
            leaf("horizontalSlownessResidual", fit.slowness_residual_s_deg),
            leaf("backazimuthResidual", fit.azimuth_residual_deg),
            _weights(fit) if is_quakeml else _uses(fit),
            publicID=resource_id("arrival", self._event.id, number) if is_quakeml else None,
        )

    def _pick_amplitude(self, number: int, pick: Pick, pick_id: str) -> str:
        """An SNR belongs to an amplitude, so alone it becomes one, as in SeisComP."""
        nm = pick.amplitude_nm
        kind, value, unit = ("snr", pick.snr, "dimensionless") if nm is None else ("A", _metres(nm), "m")
        return node(
            "amplitude",
            leaf("type", kind),
            _quantity(self._dialect.amplitude, value),
            _quantity("period", pick.period_s),
            leaf("snr", pick.snr),
            leaf("unit", unit),
            leaf("pickID", pick_id),
            _stream(pick.station, pick.channel, self._dialect),
            publicID=resource_id("amplitude", self._event.id, number),
        )

    def _station_amplitude(
        self, key: tuple[object, ...], magnitude: ReportedMagnitude, reading: ReportedStationMagnitude
    ) -> str:
        return node(
            "amplitude",
            leaf("type", "A"),
            _quantity(self._dialect.amplitude, _metres(reading.amplitude_nm or 0.0)),
            _quantity("period", reading.period_s),
            leaf("unit", "m"),
            leaf("pickID", self._picks.get(reading.detection_id or "")),
            _stream(reading.station, None, self._dialect),
            leaf("magnitudeHint", _type(magnitude)),
            publicID=resource_id(STATION_AMPLITUDE, *key),
        )


def km_per_degree(latitude: float) -> float:
    """Along the parallel of that latitude; at 0, also along a meridian."""
    return KM_PER_DEG * max(math.cos(math.radians(latitude)), 1e-6)


def _metres(nm: float) -> float:
    return float(f"{nm / 1e9:.15g}")


def _time_weight(fit: Association) -> float:
    return (fit.weight or 1.0) if fit.time_defining else 0.0


def _weights(fit: Association) -> str:
    return (
        leaf("timeWeight", _time_weight(fit))
        + leaf("horizontalSlownessWeight", float(fit.slowness_defining))
        + leaf("backazimuthWeight", float(fit.azimuth_defining))
    )


def _uses(fit: Association) -> str:
    return (
        leaf("timeUsed", fit.time_defining)
        + leaf("horizontalSlownessUsed", fit.slowness_defining)
        + leaf("backazimuthUsed", fit.azimuth_defining)
        + leaf("weight", _time_weight(fit) or float(fit.azimuth_defining or fit.slowness_defining))
    )


def _quantity(
    name: str, value: str | float | None, error: float | None = None, percent: float | None = None
) -> str:
    if value is None:
        return ""
    errors = "" if error is None else leaf("uncertainty", error) + leaf("confidenceLevel", percent)
    return f"<{name}>{leaf('value', value)}{errors}</{name}>"


def _stream(station: str, channel: str | None, dialect: Dialect) -> str:
    """QuakeML's codes have 8 characters, so longer ones are cut and given whole as the element's text."""
    codes, whole = channel.split(".") if channel else station.rpartition(".")[::2], ""
    if dialect is QUAKEML and max(map(len, codes)) > _LONGEST_CODE:
        codes, whole = [code[:_LONGEST_CODE] for code in codes], resource_id("stream", ".".join(codes))
    names = "networkCode", "stationCode", "locationCode", "channelCode"
    return node("waveformID", escaped(whole), **dict(zip(names, codes, strict=False)))


def _type(magnitude: ReportedMagnitude) -> str | None:
    return magnitude.type and magnitude.type[:_LONGEST_TYPE]


def _author(author: str | None) -> str:
    return node("creationInfo", leaf("author", author and author[:_LONGEST_AUTHOR]))
