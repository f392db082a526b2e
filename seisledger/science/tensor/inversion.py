"""Least squares in the time domain (Minson and Dreger 2008), with a time shift for each station."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.tensors import Constraint
from seisledger.science.geodesy import Floats
from seisledger.science.tensor.records import Observation

_HALF, _THIRD, _SIXTH = (share**-0.5 for share in (2, 3, 6))
# Orthonormal as tensors, so that the condition number does not depend on the choice. The last is isotropic.
_BASIS = np.array(
    (
        (_HALF, -_HALF, 0, 0, 0, 0),
        (-_SIXTH, -_SIXTH, 2 * _SIXTH, 0, 0, 0),
        (0, 0, 0, _HALF, 0, 0),
        (0, 0, 0, 0, _HALF, 0),
        (0, 0, 0, 0, 0, _HALF),
        (_THIRD, _THIRD, _THIRD, 0, 0, 0),
    )
)
_STARTS, _MOST_ROUNDS = 5, 20


class Equations(NamedTuple):
    """One station's normal equations at one depth, weighted."""

    normal: Floats
    projected: Floats
    """A row for each shift."""
    energy: Floats


class Fit(NamedTuple):
    """At one depth. The equations are each station's, at its chosen shift."""

    coefficients: Floats
    shifts: NDArray[np.intp]
    normal: Floats
    projected: Floats
    energy: Floats

    @property
    def elements(self) -> Floats:
        return _elements(self.coefficients)

    @property
    def station_reductions(self) -> Floats:
        return _reduction(self.normal, self.projected, self.energy, self.coefficients)

    @property
    def reduction(self) -> float:
        return float(np.average(self.station_reductions, weights=self.energy))

    @property
    def condition(self) -> float:
        return float(_condition(self.normal.sum(axis=0)))


def equations(
    observation: Observation, responses: Floats, weight: float, constraint: Constraint
) -> Equations:
    """`responses` are by component, element of the tensor and sample."""
    design = np.einsum("be,cet->bct", _BASIS[: 6 if constraint == "full" else 5], responses)
    design, data = (each.reshape(len(each), -1) for each in (design, observation.shifted()))
    return Equations(weight * design @ design.T, weight * data @ design.T, weight * (data**2).sum(axis=1))


def invert(stations: Sequence[Equations]) -> Fit:
    """Tensor and shifts are improved in turn, from several shifts that all stations share."""
    normal = np.array([each.normal for each in stations])
    inverse, fits = np.linalg.pinv(normal.sum(axis=0), hermitian=True), []
    for share in np.linspace(0.1, 0.9, _STARTS):
        shifts = np.array([int(share * len(each.energy)) for each in stations])
        for _ in range(_MOST_ROUNDS):
            chosen = [
                (e.projected[shift], e.energy[shift]) for e, shift in zip(stations, shifts, strict=True)
            ]
            projected, energy = map(np.array, zip(*chosen, strict=True))
            fit = Fit(inverse @ projected.sum(axis=0), shifts, normal, projected, energy)
            # By correlation: least misfit would also reward moving the signal out of the window.
            shifts = np.array(
                [np.argmax(e.projected @ fit.coefficients / np.sqrt(e.energy)) for e in stations]
            )
            if (shifts == fit.shifts).all():
                break
        fits.append(fit)
    return max(fits, key=lambda fit: fit.reduction)


def resample(
    fits: Sequence[Fit], count: int, seed: int, max_condition: float
) -> tuple[Floats, NDArray[np.intp]]:
    """Tensors from stations drawn with replacement, each with the index of its best depth.

    Stations keep their shifts. A draw that determines no tensor is dropped.
    """
    stations = len(fits[0].energy)
    # Only the raw stream of a generator is the same in every version of numpy.
    drawn = np.random.PCG64(seed).random_raw((count, stations)) % stations
    times = (drawn[..., None] == np.arange(stations)).sum(axis=1)
    normal, projected, energy = (
        np.einsum("bs,ds...->bd...", times, np.array([getattr(fit, name) for fit in fits]))
        for name in ("normal", "projected", "energy")
    )
    coefficients = (np.linalg.pinv(normal, hermitian=True) @ projected[..., None])[..., 0]
    is_sound = _condition(normal) <= max_condition
    best = np.where(is_sound, _reduction(normal, projected, energy, coefficients), -np.inf).argmax(axis=1)
    kept = is_sound.any(axis=1)
    return _elements(coefficients[np.arange(count), best][kept]), best[kept]


def _elements(coefficients: Floats) -> Floats:
    return np.asarray(coefficients @ _BASIS[: coefficients.shape[-1]])


def _reduction(normal: Floats, projected: Floats, energy: Floats, coefficients: Floats) -> Floats:
    modelled = (normal @ coefficients[..., None])[..., 0]
    return np.asarray(100 * ((2 * projected - modelled) * coefficients).sum(axis=-1) / energy)


def _condition(normal: Floats) -> Floats:
    """Of the design matrix."""
    values = np.linalg.eigvalsh(normal)
    largest = np.maximum(values[..., -1], 1e-200)
    return np.asarray(np.sqrt(largest / np.maximum(values[..., 0], 1e-16 * largest)))
