"""Detects onsets on each station's seismic sensors."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from seisledger.commands.detections import record_detections
from seisledger.domain.detections import Pick
from seisledger.domain.time import SECOND
from seisledger.domain.values import Making
from seisledger.processors.array_cover import elements_touched, uncovered
from seisledger.processors.changes import (
    all_data,
    provisional,
    redescribed,
    retuned,
    samples_changed,
    switched,
)
from seisledger.processors.decoding import inputs_of
from seisledger.processors.hours import hour_of, plan_hours
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sensors import STEPS, Sensor, sensors_of
from seisledger.processors.switching import outside, pauses
from seisledger.processors.waveforms import Samples, StationWindow, samples_of
from seisledger.projections.filters import during
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, MASKS, SEGMENTS, STATIONS
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.science.filters import UnsuitableFilter

# Two sensors of a station that trigger within this have seen the same onset.
_SAME_ONSET_NS = SECOND

_log = logging.getLogger(__name__)


def _run(round_: Round) -> None:
    plan_hours(
        round_, [*samples_changed(round_), *elements_touched(round_), *provisional(round_, "detection")]
    )
    for stations in (retuned(round_, *STEPS), redescribed(round_), switched(round_, "processing")):
        plan_hours(round_, all_data(round_, stations))
    unchecked, unbeamed = round_.awaited("qc"), {task.time_ns for task in round_.awaited("arrays")}
    ready = [task for task in round_.agenda.due() if task not in unchecked and task.time_ns not in unbeamed]
    round_.work_off(ready, hour_of, partial(_detect, round_, samples_of(round_)), threads=True)


def finder(round_: Round) -> Callable[[StationWindow], dict[Pick, Making]]:
    return partial(_find, round_, Samples(round_.view, round_.store.archive))


def _find(round_: Round, samples: Samples, job: StationWindow) -> dict[Pick, Making]:
    view, found = round_.view, dict[Pick, Making]()
    paused = pauses(view, round_.memory).of(job.station, "processing")
    if not outside([job.window], paused) or not view.inventory.positions(job.station):
        return found
    stands = uncovered(view, round_.steps, job.station, job.window)
    for sensor, picks in onsets(
        sensors_of(samples, round_.steps, job.station, job.window, job.with_margins), _warn
    ):
        inputs = inputs_of(sensor.segments)
        making = round_.making(sensor.steps, inputs, sensor.mask_ids, job.window)
        for pick in filter(stands, picks):
            is_wanted = job.window.holds(pick.time_ns) and not any(s.holds(pick.time_ns) for s in paused)
            if is_wanted and view.inventory.locate(job.station, pick.time_ns):
                found[sensor.measure(pick)] = making
    return found


def _detect(round_: Round, samples: Samples, job: StationWindow) -> Command | None:
    view, found = round_.view, _find(round_, samples, job)
    where = DETECTIONS.c.station == job.station, during(DETECTIONS.c.time_ns, job.window)
    earlier = [record for record in view.each(DETECTIONS, *where) if record.step == "detection"]
    return partial(record_detections, found=found, earlier=earlier) if found or earlier else None


def onsets(sensors: Iterable[Sensor], skipped: Callable[[str], None]) -> Iterator[tuple[Sensor, list[Pick]]]:
    """Each sensor's, without those that a better sensor of the station has too."""
    taken: list[int] = []
    for sensor in sensors:
        try:
            picks = [p for p in sensor.detect() if all(abs(p.time_ns - t) > _SAME_ONSET_NS for t in taken)]
        except UnsuitableFilter as error:
            skipped(str(error))
            continue
        taken += [pick.time_ns for pick in picks]
        yield sensor, picks


def _warn(cause: str) -> None:
    _log.warning("%s; its sensor is not searched", cause)


DETECTION = Processor(
    "detection", (SEGMENTS, MASKS, STATIONS, CONFIGURATIONS, DETECTIONS, SWITCHES), _run, is_spread=True
)
