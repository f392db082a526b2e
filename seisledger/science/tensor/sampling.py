"""One filter and one grid of times for records and synthetics alike."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisledger.domain.tensors import Band, Motion
from seisledger.science.geodesy import Floats
from seisledger.science.response import Spectrum
from seisledger.science.tensor.greens import SAMPLES_PER_CYCLE, Greens
from seisledger.science.tensor.wavenumber import low_pass

# Periods of the lowest frequency in which the filter rings down.
_RINGING = 8


class Passband(NamedTuple):
    band: Band
    motion: Motion

    @property
    def rate_hz(self) -> float:
        return SAMPLES_PER_CYCLE * self.band.high_hz

    def gain(self, frequency_hz: Floats) -> Spectrum:
        low, high, order = self.band.low_hz, self.band.high_hz, self.band.order
        s = 1j * (frequency_hz**2 - low * high) / (frequency_hz * (high - low))
        poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
        once = 1 / np.prod(s[:, None] - poles, axis=1)
        return np.asarray(once if self.band.passes == 1 else once * once.conj())

    def sample(
        self, series: Floats, start_s: float, rate_hz: float, gain: Callable[[Floats], Spectrum], at: range
    ) -> Floats:
        """Displacement, once through `gain`, as this motion at the given samples of the grid."""
        high_hz = self.band.high_hz
        count = 1 << math.ceil(series.shape[-1] + _RINGING * rate_hz / self.band.low_hz).bit_length()
        frequency = np.arange(1, min(count // 2, int(4 * high_hz * count / rate_hz))) * (rate_hz / count)
        spectrum = np.fft.rfft(series, count)[..., 1 : len(frequency) + 1] * (2 / count)
        spectrum *= gain(frequency) * low_pass(frequency, high_hz) * np.exp(-2j * np.pi * frequency * start_s)
        if self.motion == "velocity":
            spectrum *= 2j * np.pi * frequency
        return np.asarray((spectrum @ _phasors(rate_hz / count / self.rate_hz, len(frequency), at)).real)

    def of_greens(self, greens: Greens, is_filtered: bool, at: range) -> Floats:
        """Filtered as steps, because the ground stays displaced after the series has ended."""
        if is_filtered:
            return self.sample(greens.samples, greens.start_s, greens.rate_hz, np.ones_like, at)

        def gain(frequency_hz: Floats) -> Spectrum:
            return np.asarray(
                self.gain(frequency_hz) / -np.expm1(-2j * np.pi * frequency_hz / greens.rate_hz)
            )

        return self.sample(np.diff(greens.samples, prepend=0), greens.start_s, greens.rate_hz, gain, at)


@lru_cache(maxsize=2)
def _phasors(cycles_per_sample: float, count: int, at: range) -> Spectrum:
    return np.asarray(np.exp(2j * np.pi * cycles_per_sample * np.outer(np.arange(1, count + 1), at)))
