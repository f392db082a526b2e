"""Estimates the magnitudes of located events."""

from collections.abc import Callable
from functools import partial

from seisledger.commands.configuration import options_by_name
from seisledger.commands.events import record_magnitudes
from seisledger.config.steps import Steps
from seisledger.domain.events import EventRecord
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.time import MINUTE, Span, from_seconds
from seisledger.domain.values import Making
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sizing import STEPS, Sizer
from seisledger.processors.waveforms import Samples, samples_changed
from seisledger.projections.filters import during, standing
from seisledger.projections.models import (
    CONFIGURATIONS,
    DETECTIONS,
    EVENTS,
    MASKS,
    SEGMENTS,
    STATIONS,
)
from seisledger.projections.review import closed_since, open_drafts
from seisledger.projections.subjects.review import DRAFTS

_LEAD = 2 * MINUTE


class _Sizing:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._reach = from_seconds(round_.steps.resolve("magnitude").plugin.reach_s)
        self._sizer = Sizer(round_, Samples(round_.view, round_.store.archive))
        self._held = {key for draft in open_drafts(round_.view) for key in draft.event_ids}

    def run(self) -> None:
        self._round.work_through(self._stale_events(), self._size, threads=True)

    def _stale_events(self) -> list[str]:
        """In time order, so that neighbours share decoded waveforms."""
        round_, view = self._round, self._round.view
        everything = round_.reconfigured(*STEPS, "masking") or round_.touched(STATIONS)
        changed = dict(round_.changed(EVENTS, "id", "time_ns", everything=everything))
        if not everything:
            # This processor's own entries change events too, but not their hypotheses.
            before, now = view.at(round_.since).find(EVENTS, changed), view.find(EVENTS, changed)
            changed = {
                k: e.time_ns
                for k, e in now.items()
                if k not in before or before[k].hypothesis != e.hypothesis
            }
            for start_ns, end_ns in {span[1:] for span in samples_changed(round_)}:
                span = Span(start_ns, end_ns).widened(self._reach, _LEAD)
                reached = view.each(EVENTS, during(EVENTS.c.time_ns, span), standing(EVENTS))
                changed |= {event.id: event.time_ns for event in reached}
            released = (key for draft in closed_since(view, round_.since) for key in draft.event_ids)
            changed |= {key: event.time_ns for key, event in view.find(EVENTS, released).items()}
        return sorted(changed.keys() - self._held, key=lambda event_id: (changed[event_id], event_id))

    def _size(self, event_id: str) -> Command | None:
        event = self._round.view.get(EVENTS, event_id)
        found = self.find(event) if event and not (event.rejection or event.keeps_magnitudes) else None
        if event is None or found is None or found[0] == event.magnitudes:
            return None
        return partial(record_magnitudes, event_id, event.hypothesis.number, *found)

    def find(self, event: EventRecord) -> tuple[tuple[Magnitude, ...], Making] | None:
        view, choices = self._round.view, event.hypothesis.choices
        if event.finding.location is None:
            return None
        steps = Steps(options_by_name(view), choices.parameters) if choices else self._round.steps
        return self._sizer.size(event.finding, view.find(DETECTIONS, event.detection_ids), steps)


def finder(round_: Round) -> Callable[[EventRecord], tuple[tuple[Magnitude, ...], Making] | None]:
    return _Sizing(round_).find


def _run(round_: Round) -> None:
    _Sizing(round_).run()


MAGNITUDE = Processor("magnitude", (EVENTS, SEGMENTS, MASKS, STATIONS, CONFIGURATIONS, DRAFTS), _run)
