"""Probability densities of a channel's noise, after McNamara and Buland (2004)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from msgspec import Meta

from seisledger.domain.performance import PeriodBin
from seisledger.domain.stations import Response
from seisledger.domain.studies import Inconclusive
from seisledger.domain.time import Span, from_seconds
from seisledger.science.geodesy import Floats
from seisledger.science.interfaces import Plugin
from seisledger.science.response import DERIVATIVES, relative_gain
from seisledger.science.traces import Recording, Samples

Reader = Callable[[Span], list[Recording]]
"""One channel's samples that have a response, in pieces without gaps."""

_STEPS_PER_OCTAVE = 8
_FEWEST_SAMPLES = 256
# Above this share of the sample rate sets in the anti-alias filter, which our responses leave out.
_USABLE_SHARE = 0.4
_WINDOWS_PER_READ = 6
_MOST_HALVINGS = 12
# Of the largest sample. What is left of a constant or a ramp once its trend is gone.
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    window_s: float
    windows: int
    bins: tuple[PeriodBin, ...]


class NoiseEstimator(Protocol):
    def estimate(self, read: Reader, spans: list[Span]) -> Estimate:
        """`spans` hold all the data, and may hide gaps. Raises Inconclusive."""


class OctaveDensities(Plugin, frozen=True):
    """Welch's spectrum of each window, averaged in dB over octaves that lie an eighth of an octave apart."""

    window_s: Annotated[float, Meta(ge=1, le=21_600)] = 3600.0
    overlap: Annotated[float, Meta(ge=0, le=0.9)] = 0.5
    min_windows: Annotated[int, Meta(ge=1, le=1000)] = 8
    """The window is halved until the data hold this many."""

    def estimate(self, read: Reader, spans: list[Span]) -> Estimate:
        window_s, windows = self._length_s(read, spans), 0
        levels: dict[int, list[float]] = defaultdict(list)
        for samples, rate_hz, response in self._windows(read, spans, window_s):
            if octaves := octave_levels(samples, rate_hz, response):
                windows += 1
                for step, decibels in octaves.items():
                    levels[step].append(decibels)
        if not windows:
            raise Inconclusive("the samples are flat")
        return Estimate(window_s, windows, tuple(_bin(step, levels[step]) for step in sorted(levels)))

    def _length_s(self, read: Reader, spans: list[Span]) -> float:
        longest_ns = max(end - start for start, end in spans)
        best: tuple[int, float] = (0, 0.0)
        for window_s in (self.window_s / 2.0**halvings for halvings in range(_MOST_HALVINGS)):
            count = 0
            for _ in self._windows(read, spans, window_s) if window_s < longest_ns / 1e9 + 1 else ():
                if (count := count + 1) == self.min_windows:
                    return window_s
            best = max(best, (count, window_s))
        if not best[0]:
            raise Inconclusive(f"no stretch of {_FEWEST_SAMPLES} samples is free of gaps and masks")
        return best[1]

    def _windows(
        self, read: Reader, spans: list[Span], window_s: float
    ) -> Iterator[tuple[Samples, float, Response]]:
        step_ns, window_ns = from_seconds(window_s * (1 - self.overlap)), from_seconds(window_s)
        read_ns = step_ns * math.ceil(_WINDOWS_PER_READ * max(window_s, 600) * 1e9 / step_ns)
        for start_ns, end_ns in spans:
            for first_ns in range(start_ns, end_ns, read_ns):
                stop_ns = first_ns + read_ns
                for trace, epoch in read(Span(first_ns, min(stop_ns + window_ns, end_ns))):
                    count = round(window_s * trace.sample_rate_hz)
                    for time_ns in range(trace.start_ns, min(trace.end_ns, stop_ns), step_ns):
                        samples = trace.samples[trace.index_at(time_ns) :][:count]
                        if len(samples) < max(count, _FEWEST_SAMPLES) or not (epoch and epoch.response):
                            break
                        yield samples, trace.sample_rate_hz, epoch.response


def octave_levels(samples: Samples, rate_hz: float, response: Response) -> dict[int, float]:
    """In dB of acceleration or pressure, by eighths of an octave from 1 s. Nothing for a flat window."""
    length = 1 << ((len(samples) // 4).bit_length() - 1)
    pieces = np.lib.stride_tricks.sliding_window_view(samples, length)[:: length // 4]
    ramp, taper = np.linspace(-1, 1, length), _taper(length)
    power = np.zeros(length // 2)
    for piece in pieces:
        level = piece - piece.mean()
        level -= ramp * (ramp @ level) / (ramp @ ramp)
        if not np.abs(level).max() > _ROUNDING * np.abs(piece).max():
            return {}
        power += np.abs(np.fft.rfft(level * taper)[1:]) ** 2
    power *= 2 / (len(pieces) * rate_hz * (taper @ taper))
    steps, first, stop, gain_db = _octaves(length, rate_hz, response)
    sums = np.append(0, np.cumsum(10 * np.log10(np.maximum(power, 1e-300)) - gain_db))
    return dict(zip(steps.tolist(), ((sums[stop] - sums[first]) / (stop - first)).tolist(), strict=True))


@lru_cache(maxsize=4)
def _taper(length: int) -> Floats:
    """A cosine over a tenth of each end."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / (0.1 * (length - 1))
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2)


@lru_cache(maxsize=4)
def _octaves(length: int, rate_hz: float, response: Response) -> tuple[np.ndarray, ...]:
    frequency_hz = np.arange(1.0, length // 2 + 1) * rate_hz / length
    shortest, longest = math.sqrt(2) / (_USABLE_SHARE * rate_hz), length / rate_hz / 4
    steps = np.arange(
        math.ceil(_STEPS_PER_OCTAVE * math.log2(shortest)),
        math.floor(_STEPS_PER_OCTAVE * math.log2(longest)) + 1,
    )
    centres_hz = 2.0 ** (-steps / _STEPS_PER_OCTAVE)
    first = np.searchsorted(frequency_hz, centres_hz / math.sqrt(2) * (1 - 1e-9))
    stop = np.searchsorted(frequency_hz, centres_hz * math.sqrt(2) * (1 + 1e-9))
    to_acceleration = 2 - DERIVATIVES.get(response.quantity, 2)
    gain = np.abs(relative_gain(response, frequency_hz) * response.sensitivity)
    gain /= (2 * np.pi * frequency_hz) ** to_acceleration
    return steps, first, stop, 20 * np.log10(np.maximum(gain, 1e-100))


def _bin(step: int, decibels: list[float]) -> PeriodBin:
    whole = np.floor(decibels).astype(int)
    low, median, high = np.percentile(decibels, (10, 50, 90)).round(1).tolist()
    period_s = float(f"{2 ** (step / _STEPS_PER_OCTAVE):.5g}")
    return PeriodBin(
        period_s, low, median, high, int(whole.min()), tuple(np.bincount(whole - whole.min()).tolist())
    )
