"""Events as an ObsPy Catalog, which writes valid QuakeML 1.2."""

from collections.abc import Iterable, Mapping

from obspy import UTCDateTime
from obspy.core import event as qml

from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Association, Location
from seisledger.domain.magnitudes import Magnitude, StationMagnitude
from seisledger.formats.event_xml.words import resource_id

_M_PER_NM = 1e-9


def to_catalog(events: Iterable[EventRecord], detections: Mapping[str, DetectionRecord]) -> qml.Catalog:
    return qml.Catalog([to_event(event, detections) for event in events], resource_id=resource_id("bulletin"))


def to_event(record: EventRecord, detections: Mapping[str, DetectionRecord]) -> qml.Event:
    """With its preferred hypothesis. Picks and arrivals are made only for the `detections` given."""
    event = qml.Event(resource_id=resource_id("event", record.id))
    if record.rejection:
        event.event_type = "not existing"
        event.comments.append(qml.Comment(text=record.rejection, force_resource_id=False))
    associations = [each for each in record.finding.associations if each.detection_id in detections]
    event.picks = [to_pick(detections[association.detection_id]) for association in associations]
    if location := record.finding.location:
        origin = _origin(record, location)
        origin.arrivals = [_arrival(record, association) for association in associations]
        event.origins, event.preferred_origin_id = [origin], origin.resource_id
        for magnitude in record.magnitudes:
            _add_magnitude(event, record, magnitude, detections)
        if event.magnitudes:
            event.preferred_magnitude_id = event.magnitudes[0].resource_id
    event.scope_resource_ids()
    return event


def to_pick(record: DetectionRecord) -> qml.Pick:
    pick = record.pick
    return qml.Pick(
        resource_id=resource_id("pick", record.id),
        time=UTCDateTime(ns=pick.time_ns),
        time_errors=qml.QuantityError(pick.time_sigma_s),
        waveform_id=_waveform_id(pick.station, pick.channel),
        phase_hint=pick.phase,
        backazimuth=pick.azimuth_deg,
        backazimuth_errors=qml.QuantityError(pick.azimuth_sigma_deg),
        horizontal_slowness=pick.slowness_s_deg,
        horizontal_slowness_errors=qml.QuantityError(pick.slowness_sigma_s_deg),
        # Nothing says how an imported pick was made.
        evaluation_mode="manual" if record.analyst else "automatic" if record.making else None,
        evaluation_status="rejected" if record.rejection else None,
    )


def _origin(record: EventRecord, location: Location) -> qml.Origin:
    place = location.origin
    origin = qml.Origin(
        resource_id=_own_id("origin", record),
        time=UTCDateTime(ns=place.time_ns),
        latitude=place.latitude,
        longitude=place.longitude,
        depth=place.depth_km * 1000,
        depth_type="operator assigned" if "depth" in location.restraints else "from location",
        time_fixed="time" in location.restraints,
        epicenter_fixed="epicentre" in location.restraints,
        earth_model_id=resource_id("earth-model", location.earth_model),
        quality=_quality(record, location),
        evaluation_mode="manual" if record.hypothesis.analyst else "automatic",
        evaluation_status="rejected"
        if record.rejection
        else "reviewed"
        if record.is_complete
        else "preliminary",
    )
    for ellipse in location.ellipses[:1]:
        percent = 100 * ellipse.probability
        origin.origin_uncertainty = qml.OriginUncertainty(
            max_horizontal_uncertainty=ellipse.semi_major_km * 1000,
            min_horizontal_uncertainty=ellipse.semi_minor_km * 1000,
            azimuth_max_horizontal_uncertainty=ellipse.strike_deg,
            confidence_level=percent,
            preferred_description="uncertainty ellipse",
        )
        if ellipse.time_error_s is not None:
            origin.time_errors = qml.QuantityError(ellipse.time_error_s, confidence_level=percent)
        if ellipse.depth_error_km is not None:
            origin.depth_errors = qml.QuantityError(ellipse.depth_error_km * 1000, confidence_level=percent)
    return origin


