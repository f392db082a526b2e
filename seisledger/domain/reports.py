"""An event as a bulletin reports it: whole, and in one form for our own bulletins and for third parties'."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association, Ellipse
from seisledger.domain.tensors import FocalMechanism
from seisledger.domain.values import Value, derive_id

OUR_AUTHOR = "Seisledger"
AUTOMATIC, MANUAL = "automatic", "manual"
"""Evaluation modes, as QuakeML has them."""


class ReportedOrigin(Value, frozen=True):
    time_ns: int
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    id: str | None = None
    author: str | None = None
    ellipse: Ellipse | None = None
    time_error_s: float | None = None
    depth_error_km: float | None = None
    latitude_error_deg: float | None = None
    longitude_error_deg: float | None = None
    rms_s: float | None = None
    azimuthal_gap_deg: float | None = None
    defining_phases: int | None = None
    defining_stations: int | None = None
    min_distance_deg: float | None = None
    max_distance_deg: float | None = None
    restraints: tuple[str, ...] = ()
    """Which of depth, epicentre and time were held fixed."""
    earth_model: str | None = None
    mode: str | None = None
    """automatic or manual"""
    status: str | None = None
    """preliminary, confirmed, reviewed, final or rejected"""


class ReportedStationMagnitude(Value, frozen=True):
    station: str
    value: float
    amplitude_nm: float | None = None
    period_s: float | None = None
    defining: bool = True
    detection_id: str | None = None


class ReportedMagnitude(Value, frozen=True):
    type: str | None
    value: float
    uncertainty: float | None = None
    author: str | None = None
    station_count: int | None = None
    origin_id: str | None = None
    stations: tuple[ReportedStationMagnitude, ...] = ()


class ReportedArrival(Value, frozen=True):
    pick: Pick
    fit: Association
    """To the preferred origin. Its `detection_id` is the pick's id in the bulletin."""
    mode: str | None = None
    onset: str | None = None
    """impulsive, emergent or questionable"""
    polarity: str | None = None
    """positive, negative or undecidable"""


class BulletinEvent(Value, frozen=True):
    id: str
    """As its author has it."""
    origins: tuple[ReportedOrigin, ...]
    """The preferred one first."""
    magnitudes: tuple[ReportedMagnitude, ...] = ()
    """The preferred one first."""
    arrivals: tuple[ReportedArrival, ...] = ()
    type: str | None = None
    """In QuakeML's words, such as `quarry blast`."""
    type_certainty: str | None = None
    """known or suspected"""
    region: str | None = None
    comments: tuple[str, ...] = ()
    mechanisms: tuple[FocalMechanism, ...] = ()
    """The preferred one first."""

    @property
    def origin(self) -> ReportedOrigin:
        return self.origins[0]

    @property
    def magnitude(self) -> ReportedMagnitude | None:
        return self.magnitudes[0] if self.magnitudes else None


class ReportRecord(Value, frozen=True):
    """An event of a third party's bulletin."""

    id: str
    bulletin: str
    event: BulletinEvent
    revision: int = 1


def report_id(bulletin: str, event_id: str) -> str:
    return derive_id("rep", bulletin, event_id)


class Report(Aggregate[ReportRecord]):
    TOPIC = "report"

    class Imported(FirstEvent):
        TOPIC = "report.imported"
        bulletin: str
        event: BulletinEvent

        def evolve(self, state: None) -> ReportRecord:
            return ReportRecord(object_id(self), self.bulletin, self.event)

    class Revised(DomainEvent):
        TOPIC = "report.revised"
        event: BulletinEvent

        def evolve(self, state: ReportRecord) -> ReportRecord:
            return replace(state, event=self.event, revision=state.revision + 1)
