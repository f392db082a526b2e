"""Gives a magnitude plugin an event's readings and waveforms."""

from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from seisledger.config.steps import Steps
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import Finding
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.time import Span, from_seconds
from seisledger.domain.values import Making
from seisledger.processors.decoding import inputs_of
from seisledger.processors.readings import Network, readings_of
from seisledger.processors.rounds import Round
from seisledger.processors.waveforms import Samples, blocking
from seisledger.science.interfaces import MagnitudeEstimator, Solution
from seisledger.science.traces import Recording

STEPS = ("magnitude", "prediction")


class Witness:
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
                self.inputs.update(inputs_of(segments))
                recordings += self._samples.usable(segments, applied, span)
        return recordings


class Sizer:
    def __init__(self, round_: Round, samples: Samples) -> None:
        self._round = round_
        self._samples = samples
        self._network = Network(round_)

    def size(
        self, finding: Finding, records: Mapping[str, DetectionRecord], steps: Steps
    ) -> tuple[tuple[Magnitude, ...], Making]:
        magnitudes, making = self.measure("magnitude", finding, records, steps)
        read = {s.detection_id for m in magnitudes for s in m.stations if s.detection_id}
        return magnitudes, replace(making, inputs=tuple(sorted({*making.inputs, *read})))

    def measure(
        self, step: str, finding: Finding, records: Mapping[str, DetectionRecord], steps: Steps
    ) -> tuple[tuple[Any, ...], Making]:
        """With any plugin that is called as a magnitude estimator is."""
        resolved = [steps.resolve(name) for name in (step, "prediction")]
        estimator: MagnitudeEstimator = resolved[0].plugin
        if finding.location is None:
            return (), self._round.making(resolved, ())
        readings = {
            reading.detection_id: reading
            for reading in readings_of(map(_for_magnitudes, records.values()), self._round.view.inventory)
        }
        used = tuple(a for a in finding.associations if a.detection_id in readings)
        time_ns = finding.location.origin.time_ns
        listeners = self._network.listeners(Span(time_ns, time_ns + from_seconds(estimator.reach_s)), time_ns)
        witness = Witness(self._samples, steps)
        found = estimator.estimate(
            Solution(finding.location, used),
            [readings[association.detection_id] for association in used],
            [listener for listener in listeners if listener.recording],
            witness,
            resolved[1].plugin,
        )
        return found, self._round.making(resolved, witness.inputs, witness.masks)


def _for_magnitudes(record: DetectionRecord) -> DetectionRecord:
    """An amplitude in whichever band detected is not one that any magnitude scale defines."""
    return (
        replace(record, pick=replace(record.pick, amplitude_nm=None)) if record.is_measured_here else record
    )
