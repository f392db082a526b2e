"""Estimates the magnitudes of located events."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from sqlalchemy import select

from seisledger.commands.configuration import options_by_name
from seisledger.commands.events import record_magnitudes
from seisledger.config.steps import Steps
from seisledger.domain.events import EventRecord
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.time import MINUTE, SECOND, Span, from_seconds, joined
from seisledger.domain.values import Making
from seisledger.domain.waveforms import TIMELY_NS
from seisledger.processors.changes import (
    Pace,
    all_data,
    due_at,
    picks_redescribed,
    redescribed,
    samples_changed,
    switched,
)
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sizing import STEPS, Sizer
from seisledger.processors.waveforms import samples_of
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
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.subjects.switches import SWITCHES

_LEAD = 2 * MINUTE
_SHORTEST_WAIT = 10 * SECOND


class _Sizing:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._reach = from_seconds(round_.steps.resolve("magnitude").plugin.reach_s)
        self._sizer = Sizer(round_, samples_of(round_))
        self._held = {key for draft in open_drafts(round_.view) for key in draft.event_ids}

    def run(self) -> None:
        round_ = self._round
        self._plan()
        # Tasks are in time order, so that neighbours share decoded waveforms.
        tasks = round_.agenda.due(round_.agenda.now_ns - TIMELY_NS)
        round_.work_off(tasks, lambda task: task.subject, self._size, threads=True)

    def _plan(self) -> None:
        round_, view = self._round, self._round.view
        everything = not round_.since or round_.reconfigured(*STEPS, "masking")
        changed = dict(round_.changed(EVENTS, "id", "time_ns", everything=everything))
        if not everything:
            # This processor's own entries change events too, but not their hypotheses.
            before, now = view.at(round_.since).find(EVENTS, changed), view.find(EVENTS, changed)
            changed = {
                k: e.time_ns
                for k, e in now.items()
                if k not in before or before[k].hypothesis != e.hypothesis
            }
            released = (key for draft in closed_since(view, round_.since) for key in draft.event_ids)
            changed |= {key: event.time_ns for key, event in view.find(EVENTS, released).items()}
            self._plan_reached()
        for event_id, time_ns in changed.items():
            round_.plan(Task(time_ns, event_id))

    def _plan_reached(self) -> None:
        """The events whose waves lie in samples or picks that have changed."""
        round_, c, now_ns = self._round, EVENTS.c, self._round.agenda.now_ns
        spans: dict[Pace, list[Span]] = defaultdict(list)
        for change in (
            *samples_changed(round_),
            *all_data(round_, redescribed(round_)),
            *all_data(round_, switched(round_)),
        ):
            spans[change.pace].append(change.span.widened(self._reach, _LEAD))
        spans[Pace.ONCE] += (Span(t - self._reach, t + _LEAD) for t, _ in picks_redescribed(round_))
        standing_events = select(c.id, c.time_ns).where(round_.view.holds(EVENTS.table), standing(EVENTS))
        for pace, own in spans.items():
            for span in joined(own):
                for event_id, time_ns in round_.view.rows(standing_events.where(during(c.time_ns, span))):
                    # The older an event, the less each further second of live data can add.
                    wait_ns = min(max((now_ns - time_ns) // 2, _SHORTEST_WAIT), TIMELY_NS)
                    round_.plan(Task(time_ns, event_id), due_at(pace, now_ns, now_ns + wait_ns))

    def _size(self, event_id: str) -> Command | None:
        event = None if event_id in self._held else self._round.view.get(EVENTS, event_id)
        found = self.find(event) if event and not (event.rejection or event.keeps_magnitudes) else None
        if event is None or found is None or found[0] == event.magnitudes:
            return None
        return partial(record_magnitudes, event_id, event.hypothesis.number, *found)

    def find(self, event: EventRecord) -> tuple[tuple[Magnitude, ...], Making] | None:
        view, choices = self._round.view, event.hypothesis.choices
        # A matched event is sized against its template.
        if event.finding.location is None or event.is_matched:
            return None
        steps = Steps(options_by_name(view), choices.parameters) if choices else self._round.steps
        return self._sizer.size(event.finding, view.find(DETECTIONS, event.detection_ids), steps)


def finder(round_: Round) -> Callable[[EventRecord], tuple[tuple[Magnitude, ...], Making] | None]:
    return _Sizing(round_).find


def _run(round_: Round) -> None:
    _Sizing(round_).run()


MAGNITUDE = Processor(
    "magnitude", (EVENTS, SEGMENTS, MASKS, STATIONS, CONFIGURATIONS, DRAFTS, SWITCHES), _run, is_spread=True
)
