"""Measures the regional P/S ratios of events, for screening."""

from functools import cache, partial

from seisledger.commands.ratios import record_ratios
from seisledger.config.screening import SCREENING
from seisledger.domain.events import EventRecord
from seisledger.domain.screening import StationRatio, ratios_id
from seisledger.domain.values import Making
from seisledger.processors.event_tasks import plan_events
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sizing import Sizer
from seisledger.processors.waveforms import samples_of
from seisledger.projections.definition import configurations_in
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, MASKS, SEGMENTS, SUPPLIERS
from seisledger.projections.subjects.bulletins import RATIOS

STEP = "ps-ratio"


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
        round_, reach_s = self._round, self._plugin.reach_s
        everything = round_.reconfigured(STEP, "prediction", "masking") or (
            SCREENING.name,
        ) in round_.changed(CONFIGURATIONS, "id")
        least = cache(lambda: SCREENING.of(configurations_in(round_.view)).min_magnitude)
        plan_events(
            round_, reach_s, everything, lambda event: reach_s if self._is_wanted(event, least()) else None
        )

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
