"""Solves one cluster's double differences (Waldhauser and Ellsworth 2000), and finds their errors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.science.geodesy import KM_PER_DEG, Floats, destination
from seisledger.science.relocation.table import DEPTH, EAST, NORTH, TIME, Links, Rays, Table, cartesian_km
from seisledger.science.relocation.weights import Weigher, Weights

_STEPS, _CONVERGED_KM = 20, 0.001
_LEAST_LEASH_KM, _LEASH_S = 3.0, 100.0
_HELD = 1e-6
_DEEPEST_KM = 740.0
_DRAWS = 300


class Solved(NamedTuple):
    """For the cluster's events in their order, and for its links."""

    places: Floats
    covariances: Floats
    is_depth_held: NDArray[np.bool_]
    is_loose: NDArray[np.bool_]
    """Whether the data left the epicentre to the leash."""
    before_s: Floats
    after_s: Floats
    is_used: NDArray[np.bool_]


class Cluster:
    """Each event is on a long leash from its first place, which keeps the equations regular.

    The master stays where it is. Without one the centroid does, which differences hardly constrain.
    """

    def __init__(self, table: Table, links: Links, master: int | None, path_sigma_s_km: float) -> None:
        from scipy import sparse

        rows, ends = np.unique(np.concatenate(links[:2]), return_inverse=True)
        first, second = np.split(ends, 2)
        self._links = links._replace(first=first, second=second)
        self.events, self._event = np.unique(table.event[rows], return_inverse=True)
        self._table, self._rays, self._path_sigma_s_km = table, Rays(table, rows), path_sigma_s_km
        self._weigh = Weigher(self._links, table.path[rows], table.sigma_s[rows], 4 * len(self.events) - 4)
        signs, numbers = np.repeat([1.0, -1.0], len(links.first)), np.tile(np.arange(len(links.first)), 2)
        self._difference = sparse.csr_array((signs, (numbers, ends)))
        self._has_master = master is not None
        leash_km = np.maximum(2 * table.doubt_km[self.events], _LEAST_LEASH_KM)
        self._leash = np.stack([leash_km, leash_km, leash_km, np.full_like(leash_km, _LEASH_S)], axis=1)
        self._is_master = self.events == master

    def solve(self) -> Solved:
        start, offsets = self._table.start[self.events], np.zeros_like(self._leash)
        shallowest_km = min(0.0, float(start[:, DEPTH].min()))
        before_s, slopes, weights = self._linearised(offsets)
        is_depth_held = self._alone(slopes, weights)[:, DEPTH, DEPTH] > (self._leash[:, DEPTH] / 2) ** 2
        leash, misses_s = self._leash.copy(), before_s
        leash[is_depth_held, DEPTH] = leash[self._is_master] = _HELD
        for step in range(_STEPS):
            pull = slopes.T @ (self._difference.T @ (weights.links * misses_s)) - (offsets / leash**2).ravel()
            change = self._inverse(slopes, weights, leash)(pull[:, None]).reshape(-1, 4)
            # Shorter steps end the rocking across a layer's boundary.
            offsets += change * (1.0 if step < _STEPS // 2 else 0.5)
            depths_km = np.clip(start[:, DEPTH] + offsets[:, DEPTH], shallowest_km, _DEEPEST_KM)
            offsets[:, DEPTH] = depths_km - start[:, DEPTH]
            offsets[leash == _HELD] = 0.0
            misses_s, slopes, weights = self._linearised(offsets)
            if np.abs(change[:, :TIME]).max() < _CONVERGED_KM:
                break
        widest = np.linalg.eigvalsh(self._alone(slopes, weights)[:, :DEPTH, :DEPTH])[:, -1]
        return Solved(
            self._places(offsets)[self.events],
            self._covariances(slopes, weights, leash),
            is_depth_held | self._is_master,
            (widest > (self._leash[:, NORTH] / 2) ** 2) & ~self._is_master,
            before_s,
            misses_s,
            weights.links > 1e-3 * np.median(weights.links),
        )

    def _places(self, offsets: Floats) -> Floats:
        """Of all the table's events."""
        places = self._table.start.copy()
        own, (north, east) = places[self.events], offsets[:, :DEPTH].T
        moved = destination(
            *own[:, :2].T, np.hypot(north, east) / KM_PER_DEG, np.degrees(np.arctan2(east, north))
        )  # type: ignore[call-arg]
        epicentres = np.where(
            np.any(offsets[:, [NORTH, EAST]], axis=1, keepdims=True), np.stack(moved, axis=1), own[:, :2]
        )
        places[self.events] = np.hstack([epicentres, own[:, DEPTH:] + offsets[:, DEPTH:]])
        return places

    def _linearised(self, offsets: Floats) -> tuple[Floats, Any, Weights]:
        """The links' residuals, the rows' derivatives by all unknowns, and the weights."""
        from scipy import sparse

        places, (first, second, shift_s, _) = self._places(offsets), self._links
        residuals_s, slopes = self._rays.at(places)
        # A phase that has ceased to exist makes outliers.
        misses_s = np.nan_to_num(residuals_s[first] - residuals_s[second] + shift_s, nan=1e3)
        points = cartesian_km(places[self.events])[self._event]
        apart_km = np.linalg.norm(points[first] - points[second], axis=1)
        columns = (4 * self._event[:, None] + np.arange(4)).ravel()
        matrix = sparse.csr_array((np.nan_to_num(slopes).ravel(), columns, np.arange(0, len(columns) + 1, 4)))
        return misses_s, matrix, self._weigh(misses_s, self._path_sigma_s_km * apart_km)

    def _normal(self, slopes: Any, weights: Weights, leash: Floats) -> Any:
        from scipy import sparse

        laplacian = self._difference.T @ self._difference.multiply(weights.links[:, None])
        return slopes.T @ (laplacian @ slopes) + sparse.diags_array(1 / leash.ravel() ** 2)

    def _alone(self, slopes: Any, weights: Weights) -> Floats:
        """Each event's covariance if all others were known."""
        normal, unknowns = self._normal(slopes, weights, self._leash).tocsr(), np.arange(self._leash.size)
        rows, columns = np.repeat(unknowns, 4), (unknowns[:, None] // 4 * 4 + np.arange(4)).ravel()
        return np.asarray(np.linalg.inv(normal[rows, columns].reshape(-1, 4, 4)))

    def _inverse(self, slopes: Any, weights: Weights, leash: Floats) -> Callable[[Floats], Floats]:
        from scipy.sparse.linalg import splu

        normal = self._normal(slopes, weights, leash).tocsc()
        factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        if self._has_master:
            return lambda pull: np.asarray(factors.solve(pull))
        # Lagrange multipliers keep the sum of the changes at zero.
        sums = np.tile(np.eye(4), (len(leash), 1))
        give = factors.solve(sums)

        def centred(pull: Floats) -> Floats:
            free = factors.solve(pull)
            return np.asarray(free - give @ np.linalg.solve(sums.T @ give, sums.T @ free))

        return centred

    def _covariances(self, slopes: Any, weights: Weights, leash: Floats) -> Floats:
        """From solving again with drawn errors, so that a pick's error is the same in all its differences."""
        random, is_lag = np.random.default_rng(0), self._links.sigma_s > 0
        inverse = self._inverse(slopes, weights, leash)
        picks = self._difference.T @ self._difference.multiply((weights.links * ~is_lag)[:, None])
        lags = self._difference[is_lag].multiply(np.sqrt(weights.links[is_lag])[:, None]).T
        pulls = [
            slopes.T
            @ (picks @ random.normal(0, weights.pick_sigma_s) + lags @ random.normal(size=is_lag.sum()))
            + random.normal(0, 1 / leash.ravel())
            for _ in range(_DRAWS)
        ]
        errors = inverse(np.stack(pulls, axis=1)).reshape(-1, 4, _DRAWS)
        return np.asarray(errors @ errors.transpose(0, 2, 1) / _DRAWS)
