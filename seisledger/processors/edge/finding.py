"""What is found in a short span, given nothing but a view and the archive."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from seisledger.config.steps import Step
from seisledger.domain.detections import Pick
from seisledger.domain.stations import station_of
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.domain.waveforms import SegmentRecord
from seisledger.processors.array_layout import Array, arrays_of
from seisledger.processors.arrays import Elements
from seisledger.processors.decoding import inputs_of
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import Sensor, ranked
from seisledger.processors.switching import pauses
from seisledger.processors.waveforms import Samples


def sensor_with(round_: Round, samples: Samples, channel: str, span: Span) -> Sensor | None:
    station = station_of(channel)
    for components in ranked(samples.segments(station, span)):
        if channel in components:
            return Sensor(samples, round_.steps, components, samples.masks(station, span), span, span.end_ns)
    return None


def measured(round_: Round, sensor: Sensor, picks: Iterable[Pick], span: Span) -> dict[Pick, Making]:
    making = _making(round_, sensor.steps, sensor.segments, sensor.mask_ids, span)
    return {sensor.measure(pick): making for pick in picks}


def on_array(round_: Round, samples: Samples, array: Array, span: Span) -> dict[Pick, Making]:
    """Raises Refusal."""
    elements = Elements(round_.view, samples, round_.steps, array, span, pauses(round_.view, round_.memory))
    (picks, _), steps = elements.search(round_.steps, span.end_ns)
    return dict.fromkeys(picks, _making(round_, steps, elements.segments, elements.mask_ids, span))


def finder(round_: Round) -> Callable[[str, Span], dict[Pick, Making]]:
    """All that a channel's sensor, or a beam's array, gives in a span. The edge logs only the new ones."""
    samples = Samples(round_.view, round_.store.archive)

    def find(channel: str, span: Span) -> dict[Pick, Making]:
        for array in arrays_of(round_.view, round_.steps).values():
            if array.beam_channel == channel:
                return on_array(round_, samples, array, span)
        sensor = sensor_with(round_, samples, channel, span)
        return measured(round_, sensor, sensor.detect(), span) if sensor else {}

    return find


def _making(
    round_: Round, steps: list[Step], segments: list[SegmentRecord], mask_ids: list[str], span: Span
) -> Making:
    return replace(round_.making(steps, inputs_of(segments), mask_ids, span), at_edge=True)
