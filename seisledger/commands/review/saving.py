"""Saving a draft: all of it, or nothing if somebody else got there first."""

from collections.abc import Collection, Iterator
from typing import Any

from msgspec.structs import replace

from seisledger.commands.review.stages import stage_for
from seisledger.commands.work import UnitOfWork
from seisledger.domain.aggregate import Aggregate
from seisledger.domain.detections import SignalDetection
from seisledger.domain.drafts import Draft, DraftDetection, DraftEvent, Workspace
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Conflict, Refusal
from seisledger.domain.events import Event, Solved
from seisledger.domain.time import iso
from seisledger.projections.consistency import inconsistencies
from seisledger.projections.history import summary_of
from seisledger.projections.models import DETECTIONS, EVENTS

_TOLD = 5


class Stale(Conflict):
    code = "STALE"


def require_fresh(work: UnitOfWork, draft_id: str, workspace: Workspace, accepted: Collection[str]) -> None:
    """Raises Stale, with the entries that have changed what the draft would write, accept or rests on."""
    changes = {(kind, key): version for kind, key, version in _overtaken(work, workspace, accepted)}
    if not changes:
        return
    entries: list[LogEntry] = []
    for (kind, key), version in changes.items():
        stream = work.store.log.stream(kind.stream(key))
        unseen = [e for e in stream if e.position > workspace.seen] if version is None else stream[version:]
        # The cause can be older than the draft, where its event had not yet caught up with a detection.
        entries += unseen or stream[-1:]
    entries.sort(key=lambda entry: entry.position)
    details = [
        {
            "position": entry.position,
            "recorded": iso(entry.recorded_ns),
            "actor": entry.author.actor,
            "type": entry.event.TOPIC,
            "objectId": entry.event.originator_id.partition(":")[2],
            "summary": summary_of(entry.event),
        }
        for entry in entries
    ]
    told = "; ".join("{actor}: {type} {objectId} ({summary})".format_map(each) for each in details[-_TOLD:])
    raise Stale(
        f"draft {draft_id} is out of date: {told}. Refresh it to do your edits again on top, or discard it",
        details={"changes": details},
    )


def _overtaken(
    work: UnitOfWork, workspace: Workspace, accepted: Collection[str]
) -> Iterator[tuple[type[Aggregate[Any]], str, int | None]]:
    """Each with the version that the draft took up, where it knows one."""
    view, changed = work.view, [event for event in workspace.events if event.changed or event.id in accepted]
    stored_events = view.stored(EVENTS, (event.id for event in changed))
    for event in changed:
        if event.id in stored_events and stored_events[event.id].version != event.version:
            yield Event, event.id, event.version

    edited = {each.record.id: each.version for each in workspace.detections}
    used = {
        a.detection_id: a.detection_hypothesis
        for event in changed
        if not event.rejection
        for a in event.finding.associations
    }
    for key, stored in view.stored(DETECTIONS, {*edited, *used}).items():
        if key in edited:
            if stored.version != edited[key]:
                yield SignalDetection, key, edited[key]
        elif stored.record.hypothesis != used[key] or stored.record.rejection:
            yield SignalDetection, key, None
    for link in view.links({*edited, *used}).values():
        if link.event_id not in stored_events:
            yield Event, link.event_id, None


def record_save(work: UnitOfWork, draft: Draft, workspace: Workspace, note: str | None) -> list[str]:
    """Returns the ids of the events that were written. Detections come first, since hypotheses name them."""
    changed = workspace.changed_events
    if not workspace.has_changes:
        raise Refusal(
            f"draft {draft.state.id} changes nothing; complete the event as it is, or discard the draft"
        )
    taken = {key: event.id for event in changed if not event.rejection for key in event.detection_ids}
    links = work.view.links(taken)
    moved = {key: owner for key, owner in taken.items() if key not in links or links[key].event_id != owner}
    work.resume(SignalDetection, DETECTIONS, {*moved, *(each.record.id for each in workspace.detections)})
    for detection in workspace.detections:
        _write_detection(work, detection)
    for key, event_id in moved.items():
        work.load(SignalDetection, key).trigger_event(SignalDetection.Associated, event_id=event_id)
    work.resume(Event, EVENTS, [event.id for event in changed])
    for event in changed:
        _write_event(work, draft, _with_lasting_heir(event, workspace), workspace)
    draft.trigger_event(Draft.Saved, note=note)
    return [event.id for event in changed]


def _with_lasting_heir(event: DraftEvent, workspace: Workspace) -> DraftEvent:
    """An event that was built and rejected in one draft is never written, so none can be merged into it."""
    unwritten = {
        each.id: each.merged_into for each in workspace.events if each.rejection and not each.version
    }
    heir = event.merged_into
    while heir in unwritten:
        heir = unwritten.pop(heir)
    if heir == event.merged_into:
        return event
    rejection = f"merged into {heir or 'a new event, which was then rejected'}"
    return replace(event, merged_into=heir, rejection=rejection)


def _write_detection(work: UnitOfWork, detection: DraftDetection) -> None:
    record, analyst = detection.record, work.principal.actor
    fields = {
        "pick": record.pick,
        "making": record.making if detection.measured else None,
        "analyst": analyst,
    }
    if not detection.version:
        if not record.rejection:
            work.begin(SignalDetection, SignalDetection.Picked, record.id, **fields)
        return
    stored = work.load(SignalDetection, record.id)
    if record.hypothesis != stored.state.hypothesis:
        stored.trigger_event(SignalDetection.Amended, **fields)
    if record.rejection:
        stored.trigger_event(SignalDetection.Rejected, rationale=record.rejection, analyst=analyst)


def _write_event(work: UnitOfWork, draft: Draft, event: DraftEvent, workspace: Workspace) -> None:
    stage, analyst = draft.state.stage, work.principal.actor
    shared: dict[str, Any] = {"stage": stage, "seen": workspace.seen, "draft_id": draft.state.id}

    def solved(number: int) -> Solved:
        unsaved = {each.record.id: each.record for each in workspace.detections}
        hypothesis = replace(
            event.as_hypothesis(number, analyst, stage),
            inconsistencies=inconsistencies(work.view, event.finding, event.magnitudes, unsaved),
        )
        return Solved(hypothesis, event.magnitudes, event.magnitude_making)

    if not event.version:
        work.begin(Event, Event.Built, event.id, solved=solved(1), **shared)
        return
    stored = work.load(Event, event.id)
    stage_for(work, stage, stored.state)
    if event.rejection:
        stored.trigger_event(
            Event.Rejected,
            rationale=event.rejection,
            analyst=analyst,
            merged_into=event.merged_into,
            removed=event.removed,
            **shared,
        )
    else:
        stored.trigger_event(
            Event.Saved, solved=solved(stored.state.next_number), removed=event.removed, **shared
        )
