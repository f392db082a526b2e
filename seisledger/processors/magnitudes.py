"""Estimates the magnitudes of located events."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from seisledger.commands.events import record_magnitudes
from seisledger.config.steps import Steps
from seisledger.domain.detections import SECOND_LOOK, DetectionRecord
from seisledger.domain.events import EventRecord
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.time import MINUTE, Span, from_seconds
from seisledger.domain.values import Making
from seisledger.processors.readings import Network, readings_of
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import Samples, blocking, samples_changed
from seisledger.projections.filters import during, standing
from seisledger.projections.models import (
    CONFIGURATIONS,
    DETECTIONS,
    EVENTS,
    MASKS,
    SEGMENTS,
    STATIONS,
)
from seisledger.science.interfaces import MagnitudeEstimator, Solution
from seisledger.science.traces import Recording

_STEPS = ("magnitude", "prediction")
_LEAD = 2 * MINUTE


class _Witness:
    """Serves waveforms to a plugin and notes what it was given."""

    def __init__(self, samples: Samples, steps: Steps) -> None:
        self._samples = samples
        self._steps = steps
        self.inputs: set[str] = set()
        self.masks: set[str] = set()

    def recordings(self, station: str, span: Span) -> list[Recording]:
        recordings = []
        for name in self._samples.names_of(station):
            masks = self._samples.masks(name, span)
            for segments in self._samples.segments(name, span).values():
                applied = blocking(self._steps, segments, masks, "amplitudes")
                self.masks.update(record.id for record in applied)
                self.inputs.update(segment.id for segment in segments)
                recordings += self._samples.usable(segments, applied, span)
        return recordings


class _Sizing:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._steps = [round_.steps.resolve(step) for step in _STEPS]
        self._estimator: MagnitudeEstimator = self._steps[0].plugin
        self._reach = from_seconds(self._estimator.reach_s)
        self._samples = Samples(round_.view, round_.store.archive)
        self._network = Network(round_.view)

    def run(self) -> None:
        self._round.work_through(self._stale_events(), self._size, threads=True)

    def _stale_events(self) -> list[str]:
        """In time order, so that neighbours share decoded waveforms."""
        round_, view = self._round, self._round.view
        everything = round_.reconfigured(*_STEPS, "masking") or round_.touched(STATIONS)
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
        return sorted(changed, key=lambda event_id: (changed[event_id], event_id))

    def _size(self, event_id: str) -> Command | None:
        event = self._round.view.get(EVENTS, event_id)
        found = self.find(event) if event and not event.rejection else None
        if event is None or found is None or found[0] == event.magnitudes:
            return None
        return partial(record_magnitudes, event_id, event.hypothesis.number, *found)

    def find(self, event: EventRecord) -> tuple[tuple[Magnitude, ...], Making] | None:
        view = self._round.view
        if event.finding.location is None:
            return None
        records = view.find(DETECTIONS, event.detection_ids)
        readings = {
            reading.detection_id: reading
            for reading in readings_of(map(_for_magnitudes, records.values()), view.inventory)
        }
        used = tuple(a for a in event.finding.associations if a.detection_id in readings)
        listeners = self._network.listeners(Span(event.time_ns, event.time_ns + self._reach), event.time_ns)
        witness = _Witness(self._samples, self._round.steps)
        magnitudes = self._estimator.estimate(
            Solution(event.finding.location, used),
            [readings[association.detection_id] for association in used],
            [listener for listener in listeners if listener.recording],
            witness,
            self._steps[1].plugin,
        )
        measured = {s.detection_id for m in magnitudes for s in m.stations if s.detection_id}
        return magnitudes, self._round.making(self._steps, witness.inputs | measured, witness.masks)


def finder(round_: Round) -> Callable[[EventRecord], tuple[tuple[Magnitude, ...], Making] | None]:
    return _Sizing(round_).find


def _for_magnitudes(record: DetectionRecord) -> DetectionRecord:
    """An amplitude in whichever band detected is not one that any magnitude scale defines."""
    if record.step in ("detection", SECOND_LOOK):
        return replace(record, pick=replace(record.pick, amplitude_nm=None))
    return record


def _run(round_: Round) -> None:
    _Sizing(round_).run()


MAGNITUDE = Processor("magnitude", (EVENTS, SEGMENTS, MASKS, STATIONS, CONFIGURATIONS), _run)
