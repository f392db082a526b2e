"""A station's sensors, each with the steps that are configured for it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from seisledger.config.steps import Step, Steps, channel_selectors
from seisledger.domain.detections import Pick
from seisledger.domain.qc import MaskRecord
from seisledger.domain.stations import instrument_code, is_hydrophone
from seisledger.domain.time import Span, from_seconds
from seisledger.domain.waveforms import SegmentRecord, nominal_rate
from seisledger.processors.waveforms import WINDOW, Samples, blocking
from seisledger.science.detection import Detector
from seisledger.science.detection.scale import LOWEST_RATE_HZ
from seisledger.science.filters import Filter
from seisledger.science.measurement import Measurer
from seisledger.science.traces import Recording

STEPS = ("detection", "filter", "measurement", "masking")
# SEED instrument codes of ground-motion sensors, most sensitive first; then hydrophones.
_INSTRUMENTS = "HPLNGD"


def is_detected_on(segment: SegmentRecord) -> bool:
    instrument = instrument_code(segment.channel)
    is_heard = is_hydrophone(segment.channel) if instrument == "D" else instrument in _INSTRUMENTS
    return is_heard and segment.sample_rate_hz >= LOWEST_RATE_HZ


class Sensor:
    """Components with one sample rate, over one span. Its methods raise UnsuitableFilter."""

    def __init__(
        self,
        samples: Samples,
        steps: Steps,
        components: dict[str, list[SegmentRecord]],
        masks: Sequence[MaskRecord],
        span: Span,
        time_ns: int,
    ) -> None:
        self._samples, self.components, self._span = samples, components, span
        self._recordings: list[Recording] | None = None
        # The last in the alphabet is the vertical, if there is one.
        self.channel = max(components)
        self._rate_hz = components[self.channel][0].sample_rate_hz
        selectors = channel_selectors(self.channel, self._rate_hz, time_ns // WINDOW * WINDOW)
        self.steps: list[Step] = [steps.resolve(step, selectors) for step in STEPS]
        self.detector: Detector = self.steps[0].plugin
        self._filter: Filter = self.steps[1].plugin
        self._measurer: Measurer = self.steps[2].plugin
        self.segments = [segment for segments in components.values() for segment in segments]
        self._cut = [m for own in components.values() for m in blocking(steps, own, masks, "detection")]
        self._doubted = [m for own in components.values() for m in blocking(steps, own, masks, "amplitudes")]

    @property
    def mask_ids(self) -> list[str]:
        return [record.id for record in (*self._cut, *self._doubted)]

    def detect(self) -> list[Pick]:
        recordings = self._filtered(self.recordings)
        return self.detector.detect(recordings) if recordings else []

    def look(self, phase: str, span: Span, threshold: float) -> Pick | None:
        read = span.widened(*(from_seconds(share * self.detector.lta_s) for share in (1.5, 0.5)))
        recordings = self._filtered([r._replace(trace=r.trace.within(read)) for r in self.recordings])
        return self.detector.look(recordings, phase, span, threshold) if recordings else None

    def signal_ns(self, pick: Pick) -> int:
        """How much of the record after an onset its detection rests on. Plugins need not say."""
        detected_s = getattr(self.detector, "signal_s", self.detector.lta_s / 4)
        measured = getattr(self._measurer, "signal_s", None)
        return from_seconds(max(detected_s, measured(pick, self._rate_hz) if measured else 0.0))

    def measure(self, pick: Pick) -> Pick:
        untrusted = [Span(record.mask.start_ns, record.mask.end_ns) for record in self._doubted]
        return self._measurer.measure(pick, self.recordings, untrusted) if self.recordings else pick

    @property
    def recordings(self) -> list[Recording]:
        # Python 3.11's cached_property has one lock for all objects, so threads would decode in turn.
        if self._recordings is None:
            usable = (self._samples.usable(own, self._cut, self._span) for own in self.components.values())
            self._recordings = [recording for own in usable for recording in own]
        return self._recordings

    def for_amplitudes(self) -> list[Recording]:
        """Also without the samples whose size is in doubt."""
        masks = [*self._cut, *self._doubted]
        return [
            each for own in self.components.values() for each in self._samples.usable(own, masks, self._span)
        ]

    def _filtered(self, recordings: Sequence[Recording]) -> list[Recording]:
        filtered = (self._filter.apply(recording) for recording in recordings)
        return [recording for recording in filtered if len(recording.trace.samples)]


def ranked(by_channel: Mapping[str, Iterable[SegmentRecord]]) -> list[dict[str, list[SegmentRecord]]]:
    """Each sensor's segments by channel, the best sensor first."""
    found: dict[tuple[int, float, str], dict[str, list[SegmentRecord]]] = defaultdict(dict)
    for channel, segments in by_channel.items():
        for rate_hz, run in groupby(segments, key=lambda segment: segment.sample_rate_hz):
            if is_detected_on((own := list(run))[0]):
                rank = _INSTRUMENTS.index(instrument_code(channel)), -nominal_rate(rate_hz), channel[:-1]
                found[rank].setdefault(channel, []).extend(own)
    return [found[rank] for rank in sorted(found)]


def sensors_of(samples: Samples, steps: Steps, station: str, wanted: Span, read: Span) -> list[Sensor]:
    """Those with data in the `wanted` span, the best first."""
    found = ranked(samples.segments(station, read))
    masks = samples.masks(station, read) if found else []
    sensors = (Sensor(samples, steps, components, masks, read, wanted.start_ns) for components in found)
    return [
        sensor
        for sensor in sensors
        if any(s.start_ns < wanted.end_ns and s.end_ns > wanted.start_ns for s in sensor.segments)
    ]
