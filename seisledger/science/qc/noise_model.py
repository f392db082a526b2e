"""What a channel would record at the noisiest of sound stations."""

from functools import lru_cache

import numpy as np

from seisledger.domain.stations import Response
from seisledger.science.geodesy import Floats
from seisledger.science.peterson import HIGH_CORNERS
from seisledger.science.response import counts_per_nm

# Peterson's high-noise model, up to 355 s.
_PERIODS_S, _DECIBELS = np.transpose(HIGH_CORNERS[:-1])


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
