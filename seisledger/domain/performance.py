"""What studies of the network's performance find."""

from seisledger.domain.values import Value


class PeriodBin(Value, frozen=True):
    """The windows' power densities in the octave about one period."""

    period_s: float
    low_db: float
    median_db: float
    high_db: float
    """The 10th, 50th and 90th percentiles."""
    first_db: int
    counts: tuple[int, ...]
    """Of windows in each whole dB, from `first_db` up."""


class NoiseDensity(Value, frozen=True):
    channel: str
    start_ns: int
    end_ns: int
    is_pressure: bool
    """Decibels are then of 1 Pa^2/Hz, and otherwise of 1 (m/s^2)^2/Hz."""
    window_s: float
    windows: int
    bins: tuple[PeriodBin, ...]


class Threshold(Value, frozen=True):
    level: float
    """The log10 of amplitude over period, in nm/s, that the station detects half of the time."""
    spread: float
    """One standard deviation of its detection curve, in magnitude units."""
    uncertainty: float
    """One standard deviation of `level`, and of `magnitude`."""
    magnitude: float
    distance_deg: float
    """The median of the events', at which `magnitude` is detected half of the time."""


class Scatter(Value, frozen=True):
    count: int
    median: float
    spread: float
    """The median absolute deviation, scaled to a standard deviation."""


class StationFigures(Value, frozen=True):
    station: str
    recorded_h: float | None
    """None for a station that supplies only picks."""
    detections: int
    associated: int
    events: int
    """Those during which it was running, and that have a P at its distance."""
    detected: int
    time_residual_s: Scatter | None = None
    azimuth_residual_deg: Scatter | None = None
    magnitude_residual: Scatter | None = None
    threshold: Threshold | None = None
    no_threshold: str | None = None
    """Why not."""
    warnings: tuple[str, ...] = ()


class StationStatistics(Value, frozen=True):
    events: int
    stations: tuple[StationFigures, ...]


class Sensitivity(Value, frozen=True):
    """A station's part in a map of capability."""

    station: str
    latitude: float
    longitude: float
    basis: str
    """noise or bulletin; for a station that does not count, why not."""
    level: float | None = None
    """As in a `Threshold`."""
    spread: float | None = None


Cells = tuple[float | None, ...]


class Capability(Value, frozen=True):
    """Cells run from west to east, in rows from south to north. None is beyond the network's reach."""

    time_ns: int
    depth_km: float
    min_stations: int
    confidence: float
    stations: tuple[Sensitivity, ...]
    latitudes: tuple[float, ...]
    longitudes: tuple[float, ...]
    magnitudes: Cells
    """The least that is detected with that confidence."""
    errors_km: Cells
    """The semi-major axis of the 90% ellipse to expect, for the magnitude asked for or else the cell's."""
    probabilities: Cells = ()
    """Of detecting the magnitude asked for."""
    with_all: Cells = ()
    """Where stations were removed, the magnitudes with them."""


class Shift(Value, frozen=True):
    """Of absolute values."""

    count: int
    median: float
    ninetieth: float


class ReviewFigures(Value, frozen=True):
    stage: str
    analyst: str | None
    """None for the whole stage."""
    accepted: int
    changed: int
    built: int
    rejected: int
    merged: int
    recall: float | None
    """The share of the events that it kept which it had been given."""
    precision: float | None
    """The share of those given that it kept."""
    arrivals_added: int
    arrivals_removed: int
    arrivals_renamed: int
    arrivals_revised: int
    distance_km: Shift | None
    depth_shift_km: Shift | None
    time_shift_s: Shift | None
    magnitude_shift: Shift | None


class ReviewStatistics(Value, frozen=True):
    unreviewed: int
    """Events that no stage has finished with."""
    rows: tuple[ReviewFigures, ...]
