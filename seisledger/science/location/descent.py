"""Geiger's method (1912), with weights that are revised at every step."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.science.geodesy import KM_PER_DEG, Floats, destination
from seisledger.science.location.problem import DEPTH, FULL_WEIGHT_SIGMAS, Fit, Indices, Point, Problem, loss

DEEPEST_KM = 720.0
_SCALE_PRIOR = 6.0
_TIGHTEST = 0.6
_WIDENING_PRIOR = 5
_RANGES_DEG = np.array([2.0, 20.0])
_FEWEST_TO_LEVEL, _LEVELLING_PRIOR = 8, 1.0
_RIDGE = np.diag([1e-8, 1e-8, 1e-6, 1e-9])


class Freedom(NamedTuple):
    free: NDArray[np.bool_]
    """For north, east, depth and time."""
    shallowest_km: float
    outlier_sigmas: float

    def with_depth_fixed(self) -> "Freedom":
        return self._replace(free=self.free & (np.arange(4) != DEPTH))


class Estimate(NamedTuple):
    fit: Fit
    priors: Floats
    """The sigmas, in the proportions that the residuals bear out."""
    scale: float
    """How much wider than their sigmas the residuals scatter."""
    sigmas: Floats
    """With those of times widened by that scale."""
    weights: Floats
    """Robust weights from 0 (not defining) to 1."""


def descend(
    problem: Problem,
    start: Point,
    freedom: Freedom,
    shares: Floats | float = 1.0,
    slack_km: float = 0.0,
    steps: int = 40,
) -> Estimate:
    """`shares` discount observations that repeat each other. Slack spares good ones at a poor start."""
    fit = problem.fit(start, problem.arrivals_from(*start[:3]), 1.0, slack_km)
    for _ in range(steps):
        estimate = weighed(problem, fit, freedom)
        sigmas = estimate.sigmas
        rows = problem.derivatives(fit)
        weighted = rows.T * (estimate.weights * shares / sigmas**2)
        normal, pull = weighted @ rows, weighted @ fit.residuals
        moved = _line_search(problem, fit, freedom, normal, pull, sigmas, shares * problem.usable)
        if moved is not None:
            fit = problem.fit(moved[0].point, moved[0].arrivals, estimate.scale, slack_km * 0.4)
        elif slack_km:
            fit = problem.fit(fit.point, fit.arrivals, estimate.scale, slack_km * 0.4)
        if not slack_km and (moved is None or moved[1] < 0.01):
            break
        slack_km = slack_km * 0.4 if slack_km > 3 * fit.sigmas.min() else 0.0
    return weighed(problem, fit, freedom)


def weighed(problem: Problem, fit: Fit, freedom: Freedom) -> Estimate:
    timed = np.flatnonzero(problem.usable[: problem.count])
    misses = np.abs(fit.residuals)
    sigmas = fit.sigmas.copy()
    scale = _scale(misses[timed] / sigmas[timed], freedom)
    if len(timed) >= _FEWEST_TO_LEVEL:
        sigmas[timed] *= _levelling(misses[timed], sigmas[timed], scale)
        distances = fit.arrivals.distance_deg[fit.chosen[timed]]
        groups = 2 * np.searchsorted(_RANGES_DEG, distances) + problem.shear[fit.chosen[timed]]
        sigmas[timed] *= _widening(misses[timed] / (sigmas[timed] * scale), groups)
        scale = _scale(misses[timed] / sigmas[timed], freedom)
    priors = sigmas.copy()
    sigmas[: problem.count] *= max(scale, _TIGHTEST)
    off = misses / sigmas
    weights = (FULL_WEIGHT_SIGMAS / np.maximum(off, FULL_WEIGHT_SIGMAS)) ** 2
    weights *= (off <= freedom.outlier_sigmas) & problem.usable
    if problem.directional:
        # A reading at the wrong time is some other signal, whatever its direction.
        weights *= ((weights[: problem.count] > 0) | ~problem.usable[: problem.count])[problem.reading_of]
    weights[problem.forced & ~problem.unpredicted(fit)] = 1.0
    return Estimate(fit, priors, scale, sigmas, weights)


def _scale(off: Floats, freedom: Freedom) -> float:
    if not len(off):
        return 1.0
    # Fitting shrinks as many residuals as there are unknowns, so the median is taken above the middle.
    middle = min((len(off) + int(freedom.free.sum()) // 2 - 1) // 2, len(off) - 1)
    spread = min(1.48 * float(np.partition(off, middle)[middle]), 1e3)
    spare = max(len(off) - 3, 0)
    return math.sqrt((_SCALE_PRIOR + spare * spread**2) / (_SCALE_PRIOR + spare))


def _levelling(misses: Floats, sigmas: Floats, scale: float) -> Floats:
    """Factors that even out the sigmas as far as the residuals fail to grow with them.

    The prior takes near readings to be far the best, which is untrue of coarse picks or clocks.
    """
    size = np.log(np.minimum(sigmas, 30))
    size -= size.sum() / len(size)
    excess = np.log(np.minimum(misses / (sigmas * scale), 6) + 0.15)
    slope = float(size @ excess) / (float(size @ size) * 0.72 + _LEVELLING_PRIOR)
    return np.exp(min(max(slope, -1), 0) * size)


def _widening(off: Floats, groups: Indices) -> Floats:
    """Factors for groups of readings that scatter more than the rest, as where the model is poor."""
    excess = np.log(np.minimum(off, 6) + 0.15)
    excess -= excess.sum() / len(excess)
    return np.exp(
        np.maximum(np.bincount(groups, excess) / (np.bincount(groups) + _WIDENING_PRIOR), 0) / 0.72
    )[groups]


def _line_search(
    problem: Problem, fit: Fit, freedom: Freedom, normal: Floats, pull: Floats, sigmas: Floats, shares: Floats
) -> tuple[Fit, float] | None:
    """A better point with the squared length of the step in sigmas, damped as by Marquardt (1963)."""
    limit, forced = freedom.outlier_sigmas * 1.5, problem.forced & ~problem.unpredicted(fit)

    def cost(residuals: Floats) -> float:
        off = np.abs(residuals) / sigmas
        return float(np.where(forced, off * off / 2, loss(np.minimum(off, limit))) @ shares)

    before = cost(fit.residuals)
    reach_km = max(20.0, fit.point.depth_km)
    shrink = 1.0
    for attempt in range(5):
        step = _step(normal, pull, fit.point.depth_km, freedom, reach_km) * shrink
        point = _moved(fit.point, step)
        arrivals = problem.arrivals_from(*point[:3])
        residuals = problem.residuals(point, arrivals, fit.chosen)
        trial = Fit(point, arrivals, fit.chosen, residuals, fit.sigmas)
        lost = problem.unpredicted(trial)
        if lost.any():
            residuals = np.where(lost, problem.fit(point, arrivals, 1.0).residuals, residuals)
        length = float(step @ normal @ step)
        if cost(residuals) <= before:
            return trial, length
        if length < 0.003:
            break
        # Depth is the least linear of the unknowns, so it is the first to be held back.
        reach_km = abs(step[DEPTH]) / 4
        shrink *= 0.35 if attempt or not step[DEPTH] else 1.0
    return None


def _step(normal: Floats, pull: Floats, depth_km: float, freedom: Freedom, reach_km: float) -> Floats:
    step = _solved(normal, pull, freedom.free)
    if freedom.free[DEPTH]:
        allowed = min(
            max(step[DEPTH], -reach_km, freedom.shallowest_km - depth_km), reach_km, DEEPEST_KM - depth_km
        )
        if allowed != step[DEPTH]:
            step = _solved(normal, pull - normal[DEPTH] * allowed, freedom.with_depth_fixed().free)
            step[DEPTH] = allowed
    return step / max(1.0, math.hypot(step[0], step[1]) / 2000)


def _solved(normal: Floats, pull: Floats, free: NDArray[np.bool_]) -> Floats:
    return np.asarray(
        np.linalg.solve(normal * free * free[:, None] * (1 + 1e-10 * np.eye(4)) + _RIDGE, pull * free), float
    )


def _moved(point: Point, step: Floats) -> Point:
    north, east, down, later = step.tolist()
    latitude, longitude = point[:2]
    if north or east:
        arc, azimuth = math.hypot(north, east) / KM_PER_DEG, math.degrees(math.atan2(east, north))
        latitude, longitude = map(float, destination(latitude, longitude, arc, azimuth))
    return Point(latitude, longitude, point.depth_km + down, point.time_s + later)
