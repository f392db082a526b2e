"""What a tensor says of its source. Functions of `Floats` take any number of tensors along leading axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisledger.domain.tensors import Axis, Plane, Source
from seisledger.science.geodesy import Floats

_PLACES = np.array(((0, 3, 4), (3, 1, 5), (4, 5, 2)))


def matrix_of(elements: ArrayLike) -> Floats:
    return np.asarray(elements, float)[..., _PLACES]


def moment_magnitude(moment_nm: ArrayLike) -> Floats:
    """IASPEI's standard formula (2013)."""
    return np.asarray((np.log10(moment_nm) - 9.1) / 1.5)


def source_type(elements: Floats) -> tuple[Floats, Floats, Floats]:
    """The total moment (Bowers and Hudson 1999), epsilon and k (Hudson, Pearce and Rogers 1989)."""
    values = np.linalg.eigvalsh(matrix_of(elements))
    isotropic = values.mean(axis=-1)
    deviatoric = values - isotropic[..., None]
    largest = np.abs(deviatoric).max(axis=-1)
    moment = np.abs(isotropic) + largest
    return moment, -deviatoric[..., 1] / np.maximum(largest, 1e-9 * moment), isotropic / moment


def describe(elements: Floats) -> Source:
    moment, epsilon, k = map(float, source_type(elements))
    values, vectors = np.linalg.eigh(matrix_of(elements))
    pressure, null, tension = (vector if vector[2] >= 0 else -vector for vector in vectors.T)
    first, second = (tension + pressure) / math.sqrt(2), (tension - pressure) / math.sqrt(2)
    gentle, steep = sorted((_plane(first, second), _plane(second, first)), key=lambda plane: plane.dip_deg)
    xx, yy, zz, xy, xz, yz = (float(f"{value:.6g}") for value in elements)
    deviatoric_percent = 100 * (1 - abs(k))
    return Source(
        (xx, yy, zz, xy, xz, yz),
        float(f"{moment:.6g}"),
        round(float(moment_magnitude(moment)), 3),
        round(100 * abs(k), 2),
        round(deviatoric_percent * (1 - 2 * abs(epsilon)), 2),
        round(deviatoric_percent * 2 * abs(epsilon), 2),
        round(epsilon, 4) + 0.0,
        round(k, 4) + 0.0,
        (gentle, steep),
        (_axis(tension, values[2]), _axis(null, values[1]), _axis(pressure, values[0])),
    )


def _plane(normal: Floats, slip: Floats) -> Plane:
    """In the convention of Aki and Richards (2002, box 4.4)."""
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = math.atan2(-normal[0], normal[1])
    along = np.array((math.cos(strike), math.sin(strike), 0))
    rake = math.atan2(slip @ np.cross(normal, along), slip @ along)
    dip = math.acos(min(-normal[2], 1))
    return Plane(
        round(math.degrees(strike), 2) % 360, round(math.degrees(dip), 2), round(math.degrees(rake), 2)
    )


def _axis(vector: Floats, value: float) -> Axis:
    azimuth, plunge = math.atan2(vector[1], vector[0]), math.asin(min(vector[2], 1))
    return Axis(round(math.degrees(azimuth) % 360, 2), round(math.degrees(plunge), 2), float(f"{value:.6g}"))


def radiation(source: Source, azimuth_deg: ArrayLike, takeoff_deg: ArrayLike) -> Floats:
    """P, SV and SH along a first axis, for a moment of 1. Take-off angles count from straight down."""
    azimuth, takeoff = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(takeoff_deg))
    north, east = np.cos(azimuth), np.sin(azimuth)
    ray = np.stack((np.sin(takeoff) * north, np.sin(takeoff) * east, np.cos(takeoff)))
    upright = np.stack((np.cos(takeoff) * north, np.cos(takeoff) * east, -np.sin(takeoff)))
    level = np.stack((-east, north, 0 * east))
    tensor = matrix_of(source.elements_nm) / source.moment_nm
    return np.asarray(np.einsum("wi...,ij,j...->w...", np.stack((ray, upright, level)), tensor, ray))