def _quality(record: EventRecord, location: Location) -> qml.OriginQuality:
    every = record.finding.associations
    used = [each for each in every if each.time_defining or each.azimuth_defining or each.slowness_defining]
    distances = [each.distance_deg for each in used if each.distance_deg is not None]
    return qml.OriginQuality(
        associated_phase_count=len(every),
        used_phase_count=len(used),
        associated_station_count=len({each.station for each in every}),
        used_station_count=len({each.station for each in used}),
        standard_error=location.rms_s,
        azimuthal_gap=location.azimuthal_gap_deg,
        minimum_distance=min(distances, default=None),
        maximum_distance=max(distances, default=None),
    )


def _arrival(record: EventRecord, each: Association) -> qml.Arrival:
    return qml.Arrival(
        resource_id=_own_id("arrival", record, each.detection_id),
        pick_id=resource_id("pick", each.detection_id),
        # QuakeML requires a phase.
        phase=each.phase or "?",
        azimuth=each.azimuth_deg,
        distance=each.distance_deg,
        time_correction=each.ellipticity_correction_s
        + each.elevation_correction_s
        + each.station_correction_s,
        time_residual=each.time_residual_s,
        backazimuth_residual=each.azimuth_residual_deg,
        horizontal_slowness_residual=each.slowness_residual_s_deg,
        time_weight=each.weight if each.time_defining else 0.0,
        backazimuth_weight=float(each.azimuth_defining),
        horizontal_slowness_weight=float(each.slowness_defining),
    )


def _add_magnitude(
    event: qml.Event, record: EventRecord, magnitude: Magnitude, detections: Mapping[str, DetectionRecord]
) -> None:
    contributions = []
    for number, reading in enumerate(magnitude.stations, 1):
        amplitude = _amplitude(_own_id("amplitude", record, magnitude.type, number), reading, detections)
        amplitude.magnitude_hint = magnitude.type
        station_magnitude = qml.StationMagnitude(
            resource_id=_own_id("station-magnitude", record, magnitude.type, number),
            origin_id=event.preferred_origin_id,
            mag=reading.value,
            station_magnitude_type=magnitude.type,
            amplitude_id=amplitude.resource_id,
            waveform_id=amplitude.waveform_id,
        )
        if reading.upper_bound:
            station_magnitude.comments.append(qml.Comment(text="upper bound", force_resource_id=False))
        event.amplitudes.append(amplitude)
        event.station_magnitudes.append(station_magnitude)
        contributions.append(
            qml.StationMagnitudeContribution(
                station_magnitude.resource_id, reading.value - magnitude.value, float(reading.defining)
            )
        )
    event.magnitudes.append(
        qml.Magnitude(
            resource_id=_own_id("magnitude", record, magnitude.type),
            mag=magnitude.value,
            mag_errors=qml.QuantityError(magnitude.uncertainty),
            magnitude_type=magnitude.type,
            origin_id=event.preferred_origin_id,
            station_count=len({reading.station for reading in magnitude.stations if reading.defining}),
            station_magnitude_contributions=contributions,
        )
    )


def _amplitude(
    own_id: str, reading: StationMagnitude, detections: Mapping[str, DetectionRecord]
) -> qml.Amplitude:
    return qml.Amplitude(
        resource_id=own_id,
        generic_amplitude=reading.amplitude_nm * _M_PER_NM,
        unit="m",
        period=reading.period_s,
        pick_id=resource_id("pick", reading.detection_id) if reading.detection_id in detections else None,
        waveform_id=_waveform_id(
            reading.station, reading.channels[0] if len(reading.channels) == 1 else None
        ),
    )


def _own_id(kind: str, record: EventRecord, *parts: object) -> str:
    return resource_id(kind, record.id, record.hypothesis.number, *parts)


def _waveform_id(station: str, channel: str | None) -> qml.WaveformStreamID:
    network, _, code = station.rpartition(".")
    return qml.WaveformStreamID(*(channel.split(".") if channel else (network, code)))
