"""Templates for waveform correlation, and the matches that they find."""

from typing import Any

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.locations import Ellipse, Origin
from seisledger.domain.time import Span
from seisledger.domain.values import Making, Value

MAGNITUDE_TYPE = "Mrel"


class Onset(Value, frozen=True):
    station: str
    phase: str | None
    time_ns: int
    wave: str = "P"
    """P or S: which of a station's windows it lies in."""
    is_predicted: bool = False
    """It only places a window, and is not handed on to matches."""
    sigma_s: float | None = None


class Master(Value, frozen=True):
    """A signal to look for, as it was known when it was chosen. Its samples stay in the archive."""

    onsets: tuple[Onset, ...]
    origin: Origin | None = None
    ellipses: tuple[Ellipse, ...] = ()
    magnitude: float | None = None
    event_id: str | None = None
    """Ours, or a third party's."""
    hypothesis: int | None = None
    window: Span | None = None
    """In place of the windows that follow from the onsets."""
    channels: tuple[str, ...] = ()
    """Patterns for NET.STA.LOC.CHA. Without any, each station's best sensor."""

    @property
    def time_ns(self) -> int:
        if self.origin:
            return self.origin.time_ns
        return self.window.start_ns if self.window else min(onset.time_ns for onset in self.onsets)

    def magnitude_of(self, match: "Match") -> float | None:
        if self.magnitude is None or match.relative_magnitude is None:
            return None
        return round(self.magnitude + match.relative_magnitude, 3)


class Template(Value, frozen=True):
    name: str
    masters: tuple[Master, ...]
    """A subspace detector has several. Matches take their place, phases and size from the first."""
    parameters: dict[str, Any] | None = None
    """Laid over the configuration of the step."""
    searched: Span | None = None

    @property
    def master(self) -> Master:
        return self.masters[0]


class TemplateRecord(Value, frozen=True):
    id: str
    template: Template
    making: Making | None = None
    """None if somebody asked for it; otherwise configuration made it from an event."""
    rejection: str | None = None


class CorrelationTemplate(Aggregate[TemplateRecord]):
    TOPIC = "template"

    class Defined(FirstEvent):
        TOPIC = "template.defined"
        template: Template
        making: Making | None

        def evolve(self, state: None) -> TemplateRecord:
            return TemplateRecord(object_id(self), self.template, self.making)

    class Redefined(DomainEvent):
        TOPIC = "template.redefined"
        template: Template
        making: Making | None

        def evolve(self, state: TemplateRecord) -> TemplateRecord:
            return TemplateRecord(state.id, self.template, self.making)

    class Retired(DomainEvent):
        TOPIC = "template.retired"
        reason: str
        is_asked: bool
        """Configuration never brings back one that a person has retired."""

        def evolve(self, state: TemplateRecord) -> TemplateRecord:
            return replace(state, rejection=self.reason, making=None if self.is_asked else state.making)


class MatchedPhase(Value, frozen=True):
    station: str
    channel: str
    phase: str | None
    time_ns: int
    time_sigma_s: float
    correlation: float


class ChannelMatch(Value, frozen=True):
    channel: str
    correlation: float
    amplitude_ratio: float | None = None
    """To the template's, with the noise taken out."""


class Match(Value, frozen=True):
    template_id: str
    time_ns: int
    """The origin time or, for a template without an origin, where its window starts."""
    shift_ns: int
    """From the template's own signal."""
    correlation: float
    threshold: float
    """The correlation that it had to reach."""
    significance: float
    """In standard deviations of the noise."""
    channels: tuple[ChannelMatch, ...]
    phases: tuple[MatchedPhase, ...]
    relative_magnitude: float | None = None
    relative_magnitude_sigma: float | None = None


class MatchRecord(Value, frozen=True):
    id: str
    match: Match
    making: Making
    event_id: str | None = None
    """The event that it is a signal of, whoever formed that."""
    rejection: str | None = None


class TemplateMatch(Aggregate[MatchRecord]):
    TOPIC = "match"

    class Found(FirstEvent):
        TOPIC = "match.found"
        match: Match
        making: Making

        def evolve(self, state: None) -> MatchRecord:
            return MatchRecord(object_id(self), self.match, self.making)

    class Remeasured(DomainEvent):
        TOPIC = "match.remeasured"
        match: Match
        making: Making

        def evolve(self, state: MatchRecord) -> MatchRecord:
            return MatchRecord(state.id, self.match, self.making, state.event_id)

    class Assigned(DomainEvent):
        TOPIC = "match.assigned"
        event_id: str | None

        def evolve(self, state: MatchRecord) -> MatchRecord:
            return replace(state, event_id=self.event_id)

    class Superseded(DomainEvent):
        TOPIC = "match.superseded"
        reason: str

        def evolve(self, state: MatchRecord) -> MatchRecord:
            return replace(state, event_id=None, rejection=self.reason)
