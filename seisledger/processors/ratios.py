"""Measures the regional P/S ratios of events, for screening."""

from functools import partial

from sqlalchemy import select

from seisledger.commands.ratios import record_ratios
from seisledger.config.screening import SCREENING
from seisledger.domain.events import EventRecord
from seisledger.domain.screening import StationRatio, ratios_id
from seisledger.domain.time import MINUTE, from_seconds, joined
from seisledger.domain.values import Making
from seisledger.processors.changes import samples_changed
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sizing import Sizer
from seisledger.processors.waveforms import samples_of
from seisledger.projections.definition import configurations_in
from seisledger.projections.filters import during, standing
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, MASKS, SEGMENTS, SUPPLIERS
from seisledger.projections.subjects.agenda import AT_ONCE, Task
from seisledger.projections.subjects.bulletins import RATIOS

STEP = "ps-ratio"
# What streams bring late is gathered for this long before an event is measured again.
_GATHERING = MINUTE


class Measuring:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._plugin = round_.steps.resolve(STEP).plugin
        self._sizer = Sizer(round_, samples_of(round_))

    def run(self) -> None:
        round_ = self._round
        self._plan()
        round_.work_off(round_.agenda.due(), lambda task: task.subject, self._measure, threads=False)

    def _plan(self) -> None:
        round_, view, c = self._round, self._round.view, EVENTS.c
        reach, now_ns = from_seconds(self._plugin.reach_s), round_.agenda.now_ns
        everything = round_.reconfigured(STEP, "prediction", "masking") or (
            SCREENING.name,
        ) in round_.changed(CONFIGURATIONS, "id")
        due = dict.fromkeys((key for (key,) in round_.changed(EVENTS, "id", everything=everything)), AT_ONCE)
        changes = samples_changed(round_) if round_.since else ()
        for span in joined(change.span.widened(reach, MINUTE) for change in changes):
            reached = select(c.id).where(view.holds(EVENTS.table), standing(EVENTS), during(c.time_ns, span))
            due = {key: now_ns + _GATHERING for (key,) in view.rows(reached)} | due
        least = SCREENING.of(configurations_in(view)).min_magnitude if due else 0
        for event in view.find(EVENTS, due).values():
            if self._is_wanted(event, least):
                # Live, it waits until the last Lg has come.
                passed_ns = event.time_ns + reach + _GATHERING
                is_live = round_.agenda.is_paced and event.time_ns <= now_ns < passed_ns
                round_.plan(Task(event.time_ns, event.id), passed_ns if is_live else due[event.id])

    def _is_wanted(self, event: EventRecord, least: float) -> bool:
        nearest, farthest = self._plugin.range_deg
        is_regional = any(nearest <= (a.distance_deg or 0) <= farthest for a in event.finding.associations)
        is_large = not event.magnitudes or max(magnitude.value for magnitude in event.magnitudes) >= least
        return is_regional and is_large and not event.rejection

    def _measure(self, event_id: str) -> Command | None:
        view = self._round.view
        event = view.get(EVENTS, event_id)
        if event is None or event.rejection or not event.finding.location:
            return None
        key, (stations, making) = ratios_id(event_id, event.hypothesis.number), self.find(event)
        known = view.get(RATIOS, key)
        return (
            None
            if stations == (known.stations if known else ())
            else partial(record_ratios, key, stations, making)
        )

    def find(self, event: EventRecord) -> tuple[tuple[StationRatio, ...], Making]:
        records = self._round.view.find(DETECTIONS, event.detection_ids)
        return self._sizer.measure(STEP, event.finding, records, self._round.steps)


def _run(round_: Round) -> None:
    if any(supplier.sample_rate_hz for supplier in round_.view.each(SUPPLIERS)):
        Measuring(round_).run()


RATIO = Processor(STEP, (EVENTS, SEGMENTS, MASKS, CONFIGURATIONS), _run, is_spread=True)
