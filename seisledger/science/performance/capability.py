"""The smallest event that a network can detect at a place, and how well it would locate it."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from msgspec import Meta

from seisledger.domain.performance import Sensitivity
from seisledger.science.detection.motion import Band
from seisledger.science.geodesy import KM_PER_DEG, Floats, distance_azimuth
from seisledger.science.interfaces import Plugin, Predictor
from seisledger.science.response import Instrument, senses_ground_motion, simulate
from seisledger.science.traces import Recording

# A P wave's peak over its rms in a detector's short window.
_CREST = 2.0
# The period at which `amplitude_decay` holds near the source.
_LOCAL_PERIOD_S = 0.3
_FEWEST_CYCLES = 5
_BEST_STATIONS, _CELLS_AT_ONCE = 30, 128
_OFFSETS = np.arange(-30, 31) / 10
_FARTHEST_S_DEG = 15.0
_PICK_SIGMA_S = 0.1
# Chi-square's 90% point for two degrees of freedom.
_ELLIPSE = 4.605


class Question(NamedTuple):
    depth_km: float
    min_stations: int
    reach_km: float
    """From the nearest station."""
    has_shear: bool
    magnitude: float | None


class Assessment(NamedTuple):
    """One value for each place, or NaN."""

    magnitudes: Floats
    errors_km: Floats
    probabilities: Floats


class CapabilityModel(Protocol):
    @property
    def confidence(self) -> float: ...
    @property
    def min_stations(self) -> int | None: ...
    @property
    def depth_km(self) -> float: ...
    @property
    def cells(self) -> int: ...
    @property
    def lookback_s(self) -> float: ...
    @property
    def stale_s(self) -> float: ...
    @property
    def silent_s(self) -> float: ...

    def level(
        self, recordings: Sequence[Recording], band: Band, power_ratio: float, lta_s: float
    ) -> float | None:
        """The log10 of amplitude over period, in nm/s, that would trigger a detector on this channel."""

    def assess(
        self, stations: Sequence[Sensitivity], places: Floats, question: Question, predictor: Predictor
    ) -> Assessment:
        """`places` are rows of latitude and longitude. Every station has a level."""


class StationCount(Plugin, frozen=True):
    """An event is detected if enough stations see its P, each with a log-normal chance."""

    confidence: Annotated[float, Meta(ge=0.05, le=0.99)] = 0.9
    min_stations: Annotated[int, Meta(ge=1, le=12)] | None = None
    """By default, as many as association needs."""
    depth_km: Annotated[float, Meta(ge=0, le=700)] = 10.0
    station_sigma: Annotated[float, Meta(ge=0.05, le=0.8)] = 0.35
    event_sigma: Annotated[float, Meta(ge=0, le=0.5)] = 0.2
    """How far amplitudes scatter from station to station, and for all stations together."""
    cells: Annotated[int, Meta(ge=1, le=120)] = 48
    """Along the map's longer side."""
    lookback_s: Annotated[float, Meta(ge=5, le=3600)] = 300.0
    stale_s: Annotated[float, Meta(ge=1, le=3600)] = 120.0
    silent_s: Annotated[float, Meta(ge=1, le=1e8)] = 86_400.0
    """A station is down after `stale_s` without samples or, if it supplies picks, this long without one."""

    def level(
        self, recordings: Sequence[Recording], band: Band, power_ratio: float, lta_s: float
    ) -> float | None:
        low_hz, high_hz = band
        noise: list[float] = []
        for trace, epoch in recordings:
            rate_hz, response = trace.sample_rate_hz, epoch and epoch.response
            edge = math.ceil(2 * rate_hz / low_hz)
            length = len(trace.samples) - 2 * edge
            if (
                not (response and senses_ground_motion(response))
                or length < _FEWEST_CYCLES * rate_hz / low_hz
            ):
                continue
            velocity = simulate(trace.samples, rate_hz, response, Instrument(*band, derivative=1), 2 / low_hz)
            parts = np.array_split(velocity[edge:-edge], max(round(length / max(lta_s * rate_hz, 1)), 1))
            noise += [float(part.std()) for part in parts if np.ptp(trace.samples) > 0]
        # The median passes over the signals among the noise.
        if not noise or not (rms := float(np.median(noise))) > 0:
            return None
        # Near the source magnitudes follow displacement, of which a higher band needs less.
        shorter = min(1 / math.sqrt(low_hz * high_hz) / _LOCAL_PERIOD_S, 1)
        return math.log10(_CREST * math.sqrt(power_ratio - 1) * rms * shorter / (2 * math.pi))

    def assess(
        self, stations: Sequence[Sensitivity], places: Floats, question: Question, predictor: Predictor
    ) -> Assessment:
        sites = np.array([(s.latitude, s.longitude, s.level, self._own_sigma(s)) for s in stations], float)
        shares = np.array_split(places, len(places) // _CELLS_AT_ONCE + 1)
        return Assessment(*np.hstack([self._assess(sites, share, question, predictor) for share in shares]))

    def _own_sigma(self, station: Sensitivity) -> float:
        """A spread that was fitted to events holds the events' own too."""
        if station.spread is None:
            return self.station_sigma
        return math.sqrt(max(station.spread**2 - self.event_sigma**2, 0.01))

    def _assess(self, sites: Floats, places: Floats, question: Question, predictor: Predictor) -> Floats:
        from scipy.special import ndtr

        distance, azimuth = distance_azimuth(places[:, :1], places[:, 1:], sites[:, 0], sites[:, 1])
        is_reached = distance.min(axis=1) * KM_PER_DEG <= question.reach_km
        needed = sites[:, 2] + predictor.amplitude_decay("P", distance, question.depth_km)
        best = np.argsort(needed, axis=1, kind="stable")[:, :_BEST_STATIONS]
        distance, azimuth, needed = (
            np.take_along_axis(each, best, 1) for each in (distance, azimuth, needed)
        )
        needed, sigma = np.nan_to_num(needed, nan=99.0), sites[best, 3]
        trials = needed[:, question.min_stations - 1, None] + _OFFSETS
        chances = ndtr((trials[:, :, None] - needed[:, None, :]) / sigma[:, None, :])
        kernel = np.exp(-(((_OFFSETS[:, None] - _OFFSETS) / max(self.event_sigma, 1e-3)) ** 2) / 2)
        curves = at_least(question.min_stations, chances) @ (kernel / kernel.sum(axis=0))
        pairs = list(zip(trials, curves, strict=True))
        least = np.array([np.interp(self.confidence, curve, own) for own, curve in pairs])
        asked = least if question.magnitude is None else np.full(len(least), question.magnitude)
        found = np.array([np.interp(size, *pair) for size, pair in zip(asked, pairs, strict=True)])
        weights = ndtr((asked[:, None] - needed) / sigma)
        errors = np.where(
            found >= 0.5 * self.confidence,
            _errors_km(distance, azimuth, weights, question, predictor),
            np.nan,
        )
        return np.where(is_reached & (least < 20), np.array([least, errors, found]), np.nan)


def at_least(count: int, chances: Floats) -> Floats:
    """The probability of that many of some independent things, whose chances lie along the last axis."""
    exactly = np.zeros((count, *chances.shape[:-1]))
    exactly[0] = 1
    for chance in np.moveaxis(chances, -1, 0):
        moved = exactly * chance
        exactly -= moved
        exactly[1:] += moved[:-1]
    return np.asarray(1 - exactly.sum(axis=0))


def _errors_km(
    distance_deg: Floats, azimuth_deg: Floats, weights: Floats, question: Question, predictor: Predictor
) -> Floats:
    """From arrival times alone, at a known depth. Each station counts by its chance of detecting."""
    information, azimuth = np.zeros((len(weights), 3, 3)), np.radians(azimuth_deg)
    for phase in "PS" if question.has_shear else "P":
        due = predictor.predict(phase, distance_deg, question.depth_km)
        slowness = due.slowness_s_deg / KM_PER_DEG
        slopes = np.stack([slowness * np.sin(azimuth), slowness * np.cos(azimuth), np.ones_like(azimuth)], -1)
        own = (
            weights * (phase == "P" or distance_deg <= _FARTHEST_S_DEG) / (due.sigma_s**2 + _PICK_SIGMA_S**2)
        )
        slopes, own = np.nan_to_num(slopes), np.nan_to_num(own)
        information += np.einsum("ps,psi,psj->pij", own, slopes, slopes)
    timing = information[:, :2, 2:]
    horizontal = information[:, :2, :2] - timing * timing.transpose(0, 2, 1) / np.maximum(
        information[:, 2:, 2:], 1e-30
    )
    weakest = np.linalg.eigvalsh(horizontal)[:, 0]
    # An ellipse of more than 2,000 km locates nothing.
    return np.asarray(np.sqrt(_ELLIPSE / np.where(weakest > _ELLIPSE / 2000**2, weakest, np.nan)))
