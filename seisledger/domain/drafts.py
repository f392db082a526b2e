"""Drafts: an analyst's unsaved work. Each edit's entry holds its whole outcome, so undo moves a pointer."""

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.edits import Edit
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventHypothesis, Finding
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.review import Choices
from seisledger.domain.time import Span
from seisledger.domain.values import Making, Value


class DraftEvent(Value, frozen=True):
    id: str
    version: int
    """Of the stored event when the draft took it up; 0 for a new one."""
    parent: int | None
    finding: Finding
    making: Making
    choices: Choices
    magnitudes: tuple[Magnitude, ...] = ()
    magnitude_making: Making | None = None
    removed: tuple[str, ...] = ()
    rejection: str | None = None
    merged_into: str | None = None
    changed: bool = False
    needs_location: bool = False
    needs_magnitudes: bool = False
    event_type: str | None = None
    unscreened: tuple[str, ...] = ()
    incidental: bool = False
    """In the draft only because an edit touched one of its detections."""

    @property
    def detection_ids(self) -> list[str]:
        return [use.detection_id for use in self.choices.uses]

    def as_hypothesis(self, number: int, analyst: str, stage: str) -> EventHypothesis:
        unscreened = tuple(key for key in self.unscreened if key in self.detection_ids)
        made = self.finding, self.making, self.parent
        return EventHypothesis(number, *made, analyst, stage, self.choices, self.event_type, unscreened)


class DraftDetection(Value, frozen=True):
    record: DetectionRecord
    """As it will be once saved."""
    version: int
    """Of the stored detection when the draft took it up; 0 for a new one."""
    measured: bool = False
    """Whether its making is that of a measurement in this draft."""


class Workspace(Value, frozen=True):
    """The events in a draft, and the detections that it has changed."""

    seen: int
    """The log position at which the work began."""
    events: tuple[DraftEvent, ...] = ()
    detections: tuple[DraftDetection, ...] = ()

    @property
    def changed_events(self) -> list[DraftEvent]:
        """Not those that were built and rejected again, which leave no trace."""
        return [event for event in self.events if event.changed and (event.version or not event.rejection)]

    @property
    def has_changes(self) -> bool:
        return bool(self.changed_events or self.detections)


class Step(Value, frozen=True):
    version: int
    """Of the entry that holds the edit and its outcome."""
    summary: str


class DraftRecord(Value, frozen=True):
    id: str
    analyst: str
    stage: str
    done: tuple[Step, ...]
    """The first is the opening, which cannot be undone."""
    undone: tuple[Step, ...] = ()
    """The next to be redone comes last."""
    event_ids: tuple[str, ...] = ()
    detection_ids: tuple[str, ...] = ()
    span: Span | None = None
    """Of data time. It and the ids above cover all that any step has held, since any can be returned to."""
    outcome: str | None = None
    """saved or discarded"""


class Draft(Aggregate[DraftRecord]):
    TOPIC = "draft"

    class Opened(FirstEvent):
        TOPIC = "draft.opened"
        summary: str
        analyst: str
        stage: str
        edit: Edit | None
        workspace: Workspace

        def evolve(self, state: None) -> DraftRecord:
            record = DraftRecord(object_id(self), self.analyst, self.stage, (Step(1, self.summary),))
            return _holding(record, self.workspace)

    class Edited(DomainEvent):
        TOPIC = "draft.edited"
        summary: str
        edit: Edit
        workspace: Workspace

        def evolve(self, state: DraftRecord) -> DraftRecord:
            done = (*state.done, Step(self.originator_version, self.summary))
            return _holding(replace(state, done=done, undone=()), self.workspace)

    class Undone(DomainEvent):
        TOPIC = "draft.undone"
        summary: str

        def evolve(self, state: DraftRecord) -> DraftRecord:
            return replace(state, done=state.done[:-1], undone=(*state.undone, state.done[-1]))

    class Redone(DomainEvent):
        TOPIC = "draft.redone"
        summary: str

        def evolve(self, state: DraftRecord) -> DraftRecord:
            return replace(state, done=(*state.done, state.undone[-1]), undone=state.undone[:-1])

    class Saved(DomainEvent):
        TOPIC = "draft.saved"
        note: str | None

        def evolve(self, state: DraftRecord) -> DraftRecord:
            return replace(state, outcome="saved")

    class Discarded(DomainEvent):
        TOPIC = "draft.discarded"

        def evolve(self, state: DraftRecord) -> DraftRecord:
            return replace(state, outcome="discarded")

    def undo(self) -> None:
        if len(self.state.done) == 1:
            raise Refusal(f"draft {self.state.id} has nothing to undo")
        self.trigger_event(self.Undone, summary=self.state.done[-1].summary)

    def redo(self) -> None:
        if not self.state.undone:
            raise Refusal(f"draft {self.state.id} has nothing to redo")
        self.trigger_event(self.Redone, summary=self.state.undone[-1].summary)


def _holding(record: DraftRecord, workspace: Workspace) -> DraftRecord:
    events, detections = workspace.events, [each.record for each in workspace.detections]
    used = (key for event in events for key in event.detection_ids)
    times = [*(event.finding.first_arrival_ns for event in events), *(d.pick.time_ns for d in detections)]
    times += [record.span.start_ns, record.span.end_ns - 1] if record.span else []
    return replace(
        record,
        event_ids=tuple(dict.fromkeys((*record.event_ids, *(event.id for event in events)))),
        detection_ids=tuple(dict.fromkeys((*record.detection_ids, *used, *(d.id for d in detections)))),
        span=Span(min(times), max(times) + 1) if times else None,
    )
