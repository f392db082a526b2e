"""Where and when an event happened, and how its detections fit."""

from seisledger.domain.values import Value


class Origin(Value, frozen=True):
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    """Below sea level; negative above it."""


class Ellipse(Value, frozen=True):
    """An epicentre's error ellipse, with the depth and time errors at the same probability."""

    kind: str
    """coverage, confidence, k-weighted or relative"""
    probability: float
    semi_major_km: float
    semi_minor_km: float
    strike_deg: float
    time_error_s: float | None = None
    depth_error_km: float | None = None
    k_weight: float | None = None
    """For a k-weighted ellipse, how many observations the prior errors count as."""


class Location(Value, frozen=True):
    origin: Origin
    ellipses: tuple[Ellipse, ...]
    """The first is the one that the bulletin shows."""
    rms_s: float
    azimuthal_gap_deg: float
    earth_model: str
    restraints: tuple[str, ...] = ()
    """Which of depth, epicentre and time were held fixed."""
    weighted_square_sum: float | None = None
    """Of the defining residuals, each over its sigma."""


class Defining(Value, frozen=True):
    """Which of a detection's measurements must, or must not, count. None leaves it to the locator."""

    time: bool | None = None
    azimuth: bool | None = None
    slowness: bool | None = None


class Association(Value, frozen=True):
    """A detection's part in an event hypothesis. Residuals are observed minus predicted."""

    detection_id: str
    station: str
    phase: str | None = None
    detection_hypothesis: int = 1
    distance_deg: float | None = None
    azimuth_deg: float | None = None
    """From the source towards the station."""
    time_residual_s: float | None = None
    azimuth_residual_deg: float | None = None
    slowness_residual_s_deg: float | None = None
    time_defining: bool = False
    azimuth_defining: bool = False
    slowness_defining: bool = False
    weight: float = 0.0
    """The robust weight of the arrival time, 0 to 1."""
    ellipticity_correction_s: float = 0.0
    elevation_correction_s: float = 0.0
    station_correction_s: float = 0.0
    pick_sigma_s: float | None = None
    """The pick's own, or the one assumed for it."""
    model_sigma_s: float | None = None
