"""A stack of layers' response to a buried source, at one frequency and many wavenumbers.

Fields vary as exp(i(wt + kx)), with z down. P-SV motion is (ux/i, uz) and its traction (txz/i, tzz). The
impedance, traction over motion, is carried up from the half-space and down from the surface by way of each
layer's reflection matrix (Kennett 1983). Only decaying exponentials occur, so thick layers lose no precision.
"""

import cmath

import numpy as np
from numba import njit
from numpy.typing import NDArray

from seisledger.science.geodesy import Floats

Complexes = NDArray[np.complex128]
Matrix = tuple[complex, complex, complex, complex]
"""Two by two, row by row."""

_compiled = njit(cache=True, error_model="numpy", nogil=True)


@_compiled
def _times(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@_compiled
def _plus(a: Matrix, b: Matrix) -> Matrix:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@_compiled
def _minus(a: Matrix, b: Matrix) -> Matrix:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@_compiled
def _inverse(a: Matrix) -> Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@_compiled
def _waves(k: float, a: complex, b: complex, mu: complex) -> tuple[Matrix, Matrix]:
    """Motion and traction of a P wave that varies as exp(az), and beside them of an SV wave as exp(bz)."""
    both = mu * (k * k + b * b)
    return (k + 0j, b, a, k + 0j), (2 * mu * k * a, both, both, 2 * mu * k * b)


@_compiled
def _across(
    far: Matrix, k: float, a: complex, b: complex, mu: complex, p_decay: complex, s_decay: complex
) -> tuple[Matrix, Matrix]:
    """The impedance at a layer's near face, and what turns motion there into motion at its far face."""
    going, going_traction = _waves(k, a, b, mu)
    back, back_traction = _waves(k, -a, -b, mu)
    r = _times(_inverse(_minus(back_traction, _times(far, back))), _minus(_times(far, going), going_traction))
    mixed = p_decay * s_decay
    echo = r[0] * p_decay * p_decay, r[1] * mixed, r[2] * mixed, r[3] * s_decay * s_decay
    amplitudes = _inverse(_plus(going, _times(back, echo)))
    arrived = _times(_plus(going, _times(back, r)), (p_decay, 0j, 0j, s_decay))
    return _times(_plus(going_traction, _times(back_traction, echo)), amplitudes), _times(arrived, amplitudes)


@_compiled
def _across_sh(far: complex, own: complex, decay: complex) -> tuple[complex, complex]:
    reflected = (own - far) / (own + far)
    echo = reflected * decay * decay
    return own * (1 - echo) / (1 + echo), (1 + reflected) * decay / (1 + echo)


@_compiled
def responses(
    omega: complex,
    wavenumbers: Floats,
    thickness_km: Floats,
    vp: Complexes,
    vs: Complexes,
    density: Floats,
    sources: NDArray[np.int64],
    free_surface: bool,
) -> Complexes:
    """Motion at the top for unit jumps at the top of each of the `sources` layers, by kind, source and k.

    The kinds are x and z for a jump in x, the same for one in z and for one in shear traction, and then SH
    for a jump in motion and for one in traction. The last layer is a half-space.
    """
    count, mu = len(vp), density * vs * vs
    p_squared, s_squared = (omega / vp) ** 2, (omega / vs) ** 2
    found = np.empty((8, len(sources), len(wavenumbers)), np.complex128)
    a, b, p_decay, s_decay = np.empty((4, count), np.complex128)
    beneath = np.empty((count, 5), np.complex128)
    for column, k in enumerate(wavenumbers):
        for i in range(count):
            a[i], b[i] = cmath.sqrt(k * k - p_squared[i]), cmath.sqrt(k * k - s_squared[i])
            p_decay[i], s_decay[i] = cmath.exp(-a[i] * thickness_km[i]), cmath.exp(-b[i] * thickness_km[i])

        motion, traction = _waves(k, -a[-1], -b[-1], mu[-1])
        below, below_sh = _times(traction, _inverse(motion)), -mu[-1] * b[-1]
        for i in range(count - 1, sources[0] - 1, -1):
            if i < count - 1:
                below = _across(below, k, -a[i], -b[i], mu[i], p_decay[i], s_decay[i])[0]
                below_sh = _across_sh(below_sh, -mu[i] * b[i], s_decay[i])[0]
            beneath[i, 0], beneath[i, 1], beneath[i, 2], beneath[i, 3] = below
            beneath[i, 4] = below_sh

        above, above_sh = (0j, 0j, 0j, 0j), 0j
        if not free_surface:
            motion, traction = _waves(k, a[0], b[0], mu[0])
            above, above_sh = _times(traction, _inverse(motion)), mu[0] * b[0]
        lift, lift_sh, done = (1 + 0j, 0j, 0j, 1 + 0j), 1 + 0j, 0
        for row, source in enumerate(sources):
            for i in range(done, source):
                above, step = _across(above, k, a[i], b[i], mu[i], p_decay[i], s_decay[i])
                above_sh, step_sh = _across_sh(above_sh, mu[i] * b[i], s_decay[i])
                lift, lift_sh = _times(lift, step), lift_sh * step_sh
            done = source
            below = beneath[source, 0], beneath[source, 1], beneath[source, 2], beneath[source, 3]
            by_traction = _times(lift, _inverse(_minus(below, above)))
            by_motion = _times(by_traction, below)
            sh = lift_sh / (beneath[source, 4] - above_sh)
            cell = found[:, row, column]
            cell[0], cell[1], cell[2], cell[3] = -by_motion[0], -by_motion[2], -by_motion[1], -by_motion[3]
            cell[4], cell[5], cell[6], cell[7] = by_traction[0], by_traction[2], -sh * beneath[source, 4], sh
    return found
