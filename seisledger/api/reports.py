"""GraphQL types for an event as a bulletin reports it, for its screening and for its consistency."""

import strawberry

from seisledger.api.fields import mirror
from seisledger.api.scalars import Time
from seisledger.domain import reports, screening
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventHypothesis, EventRecord, Finding
from seisledger.domain.locations import Location, Origin
from seisledger.domain.magnitudes import Magnitude
from seisledger.projections.restricted import WITHHELD

strawberry.enum(screening.Category, name="ScreeningCategory")


@strawberry.type
class ReportedOrigin:
    id: str | None
    author: str | None
    time: Time
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    semi_major_km: float | None
    semi_minor_km: float | None
    strike_deg: float | None
    time_error_s: float | None
    depth_error_km: float | None
    rms_s: float | None
    azimuthal_gap_deg: float | None
    defining_phases: int | None
    defining_stations: int | None
    restraints: list[str]
    mode: str | None
    status: str | None


@strawberry.type
class ReportedMagnitude:
    type: str | None
    value: float
    uncertainty: float | None
    author: str | None
    station_count: int | None


@strawberry.type
class ReportedArrival:
    station: str
    channel: str | None
    phase: str | None
    time: Time
    azimuth_deg: float | None = strawberry.field(description="As measured, from the station.")
    slowness_s_deg: float | None
    amplitude_nm: float | None
    period_s: float | None
    distance_deg: float | None
    time_residual_s: float | None
    time_defining: bool


@strawberry.type(description="An event in the one form that ours and third parties' share.")
class EventReport:
    id: str = strawberry.field(description="Its author's.")
    origins: list[ReportedOrigin] = strawberry.field(description="The preferred one first.")
    magnitudes: list[ReportedMagnitude]
    arrivals: list[ReportedArrival]
    comments: list[str]


def report_of(event: reports.BulletinEvent) -> EventReport:
    axes = ("semi_major_km", "semi_minor_km", "strike_deg")
    fitted = ("distance_deg", "time_residual_s", "time_defining")
    return mirror(
        EventReport,
        event,
        origins=[
            mirror(ReportedOrigin, o, **{n: getattr(o.ellipse, n, None) for n in axes}) for o in event.origins
        ],
        magnitudes=[mirror(ReportedMagnitude, magnitude) for magnitude in event.magnitudes],
        arrivals=[
            mirror(
                ReportedArrival,
                a.pick,
                phase=a.fit.phase or a.pick.phase,
                **{n: getattr(a.fit, n) for n in fitted},
            )
            for a in event.arrivals
        ],
    )


def as_ours(report: reports.ReportRecord) -> tuple[EventRecord, dict[str, DetectionRecord]]:
    """For the fields that our own events have. The location is left out unless all of it is known."""
    event, origin, location = report.event, report.event.origin, None
    place = origin.latitude, origin.longitude, origin.depth_km
    fit = origin.rms_s, origin.azimuthal_gap_deg
    if len(known := [value for value in (*place, *fit) if value is not None]) == 5:
        ellipses, model = (origin.ellipse,) if origin.ellipse else (), origin.earth_model or "unknown"
        location = Location(
            Origin(origin.time_ns, *known[:3]), ellipses, known[3], known[4], model, origin.restraints
        )
    finding = Finding(tuple(arrival.fit for arrival in event.arrivals), origin.time_ns, location)
    hypothesis = EventHypothesis(report.revision, finding, WITHHELD, event_type=event.type)
    magnitudes = tuple(Magnitude(m.type or "M", m.value, (), m.uncertainty) for m in event.magnitudes)
    picks = {a.fit.detection_id: DetectionRecord(a.fit.detection_id, a.pick) for a in event.arrivals}
    rejection = "rejected by its author" if origin.status == "rejected" else None
    return EventRecord(report.id, hypothesis, magnitudes=magnitudes, rejection=rejection), picks


@strawberry.type
class ScreeningScore:
    criterion: str
    value: float | None = strawberry.field(
        description="Above 0 screens the event out. Null without the data."
    )
    basis: str


@strawberry.type
class Screening:
    category: screening.Category
    scores: list[ScreeningScore]


def screening_of(result: screening.Screening) -> Screening:
    return Screening(category=result.category, scores=[mirror(ScreeningScore, s) for s in result.scores])


@strawberry.type(description="A consistency check that a hypothesis fails.")
class Inconsistency:
    check: str
    text: str
    detection_ids: list[strawberry.ID]


@strawberry.type(description="Regional P/S at one station, as a base-10 logarithm.")
class StationRatio:
    station: str
    channel: str
    distance_deg: float
    log_ratio: float
    shear_phase: str
    p_snr: float
    shear_snr: float


@strawberry.type(description="How an event lies to a region.")
class RegionOverlap:
    name: str
    has_epicentre: bool
    ellipse_share: float = strawberry.field(description="Of the error ellipse's area, from 0 to 1.")
