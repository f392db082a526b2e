"""Gaussian background noise with the spectrum of a site, in counts.

Blocks of noise are drawn in the frequency domain, each from its own seed, and overlap by half under windows
whose squares sum to one. Any stretch can thus be made without what came before it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.stations import Response
from seisledger.science.geodesy import Floats
from seisledger.science.peterson import LOW_CORNERS
from seisledger.science.qc.noise_model import high_noise_db
from seisledger.science.response import DERIVATIVES, Spectrum, relative_gain
from seisledger.simulation.network import Medium, Site
from seisledger.simulation.plan import Draw, chance

Singles = NDArray[np.float32]

# Peterson's low-noise model, up to 600 s.
_LOW_NOISE = LOW_CORNERS[:-2]
# Our own sketches of a quiet site, in dB relative to 1 Pa^2/Hz: wind under a microbarom peak, and the ocean.
_QUIET_PRESSURE = {
    "air": ((0.1, -80.0), (1.0, -58.0), (5.0, -30.0), (10.0, -36.0), (50.0, -10.0), (600.0, 15.0)),
    "water": ((0.01, -52.0), (0.025, -44.0), (0.2, -46.0), (1.0, -15.0), (5.0, 15.0), (20.0, -15.0)),
}
_PRESSURE_RANGE_DB = 25.0
_ACCELEROMETER_DB = -130.0
_SLOW_HOP = 512
_CROSSOVER_HZ = (0.02, 0.04)


def noise_db(medium: Medium, level: float, frequency_hz: Floats) -> Floats:
    """Of acceleration in the ground, and of pressure elsewhere. Held level beyond the models' ends."""
    periods_s, decibels = np.transpose(_LOW_NOISE if medium == "ground" else _QUIET_PRESSURE[medium])
    low = np.interp(-np.log(frequency_hz), np.log(periods_s), decibels)
    span = high_noise_db(frequency_hz) - low if medium == "ground" else _PRESSURE_RANGE_DB
    return np.asarray(low + level * span)


def band_noise(site: Site, centre_hz: float) -> float:
    """The rms within an octave, in nm or Pa."""
    density = 10 ** (float(noise_db(site.medium, site.noise_level, np.array(centre_hz))) / 10)
    rms = (density * centre_hz * 0.5**0.5) ** 0.5
    return float(rms * 1e9 / (2 * np.pi * centre_hz) ** 2 if site.medium == "ground" else rms)


def tile_length(rate_hz: int) -> int:
    """A power of two of samples that lasts 80 to 160 s."""
    return 1 << (80 * rate_hz).bit_length()


class Noise:
    """Periods beyond 30 s are drawn apart, at one sample a second, as they need longer blocks."""

    def __init__(self, seed: int, site: Site) -> None:
        self._rate_hz, self._length = site.sample_rate_hz, tile_length(site.sample_rate_hz)
        self._fast = _Band(seed, Draw.NOISE, site, self._rate_hz, self._length)
        self._slow = _Band(seed, Draw.SLOW_NOISE, site, 1, _SLOW_HOP)
        self._slow_tiles = lru_cache(maxsize=2)(self._slow.tile)

    def tile(self, index: int) -> Singles:
        """A row for each channel."""
        samples = self._fast.tile(index)
        seconds = np.arange(index * self._length, (index + 1) * self._length) / self._rate_hz
        first, last = int(seconds[0]) // _SLOW_HOP, int(seconds[-1] + 1) // _SLOW_HOP
        slow = np.hstack([self._slow_tiles(each) for each in range(first, last + 1)])
        grid = first * _SLOW_HOP + np.arange(slow.shape[1], dtype=float)
        for row, drift in zip(samples, slow, strict=True):
            row += np.interp(seconds, grid, drift)
        return samples


class _Band:
    def __init__(self, seed: int, draw: Draw, site: Site, rate_hz: int, hop: int) -> None:
        self._seed, self._draw, self._site, self._rate_hz, self._hop = seed, draw, site, rate_hz, hop
        self._axes = [channel.axis for channel in site.channels]
        self._tail: tuple[int, Singles] | None = None

    def tile(self, index: int) -> Singles:
        fading = (
            self._tail[1] if self._tail and self._tail[0] == index else self._block(index)[:, self._hop :]
        )
        rising = self._block(index + 1)
        self._tail = index + 1, rising[:, self._hop :].copy()
        return fading + rising[:, : self._hop]

    def _block(self, index: int) -> Singles:
        site, random = self._site, chance(self._seed, self._draw, self._site.number, index)
        white = random.standard_normal((max(self._axes) + 1, 2 * self._hop + 2), np.float32).view(
            np.complex64
        )
        spectra = white[self._axes]
        for row, channel in zip(spectra, site.channels, strict=True):
            low, rise, floor = _shape(site.medium, channel.response, self._rate_hz, self._hop)
            if channel.response.quantity == "acceleration":
                row[:] = random.standard_normal(2 * len(row), np.float32).view(np.complex64)
            row *= low * np.maximum(np.exp(rise * np.float32(site.noise_level)), floor)
        return np.asarray(np.fft.irfft(spectra) * _window(2 * self._hop), np.float32)


@lru_cache(maxsize=32)
def _shape(medium: Medium, response: Response, rate_hz: int, hop: int) -> tuple[Spectrum, Singles, Singles]:
    """A quiet site's spectrum, the log of a loud one's over it, and the sensor's own noise over it."""
    frequency_hz = np.maximum(np.fft.rfftfreq(2 * hop, 1 / rate_hz), 1e-6)
    low_db = noise_db(medium, 0.0, frequency_hz)
    gain = relative_gain(response, frequency_hz) * response.sensitivity
    if medium == "ground":
        gain *= (2j * np.pi * frequency_hz) ** (DERIVATIVES[response.quantity] - 2)
    turn = np.interp(frequency_hz, _CROSSOVER_HZ, (0, np.pi / 2))
    share = np.cos(turn) if rate_hz == 1 else np.sin(turn)
    anti_alias = np.clip((0.5 - frequency_hz / rate_hz) / 0.08, 0, 1)
    low = 10 ** (low_db / 20) * gain * share * anti_alias * np.sqrt(rate_hz * hop / 2)
    low[0] = 0
    rise = (noise_db(medium, 1.0, frequency_hz) - low_db) * np.log(10) / 20
    floor = 10 ** ((_ACCELEROMETER_DB - low_db) / 20) * (response.quantity == "acceleration")
    return low.astype(np.complex64), rise.astype(np.float32), floor.astype(np.float32)


@lru_cache(maxsize=8)
def _window(length: int) -> Singles:
    """Smooth at its ends, so that the microseism does not leak into bands 60 dB weaker."""
    arch = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return np.asarray(np.sin(np.pi / 2 * arch**2), np.float32)
