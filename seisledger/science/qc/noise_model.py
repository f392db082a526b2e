"""What a channel would record at the noisiest of sound stations."""

from functools import lru_cache

import numpy as np

from seisledger.domain.stations import Response
from seisledger.science.geodesy import Floats
from seisledger.science.response import counts_per_nm

# The corners of Peterson's (1993) new high-noise model: period in s, and dB relative to 1 (m/s^2)^2/Hz.
_PERIODS_S = (0.1, 0.22, 0.32, 0.8, 3.8, 4.6, 6.3, 7.9, 15.4, 20.0, 354.8)
_DECIBELS = (-91.5, -97.4, -110.5, -120.0, -98.0, -96.5, -101.0, -113.5, -120.0, -138.5, -126.0)


def high_noise_db(frequency_hz: Floats) -> Floats:
    """Held level beyond the model's ends."""
    return np.asarray(np.interp(-np.log(frequency_hz), np.log(_PERIODS_S), _DECIBELS))


@lru_cache(maxsize=4096)
def high_noise_step(response: Response, rate_hz: float) -> float:
    """The rms difference between successive samples, in counts."""
    frequency_hz = np.geomspace(0.4e-3, 0.4, 200) * rate_hz
    acceleration = 10 ** (high_noise_db(frequency_hz) / 10)
    with np.errstate(all="ignore"):
        counts = np.abs(counts_per_nm(response, frequency_hz)) * 1e9 / (2 * np.pi * frequency_hz) ** 2
        differenced = counts * 2 * np.sin(np.pi * frequency_hz / rate_hz)
        return float(np.sqrt(np.trapezoid(acceleration * differenced**2, frequency_hz)))
