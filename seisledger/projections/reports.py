"""Loads in full, and in batches, the events that a search has found."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Protocol

from msgspec.structs import replace
from sqlalchemy import select

from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Association
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.reports import (
    AUTOMATIC,
    MANUAL,
    OUR_AUTHOR,
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
    ReportRecord,
)
from seisledger.projections.models import DETECTIONS, EVENTS, ReadModel, Record
from seisledger.projections.subjects.bulletins import REPORTS
from seisledger.projections.summarising import mode_of
from seisledger.projections.view import Stored, View, batches
from seisledger.science.flinn_engdahl import region_name

_BATCH = 200


class Found(Protocol):
    """As an `EventSummary` is."""

    @property
    def id(self) -> str: ...
    @property
    def position(self) -> int: ...
    @property
    def source_id(self) -> str | None: ...


def full_events(view: View, found: Iterable[Found], arrivals: bool = True) -> Iterator[BulletinEvent]:
    """One for each, in order, as far as the view may show it. A third party's has its author's id."""
    remaining, inside = iter(found), view.unrestricted()
    while batch := list(islice(remaining, _BATCH)):
        ours = {key: stored.record for key, stored in our_records(view, batch).items()}
        whole = our_records(inside, batch) if inside is not view else {}
        theirs = their_records(view, batch)
        used = [a for record in ours.values() for a in record.finding.associations] if arrivals else []
        detections = detections_as_used(view, used)
        for each in batch:
            if each.source_id is None:
                yield _reported(ours[each.id], whole[each.id].record if whole else ours[each.id], detections)
            else:
                event = theirs[each.id].record.event
                yield event if arrivals else replace(event, arrivals=())


def our_records(view: View, found: Sequence[Found]) -> dict[str, Stored[EventRecord]]:
    """By id, as they were found: in an issued bulletin, as issued. Third parties' are passed over."""
    return _versions(view, EVENTS, [each for each in found if each.source_id is None])


def their_records(view: View, found: Sequence[Found]) -> dict[str, Stored[ReportRecord]]:
    return _versions(view, REPORTS, [each for each in found if each.source_id is not None])


def records_at(view: View, positions: Iterable[int]) -> dict[int, EventRecord]:
    """Each event as the entry at a position left it."""
    return {position: stored.record for position, stored in _rows_from(view, EVENTS, positions)}


def each_record(view: View, found: Iterable[Found]) -> Iterator[EventRecord]:
    remaining = iter(found)
    while batch := list(islice(remaining, _BATCH)):
        records = our_records(view, batch)
        yield from (records[each.id].record for each in batch if each.id in records)


def detections_as_used(view: View, used: Sequence[Association]) -> dict[tuple[str, int], DetectionRecord]:
    """By id and hypothesis, whatever has become of them since. Give it only what the view has shown."""
    c, wanted = DETECTIONS.c, {(a.detection_id, a.detection_hypothesis) for a in used}
    statement = select(c.state).where(c.valid_from + 0 <= view.position).order_by(c.id, c.valid_from.desc())
    records = (
        DETECTIONS.decode(state)
        for batch in batches({key for key, _ in wanted})
        for (state,) in view.rows(statement.where(c.id.in_(batch)))
    )
    return {
        key: view.shown(record) for record in records if (key := (record.id, record.hypothesis)) in wanted
    }


def _versions(view: View, model: ReadModel[Record], found: Sequence[Found]) -> dict[str, Stored[Record]]:
    return {stored.key[1]: stored for _, stored in _rows_from(view, model, (e.position for e in found))}


def _rows_from(
    view: View, model: ReadModel[Record], positions: Iterable[int]
) -> Iterator[tuple[int, Stored[Record]]]:
    c, remaining = model.c, iter(positions)
    statement = select(c.valid_from, c.id, c.state, c.version)
    while batch := list(islice(remaining, 500)):
        for position, key, state, version in view.rows(statement.where(c.valid_from.in_(batch))):
            yield position, Stored(view.shown(model.decode(state)), version, (0, key))


def _reported(
    record: EventRecord, whole: EventRecord, detections: dict[tuple[str, int], DetectionRecord]
) -> BulletinEvent:
    """`whole` has the stations that are withheld too, which count although they are not named."""
    origin = _origin(whole)
    arrivals = tuple(
        ReportedArrival(replace(found.pick, group=None), a, _mode(found))
        for a in record.finding.associations
        if (found := detections.get((a.detection_id, a.detection_hypothesis)))
    )
    place = record.finding.location and record.finding.location.origin
    return BulletinEvent(
        record.id,
        (origin,),
        tuple(_magnitude(*pair, origin.id) for pair in zip(record.magnitudes, whole.magnitudes, strict=True)),
        arrivals,
        record.hypothesis.event_type,
        region=region_name(place.latitude, place.longitude) if place else None,
    )


def _mode(detection: DetectionRecord) -> str | None:
    return MANUAL if detection.analyst else AUTOMATIC if detection.making else None


def _origin(record: EventRecord) -> ReportedOrigin:
    known: dict[str, Any] = {}
    if location := record.finding.location:
        defining = [
            a
            for a in record.finding.associations
            if a.time_defining or a.azimuth_defining or a.slowness_defining
        ]
        distances = [a.distance_deg for a in defining if a.distance_deg is not None]
        known = {name: getattr(location.origin, name) for name in ("latitude", "longitude", "depth_km")}
        known |= {
            n: getattr(location, n) for n in ("rms_s", "azimuthal_gap_deg", "restraints", "earth_model")
        }
        known |= {
            "defining_phases": len(defining) or None,
            "defining_stations": len({a.station for a in defining}) or None,
            "min_distance_deg": min(distances, default=None),
            "max_distance_deg": max(distances, default=None),
        }
        for ellipse in location.ellipses[:1]:
            known |= {"ellipse": ellipse, "time_error_s": ellipse.time_error_s}
            known |= {"depth_error_km": ellipse.depth_error_km}
    status = "rejected" if record.rejection else "reviewed" if record.is_complete else "preliminary"
    name = f"{record.id}-{record.hypothesis.number}"
    return ReportedOrigin(
        record.time_ns, id=name, author=OUR_AUTHOR, mode=mode_of(record), status=status, **known
    )


def _magnitude(magnitude: Magnitude, whole: Magnitude, origin_id: str | None) -> ReportedMagnitude:
    stations = tuple(
        ReportedStationMagnitude(s.station, s.value, s.amplitude_nm, s.period_s, s.defining, s.detection_id)
        for s in magnitude.stations
        if not s.upper_bound
    )
    count = sum(each.defining and not each.upper_bound for each in whole.stations) or None
    return ReportedMagnitude(
        magnitude.type, magnitude.value, magnitude.uncertainty, OUR_AUTHOR, count, origin_id, stations
    )
