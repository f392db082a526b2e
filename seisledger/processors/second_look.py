"""Looks again, at the predicted times, on the stations that a located event lacks."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence

from seisledger.domain.detections import SECOND_LOOK, DetectionRecord
from seisledger.domain.time import MINUTE, SECOND
from seisledger.domain.values import derive_id
from seisledger.processors.decoding import inputs_of
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import sensors_of
from seisledger.processors.switching import pauses
from seisledger.processors.waveforms import Samples
from seisledger.science.detection.second_look import Expected, Lookout
from seisledger.science.filters import UnsuitableFilter
from seisledger.science.interfaces import Listener, Predictor, Reading, Solution

# A detection this near the expected span is the same signal, whatever association made of it.
_CLEARANCE = SECOND // 4


class SecondLooks:
    """For the events of one window, which must not take the same onset twice."""

    def __init__(self, round_: Round, samples: Samples, known: Iterable[Reading]) -> None:
        self._round = round_
        self._samples = samples
        self._pauses = pauses(round_.view, round_.memory)
        self._step = round_.steps.resolve(SECOND_LOOK)
        self._lookout: Lookout = self._step.plugin
        self._taken: dict[str, list[int]] = defaultdict(list)
        for reading in known:
            insort(self._taken[reading.station], reading.pick.time_ns)

    def find(
        self, solution: Solution, listeners: Sequence[Listener], predictor: Predictor
    ) -> list[DetectionRecord]:
        guides = [association.detection_id for association in solution.associations]
        found = []
        for expected in self._lookout.expected(solution, listeners, predictor):
            taken, clear = (
                self._taken[expected.listener.station],
                expected.span.widened(_CLEARANCE, _CLEARANCE),
            )
            is_silent = bisect_left(taken, clear.start_ns) == bisect_left(taken, clear.end_ns)
            is_on = not self._pauses.hold(expected.listener.station, expected.span.end_ns)
            if is_silent and is_on and (record := self._look(expected, guides)):
                insort(taken, record.pick.time_ns)
                found.append(record)
        return found

    def _look(self, expected: Expected, guides: list[str]) -> DetectionRecord | None:
        read = expected.span.widened(3 * MINUTE, MINUTE)
        for name in self._samples.names_of(expected.listener.station):
            for sensor in sensors_of(self._samples, self._round.steps, name, expected.span, read)[:1]:
                try:
                    pick = sensor.look(expected.phase, expected.span, self._lookout.threshold)
                    pick = pick and sensor.measure(pick)
                except UnsuitableFilter:
                    # The detection processor has already named the channel and the cause.
                    continue
                if pick:
                    inputs = inputs_of(sensor.segments)
                    making = self._round.making([self._step, *sensor.steps], inputs, sensor.mask_ids)
                    return DetectionRecord(derive_id("det", pick, min(guides)), pick, making)
        return None
