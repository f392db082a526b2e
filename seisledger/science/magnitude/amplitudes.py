"""Measuring amplitudes on waveforms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisledger.domain.stations import Response
from seisledger.domain.time import SECOND, Span, from_seconds
from seisledger.science.geodesy import Floats
from seisledger.science.response import (
    WOOD_ANDERSON,
    Instrument,
    relative_gain,
    senses_ground_motion,
    simulate,
)
from seisledger.science.traces import Recording, Trace

SHORT_PERIOD = Instrument(0.8, 4.5)
LONG_PERIOD = Instrument(1 / 25, 1 / 16)
_ABOVE_MICROSEISM = WOOD_ANDERSON._replace(low_hz=1.0)
_FULL_SCALE = 2**23


class Windows(NamedTuple):
    read: Span
    noise: Span
    signal: Span
    needed: Span
    """A channel must be unbroken here."""


class Amplitude(NamedTuple):
    nm: float
    snr: float | None
    """None without a record of the noise."""
    channels: tuple[str, ...]
    period_s: float | None = None


class _Channel(NamedTuple):
    trace: Trace
    response: Response
    vertical: bool


def wood_anderson(recordings: Sequence[Recording], windows: Windows) -> Amplitude | None:
    """The geometric mean of the horizontals' peaks, from the best sensor; its vertical if it has no other."""
    sensors = list(_sensors(recordings, windows, lowest_rate_hz=8.0))
    for vertical in (False, True):
        for sensor in sensors:
            peaks = [_peak(channel, windows) for channel in sensor if channel.vertical == vertical]
            if peaks := [peak for peak in peaks if peak.nm > 0]:
                return _combined(peaks)
    return None


def _combined(peaks: list[Amplitude]) -> Amplitude:
    # One horizontal far weaker than the other is broken, as is one that shows only noise beside a signal.
    best = max(peaks, key=lambda peak: (peak.snr or 0, peak.nm))
    live = [
        peak for peak in peaks if peak.nm > best.nm / 5 and (peak.snr or 0) >= min((best.snr or 0) / 4, 2)
    ]
    mean_nm = math.prod(peak.nm for peak in live) ** (1 / len(live))
    return Amplitude(mean_nm, best.snr, tuple(peak.channels[0] for peak in live))


def _peak(channel: _Channel, windows: Windows) -> Amplitude:
    """Ocean microseism hides small events, whose own energy lies above it."""
    for instrument in (WOOD_ANDERSON, _ABOVE_MICROSEISM):
        signal, noise = _signal_and_noise(channel, windows, instrument, taper_s=2.0)
        nm = float(np.abs(signal).max())
        snr = nm / max(float(np.abs(noise).max()), 1e-12) if len(noise) else None
        if snr is None or snr > 5:
            break
    return Amplitude(nm, snr, (channel.trace.channel,))


def largest_swing(recordings: Sequence[Recording], windows: Windows, band: Instrument) -> Amplitude | None:
    """Half the largest step from a peak to the next trough on a vertical, as ground displacement."""
    centre_hz = np.array([math.sqrt(band.low_hz * band.high_hz)])
    for sensor in _sensors(recordings, windows, lowest_rate_hz=4 * float(centre_hz[0])):
        for channel in sensor:
            deaf = (
                channel.response.quantity == "velocity"
                and abs(relative_gain(channel.response, centre_hz)[0]) < 0.05
            )
            if not channel.vertical or deaf:
                continue
            signal, noise = _signal_and_noise(channel, windows, band, taper_s=1.2 / band.low_hz)
            if swing := swing_of(signal):
                nm, period_s = swing[0], swing[1] / channel.trace.sample_rate_hz
                quiet = swing_of(noise)
                gain = max(float(abs(band.gain(np.array(1 / period_s)))), 0.25)
                return Amplitude(
                    nm / gain, nm / quiet[0] if quiet else None, (channel.trace.channel,), period_s
                )
    return None


def swing_of(samples: Floats) -> tuple[float, float] | None:
    """Half of the largest swing, and its period in samples. Parabolas place the extremes between samples."""
    steps = np.diff(samples)
    turns = np.flatnonzero(steps[:-1] * steps[1:] < 0)
    if len(turns) < 2:
        return None
    slope = (steps[turns] + steps[turns + 1]) / 2
    shift = slope / (steps[turns] - steps[turns + 1])
    swings = np.abs(np.diff(samples[turns + 1] + slope * shift / 2))
    largest = int(np.argmax(swings))
    return float(swings[largest]) / 2, 2 * float(np.diff(turns + shift)[largest])


def _signal_and_noise(
    channel: _Channel, windows: Windows, instrument: Instrument, taper_s: float
) -> tuple[Floats, Floats]:
    trace = channel.trace
    room_s = min(windows.needed.start_ns - trace.start_ns, trace.end_ns - windows.needed.end_ns) / SECOND
    taper_s = min(taper_s, max(room_s, 0.1 * taper_s))
    record = trace._replace(
        samples=simulate(trace.samples, trace.sample_rate_hz, channel.response, instrument, taper_s)
    )
    noise = record.within(
        Span(max(windows.noise.start_ns, trace.start_ns + from_seconds(taper_s)), windows.noise.end_ns)
    )
    long_enough = noise.end_ns - noise.start_ns >= (windows.noise.end_ns - windows.noise.start_ns) / 4
    return record.within(windows.signal).samples, noise.samples if long_enough else np.empty(0)


def _sensors(
    recordings: Sequence[Recording], windows: Windows, lowest_rate_hz: float
) -> Iterator[list[_Channel]]:
    """The usable channels by sensor: seismometers before accelerometers, faster before slower."""
    sensors = defaultdict(list)
    for whole, epoch in sorted(recordings, key=lambda recording: recording.trace.channel):
        covers = whole.start_ns <= windows.needed.start_ns and windows.needed.end_ns <= whole.end_ns
        if not (covers and epoch and epoch.response and whole.sample_rate_hz >= lowest_rate_hz):
            continue
        trace = whole.within(windows.read)
        if senses_ground_motion(epoch.response) and is_live(trace.within(windows.signal).samples):
            named_vertical = trace.channel.endswith("Z")
            vertical = named_vertical if epoch.dip_deg is None else abs(epoch.dip_deg) > 60 or named_vertical
            rank = (
                epoch.response.quantity == "acceleration",
                -round(trace.sample_rate_hz),
                trace.channel[:-1],
            )
            sensors[rank].append(_Channel(trace, epoch.response, vertical))
    for rank in sorted(sensors):
        if not any(is_clipped(channel.trace.within(windows.signal).samples) for channel in sensors[rank]):
            yield sensors[rank]


def is_live(samples: Floats) -> bool:
    """More than the last bit of a digitiser, or any change at all in samples that are not counts."""
    spread = float(np.ptp(samples)) if len(samples) > 4 else 0.0
    return 0 < spread < math.inf and (spread > 4 or not spread.is_integer())


def is_clipped(samples: Floats) -> bool:
    low, high = float(samples.min()), float(samples.max())
    if 0.98 * _FULL_SCALE <= max(high, -low) <= _FULL_SCALE and high - low > _FULL_SCALE / 2:
        return True
    rail = (samples == low) | (samples == high)
    return high - low > 4000 and bool(
        (rail[2:] & rail[1:-1] & rail[:-2] & (samples[2:] == samples[:-2])).any()
    )
