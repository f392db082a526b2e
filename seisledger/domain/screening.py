"""Whether an event can be set aside as natural, and whether its hypothesis holds together."""

from enum import StrEnum

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Making, Value


class Category(StrEnum):
    NOT_CONSIDERED = "not-considered"
    """Too small for any criterion but depth, which did not screen it out."""
    INSUFFICIENT_DATA = "insufficient-data"
    NOT_SCREENED_OUT = "not-screened-out"
    SCREENED_OUT = "screened-out"


class Score(Value, frozen=True):
    criterion: str
    value: float | None
    """Above 0, the event is unlike an explosion at the configured confidence. None without the data."""
    basis: str


class Screening(Value, frozen=True):
    category: Category
    scores: tuple[Score, ...]


class Inconsistency(Value, frozen=True):
    check: str
    text: str
    detection_ids: tuple[str, ...] = ()


class StationRatio(Value, frozen=True):
    station: str
    channel: str
    distance_deg: float
    log_ratio: float
    """Of the amplitude of Pn to that of the larger of Sn and Lg, uncorrected."""
    shear_phase: str
    p_snr: float
    shear_snr: float
    """Against what came just before Sn. Near 1 the shear wave is lost in P's coda, and the ratio too low."""


class RatioRecord(Value, frozen=True):
    """The regional P/S ratios of one hypothesis."""

    id: str
    stations: tuple[StationRatio, ...]
    making: Making


def ratios_id(event_id: str, hypothesis: int) -> str:
    return f"{event_id}-{hypothesis}"


class Ratios(Aggregate[RatioRecord]):
    TOPIC = "ratios"

    class Measured(FirstEvent):
        TOPIC = "ratios.measured"
        stations: tuple[StationRatio, ...]
        making: Making

        def evolve(self, state: None) -> RatioRecord:
            return RatioRecord(object_id(self), self.stations, self.making)

    class Remeasured(DomainEvent):
        TOPIC = "ratios.remeasured"
        stations: tuple[StationRatio, ...]
        making: Making

        def evolve(self, state: RatioRecord) -> RatioRecord:
            return RatioRecord(state.id, self.stations, self.making)
