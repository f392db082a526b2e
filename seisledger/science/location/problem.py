"""Readings as arrays, and how well a trial hypocentre explains them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import SECOND
from seisledger.science.geodesy import EARTH_RADIUS_KM, KM_PER_DEG, Floats, destination, wrapped_deg
from seisledger.science.interfaces import Arrivals, Predictor, Reading
from seisledger.science.location.naming import SLOW_PHASES, Option

Indices = NDArray[np.intp]
NORTH, EAST, DEPTH, TIME = range(4)

FULL_WEIGHT_SIGMAS = 1.5
_AZIMUTH_SIGMA_DEG, _SHEAR_AZIMUTH_SIGMA_DEG, _AZIMUTH_MODEL_DEG = 8.0, 35.0, 5.0
_SLOWNESS_SIGMA_S_DEG = 1.0
_CRUSTAL_SLOWNESS_S_DEG = 13.0
_PLENTY = 30
_ABSENT = 1e9
_PROBE_DEG = 0.25


class Point(NamedTuple):
    latitude: float
    longitude: float
    depth_km: float
    time_s: float
    """After the problem's `epoch_ns`."""


class Fit(NamedTuple):
    """Residuals at a point: each reading's time, then the azimuths, then the slownesses that exist."""

    point: Point
    arrivals: Arrivals
    """For every option of every reading."""
    chosen: Indices
    """For each reading, its option."""
    residuals: Floats
    """Huge where the phase does not exist."""
    sigmas: Floats


def loss(sigmas_off: Floats) -> Floats:
    """Least squares near zero and logarithmic beyond, so that a far outlier hardly pulls."""
    size = np.abs(sigmas_off)
    inner = np.minimum(size, FULL_WEIGHT_SIGMAS)
    return np.asarray(
        inner * inner / 2 + FULL_WEIGHT_SIGMAS**2 * np.log(np.maximum(size / FULL_WEIGHT_SIGMAS, 1))
    )


def _measured(values: Sequence[float | None], least: float) -> Floats:
    """NaN where a value is absent, or is one of the negative numbers that bulletins write for that."""
    array = np.array(values, float)
    return np.where(np.isfinite(array) & (array >= least), array, np.nan)


