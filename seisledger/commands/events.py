"""Commands on seismic events."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count

from seisledger.commands.work import UnitOfWork
from seisledger.domain.detections import SECOND_LOOK, DetectionRecord, SignalDetection
from seisledger.domain.events import Event, EventHypothesis, EventRecord, Finding
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.values import Making, derive_id
from seisledger.projections.models import DETECTIONS
from seisledger.projections.review import under_review


def record_window(
    work: UnitOfWork,
    found: Sequence[tuple[Finding, Making]],
    earlier: Sequence[EventRecord],
    neighbours: Sequence[EventRecord],
    prompted: Sequence[DetectionRecord],
    rebuilt: Mapping[str, tuple[Finding, Making]],
) -> None:
    """A window's events, with the detections that they `prompted`: those stand and fall with their event."""
    # An analyst may have taken an event up while its window was being computed.
    former = {key for event in (*earlier, *neighbours) for key in event.detection_ids}
    held = under_review(work.view, former)
    for record in (record for record in prompted if record.id not in held):
        if known := work.find(SignalDetection, record.id):
            known.remeasure(record.pick, record.making)
        else:
            work.begin(
                SignalDetection, SignalDetection.Detected, record.id, pick=record.pick, making=record.making
            )
    for event_id, (finding, making) in rebuilt.items():
        work.load(Event, event_id).rebuild(finding, making)
    replaced = record_events(work, found, earlier, neighbours)
    dropped = {key for event in replaced for key in event.detection_ids} - {record.id for record in prompted}
    for key in sorted(work.view.existing(DETECTIONS, dropped - held, DETECTIONS.c.step == SECOND_LOOK)):
        work.load(SignalDetection, key).supersede("its event no longer leads to it")


def record_events(
    work: UnitOfWork,
    found: Sequence[tuple[Finding, Making]],
    earlier: Sequence[EventRecord],
    neighbours: Sequence[EventRecord] = (),
    group: str | None = None,
) -> list[EventRecord]:
    """Make the `earlier` events of a window or pick group those just found.

    An event keeps its id when it is found again with mostly the same detections. One of the
    `neighbours`, which belong to later windows, can be continued in that way but is never superseded.
    Returns the events that were continued or superseded, as they were.
    """
    continued = _continuations([finding for finding, _ in found], [*earlier, *neighbours])
    kept = {record.id for record in continued.values()}
    for record in earlier:
        if record.id not in kept:
            work.load(Event, record.id).supersede("not formed when its detections were processed again")
    for index, (finding, making) in enumerate(found):
        if index not in continued:
            _form(work, finding, making, group)
        elif continued[index].own_finding != finding:
            work.load(Event, continued[index].id).revise(finding, making)
    return [*earlier, *(record for record in neighbours if record.id in kept)]


def record_magnitudes(
    event_id: str, hypothesis: int, magnitudes: tuple[Magnitude, ...], making: Making, work: UnitOfWork
) -> None:
    work.load(Event, event_id).size(hypothesis, magnitudes, making)


def record_extension(event_id: str, version: int, hypothesis: EventHypothesis, work: UnitOfWork) -> None:
    """If an analyst has saved the event meanwhile, closing that draft brings processing back to it."""
    event = work.load(Event, event_id)
    if event.version == version:
        event.extend(hypothesis)


def _continuations(findings: Sequence[Finding], events: Sequence[EventRecord]) -> dict[int, EventRecord]:
    owner = {detection_id: event.id for event in events for detection_id in event.detection_ids}
    unmatched = {event.id: event for event in events}
    shared = Counter(
        (index, owner[association.detection_id])
        for index, finding in enumerate(findings)
        for association in finding.associations
        if association.detection_id in owner
    )
    continued: dict[int, EventRecord] = {}
    for (index, event_id), common in shared.most_common():
        if index not in continued and event_id in unmatched:
            smaller = min(len(findings[index].associations), len(unmatched[event_id].detection_ids))
            if 2 * common >= smaller:
                continued[index] = unmatched.pop(event_id)
    return continued


def _form(work: UnitOfWork, finding: Finding, making: Making, group: str | None) -> None:
    """A group's label is its event's id; otherwise the id follows from the first detection."""
    stem = group or derive_id("evt", finding.associations[0].detection_id)
    for number in count(1):
        event_id = stem if number == 1 else f"{stem}~{number}"
        event = work.find(Event, event_id)
        if event is None:
            work.begin(
                Event, Event.Formed, event_id, hypothesis=EventHypothesis(1, finding, making), group=group
            )
            return
        if event.state.rejection and not event.state.review and event.state.group == group:
            event.revise(finding, making)
            return
