"""Named parts of the Earth's surface, and when they count."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.time import ALWAYS, Span
from seisledger.domain.values import Value

Ring = tuple[tuple[float, float], ...]
"""Longitudes and latitudes, as GeoJSON orders them. The last corner joins the first."""


class Circle(Value, frozen=True, tag="circle"):
    latitude: float
    longitude: float
    radius_km: float


class Polygon(Value, frozen=True, tag="polygon"):
    outline: Ring
    holes: tuple[Ring, ...] = ()


Shape = tuple[Circle | Polygon, ...]
"""Whatever lies in any of them."""


class RegionRecord(Value, frozen=True):
    id: str
    """Its name."""
    shape: Shape
    periods: tuple[Span, ...] = (ALWAYS,)
    description: str | None = None
    retired: str | None = None

    def is_active(self, time_ns: int) -> bool:
        return not self.retired and any(period.holds(time_ns) for period in self.periods)


class Region(Aggregate[RegionRecord]):
    TOPIC = "region"

    class Defined(FirstEvent):
        TOPIC = "region.defined"
        shape: Shape
        periods: tuple[Span, ...]
        description: str | None

        def evolve(self, state: None) -> RegionRecord:
            return RegionRecord(object_id(self), self.shape, self.periods, self.description)

    class Redefined(DomainEvent):
        TOPIC = "region.redefined"
        shape: Shape
        periods: tuple[Span, ...]
        description: str | None

        def evolve(self, state: RegionRecord) -> RegionRecord:
            return RegionRecord(state.id, self.shape, self.periods, self.description)

    class Retired(DomainEvent):
        TOPIC = "region.retired"
        reason: str

        def evolve(self, state: RegionRecord) -> RegionRecord:
            return replace(state, retired=self.reason)
