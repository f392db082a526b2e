"""How much each double difference counts.

Differences that share a pick share its error. So picks are weighed, not their differences, and links are
weighted such that a pick counts once however many neighbours it has: among events that are all linked,
that equals taking each path's weighted mean out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.science.geodesy import Floats
from seisledger.science.relocation.table import Indices, Links
from seisledger.science.robust import SIGMAS_PER_MAD

_STUDENT_DEGREES, _OUTLIER_SIGMAS = 4.0, 8.0
_PRIOR_COUNT = 8
"""How many observations a stated error counts as, against those that the residuals show."""
_LEAST_SCALE = 0.1


class Weights(NamedTuple):
    links: Floats
    pick_sigma_s: Floats
    """For each row, with what an outlying residual adds."""


class Weigher:
    """For one cluster. Its links refer to the rows whose paths and sigmas are given."""

    def __init__(self, links: Links, path: Indices, sigma_s: Floats, unknowns: int) -> None:
        self._links, self._path, self._stated_s = links, path, sigma_s
        self._is_lag = links.sigma_s > 0
        self._picks, self._lags = links.where(~self._is_lag), links.where(self._is_lag)
        self._precision = 1 / sigma_s**2
        self._pick_gain, self._lag_gain = (self._gain(own, unknowns) for own in (self._picks, self._lags))

    def _gain(self, links: Links, unknowns: int) -> float:
        """Residuals are smaller than errors by what the unknowns absorb."""
        rows = np.union1d(links.first, links.second)
        independent = len(rows) - len(np.unique(self._path[rows]))
        return float(np.sqrt(independent / max(independent - unknowns, independent / 4, 1)))

    def __call__(self, misses_s: Floats, path_sigma_s: Floats) -> Weights:
        """From each link's residual, and the error that comes of its events' separation."""
        weights, is_lag = np.zeros(len(misses_s)), self._is_lag
        weights[~is_lag] = self._of_picks(misses_s[~is_lag], path_sigma_s[~is_lag])
        if is_lag.any():
            weights[is_lag] = self._of_lags(misses_s[is_lag], path_sigma_s[is_lag])
        return Weights(weights, 1 / np.sqrt(self._precision))

    def _of_picks(self, misses_s: Floats, path_sigma_s: Floats) -> Floats:
        first, second, _, _ = self._picks
        rows = len(self._path)

        def summed(for_first: Floats, for_second: Floats) -> Floats:
            return np.asarray(np.bincount(first, for_first, rows) + np.bincount(second, for_second, rows))

        def nearness(precision: Floats) -> Floats:
            variance = 1 / precision[first] + 1 / precision[second]
            return np.asarray(variance / (variance + path_sigma_s**2))

        # Each pick against the weighted mean of its neighbours'.
        near = nearness(self._precision)
        toward_second, toward_first = near * self._precision[second], near * self._precision[first]
        total = summed(toward_second, toward_first)
        is_used = total > 0
        total[~is_used] = 1.0
        off_s = np.abs(summed(toward_second * misses_s, -toward_first * misses_s)) / total
        others = total**2 / np.maximum(summed(toward_second**2, toward_first**2), 1e-300)
        off_s *= self._pick_gain * np.sqrt(others / (others + 1))
        sigma_s = self._stated_s * _scales(off_s / self._stated_s, self._path, is_used)
        self._precision = precision = np.maximum(_student(off_s / sigma_s), 1e-6) / sigma_s**2

        near = nearness(precision)
        total = precision + summed(precision[second], precision[first])
        return np.asarray(
            near * precision[first] * precision[second] / np.minimum(total[first], total[second])
        )

    def _of_lags(self, misses_s: Floats, path_sigma_s: Floats) -> Floats:
        first, second, _, stated_s = self._lags
        off_s = np.abs(misses_s) * self._lag_gain
        scale = _blended(off_s / stated_s, 1.0)
        sigma_s = np.hypot(stated_s * max(scale, _LEAST_SCALE), path_sigma_s)
        counts = np.bincount(np.concatenate([first, second]))
        return np.asarray(
            _student(off_s / sigma_s) / sigma_s**2 * 2 / (1 + np.minimum(counts[first], counts[second]))
        )


def _student(sigmas_off: Floats) -> Floats:
    weights = (_STUDENT_DEGREES + 1) / (_STUDENT_DEGREES + sigmas_off**2)
    return np.where(sigmas_off < _OUTLIER_SIGMAS, np.minimum(weights, 1.0), 0.0)


def _blended(sigmas_off: Floats, prior: float) -> float:
    seen, count = max(SIGMAS_PER_MAD * float(np.median(sigmas_off)), _LEAST_SCALE), len(sigmas_off)
    return float(np.sqrt((count * seen**2 + _PRIOR_COUNT * prior**2) / (count + _PRIOR_COUNT)))


def _scales(sigmas_off: Floats, path: Indices, is_used: NDArray[np.bool_]) -> Floats:
    """For each row, how much larger its path's errors are than stated."""
    scales = np.ones(len(path))
    if is_used.any():
        overall = _blended(sigmas_off[is_used], 1.0)
        rows = np.flatnonzero(is_used)[np.argsort(path[is_used], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(path[rows])) + 1):
            scales[own] = _blended(sigmas_off[own], overall)
    return scales
