"""Edits of events. Each returns what it did, in words."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from msgspec.structs import asdict, replace

from seisledger.commands.work import require_text
from seisledger.domain import edits
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.drafts import DraftEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.event_types import event_type_named
from seisledger.domain.events import Finding
from seisledger.domain.locations import Defining
from seisledger.domain.review import NOT_DEFINING, Choices, Use
from seisledger.domain.time import iso
from seisledger.domain.values import Making
from seisledger.processors.review.desk import MAX_DETECTIONS, Desk, settled
from seisledger.projections.models import EVENTS


def name_of(record: DetectionRecord) -> str:
    return f"{record.pick.phase or 'an onset'} at {record.pick.station}"


def use_of(desk: Desk, event: DraftEvent, record: DetectionRecord) -> Use:
    """A name that the model does not predict, such as N, marks an onset that must not define."""
    phase = record.pick.phase
    predictor = desk.bench.steps(event.choices).resolve("prediction").plugin
    return Use(record.id, phase, NOT_DEFINING if phase and not predictor.phase_name(phase) else Defining())


def release(desk: Desk, detection_ids: Iterable[str]) -> None:
    """Takes detections from whichever events have them."""
    by_owner = defaultdict(set)
    for key, owner in sorted(desk.owners(detection_ids).items()):
        by_owner[owner].add(key)
    for owner, lost in by_owner.items():
        event = desk.event(owner)
        uses = [use for use in settled(event).uses if use.detection_id not in lost]
        desk.change(event, uses, removed=tuple(sorted({*event.removed, *lost})))


def associate(desk: Desk, edit: edits.Associate) -> str:
    event = desk.event(edit.event_id)
    new = desk.standing(key for key in _checked(edit.detection_ids) if key not in event.detection_ids)
    if not new:
        raise Refusal(f"event {event.id} already has those detections")
    _receive(desk, event, [use_of(desk, event, each.record) for each in new.values()])
    return f"associated {_listed(desk, new)} to {event.id}"


def unassociate(desk: Desk, edit: edits.Unassociate) -> str:
    release(desk, _own(desk.event(edit.event_id), edit.detection_ids))
    return f"unassociated {_listed(desk, edit.detection_ids)} from {edit.event_id}"


def set_defining(desk: Desk, edit: edits.SetDefining) -> str:
    event = desk.event(edit.event_id)
    wanted = _own(event, edit.detection_ids)
    said = {name: value for name, value in asdict(edit.defining).items() if value is not None}
    if not said and not edit.reset:
        raise Refusal("say which of time, azimuth and slowness are to define, or reset them")
    desk.change(
        event,
        (
            replace(use, defining=replace(Defining() if edit.reset else use.defining, **said))
            if use.detection_id in wanted
            else use
            for use in settled(event).uses
        ),
    )
    flags = ", ".join(f"{name} {'' if value else 'non-'}defining" for name, value in said.items())
    return f"set {flags or 'the flags back'} on {_listed(desk, edit.detection_ids)}"


def relocate(desk: Desk, edit: edits.Relocate) -> str:
    event = desk.event(edit.event_id)
    choices = _with_parameters(settled(event), edit.parameters or {}, ("location", "prediction"))
    finding = desk.locate(event, replace(choices, start=None) if edit.afresh else choices).finding
    if finding.location is None:
        raise Refusal(
            f"event {event.id} cannot be located: {finding.unlocated_reason}. "
            "Add detections, restrain its origin, or reject it"
        )
    return f"relocated {event.id} {_where(finding)}"


def resize(desk: Desk, edit: edits.Resize) -> str:
    event = desk.event(edit.event_id)
    records = desk.records(event.detection_ids)
    # An earlier hypothesis that was preferred again may rest on detections that have since been changed.
    outdated = any(
        a.detection_hypothesis != records[a.detection_id].hypothesis for a in event.finding.associations
    )
    if event.needs_location or outdated or event.finding.location is None:
        relocate(desk, edits.Relocate(event.id))
        event = desk.event(event.id)
    choices = _with_parameters(event.choices, {"magnitude": edit.parameters or {}}, ("magnitude",))
    magnitudes, making = desk.bench.size(event.finding, choices, records)
    desk.events[event.id] = replace(
        event,
        choices=choices,
        magnitudes=magnitudes,
        magnitude_making=making,
        changed=True,
        needs_magnitudes=False,
    )
    values = ", ".join(f"{magnitude.type} {magnitude.value:.2f}" for magnitude in magnitudes)
    return f"computed the magnitudes of {event.id}: {values or 'none'}"


def build(desk: Desk, edit: edits.Build) -> str:
    event = _blank(desk, edit.event_id)
    records = desk.standing(_checked(edit.detection_ids))
    return _form(desk, event, [use_of(desk, event, each.record) for each in records.values()])


def build_virtual(desk: Desk, edit: edits.BuildVirtual) -> str:
    origin = edit.origin
    fixed = {
        "fixed_time_ns": origin.time_ns,
        "fixed_epicentre": [origin.latitude, origin.longitude],
        "fixed_depth_km": origin.depth_km,
    }
    event = desk.locate(_blank(desk, edit.event_id), Choices(parameters={"location": fixed}))
    return f"built the virtual event {event.id} {_where(event.finding)}"


def merge(desk: Desk, edit: edits.Merge) -> str:
    event, other = desk.event(edit.event_id), desk.event(edit.other_id)
    if event.id == other.id:
        raise Refusal("an event cannot be merged with itself")
    desk.events[other.id] = replace(
        other, rejection=f"merged into {event.id}", merged_into=event.id, changed=True
    )
    removed = tuple(sorted({*event.removed, *other.removed} - set(event.detection_ids)))
    _receive(desk, replace(event, removed=removed), settled(other).uses)
    return f"merged {other.id} into {event.id}"


def split(desk: Desk, edit: edits.Split) -> str:
    event = desk.event(edit.event_id)
    leaving = _own(event, edit.detection_ids)
    if len(leaving) == len(event.detection_ids):
        raise Refusal(f"that would leave event {event.id} without detections")
    uses = [use for use in settled(event).uses if use.detection_id in leaving]
    new = replace(_blank(desk, edit.new_id), removed=tuple(sorted(set(event.detection_ids) - leaving)))
    return f"split {event.id}: {_form(desk, new, uses)}"


def reject(desk: Desk, edit: edits.RejectEvent) -> str:
    rationale = require_text("rationale", edit.rationale)
    desk.events[edit.event_id] = replace(desk.event(edit.event_id), rejection=rationale, changed=True)
    return f"rejected {edit.event_id}: {rationale}"


def reinstate(desk: Desk, edit: edits.Reinstate) -> str:
    event = desk.events.get(edit.event_id) or desk.take_up(edit.event_id)
    if not event.rejection:
        raise Refusal(f"event {event.id} is not rejected")
    catch_up(desk, event, rejection=None, merged_into=None)
    return f"reinstated {event.id}"


def set_type(desk: Desk, edit: edits.SetType) -> str:
    name = None if edit.event_type is None else event_type_named(edit.event_type)
    desk.events[edit.event_id] = replace(desk.event(edit.event_id), event_type=name, changed=True)
    return f"set the type of {edit.event_id} to {name or 'none'}"


def set_screened(desk: Desk, edit: edits.SetScreened) -> str:
    event = desk.event(edit.event_id)
    named, before = _own(event, edit.detection_ids), set(event.unscreened)
    unscreened = tuple(sorted(before | named if edit.excluded else before - named))
    desk.events[event.id] = replace(event, unscreened=unscreened, changed=True)
    verb = "kept" if edit.excluded else "no longer kept"
    return f"{verb} {_listed(desk, edit.detection_ids)} out of screening"


def catch_up(desk: Desk, event: DraftEvent, **fields: Any) -> None:
    """For a hypothesis that was not in force: without the detections that have since gone elsewhere."""
    owners, records = desk.owners(event.detection_ids), desk.records(event.detection_ids)
    free = {
        key
        for key, record in records.items()
        if not record.rejection and owners.get(key, event.id) == event.id
    }
    desk.change(event, (use for use in settled(event).uses if use.detection_id in free), **fields)


def _receive(desk: Desk, event: DraftEvent, uses: Iterable[Use]) -> None:
    new = {use.detection_id: use for use in uses}
    release(desk, new)
    removed = tuple(key for key in event.removed if key not in new)
    desk.change(event, (*settled(event).uses, *new.values()), removed=removed)


def _form(desk: Desk, event: DraftEvent, uses: list[Use]) -> str:
    _receive(desk, event, uses)
    event = desk.events[event.id]
    finding = desk.locate(event, event.choices).finding
    return f"built {event.id} from {len(uses)} detections {_where(finding)}"


def _blank(desk: Desk, event_id: str) -> DraftEvent:
    if event_id in desk.events or desk.view.existing(EVENTS, [event_id]):
        raise Refusal(f"there is already an event {event_id}")
    return DraftEvent(event_id, 0, None, Finding((), 0), Making((), (), 0, 0), Choices())


def _with_parameters(choices: Choices, changes: Mapping[str, Any], steps: tuple[str, ...]) -> Choices:
    if not all(step in steps and isinstance(values, dict) for step, values in changes.items()):
        raise Refusal(f"parameters must hold an object for any of the steps {', '.join(steps)}")
    merged = choices.parameters | {
        step: {
            name: value
            for name, value in (choices.parameters.get(step, {}) | values).items()
            if value is not None
        }
        for step, values in changes.items()
    }
    return replace(choices, parameters={step: values for step, values in merged.items() if values})


def _checked(detection_ids: tuple[str, ...]) -> list[str]:
    if not 0 < len(detection_ids) <= MAX_DETECTIONS:
        raise Refusal(f"name 1 to {MAX_DETECTIONS} detections")
    return list(dict.fromkeys(detection_ids))


def _own(event: DraftEvent, detection_ids: tuple[str, ...]) -> set[str]:
    wanted = set(_checked(detection_ids))
    if foreign := wanted.difference(event.detection_ids):
        raise Refusal(f"detection {min(foreign)} is not associated to event {event.id}")
    return wanted


def _listed(desk: Desk, detection_ids: Iterable[str]) -> str:
    records = list(desk.records(detection_ids).values())
    return ", ".join(map(name_of, records)) if len(records) <= 3 else f"{len(records)} detections"


def _where(finding: Finding) -> str:
    if finding.location is None:
        return f"with no location: {finding.unlocated_reason}"
    origin = finding.location.origin
    return (
        f"at {origin.latitude:.4f}, {origin.longitude:.4f}, {origin.depth_km:.1f} km, {iso(origin.time_ns)}"
    )
