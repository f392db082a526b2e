"""The shape of each wave, as a site's channels record it."""

import math
from functools import lru_cache

import numpy as np

from seisledger.domain.stations import Response
from seisledger.science.geodesy import KM_PER_DEG, Floats
from seisledger.science.response import Spectrum, counts_per_nm, relative_gain
from seisledger.simulation.arrivals import PHASES, SURFACE_SPEEDS_KM_S, Wave
from seisledger.simulation.network import Site
from seisledger.simulation.noise import Singles
from seisledger.simulation.plan import Draw, Source, chance

_SURFACE_S_KM_S = 3.46
_STRESS_DROP_PA = 3e6
_PRESSURE_BANDS_HZ = {"I": (0.5, 2.0), "H": (8.0, 50.0), "T": (3.0, 8.0)}
_EMERGENT = {"Lg": 0.25, "T": 1.0}
"""Waves without a sharp front, and their rise time as a share of their decay time."""


def add_wave(counts: Singles, first: int, site: Site, wave: Wave, seed: int) -> None:
    """`counts` has a row for each channel, and begins at sample `first` of the simulation."""
    onset = wave.onset_s * site.sample_rate_hz
    begin = math.floor(onset - 0.5)
    low = max(begin, first)
    high = min(begin + int(wave.length_s * site.sample_rate_hz), first + counts.shape[1])
    if low >= high:
        return
    if wave.phase.name in SURFACE_SPEEDS_KM_S:
        train = _dispersed(site, wave, (np.arange(low, high) - onset) / site.sample_rate_hz)
    else:
        train = _pulse_and_coda(site, wave, seed, onset - begin)[:, low - begin : high - begin]
    counts[:, low - first : high - first] += train


def corner_hz(source: Source) -> float:
    """Brune's (1970), from the moment of Hanks and Kanamori (1979). An explosion is more compact."""
    moment = 10 ** (1.5 * source.magnitude + 9.1)
    corner = 0.49 * 3500 * (_STRESS_DROP_PA / moment) ** (1 / 3)
    return float(corner * (2 if source.kind == "explosion" else 1))


