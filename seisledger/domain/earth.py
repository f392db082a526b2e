"""Earth models as users supply them."""

from itertools import pairwise

from seisledger.domain.values import Value


class VelocityPoint(Value, frozen=True):
    depth_km: float
    vp_km_s: float
    vs_km_s: float
    density_g_cm3: float | None = None
    qp: float | None = None
    qs: float | None = None


class VelocityModel(Value, frozen=True):
    """Speeds vary linearly between points; two points at one depth make a discontinuity.

    A layer table's last point is the top of its half-space.
    """

    name: str
    points: tuple[VelocityPoint, ...]
    moho_km: float | None = None
    """Only where the file marks it."""


class Table(Value, frozen=True):
    """A quantity sampled by depth and distance, such as a travel time or mb attenuation."""

    depths_km: tuple[float, ...]
    distances_deg: tuple[float, ...]
    values: tuple[tuple[float | None, ...], ...]
    """A row for each depth; None where there is no value."""
    sigma: "Table | None" = None
    """The values' standard deviation."""

    def __post_init__(self) -> None:
        for name, axis in (("depths", self.depths_km), ("distances", self.distances_deg)):
            if not axis or not all(before < after for before, after in pairwise(axis)):
                raise ValueError(f"a table's {name} must increase")
        if [len(row) for row in self.values] != [len(self.distances_deg)] * len(self.depths_km):
            raise ValueError("a table needs a row for each depth and a column for each distance")
