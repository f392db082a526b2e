"""A draft's events and detections while one edit is being made, over the stored ones."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from seisledger.domain.detections import DetectionRecord
from seisledger.domain.drafts import DraftDetection, DraftEvent, Workspace
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import Solved
from seisledger.domain.locations import Association
from seisledger.domain.review import Choices, Use
from seisledger.processors.review.bench import Bench, finding_with
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.view import View

MAX_EVENTS = 50
MAX_DETECTIONS = 5000


class Desk:
    def __init__(self, view: View, bench: Bench, workspace: Workspace) -> None:
        self.view = view
        self.bench = bench
        self.events = {event.id: event for event in workspace.events}
        self.detections = {each.record.id: each for each in workspace.detections}
        self._seen = workspace.seen
        self._stored: dict[str, DraftDetection] = {}

    @property
    def workspace(self) -> Workspace:
        if len(self.events) > MAX_EVENTS:
            raise Refusal(f"a draft holds at most {MAX_EVENTS} events; save it and open another")
        return Workspace(self._seen, tuple(self.events.values()), tuple(self.detections.values()))

    def records(self, ids: Iterable[str]) -> dict[str, DetectionRecord]:
        return {key: each.record for key, each in self._find(ids).items()}

    def standing(self, ids: Iterable[str]) -> dict[str, DraftDetection]:
        found = self._find(ids)
        for key, each in found.items():
            if each.record.rejection:
                raise Refusal(f"detection {key} is rejected ({each.record.rejection}); add a new one instead")
        return found

    def owners(self, ids: Iterable[str]) -> dict[str, str]:
        """The event that each detection belongs to, if any."""
        wanted = set(ids)
        stored = {
            k: link.event_id
            for k, link in self.view.links(wanted).items()
            if link.event_id not in self.events
        }
        own = (event for event in self.events.values() if not event.rejection)
        return stored | {key: event.id for event in own for key in event.detection_ids if key in wanted}

    def event(self, event_id: str) -> DraftEvent:
        """An event that stands, brought into the draft if need be."""
        event = self.events.get(event_id) or self.take_up(event_id)
        if event.rejection:
            raise Refusal(f"event {event_id} is rejected ({event.rejection}); reinstate it first")
        return event

    def take_up(self, event_id: str, earlier: Solved | None = None) -> DraftEvent:
        stored = self.view.stored(EVENTS, [event_id]).get(event_id)
        if stored is None:
            raise NotFound(f"there is no event {event_id}")
        record = stored.record
        solved = earlier or Solved(record.hypothesis, record.magnitudes, record.magnitude_making)
        hypothesis, finding = solved.hypothesis, solved.hypothesis.finding
        self.events[event_id] = DraftEvent(
            event_id,
            stored.version,
            hypothesis.number,
            finding,
            hypothesis.making,
            hypothesis.choices or Choices.of(finding.associations),
            solved.magnitudes,
            solved.magnitude_making,
            record.review.removed if record.review else (),
            record.rejection,
            record.review.merged_into if record.review else None,
            event_type=hypothesis.event_type,
            unscreened=hypothesis.unscreened,
        )
        return self.events[event_id]

    def change(self, event: DraftEvent, uses: Iterable[Use] | None = None, **fields: Any) -> None:
        """The origin stays until it is relocated; the residuals follow at once."""
        kept = tuple(settled(event).uses if uses is None else uses)
        if len(kept) > MAX_DETECTIONS:
            raise Refusal(f"an event holds at most {MAX_DETECTIONS} detections")
        choices, before = replace(settled(event), uses=kept), event.finding
        records = self.records(use.detection_id for use in kept)
        fitted = self.bench.fit(before.location.origin, choices, records)[0] if before.location else []
        earlier, said = {a.detection_id: a for a in before.associations}, {u.detection_id: u for u in kept}
        flagged = (_as_last_located(a, earlier.get(a.detection_id), said[a.detection_id]) for a in fitted)
        finding = finding_with(flagged, choices, records, before.location)
        first_ns = finding.first_arrival_ns if kept else before.first_arrival_ns
        finding = replace(before, associations=finding.associations, first_arrival_ns=first_ns)
        stale = {"changed": True, "needs_location": True, "needs_magnitudes": True}
        self.events[event.id] = replace(event, finding=finding, choices=choices, **stale, **fields)

    def locate(self, event: DraftEvent, choices: Choices) -> DraftEvent:
        finding, making = self.bench.locate(choices, self.records(event.detection_ids))
        if not choices.uses and not finding.location:
            finding = replace(finding, first_arrival_ns=event.finding.first_arrival_ns)
        located = self.events[event.id] = replace(
            event,
            finding=replace(finding, quality=event.finding.quality),
            making=making,
            choices=choices,
            changed=True,
            needs_location=finding.location is None,
            needs_magnitudes=True,
        )
        return located

    def _find(self, ids: Iterable[str]) -> dict[str, DraftDetection]:
        wanted = list(ids)
        missing = [key for key in wanted if key not in self.detections and key not in self._stored]
        for key, stored in self.view.stored(DETECTIONS, missing).items():
            self._stored[key] = DraftDetection(stored.record, stored.version)
        try:
            return {key: self.detections.get(key) or self._stored[key] for key in wanted}
        except KeyError as error:
            raise NotFound(f"there is no detection {error.args[0]}") from None


def settled(event: DraftEvent) -> Choices:
    """Its choices for the next location, which begins at the present origin under the present names."""
    choices, location = event.choices, event.finding.location
    if location is None:
        return replace(choices, start=None)
    if choices.start is None:
        # A search of the whole Earth takes labels as hints, and has named the phases itself.
        named = {association.detection_id: association.phase for association in event.finding.associations}
        choices = replace(choices, uses=tuple(replace(u, phase=named[u.detection_id]) for u in choices.uses))
    return replace(choices, start=location.origin)


def _as_last_located(fitted: Association, earlier: Association | None, use: Use) -> Association:
    """With the flags that the analyst has set, or else those of the last location."""
    flags: dict[str, Any] = {"weight": earlier.weight if earlier else 0.0}
    for name, residual in (
        ("time", fitted.time_residual_s),
        ("azimuth", fitted.azimuth_residual_deg),
        ("slowness", fitted.slowness_residual_s_deg),
    ):
        said = getattr(use.defining, name)
        held = getattr(earlier, f"{name}_defining", False) if said is None else said
        flags[f"{name}_defining"] = held and residual is not None
    return replace(fitted, **flags)