def _pulse_and_coda(site: Site, wave: Wave, seed: int, delay: float) -> Floats:
    """A spike and a fading random coda, coloured by source and path, then scaled to the wave's amplitude."""
    rate_hz, phase = site.sample_rate_hz, wave.phase
    count = int(wave.length_s * rate_hz)
    size = min(n for n in (1 << count.bit_length(), 3 << (count // 3).bit_length()) if n > count)
    _, warped_hz, unit_delay = _frequencies(size, rate_hz)
    gauge = phase.gauge(wave.distance_deg)
    if gauge == "pressure":
        low_hz, width_hz = _PRESSURE_BANDS_HZ[phase.name]
        colour = gauged = (warped_hz / (low_hz + warped_hz)) ** 2 / (1 + warped_hz / width_hz) ** 3
    else:
        corner = corner_hz(wave.source) * (1 if phase.shear else 1.5)
        # t* is the travel time over Q, until rays dive below the asthenosphere.
        t_star_s = 0.015 + min(wave.travel_s / (1200 if phase.shear else 700), 3.5 if phase.shear else 0.8)
        if gauge == "short-period" and phase.shear:
            t_star_s = min(t_star_s * max(wave.distance_deg / 8, 1), 3.5)
        source = 1 / (1 + warped_hz / corner) ** 2
        colour = gauged = source / (1 + warped_hz * (t_star_s / 0.3)) ** 2
        if gauge == "short-period" and phase.shear:
            # Its share of P holds before the mantle has absorbed more of it than of P.
            gauged = source / (1 + warped_hz * (t_star_s / 1.2)) ** 2
        width_hz = max(min(corner, 0.3 / t_star_s, rate_hz / 4), 0.3)
    spectra = np.fft.rfft(_excitation(site, wave, seed, count, width_hz), size)
    scale = wave.amplitude / _measure(spectra, gauged, wave, size, rate_hz)
    # Thiran's all-pass delays by a fraction of a sample with no ringing ahead of the onset.
    thiran = (1 - delay) / (1 + delay)
    spectra *= colour * (scale * (thiran + unit_delay) / (1 + thiran * unit_delay))
    recorded = np.array([spectra[c.axis] * _sensor(c.response, size, rate_hz) for c in site.channels])
    fade = np.minimum(np.linspace(3, 0, count), 1)
    return np.asarray(np.fft.irfft(recorded, size)[:, :count] * (fade * fade * (3 - 2 * fade)))


def _excitation(site: Site, wave: Wave, seed: int, count: int, width_hz: float) -> Floats:
    """A row for each axis. The coda starts out polarised like the direct wave, and loses that."""
    key = (*wave.key, PHASES.index(wave.phase))
    direction = _direction(wave)[:, None] if site.medium == "ground" else np.ones((1, 1))
    shape = (len(direction) + 1, count)
    random = chance(seed, Draw.CODA, *key, site.reference).standard_normal(shape, np.float32)
    if site.code != site.station:
        own = chance(seed, Draw.ELEMENT_CODA, *key, site.number).standard_normal(shape, np.float32)
        random[1:] = own[1:]
    age = np.arange(count) / (site.sample_rate_hz * wave.decay_s)
    rise = _EMERGENT.get(wave.phase.name, 0.5 / (width_hz * wave.decay_s))
    early, late = np.exp(-age), 0.15 * np.exp(-age / 5)
    level = math.sqrt(0.25 * width_hz / site.sample_rate_hz) * (1 - np.exp(-age / rise))
    scattered = 0.25 * early + (0.8 if site.medium == "ground" else 0.3) * late
    if wave.phase.shear:
        scattered += 0.2 * early
    motion = direction * (random[0] * level * (early + 0.5 * late)) + random[1:] * (level * scattered)
    if wave.phase.name not in _EMERGENT:
        motion[:, :1] += direction
    return np.asarray(motion)


def _direction(wave: Wave) -> Floats:
    """Up, north and east. Earthquakes slip along their strike; explosions push outward everywhere."""
    turn = 2 * math.radians(wave.azimuth_deg - wave.source.strike_deg)
    explosive = wave.source.kind == "explosion"
    sine = min(abs(wave.slowness_s_deg) / KM_PER_DEG * _SURFACE_S_KM_S, 0.9)
    if wave.phase.shear:
        # Slow rock under the station steepens the ray, which leaves S mostly on the horizontals.
        up, radial, transverse = -0.35 * sine, 0.7, 0.3 if explosive else math.copysign(0.7, math.cos(turn))
    else:
        # At a free surface P seems to arrive at twice the angle of the S that it reflects (Wiechert).
        incidence = 2 * math.asin(0.75 * sine)
        sign = 1 if explosive else math.copysign(1, math.sin(turn))
        up, radial, transverse = sign * math.cos(incidence), sign * math.sin(incidence), 0
    return np.array([up, *_north_east(wave, radial, transverse)])


def _north_east(wave: Wave, radial: float, transverse: float) -> tuple[float, float]:
    """Radial points away from the source."""
    cosine, sine = (
        math.cos(math.radians(wave.back_azimuth_deg)),
        math.sin(math.radians(wave.back_azimuth_deg)),
    )
    return -radial * cosine + transverse * sine, -radial * sine - transverse * cosine


def _measure(spectra: Spectrum, colour: Spectrum, wave: Wave, size: int, rate_hz: int) -> float:
    """What an analyst would read off the unscaled wave."""
    gauge = wave.phase.gauge(wave.distance_deg)
    rows = spectra[1:] if wave.phase.shear else spectra[:1]
    record = np.fft.irfft(rows * (colour * _gauge_gain(gauge, size, rate_hz)), size)
    if gauge == "short-period":
        return float(np.ptp(record[:, : int(5.5 * rate_hz)], axis=1).max()) / 2
    return float(np.abs(record).max(axis=1).prod() ** (1 / len(record)))


@lru_cache(maxsize=128)
def _gauge_gain(gauge: str, size: int, rate_hz: int) -> Spectrum:
    s = 1j * _frequencies(size, rate_hz)[0]
    if gauge == "wood-anderson":
        return np.asarray((0.8 * s) ** 2 / ((0.8 * s) ** 2 + 1.4 * 0.8 * s + 1))
    if gauge == "short-period":
        # Amplitude over period is velocity over 2 pi; here through third-order corners at 0.8 and 4.5 Hz.
        low, high = 0.8 / s, s / 4.5
        return np.asarray(s / ((1 + low) * (1 + low + low**2) * (1 + high) * (1 + high + high**2)))
    return np.ones_like(s)


@lru_cache(maxsize=64)
def _frequencies(size: int, rate_hz: int) -> tuple[Floats, Spectrum, Spectrum]:
    """Also i times the frequency as the bilinear transform warps it, which keeps sampled filters causal."""
    frequency_hz = np.maximum(np.fft.rfftfreq(size, 1 / rate_hz), 1e-6)
    angle = np.pi * frequency_hz / rate_hz
    return (
        frequency_hz,
        1j * rate_hz / np.pi * np.tan(np.minimum(angle, np.pi / 2 - 1e-6)),
        np.exp(-2j * angle),
    )


@lru_cache(maxsize=128)
def _sensor(response: Response, size: int, rate_hz: int) -> Spectrum:
    frequency_hz = _frequencies(size, rate_hz)[0]
    if response.quantity == "pressure":
        return relative_gain(response, frequency_hz) * response.sensitivity
    return counts_per_nm(response, frequency_hz)


def _dispersed(site: Site, wave: Wave, seconds: Floats) -> Floats:
    """A sweep from 60 s down to 13 s, largest at 20 s. Near the source its periods are shorter."""
    shrink = min(wave.distance_deg / 7, 1) ** 0.6
    progress = np.clip(seconds / wave.length_s, 0, 1)
    first_hz, growth = 1 / (60 * shrink), math.log(60 / 13)
    frequency_hz = first_hz * np.exp(growth * progress)
    cycles = (frequency_hz - first_hz) * wave.length_s / growth
    envelope = np.sin(np.pi * progress**2) ** 4 + 0.3 * np.sin(np.pi * progress) ** 4 * (1 - progress) ** 2
    motion = wave.amplitude * shrink * envelope * np.exp(2j * np.pi * cycles)
    # Rayleigh waves roll backwards: at the top of its ellipse the ground moves towards the source.
    axes = (
        (1, *(0.7j * part for part in _north_east(wave, 1, 0)))
        if wave.phase.name == "LR"
        else (0, *_north_east(wave, 0, 1))
    )
    responses = {channel.response for channel in site.channels}
    heard = {response: motion * counts_per_nm(response, frequency_hz) for response in responses}
    return np.array([(axes[channel.axis] * heard[channel.response]).real for channel in site.channels])
