"""Fills the table in which events are searched."""

import math
from collections.abc import Iterable

import msgspec
from sqlalchemy import Connection, insert, select, update

from seisledger.domain.aggregate import object_id
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import EventRecord
from seisledger.domain.issues import Issue
from seisledger.domain.locations import Ellipse, Origin
from seisledger.domain.reports import AUTOMATIC, MANUAL, OUR_AUTHOR, ReportedOrigin, ReportRecord
from seisledger.projections.models import Columns
from seisledger.projections.subjects.bulletins import ISSUED, WORKING, summaries
from seisledger.projections.tables import OPEN
from seisledger.projections.view import batches, still_open

_NO_SIZE = -(10**9)


def size_of(magnitude: float | None) -> int:
    return _NO_SIZE if magnitude is None else round(magnitude * 10**6)


def on_sphere(latitude: float, longitude: float) -> tuple[float, float, float]:
    """Rounded, so that every machine projects the same row."""
    north, east = math.radians(latitude), math.radians(longitude)
    x, y = math.cos(north) * math.cos(east), math.cos(north) * math.sin(east)
    return round(x, 11), round(y, 11), round(math.sin(north), 11)


def mode_of(record: EventRecord) -> str:
    return MANUAL if record.review else AUTOMATIC


def summary_row(record: EventRecord | ReportRecord, position: int, recorded_ns: int) -> Columns:
    row = _ours(record) if isinstance(record, EventRecord) else _theirs(record)
    return row | {
        "id": record.id,
        "event_id": record.id,
        "issue": None,
        "position": position,
        "updated_ns": recorded_ns,
    }


def _ours(record: EventRecord) -> Columns:
    location = record.finding.location
    return {
        **_place(location.origin if location else None),
        **_axes(location.ellipses[0] if location and location.ellipses else None),
        **_sizes([(magnitude.type, magnitude.value) for magnitude in record.magnitudes]),
        "shelf": WORKING,
        "bulletin": None,
        "time_ns": record.time_ns,
        "event_type": record.hypothesis.event_type,
        "mode": mode_of(record),
        "rejected": bool(record.rejection),
        "reviewed": record.review is not None,
        "completed": record.is_complete,
        "flagged": bool(record.review and record.review.flag),
        "source_id": None,
        "author": OUR_AUTHOR,
        "magnitude_author": OUR_AUTHOR if record.magnitudes else None,
        "region": None,
        "stations": _listed(association.station for association in record.finding.associations),
    }


def _theirs(record: ReportRecord) -> Columns:
    event = record.event
    return {
        **_place(event.origin),
        **_axes(event.origin.ellipse),
        **_sizes([(magnitude.type, magnitude.value) for magnitude in event.magnitudes]),
        "shelf": record.bulletin,
        "bulletin": record.bulletin,
        "time_ns": event.origin.time_ns,
        "event_type": event.type and event.type.lower(),
        "mode": event.origin.mode,
        "rejected": event.origin.status == "rejected",
        "reviewed": event.origin.mode == MANUAL,
        "completed": event.origin.mode == MANUAL,
        "flagged": False,
        "source_id": event.id,
        "author": event.origin.author,
        "magnitude_author": event.magnitude and event.magnitude.author,
        "region": event.region,
        "stations": _listed(arrival.pick.station for arrival in event.arrivals),
    }


def _place(origin: Origin | ReportedOrigin | None) -> Columns:
    names = ("latitude", "longitude", "depth_km", "x", "y", "z")
    if origin is None or origin.latitude is None or origin.longitude is None:
        return dict.fromkeys(names)
    values = origin.latitude, origin.longitude, origin.depth_km, *on_sphere(origin.latitude, origin.longitude)
    return dict(zip(names, values, strict=True))


def _axes(ellipse: Ellipse | None) -> Columns:
    return {name: getattr(ellipse, name, None) for name in ("semi_major_km", "semi_minor_km", "strike_deg")}


def _sizes(magnitudes: list[tuple[str | None, float]]) -> Columns:
    kind, value = magnitudes[0] if magnitudes else (None, None)
    by_type = {name.lower(): each for name, each in reversed(magnitudes) if name}
    return {
        "magnitude": value,
        "size": size_of(value),
        "magnitude_type": kind,
        "magnitudes": msgspec.json.encode(by_type).decode(),
    }


def _listed(stations: Iterable[str]) -> str:
    return f" {' '.join(sorted({station.upper() for station in stations}))} "


def project_issues(connection: Connection, entries: Iterable[LogEntry]) -> None:
    """Copies each listed event's row. A revision leaves alone the rows of events that it does not change."""
    c = summaries.c
    for entry in entries:
        if not isinstance(entry.event, Issue.Issued | Issue.Revised):
            continue
        issue, contents = object_id(entry.event), entry.event.contents
        withdrawn = {each.event_id: each.position for each in contents.withdrawn}
        listed = {line.event_id: (line.position, False) for line in contents.lines}
        listed |= {key: (position, True) for key, position in withdrawn.items()}
        own = c.issue == issue, still_open(summaries)
        standing = connection.execute(select(c.event_id, c.position, c.rejected).where(*own))
        before = {key: (position, rejected) for key, position, rejected in standing}
        for batch in batches(key for key, at in before.items() if listed.get(key) != at):
            ended = update(summaries).where(c.id.in_([f"{issue}/{key}" for key in batch]), own[1])
            connection.execute(ended.values(valid_to=entry.position))
        copied: Columns = {"shelf": ISSUED, "bulletin": contents.bulletin, "issue": issue}
        copied |= {"valid_from": entry.position, "valid_to": OPEN, "updated_ns": entry.recorded_ns}
        for batch in batches(key for key, at in listed.items() if before.get(key) != at):
            versions = connection.execute(select(summaries).where(c.id.in_(batch))).mappings()
            rows = [
                {**row, **copied, "id": f"{issue}/{row['id']}", "rejected": row["id"] in withdrawn}
                for row in versions
                if row["position"] == listed[row["id"]][0]
            ]
            if rows:
                connection.execute(insert(summaries), rows)
