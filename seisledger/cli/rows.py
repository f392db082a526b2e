"""The columns of each listing, and its rows."""

from collections.abc import Iterator, Sequence
from itertools import islice

from seisledger.cli.terminal import Column, Row
from seisledger.domain.errors import NotFound
from seisledger.domain.events import EventRecord
from seisledger.domain.reports import ReportRecord
from seisledger.domain.stations import ChannelEpoch, SiteEpoch, StationRecord
from seisledger.domain.time import EARLIEST, LATEST, Span, iso
from seisledger.projections.filters import DetectionFilter, EventFilter, MaskFilter, named
from seisledger.projections.models import DETECTIONS, MASKS, STATIONS
from seisledger.projections.reports import our_records, their_records
from seisledger.projections.search import EventSummary, Order, search
from seisledger.projections.subjects.groups import GROUPS, affiliations
from seisledger.projections.view import View

_REJECTION = Column("rejection", "Rejected")
EVENT_COLUMNS = (
    Column("event_id", "Event"),
    Column("time", "Origin time"),
    Column("latitude", "Lat", 3),
    Column("longitude", "Lon", 3),
    Column("depth_km", "Depth km", 1),
    Column("magnitude", "Mag", 1),
    Column("magnitude_type", "Type"),
    Column("stations", "Sta", 0),
    Column("phases", "Pha", 0),
    Column("rms_s", "RMS s", 2),
    Column("semi_major_km", "Err km", 1),
    Column("semi_minor_km"),
    Column("strike_deg"),
    Column("azimuthal_gap_deg"),
    Column("restraints", "Fixed"),
    Column("quality"),
    Column("unlocated_reason", "Not located"),
    Column("review", "Review"),
    _REJECTION,
    Column("event_type", "Kind"),
    Column("source_id", "Author's id"),
    Column("region", "Region"),
    Column("mode"),
    Column("author"),
    Column("bulletin"),
)
DETECTION_COLUMNS = (
    Column("detection_id", "Detection"),
    Column("station", "Station"),
    Column("channel", "Channel"),
    Column("phase", "Phase"),
    Column("time", "Time"),
    Column("azimuth_deg", "Azimuth", 1),
    Column("slowness_s_deg", "Slowness", 2),
    Column("snr", "SNR", 1),
    Column("event_id", "Event"),
    Column("time_sigma_s"),
    Column("amplitude_nm"),
    Column("period_s"),
    _REJECTION,
)
MASK_COLUMNS = (
    Column("mask_id", "Mask"),
    Column("channel", "Channel"),
    Column("kind", "Kind"),
    Column("start", "Start"),
    Column("end", "End"),
    Column("rationale", "Rationale"),
    _REJECTION,
)
STATION_COLUMNS = (
    Column("station", "Station"),
    Column("latitude", "Lat", 4),
    Column("longitude", "Lon", 4),
    Column("elevation_m", "Elev m", 0),
    Column("start", "Start"),
    Column("end", "End"),
    Column("channels", "Channels"),
    Column("reference", "Part of"),
    Column("groups", "Groups"),
)


def event_rows(
    view: View, wanted: EventFilter, order: Order = Order.OLDEST, limit: int | None = None
) -> Iterator[Row]:
    return _event_rows(view, search(view, wanted, order, limit=limit))


def _event_rows(view: View, found: Iterator[EventSummary]) -> Iterator[Row]:
    while batch := list(islice(found, 200)):
        ours, theirs = our_records(view, batch), their_records(view, batch)
        for each in batch:
            row = _event_row(ours[each.id].record) if each.id in ours else _report_row(theirs[each.id].record)
            named = ("event_type", "region", "mode", "author", "bulletin", "source_id")
            yield {**row, **{name: getattr(each, name) for name in named}}


def _report_row(report: ReportRecord) -> Row:
    origin, magnitude = report.event.origin, report.event.magnitude
    return {
        "event_id": report.id,
        "time": iso(origin.time_ns),
        **{
            n: getattr(origin, n) for n in ("latitude", "longitude", "depth_km", "rms_s", "azimuthal_gap_deg")
        },
        **{n: getattr(origin.ellipse, n, None) for n in ("semi_major_km", "semi_minor_km", "strike_deg")},
        "magnitude": magnitude and magnitude.value,
        "magnitude_type": magnitude and magnitude.type,
        "stations": origin.defining_stations,
        "phases": origin.defining_phases,
        "restraints": " ".join(origin.restraints) or None,
    }


