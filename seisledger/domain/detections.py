"""Signal detections: an onset at a station, with what was measured on it."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Making, Value

SECOND_LOOK = "second-look"
"""The step whose detections an event led to, and which therefore cannot lead to an event."""
CORRELATION = "correlation"
"""The step whose detections come from a template's match."""
PROMPTED = (SECOND_LOOK, CORRELATION)
"""The steps whose detections association does not weigh."""


class Feature(Value, frozen=True):
    """A further measurement on a detection. Its name ends in its unit, if it has one."""

    name: str
    value: float
    sigma: float | None = None


class Pick(Value, frozen=True):
    """The feature measurements of one onset. Sigmas are one standard deviation."""

    station: str
    time_ns: int
    channel: str | None = None
    phase: str | None = None
    """A hint: association names the phase itself."""
    time_sigma_s: float | None = None
    azimuth_deg: float | None = None
    """From the station towards the source."""
    azimuth_sigma_deg: float | None = None
    slowness_s_deg: float | None = None
    slowness_sigma_s_deg: float | None = None
    snr: float | None = None
    amplitude_nm: float | None = None
    """Ground displacement, half peak-to-peak."""
    period_s: float | None = None
    group: str | None = None
    """The event that the pick's author assigned it to."""
    features: tuple[Feature, ...] = ()

    def feature(self, name: str) -> float | None:
        return next((feature.value for feature in self.features if feature.name == name), None)


class DetectionRecord(Value, frozen=True):
    """A detection with its current hypothesis. Each hypothesis' parent is the one numbered before it."""

    id: str
    pick: Pick
    making: Making | None = None
    """None for an imported pick."""
    hypothesis: int = 1
    rejection: str | None = None
    analyst: str | None = None
    """Who last made, changed or rejected it; processing then leaves it alone."""

    @property
    def step(self) -> str | None:
        """The processing step that found it: that of the first plugin in its making."""
        return self.making.plugins[0].partition(":")[0] if self.making else None

    @property
    def is_measured_here(self) -> bool:
        """Whether its measurements come from one sensor's waveforms, rather than an array or a file."""
        return self.step in ("detection", SECOND_LOOK, "measurement")


class SignalDetection(Aggregate[DetectionRecord]):
    TOPIC = "detection"

    class Imported(FirstEvent):
        TOPIC = "detection.imported"
        pick: Pick

        def evolve(self, state: None) -> DetectionRecord:
            return DetectionRecord(object_id(self), self.pick)

    class Detected(FirstEvent):
        TOPIC = "detection.detected"
        pick: Pick
        making: Making

        def evolve(self, state: None) -> DetectionRecord:
            return DetectionRecord(object_id(self), self.pick, self.making)

    class Remeasured(DomainEvent):
        TOPIC = "detection.remeasured"
        pick: Pick
        making: Making | None

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            return DetectionRecord(state.id, self.pick, self.making, state.hypothesis + 1)

    class FoundAgain(DomainEvent):
        TOPIC = "detection.found-again"
        making: Making | None

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            return replace(state, making=self.making, rejection=None)

    class Superseded(DomainEvent):
        TOPIC = "detection.superseded"
        reason: str

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            return replace(state, rejection=self.reason)

    class Picked(FirstEvent):
        TOPIC = "detection.picked"
        pick: Pick
        making: Making | None
        analyst: str

        def evolve(self, state: None) -> DetectionRecord:
            return DetectionRecord(object_id(self), self.pick, self.making, analyst=self.analyst)

    class Amended(DomainEvent):
        TOPIC = "detection.amended"
        pick: Pick
        making: Making | None
        """Only if it was measured again."""
        analyst: str

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            making = self.making or state.making
            return DetectionRecord(state.id, self.pick, making, state.hypothesis + 1, analyst=self.analyst)

    class Rejected(DomainEvent):
        TOPIC = "detection.rejected"
        rationale: str
        analyst: str

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            return replace(state, rejection=self.rationale, analyst=self.analyst)

    class Associated(DomainEvent):
        """Logged here too, so that of two analysts who take one detection at once, one is refused."""

        TOPIC = "detection.associated"
        event_id: str

        def evolve(self, state: DetectionRecord) -> DetectionRecord:
            return state

    def remeasure(self, pick: Pick, making: Making | None) -> None:
        if self.state.analyst:
            return
        if pick != self.state.pick:
            self.trigger_event(self.Remeasured, pick=pick, making=making)
        elif self.state.rejection:
            self.trigger_event(self.FoundAgain, making=making)

    def supersede(self, reason: str) -> None:
        if not self.state.rejection and not self.state.analyst:
            self.trigger_event(self.Superseded, reason=reason)
