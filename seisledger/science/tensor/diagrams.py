"""The geometry of beachballs and of Hudson's source-type plot, for whatever draws them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisledger.domain.tensors import Bounds, Source
from seisledger.science.geodesy import Floats
from seisledger.science.tensor.source import radiation

HUDSON_LANDMARKS = {
    "Explosion": (0, 1),
    "Implosion": (0, -1),
    "DC": (0, 0),
    "+CLVD": (0.5, 0),
    "-CLVD": (-0.5, 0),
    "+Dipole": (0.5, 1 / 3),
    "-Dipole": (-0.5, -1 / 3),
    "+Crack": (0.5, 5 / 9),
    "-Crack": (-0.5, -5 / 9),
}
"""Epsilon and k. The cracks are in rock with a Poisson's ratio of a quarter."""


def hudson_place(epsilon: ArrayLike, k: ArrayLike) -> Floats:
    """u and v along a last axis, on the plot in which random eigenvalues fall evenly."""
    e, iso = np.broadcast_arrays(np.asarray(epsilon, float), np.asarray(k, float))
    deviatoric = np.stack((1 + np.minimum(e, 0), -e, np.maximum(e, 0) - 1))
    high, middle, low = iso + (1 - np.abs(iso)) * deviatoric
    largest = np.maximum(high, -low)
    return np.stack((-2 / 3 * (high + low - 2 * middle) / largest, iso / largest), axis=-1)


def hudson_outline(epsilon: Bounds, k: Bounds) -> Floats:
    """The edge of the area between bounds, in steps fine enough to show where it bends."""
    rising = np.linspace(0, 1, 41)
    across = np.concatenate((rising, np.ones(41), 1 - rising, np.zeros(41)))
    return hudson_place(np.interp(across, (0, 1), epsilon), np.interp(np.roll(across, 41), (0, 1), k))


def hudson_grid() -> list[Floats]:
    """Lines of equal epsilon and of equal k."""
    along = np.linspace(-1, 1, 41)
    upright = [hudson_place(epsilon, along) for epsilon in (-0.25, 0, 0.25)]
    return upright + [hudson_place(along / 2, k) for k in (-0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75)]


def compressions(source: Source) -> list[Floats]:
    """Closed outlines, east and north, of where P leaves as a compression. They reach beyond the unit circle,
    which is the lower hemisphere in equal-area projection; holes run against the others.
    """
    from contourpy import contour_generator

    grid = np.linspace(-1.05, 1.05, 71)
    east, north = np.meshgrid(grid, grid)
    takeoff = 2 * np.arcsin(np.minimum(np.hypot(east, north) / math.sqrt(2), 1))
    pattern = radiation(source, np.degrees(np.arctan2(east, north)), np.degrees(takeoff))[0]
    areas, offsets = contour_generator(grid, grid, pattern, fill_type="OuterOffset").filled(0, 2)[:2]
    return [
        ring
        for area, own in zip(areas, offsets, strict=True)
        for ring in np.split(np.asarray(area, float), np.asarray(own)[1:-1])
    ]


def nodal_lines(source: Source) -> list[Floats]:
    """The double couple's planes, in the projection of `compressions`."""
    angle, lines = np.linspace(0, np.pi, 37), []
    for plane in source.planes:
        strike, dip = math.radians(plane.strike_deg), math.radians(plane.dip_deg)
        along, across, down = np.cos(angle), np.sin(angle) * math.cos(dip), np.sin(angle) * math.sin(dip)
        east = along * math.sin(strike) + across * math.cos(strike)
        north = along * math.cos(strike) - across * math.sin(strike)
        lines.append(np.column_stack((east, north)) / np.sqrt(1 + down)[:, None])
    return lines
