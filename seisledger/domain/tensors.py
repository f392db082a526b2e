"""Moment tensors, and how well they fit."""

from typing import Annotated, Literal

import msgspec

from seisledger.domain.locations import Origin
from seisledger.domain.values import Value

STEP = "moment-tensor"
"""The name of the step, and of the study."""

Constraint = Literal["deviatoric", "full"]
Motion = Literal["displacement", "velocity"]
Bounds = tuple[float, float]
Elements = tuple[float, float, float, float, float, float]
"""xx, yy, zz, xy, xz and yz in N m, with x north, y east and z down."""


class Band(Value, frozen=True, forbid_unknown_fields=True):
    """A Butterworth band-pass."""

    low_hz: float
    high_hz: float
    order: Annotated[int, msgspec.Meta(ge=2, le=8)] = 3
    passes: Literal[1, 2] = 2
    """Twice is forward and back, without a phase shift."""

    def __post_init__(self) -> None:
        if not 0.002 <= self.low_hz <= self.high_hz / 1.2 or self.high_hz > 0.5:
            raise ValueError("a band lies within 0.002 to 0.5 Hz, and high_hz is at least 1.2 times low_hz")

    def __str__(self) -> str:
        return f"{self.low_hz:g}-{self.high_hz:g} Hz"


class GreensFiles(Value, frozen=True, forbid_unknown_fields=True):
    """Green's functions that were imported."""

    source: str
    """The id of the archived files."""
    filtered: Band | None = None
    metres_per_newton_metre: Annotated[float, msgspec.Meta(ge=1e-40, le=1e10)] = 1e-15
    """What a sample of 1 stands for. The default is a centimetre for 1e20 dyne cm."""


class PreparedFiles(Value, frozen=True, forbid_unknown_fields=True):
    """One event's records, which another program has turned into filtered displacement in Z, R and T."""

    source: str
    filtered: Band
    metres: Annotated[float, msgspec.Meta(ge=1e-15, le=1e3)] = 0.01
    """What a sample of 1 stands for."""


class Plane(Value, frozen=True):
    strike_deg: float
    dip_deg: float
    rake_deg: float

    def __str__(self) -> str:
        return f"{round(self.strike_deg)}/{round(self.dip_deg)}/{round(self.rake_deg)}"


class Axis(Value, frozen=True):
    azimuth_deg: float
    plunge_deg: float
    value_nm: float


class Source(Value, frozen=True):
    """A tensor with all that follows from it."""

    elements_nm: Elements
    moment_nm: float
    mw: float
    isotropic_percent: float
    double_couple_percent: float
    clvd_percent: float
    epsilon: float
    k: float
    planes: tuple[Plane, Plane]
    axes: tuple[Axis, Axis, Axis]
    """T, N and P."""


class TrialDepth(Value, frozen=True):
    depth_km: float
    variance_reduction_percent: float
    mw: float
    double_couple_percent: float
    plane: Plane


class StationFit(Value, frozen=True):
    station: str
    sensor: str
    """Its channels' code without the last letter."""
    components: str
    distance_km: float
    azimuth_deg: float
    start_s: float
    """Of the synthetics' window, after the origin."""
    duration_s: float
    shift_s: float
    """How much later than the synthetics the record is."""
    weight: float
    snr: float | None
    variance_reduction_percent: float


class LeftOut(Value, frozen=True):
    station: str
    reason: str


class Bootstrap(Value, frozen=True):
    """Percentile bounds over resampled stations."""

    samples: int
    """Those that determined a tensor."""
    confidence: float
    epsilon: Bounds
    k: Bounds
    mw: Bounds
    depth_km: Bounds


class MomentTensor(Value, frozen=True):
    origin: Origin
    """The one that it began from."""
    depth_km: float
    source: Source
    constraint: Constraint
    variance_reduction_percent: float
    condition_number: float
    azimuthal_gap_deg: float
    band: Band
    motion: Motion
    greens: str
    """The earth model's name, or the id of the imported files."""
    stations: tuple[StationFit, ...]
    depths: tuple[TrialDepth, ...]
    bootstrap: Bootstrap | None
    left_out: tuple[LeftOut, ...]
    cautions: tuple[str, ...]


class FocalMechanism(Value, frozen=True):
    """As a bulletin reports it."""

    id: str
    tensor: MomentTensor
    mode: str