def _event_row(event: EventRecord) -> Row:
    finding, location = event.finding, event.finding.location
    defining = [association for association in finding.associations if association.time_defining]
    row = {
        "event_id": event.id,
        "time": iso(event.time_ns),
        "stations": len({association.station for association in defining}),
        "phases": len(defining),
        "quality": None if finding.quality is None else round(finding.quality, 2),
        "unlocated_reason": finding.unlocated_reason,
        "review": event.review and f"{event.review.stages[-1].stage} {event.status}",
        "rejection": event.rejection,
    }
    if location:
        row |= {
            "latitude": round(location.origin.latitude, 5),
            "longitude": round(location.origin.longitude, 5),
            "depth_km": round(location.origin.depth_km, 3),
            "rms_s": round(location.rms_s, 3),
            "azimuthal_gap_deg": round(location.azimuthal_gap_deg, 1),
            "restraints": " ".join(location.restraints) or None,
        }
        for ellipse in location.ellipses[:1]:
            row |= {
                name: round(getattr(ellipse, name), 3)
                for name in ("semi_major_km", "semi_minor_km", "strike_deg")
            }
    for magnitude in event.magnitudes[:1]:
        row |= {"magnitude": round(magnitude.value, 2), "magnitude_type": magnitude.type}
    return row


def detection_rows(view: View, wanted: DetectionFilter) -> Iterator[Row]:
    records = view.each(DETECTIONS, *wanted.conditions(view))
    measured = (
        "station",
        "channel",
        "azimuth_deg",
        "slowness_s_deg",
        "snr",
        "time_sigma_s",
        "amplitude_nm",
        "period_s",
    )
    while batch := list(islice(records, 2000)):
        links = view.links(record.id for record in batch)
        for record in batch:
            link = links.get(record.id)
            yield {name: getattr(record.pick, name) for name in measured} | {
                "detection_id": record.id,
                "phase": (link and link.phase) or record.pick.phase,
                "time": iso(record.pick.time_ns),
                "event_id": link and link.event_id,
                "rejection": record.rejection,
            }


def mask_rows(view: View, wanted: MaskFilter) -> Iterator[Row]:
    for record in view.each(MASKS, *wanted.conditions(view)):
        yield {
            "mask_id": record.id,
            "channel": record.mask.channel,
            "kind": record.mask.kind,
            "start": iso(record.mask.start_ns),
            "end": iso(record.mask.end_ns),
            "rationale": record.rationale,
            "rejection": record.rejection,
        }


def station_rows(view: View, name: str | None, group: str | None = None) -> Iterator[Row]:
    """A row for each site epoch; for a station known only from its channels, one for the latest."""
    if group is not None and not view.get(GROUPS, group.upper()):
        known = ", ".join(record.id for record in view.each(GROUPS)) or "none"
        raise NotFound(f"there is no station group {group}; the groups are: {known}")
    for station in view.each(STATIONS, *([named(STATIONS.c.id, name)] if name else [])):
        latest = sorted(station.channels, key=lambda e: (bool(e.position), e.start_ns), reverse=True)[:1]
        epochs: Sequence[SiteEpoch | ChannelEpoch] = station.sites or latest
        for epoch in epochs:
            groups = affiliations(view).groups_of(station, Span(epoch.start_ns, epoch.end_ns))
            if group is None or group.upper() in groups:
                yield {**_station_row(station, epoch), "groups": " ".join(groups) or None}


def _station_row(station: StationRecord, epoch: SiteEpoch | ChannelEpoch) -> Row:
    during = (c for c in station.channels if c.start_ns < epoch.end_ns and c.end_ns > epoch.start_ns)
    return {
        "station": station.id,
        "reference": epoch.reference if isinstance(epoch, SiteEpoch) else None,
        "latitude": epoch.position and epoch.position.latitude,
        "longitude": epoch.position and epoch.position.longitude,
        "elevation_m": epoch.position and epoch.position.elevation_m,
        "start": iso(epoch.start_ns) if epoch.start_ns > EARLIEST else None,
        "end": iso(epoch.end_ns) if epoch.end_ns < LATEST else None,
        "channels": " ".join(sorted({c.channel.split(".", 2)[2].lstrip(".") for c in during})) or None,
    }
