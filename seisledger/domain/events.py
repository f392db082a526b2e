"""Seismic events and their hypotheses."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.detections import CORRELATION
from seisledger.domain.locations import Association, Location
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.review import Choices, Review, StageReview, Status
from seisledger.domain.screening import Inconsistency
from seisledger.domain.studies import STUDY_PREFIX
from seisledger.domain.values import Making, Value


class Finding(Value, frozen=True):
    """What a hypothesis claims."""

    associations: tuple[Association, ...]
    first_arrival_ns: int
    location: Location | None = None
    unlocated_reason: str | None = None
    quality: float | None = None


class EventHypothesis(Value, frozen=True):
    number: int
    finding: Finding
    making: Making
    parent: int | None = None
    analyst: str | None = None
    stage: str | None = None
    """Only for an analyst's hypothesis; the entry of an automatic one names its stage."""
    choices: Choices | None = None
    """Set if the location is an analyst's, or was taken over from a reviewed hypothesis."""
    event_type: str | None = None
    """As an analyst judged it, in QuakeML's words."""
    unscreened: tuple[str, ...] = ()
    """Detections that an analyst keeps out of screening."""
    inconsistencies: tuple[Inconsistency, ...] = ()
    """The checks that it failed when an analyst saved it."""

    @property
    def study(self) -> str | None:
        """The relative relocation that placed it, if one did."""
        return next((key for key in self.making.inputs if key.startswith(f"{STUDY_PREFIX}-")), None)


class EventRecord(Value, frozen=True):
    """An event with its preferred hypothesis and that hypothesis' magnitudes, preferred first."""

    id: str
    hypothesis: EventHypothesis
    group: str | None = None
    """The label of the imported picks it was made from; None if association formed it."""
    magnitudes: tuple[Magnitude, ...] = ()
    magnitude_making: Making | None = None
    rejection: str | None = None
    review: Review | None = None
    beneath: Finding | None = None
    """While a relative relocation stands, what locating the event alone gives."""

    @property
    def own_finding(self) -> Finding:
        return self.beneath or self.finding

    @property
    def finding(self) -> Finding:
        return self.hypothesis.finding

    @property
    def time_ns(self) -> int:
        location = self.finding.location
        return location.origin.time_ns if location else self.finding.first_arrival_ns

    @property
    def detection_ids(self) -> list[str]:
        return [association.detection_id for association in self.finding.associations]

    @property
    def is_matched(self) -> bool:
        """Whether its hypothesis comes from a template's match."""
        return "".join(self.hypothesis.making.plugins[:1]).startswith(f"{CORRELATION}:")

    @property
    def next_number(self) -> int:
        return (self.review.last_number if self.review else self.hypothesis.number) + 1

    @property
    def is_complete(self) -> bool:
        """Whether the last stage that took the event up has completed it."""
        return self.review is not None and self.review.stages[-1].completed_by is not None

    @property
    def keeps_magnitudes(self) -> bool:
        """Those that an analyst saved or accepted are not computed again."""
        return bool(self.review and self.magnitude_making)

    @property
    def status(self) -> Status:
        return self.status_in(self.review.stages[-1].stage) if self.review else Status.NOT_STARTED

    def status_in(self, stage: str) -> Status:
        if not self.review or not (own := self.review.of(stage)):
            return Status.NOT_STARTED
        if self.review.flag and own == self.review.stages[-1]:
            return Status.NEEDS_REVIEW
        return Status.COMPLETE if own.completed_by else Status.IN_PROGRESS

    def preferred_in(self, stage: str | None) -> int | None:
        """The number of an interactive stage's hypothesis or, for None, of the last automatic one."""
        if stage is None:
            return self.review.automatic if self.review else self.hypothesis.number
        own = self.review and self.review.of(stage)
        return own.preferred if own else None

    def reviewed(self, stage: StageReview, seen: int | None = None) -> Review:
        """Its review once a stage has come to that. An analyst who only confirms has `seen` nothing new."""
        number = self.hypothesis.number
        review = self.review or Review((), number, number, 0)
        review = replace(review, last_number=max(review.last_number, stage.preferred))
        return replace(review.with_stage(stage), seen=review.seen if seen is None else seen)


