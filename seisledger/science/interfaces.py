"""What each kind of plugin is given and must return.

A plugin is a frozen `Plugin` struct: its fields are its parameters, and it raises ValueError from
`__post_init__` for values that make no sense. Equal inputs must give equal results, in plain Python
numbers: no clock, no unseeded randomness, no NaN.
"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Protocol

import msgspec
from numpy.typing import ArrayLike

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association, Defining, Location, Origin
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.stations import Position
from seisledger.domain.time import Span
from seisledger.science.geodesy import Floats
from seisledger.science.traces import Recording


class Plugin(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    version: ClassVar[str] = "1"
    """Raise it whenever the same inputs would give another result."""


class Reading(NamedTuple):
    """A detection together with where its station stood at the time."""

    detection_id: str
    station: str
    position: Position
    pick: Pick
    defining: Defining = Defining()
    """An analyst's say, which a locator must follow."""


class Listener(NamedTuple):
    """A station that may have seen an event."""

    station: str
    position: Position
    recording: tuple[tuple[int, int], ...] | None
    """The spans (ns) for which it has waveforms; None where it only ever supplies picks."""


class Solution(NamedTuple):
    location: Location
    associations: tuple[Association, ...]
    """One for each reading, in the order given."""


class Candidate(NamedTuple):
    """An event as association found it. Each reading's pick carries the phase that association chose."""

    origin: Origin
    readings: tuple[Reading, ...]
    quality: float


class Unlocatable(Exception):
    """The readings do not determine a location; the message says why."""


class Prediction(NamedTuple):
    """Features of a phase at sea level on a spherical Earth. NaN where the phase does not exist."""

    time_s: Floats
    slowness_s_deg: Floats
    """The derivative of time by distance: negative for a phase that comes the long way round."""
    depth_slope_s_km: Floats
    sigma_s: Floats
    """The model's uncertainty, without that of a pick."""


class Arrivals(NamedTuple):
    """Features of phases at real stations. `time_s` includes the three corrections."""

    time_s: Floats
    slowness_s_deg: Floats
    depth_slope_s_km: Floats
    sigma_s: Floats
    distance_deg: Floats
    azimuth_deg: Floats
    """From the source towards the station."""
    back_azimuth_deg: Floats
    """From the station towards the source."""
    ellipticity_s: Floats
    elevation_s: Floats
    station_s: Floats


class Paths(Protocol):
    def __call__(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Arrivals:
        """One value for each path, from one source or one each. Sources of shape (m, 1) make m rows."""


class Predictor(Protocol):
    """Travel times and other features of a phase.

    "P" and "S" are the direct waves at any distance, whichever branch comes first. Depths run from
    -9 to 750 km. A phase that is not among `phases` exists nowhere.
    """

    @property
    def earth_model(self) -> str: ...

    @property
    def phases(self) -> tuple[str, ...]: ...

    def phase_name(self, label: str | None) -> str | None:
        """The member of `phases` that a label such as PN, eP or PKIKP stands for, if any."""

    def predict(self, phase: str, distance_deg: ArrayLike, depth_km: ArrayLike) -> Prediction:
        """Distances and depths broadcast against each other."""

    def amplitude_decay(self, phase: str, distance_deg: ArrayLike, depth_km: ArrayLike) -> Floats:
        """Magnitude less log10 of amplitude over period (nm/s); good to about 0.5 for P and S."""

    def paths(self, phases: Sequence[str], stations: Sequence[str], positions: Sequence[Position]) -> Paths:
        """Prepare corrected predictions for each phase at the station in the same place of the lists."""


class Locator(Protocol):
    def locate(
        self, readings: Sequence[Reading], predictor: Predictor, start: Origin | None = None
    ) -> Solution:
        """Raises Unlocatable. Without `start` it searches the whole Earth."""


class Waveforms(Protocol):
    def recordings(self, station: str, span: Span) -> list[Recording]:
        """Every channel of the station, in counts. Masked samples are cut out, so pieces may come."""


class MagnitudeEstimator(Protocol):
    @property
    def reach_s(self) -> float:
        """The longest time after the origin that it reads. It reads at most 120 s before the origin."""

    def estimate(
        self,
        solution: Solution,
        readings: Sequence[Reading],
        listeners: Sequence[Listener],
        waveforms: Waveforms,
        predictor: Predictor,
    ) -> tuple[Magnitude, ...]:
        """The preferred magnitude comes first. `readings` run parallel to the solution's associations."""