class Problem:
    def __init__(
        self,
        readings: Sequence[Reading],
        options: Sequence[tuple[Option, ...]],
        predictor: Predictor,
        epoch_ns: int,
    ) -> None:
        self.readings, self.options, self.predictor, self.epoch_ns = readings, options, predictor, epoch_ns
        self.count = len(readings)
        counts = np.array([len(each) for each in options])
        self.owner = np.repeat(np.arange(self.count), counts)
        self.first = np.cumsum(counts) - counts
        self._slots = self.first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        self.phases, penalty, doubt = zip(*(option for each in options for option in each), strict=True)
        self.penalty, self._doubt = np.array(penalty), np.array(doubt)
        self.shear = np.array([phase[0] in "SL" for phase in self.phases])
        owners = [readings[index] for index in self.owner.tolist()]
        stations, positions = [each.station for each in owners], [each.position for each in owners]
        self.paths = predictor.paths(self.phases, stations, positions)
        self.arrivals_from = lru_cache(maxsize=2)(self.paths)

        picks = [reading.pick for reading in readings]
        self.times = np.array([(pick.time_ns - epoch_ns) / SECOND for pick in picks])
        self._option_times = self.times[self.owner]
        self._time_sigmas = _measured([pick.time_sigma_s for pick in picks], 1e-6)[self.owner]
        self._sigma_unknown = np.isnan(self._time_sigmas)
        azimuths = _measured([pick.azimuth_deg for pick in picks], -180)
        slownesses = _measured([pick.slowness_s_deg for pick in picks], 1e-6)
        self.with_azimuth, self.with_slowness = np.flatnonzero(azimuths < 361), np.flatnonzero(slownesses > 0)
        self.azimuths, self.slownesses = azimuths[self.with_azimuth], slownesses[self.with_slowness]
        self.reading_of = np.concatenate([np.arange(self.count), self.with_azimuth, self.with_slowness])
        self.directional = len(self.reading_of) > self.count
        self.direction_sigmas = np.array(
            [
                *(
                    _azimuth_sigma(picks[index].azimuth_sigma_deg, options[index][0].phase)
                    for index in self.with_azimuth.tolist()
                ),
                *(
                    _slowness_sigma(
                        picks[index].slowness_sigma_s_deg, slownesses[index], options[index][0].phase
                    )
                    for index in self.with_slowness.tolist()
                ),
            ]
        )
        slow = np.array([each[0].phase in SLOW_PHASES for each in options])
        self.usable = np.ones(len(self.reading_of), bool)
        if self.count - slow.sum() >= 4:
            airborne = np.array([each[0].phase in ("I", "T") for each in options])
            self.usable = ~np.concatenate(
                [slow, (slow & ~airborne)[self.with_azimuth], slow[self.with_slowness]]
            )

        guessed = np.array([each[0].doubt > 1 for each in options])
        if self.count - guessed.sum() >= _PLENTY:
            # A later onset without a name always fits some phase, so it tells little.
            later = np.array([each[0].phase != "P" for each in options])
            self.usable &= ~(guessed & later)[self.reading_of]

        said = [reading.defining.time for reading in readings]
        said += [readings[index].defining.azimuth for index in self.with_azimuth.tolist()]
        said += [readings[index].defining.slowness for index in self.with_slowness.tolist()]
        self.forced = np.array([each is True for each in said])
        """These count in full, however badly they fit."""
        self.usable = (self.usable | self.forced) & np.array([each is not False for each in said])

    def part(self, indices: Sequence[int], options: Sequence[tuple[Option, ...]] | None = None) -> "Problem":
        kept = options or [self.options[index] for index in indices]
        return Problem([self.readings[index] for index in indices], kept, self.predictor, self.epoch_ns)

    def pick_sigmas(self, arrivals: Arrivals) -> Floats:
        """Onsets grow less sharp with distance much as the model grows less sure."""
        return np.where(self._sigma_unknown, 0.04 + 0.3 * arrivals.sigma_s, self._time_sigmas)

    def time_sigmas(self, arrivals: Arrivals, slack_km: Floats | float) -> Floats:
        """For every option. `slack_km` is how far the trial point may still be from the source."""
        sigmas = np.hypot(self.pick_sigmas(arrivals), arrivals.sigma_s) * self._doubt
        return np.asarray(np.hypot(sigmas, slack_km * (np.abs(arrivals.slowness_s_deg) / KM_PER_DEG + 0.02)))

    def fit(self, point: Point, arrivals: Arrivals, scale: float, slack_km: float = 0.0) -> Fit:
        """Give each reading its likeliest name."""
        sigmas = np.fmin(self.time_sigmas(arrivals, slack_km), 1e4)
        misses = self._option_times - point.time_s - arrivals.time_s
        cost = np.fmin(loss(misses / (sigmas * scale)) + np.log(sigmas) + self.penalty, _ABSENT)
        chosen = self._slots[np.arange(self.count), cost[self._slots].argmin(axis=1)]
        sigmas = sigmas[chosen]
        if self.directional:
            sigmas = np.concatenate([sigmas, self.direction_sigmas])
        return Fit(point, arrivals, chosen, self.residuals(point, arrivals, chosen), sigmas)

    def residuals(self, point: Point, arrivals: Arrivals, chosen: Indices) -> Floats:
        misses = self.times - point.time_s - arrivals.time_s[chosen]
        if self.directional:
            misses = np.concatenate([misses, self.direction_residuals(arrivals, chosen)])
        return np.asarray(np.fmin(misses, _ABSENT))

    def direction_residuals(self, arrivals: Arrivals, chosen: Indices) -> Floats:
        turned, slowed = chosen[self.with_azimuth], chosen[self.with_slowness]
        long_way = arrivals.slowness_s_deg[..., turned] < 0
        azimuths = wrapped_deg(self.azimuths - arrivals.back_azimuth_deg[..., turned] - 180 * long_way)
        return np.concatenate(
            [azimuths, self.slownesses - np.abs(arrivals.slowness_s_deg[..., slowed])], axis=-1
        )

    def derivatives(self, fit: Fit) -> Floats:
        """Of each prediction by north, east, depth (km) and origin time."""
        arrivals, chosen = fit.arrivals, fit.chosen
        azimuth = np.radians(arrivals.azimuth_deg[chosen])
        sin, cos, pace = np.sin(azimuth), np.cos(azimuth), arrivals.slowness_s_deg[chosen] / -KM_PER_DEG
        rows = np.zeros((len(self.reading_of), 4))
        times = rows[: self.count]
        times[:, NORTH], times[:, EAST], times[:, TIME] = pace * cos, pace * sin, 1
        times[:, DEPTH] = arrivals.depth_slope_s_km[chosen]
        if self.directional:
            turned, slowed = np.split(rows[self.count :], [len(self.with_azimuth)])
            radius = EARTH_RADIUS_KM * np.sin(np.radians(arrivals.distance_deg[chosen[self.with_azimuth]]))
            turn = np.degrees(1 / np.maximum(radius, 0.05))
            turned[:, NORTH], turned[:, EAST] = turn * sin[self.with_azimuth], -turn * cos[self.with_azimuth]
            if len(slowed):
                slowed[:, :DEPTH] = self._slowness_derivatives(fit)
        rows[np.isnan(rows)] = 0
        return rows

    def _slowness_derivatives(self, fit: Fit) -> Floats:
        latitude, longitude = destination(fit.point.latitude, fit.point.longitude, _PROBE_DEG, [[0], [90]])
        slowed = fit.chosen[self.with_slowness]
        moved = self.paths(latitude, longitude, fit.point.depth_km).slowness_s_deg[:, slowed]
        change = (np.abs(moved) - np.abs(fit.arrivals.slowness_s_deg[slowed])) / _PROBE_DEG
        # The jump from one branch to the next says nothing precise about distance.
        return np.asarray(np.clip(change.T, -0.3, 0.3) / KM_PER_DEG)

    def unpredicted(self, fit: Fit) -> NDArray[np.bool_]:
        return np.abs(fit.residuals) >= _ABSENT


def _azimuth_sigma(given: float | None, phase: str) -> float:
    """Shear waves arrive in the coda of P, and one sensor cannot tell their direction."""
    assumed = _SHEAR_AZIMUTH_SIGMA_DEG if phase[0] in "SL" else _AZIMUTH_SIGMA_DEG
    return math.hypot(given if given and given > 0 else assumed, _AZIMUTH_MODEL_DEG)


def _slowness_sigma(given: float | None, slowness: float, phase: str) -> float:
    """The flatter a ray arrives, the more the ground under the station bends it."""
    flat = phase[0] in "SL" or phase in ("Pg", "Pb", "Pn")
    model = 0.3 * max(slowness, _CRUSTAL_SLOWNESS_S_DEG) if flat else 0.12 * slowness
    return math.hypot(given if given and given > 0 else _SLOWNESS_SIGMA_S_DEG, model)
