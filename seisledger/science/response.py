"""From counts to what a standard instrument would have written."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.stations import Response
from seisledger.science.geodesy import Floats

Spectrum = NDArray[np.complex128]

DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
_WATER_LEVEL = 1e-3


class Instrument(NamedTuple):
    """Ground displacement through a band-pass, and through a pendulum if it has a period."""

    low_hz: float
    high_hz: float
    period_s: float | None = None
    damping: float = 0.7
    derivative: int = 0
    """1 for velocity, 2 for acceleration."""

    def gain(self, frequency_hz: Floats) -> Spectrum:
        """The band-pass is a Butterworth of order 4 without its phase."""
        frequency = np.maximum(frequency_hz, 1e-9)
        band = ((1 + (self.low_hz / frequency) ** 8) * (1 + (frequency / self.high_hz) ** 8)) ** -0.5
        if self.period_s is None:
            return np.asarray(band * (2j * np.pi * frequency) ** self.derivative)
        s = 1j * frequency * self.period_s
        return np.asarray(band * s * s / (s * s + 2 * self.damping * s + 1))


WOOD_ANDERSON = Instrument(0.1, 40.0, period_s=0.8, damping=0.7)
"""After Uhrhammer and Collins (1990), with a magnification of 1 as the IASPEI formula expects."""


def senses_ground_motion(response: Response | None) -> bool:
    return (
        response is not None and response.quantity in DERIVATIVES and 0 < abs(response.sensitivity) < np.inf
    )


def relative_gain(response: Response, frequency_hz: Floats) -> Spectrum:
    """The poles, zeros and table, scaled to 1 at the frequency where the sensitivity holds."""
    s = 2j * np.pi * np.append(frequency_hz, max(response.frequency_hz, 1e-6))
    gain = np.ones(len(s), complex)
    if response.table:
        frequency, amplitude, phase_deg = np.array(response.table).T
        table = np.column_stack((frequency, np.log(amplitude), np.radians(phase_deg)))
        gain = np.exp(tabulated_log_gain(table, s.imag / (2 * np.pi)))
    for zero in response.zeros:
        gain *= s - complex(*zero)
    for pole in response.poles:
        gain /= s - complex(*pole)
    return np.asarray(gain[:-1] / abs(gain[-1]))


def tabulated_log_gain(table: Floats, frequency_hz: Floats) -> Spectrum:
    """From rows of frequency, log amplitude and phase, in straight lines over log frequency.

    Below the table the amplitude goes on falling as it began; otherwise the nearest row holds.
    """
    x, known = np.log(np.maximum(frequency_hz, 1e-9)), np.log(table[:, 0])
    slope = np.clip((table[1, 1] - table[0, 1]) / (known[1] - known[0]), 0, 8)
    return np.asarray(
        np.interp(x, known, table[:, 1] + 1j * table[:, 2]) + slope * np.minimum(x - known[0], 0)
    )


def counts_per_nm(response: Response, frequency_hz: Floats) -> Spectrum:
    derivative = (2j * np.pi * frequency_hz) ** DERIVATIVES[response.quantity]
    return np.asarray(relative_gain(response, frequency_hz) * derivative * response.sensitivity * 1e-9)


def simulate(
    samples: Floats, rate_hz: float, response: Response, instrument: Instrument, taper_s: float
) -> Floats:
    """The instrument's record in nm. The first and last `taper_s` are faded out."""
    count = len(samples)
    ramp = np.linspace(-1, 1, count)
    signal = samples - samples.mean()
    signal -= ramp * (ramp @ signal) / (ramp @ ramp)
    edge = min(round(taper_s * rate_hz), count // 2)
    fade = np.sin(np.linspace(0, np.pi / 2, edge)) ** 2
    signal[:edge] *= fade
    signal[count - edge :] *= fade[::-1]
    size = 1 << (count + count // 4).bit_length()
    return np.fft.irfft(np.fft.rfft(signal, size) * _transfer(response, instrument, size, rate_hz), size)[
        :count
    ]


@lru_cache(maxsize=256)
def _transfer(response: Response, instrument: Instrument, size: int, rate_hz: float) -> Spectrum:
    frequency = np.arange(1.0, size // 2 + 1) * (rate_hz / size)
    sensor = counts_per_nm(response, frequency)
    # Where the sensor is all but deaf, dividing by its response would only magnify noise.
    hearing = np.abs(sensor) / frequency ** (2 if response.quantity == "acceleration" else 1)
    floor = _WATER_LEVEL * hearing[frequency <= max(instrument.high_hz, frequency[0])].max()
    damped = hearing**2 / (hearing**2 + floor**2)
    below_nyquist = np.clip((0.5 - frequency / rate_hz) / 0.05, 0, 1)
    return np.append(0, instrument.gain(frequency) * damped * below_nyquist / sensor)