class Solved(Value, frozen=True):
    """A hypothesis with its magnitudes."""

    hypothesis: EventHypothesis
    magnitudes: tuple[Magnitude, ...] = ()
    magnitude_making: Making | None = None

    def in_place_of(self, state: EventRecord, review: Review) -> EventRecord:
        return EventRecord(
            state.id, self.hypothesis, state.group, self.magnitudes, self.magnitude_making, None, review
        )


class Event(Aggregate[EventRecord]):
    TOPIC = "event"

    class Formed(FirstEvent):
        TOPIC = "event.formed"
        hypothesis: EventHypothesis
        group: str | None

        def evolve(self, state: None) -> EventRecord:
            return EventRecord(object_id(self), self.hypothesis, self.group)

    class Revised(DomainEvent):
        TOPIC = "event.revised"
        hypothesis: EventHypothesis

        def evolve(self, state: EventRecord) -> EventRecord:
            return EventRecord(state.id, self.hypothesis, state.group)

    class Relocated(DomainEvent):
        """Relative to other events."""

        TOPIC = "event.relocated"
        hypothesis: EventHypothesis

        def evolve(self, state: EventRecord) -> EventRecord:
            return EventRecord(state.id, self.hypothesis, state.group, beneath=state.own_finding)

    class RevisedBeneath(DomainEvent):
        """Processing located a relocated event otherwise. It stays, and gains only the new detections."""

        TOPIC = "event.revised-beneath"
        finding: Finding
        making: Making

        def evolve(self, state: EventRecord) -> EventRecord:
            if {a.detection_id for a in self.finding.associations} == set(state.detection_ids):
                return replace(state, beneath=self.finding)
            known, number = {a.detection_id: a for a in state.finding.associations}, state.hypothesis.number
            associations = tuple(known.get(a.detection_id) or _bare(a) for a in self.finding.associations)
            finding = replace(self.finding, associations=associations, location=state.finding.location)
            hypothesis = EventHypothesis(number + 1, finding, state.hypothesis.making, number)
            return EventRecord(state.id, hypothesis, state.group, beneath=self.finding)

    class Offered(DomainEvent):
        """A reviewed event's relative relocation, which holds only if an analyst prefers it."""

        TOPIC = "event.offered"
        hypothesis: EventHypothesis

        def evolve(self, state: EventRecord) -> EventRecord:
            assert state.review, "any other event is relocated"
            return replace(state, review=replace(state.review, last_number=self.hypothesis.number))

    class Sized(DomainEvent):
        TOPIC = "event.sized"
        hypothesis_number: int
        magnitudes: tuple[Magnitude, ...]
        making: Making

        def evolve(self, state: EventRecord) -> EventRecord:
            return replace(state, magnitudes=self.magnitudes, magnitude_making=self.making)

    class Superseded(DomainEvent):
        TOPIC = "event.superseded"
        reason: str

        def evolve(self, state: EventRecord) -> EventRecord:
            return replace(state, rejection=self.reason)

    class Built(FirstEvent):
        TOPIC = "event.built"
        solved: Solved
        stage: str
        seen: int
        draft_id: str

        def evolve(self, state: None) -> EventRecord:
            review = Review((StageReview(self.stage, 1),), None, 1, self.seen)
            return self.solved.in_place_of(EventRecord(object_id(self), self.solved.hypothesis), review)

    class Saved(DomainEvent):
        TOPIC = "event.saved"
        solved: Solved
        stage: str
        seen: int
        draft_id: str
        removed: tuple[str, ...]

        def evolve(self, state: EventRecord) -> EventRecord:
            review = state.reviewed(StageReview(self.stage, self.solved.hypothesis.number), self.seen)
            return self.solved.in_place_of(state, replace(review, removed=self.removed, merged_into=None))

    class Preferred(DomainEvent):
        TOPIC = "event.preferred"
        solved: Solved
        stage: str
        seen: int

        def evolve(self, state: EventRecord) -> EventRecord:
            review = state.reviewed(StageReview(self.stage, self.solved.hypothesis.number), self.seen)
            kept = {association.detection_id for association in self.solved.hypothesis.finding.associations}
            removed = tuple(sorted({*review.removed, *state.detection_ids} - kept))
            return self.solved.in_place_of(state, replace(review, removed=removed, merged_into=None))

    class Rejected(DomainEvent):
        TOPIC = "event.rejected"
        rationale: str
        stage: str
        seen: int
        draft_id: str
        analyst: str
        merged_into: str | None
        removed: tuple[str, ...]

        def evolve(self, state: EventRecord) -> EventRecord:
            review = state.reviewed(StageReview(self.stage, state.hypothesis.number, self.analyst), self.seen)
            review = replace(review, merged_into=self.merged_into, removed=self.removed)
            return replace(state, rejection=self.rationale, review=review)

    class Completed(DomainEvent):
        TOPIC = "event.completed"
        stage: str
        seen: int | None
        analyst: str

        def evolve(self, state: EventRecord) -> EventRecord:
            stage = StageReview(self.stage, state.hypothesis.number, self.analyst)
            return replace(state, review=state.reviewed(stage, self.seen))

    class Reopened(DomainEvent):
        TOPIC = "event.reopened"
        stage: str
        reason: str

        def evolve(self, state: EventRecord) -> EventRecord:
            return replace(state, review=state.reviewed(StageReview(self.stage, state.hypothesis.number)))

    class Extended(DomainEvent):
        """Processing added late detections that define nothing, so the origin and magnitudes stay."""

        TOPIC = "event.extended"
        hypothesis: EventHypothesis
        flag: str

        def evolve(self, state: EventRecord) -> EventRecord:
            return replace(
                state, hypothesis=self.hypothesis, review=_flagged(state, self.hypothesis, self.flag)
            )

    class Rebuilt(DomainEvent):
        """Processing found far better evidence for an event that an analyst had rejected."""

        TOPIC = "event.rebuilt"
        hypothesis: EventHypothesis
        flag: str

        def evolve(self, state: EventRecord) -> EventRecord:
            review = _flagged(state, self.hypothesis, self.flag)
            reopened = review.with_stage(StageReview(review.stages[-1].stage, self.hypothesis.number))
            return Solved(self.hypothesis).in_place_of(
                state, replace(reopened, flag=self.flag, merged_into=None)
            )

    def revise(self, finding: Finding, making: Making) -> None:
        state = self.state
        if state.review or (finding == state.own_finding and not state.rejection):
            return
        if state.beneath and not state.rejection and _keeps_picks(state.finding, finding):
            self.trigger_event(self.RevisedBeneath, finding=finding, making=making)
        else:
            parent = state.hypothesis.number
            self.trigger_event(self.Revised, hypothesis=EventHypothesis(parent + 1, finding, making, parent))

    def extend(self, hypothesis: EventHypothesis) -> None:
        count = len(hypothesis.finding.associations) - len(self.state.finding.associations)
        flag = f"{count} late detection{'s were' if count > 1 else ' was'} added, as non-defining"
        self.trigger_event(self.Extended, hypothesis=hypothesis, flag=flag)

    def rebuild(self, finding: Finding, making: Making) -> None:
        state = self.state
        if state.rejection:
            hypothesis = EventHypothesis(state.next_number, finding, making, state.hypothesis.number)
            qualities = f"from {state.finding.quality or 0:.0f} to {finding.quality or 0:.0f}"
            flag = f"it was rejected, but new detections have raised its quality {qualities}"
            self.trigger_event(self.Rebuilt, hypothesis=hypothesis, flag=flag)

    def size(self, hypothesis_number: int, magnitudes: tuple[Magnitude, ...], making: Making) -> None:
        """Magnitudes of a hypothesis that has since been replaced are dropped. Reviewed ones stay."""
        state = self.state
        is_current = hypothesis_number == state.hypothesis.number
        if is_current and magnitudes != state.magnitudes and not state.keeps_magnitudes:
            self.trigger_event(
                self.Sized, hypothesis_number=hypothesis_number, magnitudes=magnitudes, making=making
            )

    def supersede(self, reason: str) -> None:
        if not self.state.rejection and not self.state.review:
            self.trigger_event(self.Superseded, reason=reason)


def _keeps_picks(relocated: Finding, revised: Finding) -> bool:
    kept = {(a.detection_id, a.detection_hypothesis) for a in revised.associations}
    return all(
        (a.detection_id, a.detection_hypothesis) in kept for a in relocated.associations if a.time_defining
    )


def _bare(a: Association) -> Association:
    """Without the residuals of another origin."""
    return Association(
        a.detection_id, a.station, a.phase, a.detection_hypothesis, a.distance_deg, a.azimuth_deg
    )


def _flagged(state: EventRecord, hypothesis: EventHypothesis, flag: str) -> Review:
    assert state.review, "only a reviewed event is flagged"
    return replace(state.review, last_number=hypothesis.number, flag=flag)
