"""The built-in quality check: every test, and which of two findings for the same samples stands."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated

from msgspec import Meta

from seisledger.domain.qc import Mask
from seisledger.domain.stations import instrument_code
from seisledger.domain.time import MINUTE, Span, from_seconds, joined
from seisledger.domain.waveforms import nominal_rate
from seisledger.science.interfaces import Plugin
from seisledger.science.qc import levels, timing
from seisledger.science.qc.blocks import Blocks, blocks_of
from seisledger.science.qc.clipping import clipped
from seisledger.science.qc.gaps import gaps
from seisledger.science.qc.glitches import STEP_S, glitches
from seisledger.science.qc.interface import ChannelData
from seisledger.science.qc.lines import flats, ramps
from seisledger.science.qc.pulses import pulses
from seisledger.science.qc.sections import bad_sections
from seisledger.science.qc.sines import sines

Found = defaultdict[str, list[Span]]
"""By kind."""

# These belong whole to the window in which they end. The others are cut at its edges.
_WHOLE = ("gap", "short-gap", "spike", "step")
_BAD_SAMPLES = (*_WHOLE, "flat", "trend")
# SEED instrument codes.
_MOTION, _PRESSURE = "HLNPG", "D"
# Records that follow each other may be this far apart.
_TOUCHING_NS = 1_000_000


class StandardCheck(Plugin, frozen=True):
    longest_gap_s: Annotated[float, Meta(gt=0, le=1e9)] = 86_400.0
    """A longer absence is a pause in recording, not a fault."""
    longest_short_gap_s: Annotated[float, Meta(ge=0, le=60)] = 0.25
    """A gap up to this long can be repaired."""
    spike_ratio: Annotated[float, Meta(ge=3)] = 6.0
    """How many times larger than every step around it a spike's step must be."""
    fewest_repeats: Annotated[int, Meta(ge=4)] = 8
    """Fewer equal samples in a row are never a fault."""
    dead_s: Annotated[float, Meta(gt=0, le=300)] = 60.0
    """A value repeated for this long is a fault, however quiet the channel."""
    most_bad_percent: Annotated[float, Meta(gt=0, le=100)] = 25.0
    """A section with a larger share of bad samples is masked whole."""
    noisy_ratio: Annotated[float, Meta(gt=1)] = 10.0
    """How many times louder than each of its sensor's other components a noisy channel is."""
    high_noise_margin_db: Annotated[float, Meta(ge=-100, le=200)] = 0.0
    """How far above Peterson's high-noise model a noisy channel is."""
    gain_ratio: Annotated[float, Meta(gt=1)] = 30.0
    """How many times louder or quieter than the other components a channel with a wrong gain is."""

    def masks(self, channels: Sequence[ChannelData], window: Span) -> list[Mask]:
        sensors = defaultdict(list)
        for data in channels:
            if data.traces:
                sensors[data.channel[:-1], nominal_rate(data.traces[0].sample_rate_hz)].append(data)
        return [mask for components in sensors.values() for mask in self._of_sensor(components, window)]

    def _of_sensor(self, components: Sequence[ChannelData], window: Span) -> Iterator[Mask]:
        parts = [[blocks_of(trace) for trace in data.traces] for data in components]
        start_ns = min(data.traces[0].start_ns for data in components) // MINUTE * MINUTE
        minutes = -((start_ns - max(data.traces[-1].end_ns for data in components)) // MINUTE)
        heard = [
            levels.levels_of(data, own, start_ns, minutes)
            for data, own in zip(components, parts, strict=True)
        ]
        for data, own in zip(components, heard, strict=True):
            found = self._of_channel(data, own.parts)
            if instrument_code(data.channel) in _MOTION:
                others = [other for other in heard if other is not own]
                for kind, span in (
                    *levels.against_model(own, self.high_noise_margin_db),
                    *levels.against_others(own, others, self.noisy_ratio, self.gain_ratio),
                ):
                    if kind == "step" or not _within(span, found["calibration"]):
                        found[kind].append(span)
            yield from _in_window(data.channel, found, window)

    def _of_channel(self, data: ChannelData, parts: Sequence[Blocks]) -> Found:
        found: Found = defaultdict(list)
        for blocks in parts:
            for kind, spans in self._in_samples(blocks).items():
                found[kind] += spans
        for gap, missing in gaps(data, self.longest_gap_s):
            is_short = gap.end_ns - gap.start_ns <= from_seconds(self.longest_short_gap_s) + 1000
            found["short-gap" if is_short else "gap"].append(gap)
            if timing.is_tear(gap, missing):
                found["timing"].append(gap)
        for conflict in timing.conflicts(data):
            found["timing"].append(conflict)
            # Here the merged samples pass from one record's version to the other's.
            found["step"].append(Span(conflict.end_ns - _TOUCHING_NS, conflict.end_ns + from_seconds(STEP_S)))
        found["timing"] += timing.wrong_rates(data)
        found["gain"] += levels.void_gains(data)
        for flag in data.flags:
            found[flag.kind].append(Span(flag.start_ns, flag.end_ns))
        faults = [span for kind in _BAD_SAMPLES for span in found[kind]]
        found["bad-section"] += bad_sections(faults, self.most_bad_percent / 100)
        return found

    def _in_samples(self, blocks: Blocks) -> Found:
        found: Found = defaultdict(list)
        instrument = instrument_code(blocks.trace.channel)
        # Mass positions, voltages and temperatures are flat, straight or stepped by nature.
        if instrument not in _MOTION + _PRESSURE or len(blocks.trace.samples) < 3:
            return found
        senses_motion = instrument in _MOTION
        found["calibration"] += sines(blocks)
        swings = list(pulses(blocks)) if senses_motion else []
        found["calibration"] += (span for kind, span in swings if kind == "calibration")
        found["clipped"] += (span for span in clipped(blocks) if not _within(span, found["calibration"]))
        # The flat tops and steep sides of a clipped earthquake must not keep it from being detected.
        explained = found["clipped"] + found["calibration"]
        found["flat"] += (
            span
            for span in flats(blocks, self.fewest_repeats, self.dead_s)
            if not _within(span, explained) or span.end_ns - span.start_ns >= from_seconds(self.dead_s)
        )
        explained += found["flat"]
        found["trend"] += (span for span in ramps(blocks, self.dead_s) if not _touches(span, explained))
        explained += found["trend"]
        for kind, span in (*swings, *glitches(blocks, self.spike_ratio, senses_motion)):
            if not _touches(span, explained):
                found[kind].append(span)
        return found


def _within(span: Span, others: Sequence[Span]) -> bool:
    return any(other.start_ns <= span.start_ns and span.end_ns <= other.end_ns for other in others)


def _touches(span: Span, others: Sequence[Span]) -> bool:
    return any(other.start_ns <= span.end_ns and span.start_ns <= other.end_ns for other in others)


def _in_window(channel: str, found: Found, window: Span) -> Iterator[Mask]:
    for kind, spans in sorted(found.items()):
        for start_ns, end_ns in joined(spans, 0 if kind in _WHOLE else _TOUCHING_NS):
            if kind not in _WHOLE:
                start_ns, end_ns = max(start_ns, window.start_ns), min(end_ns, window.end_ns)
            if start_ns < end_ns and window.start_ns < end_ns <= window.end_ns:
                yield Mask(channel, kind, start_ns, end_ns)
