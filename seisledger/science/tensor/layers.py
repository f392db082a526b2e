"""A velocity model as flat layers with density and attenuation."""

import math
from typing import NamedTuple

import numpy as np

from seisledger.domain.earth import VelocityModel
from seisledger.science.geodesy import Floats
from seisledger.science.prediction.profile import MANTLE_VP, whole_earth

_FLOOR_KM = 410.0
# A gradient becomes steps of this share of the speed, which waves of 5 s and longer do not tell apart.
_STEP = 0.02
_CRUST_QS, _MANTLE_QS, _QP_OVER_QS = 300.0, 150.0, 2.25


class Layers(NamedTuple):
    """The last is a half-space. Speeds are in km/s at 1 Hz, and density in g/cm³."""

    top_km: Floats
    vp: Floats
    vs: Floats
    density: Floats
    qp: Floats
    qs: Floats

    def cut_at(self, depths_km: Floats) -> "Layers":
        """With a layer beginning at each depth. A source on a boundary so lies in the rock beneath."""
        tops = np.union1d(self.top_km, depths_km)
        own = np.searchsorted(self.top_km, tops, side="right") - 1
        return Layers(tops, *(column[own] for column in self[1:]))


def nafe_drake_density(vp: float) -> float:
    """Brocher (2005), equation 1, which holds from 1.5 to 8.5 km/s."""
    return float(np.polyval((0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0), min(max(vp, 1.5), 8.5)))


def layers_of(model: str | VelocityModel) -> Layers:
    """A model that gives its own densities is taken as it is. Others continue as they do for travel times."""
    points = () if isinstance(model, str) else model.points
    if points and all(p.density_g_cm3 and p.vs_km_s for p in points):
        rows = [(p.depth_km, p.vp_km_s, p.vs_km_s, p.density_g_cm3, p.qp, p.qs) for p in points]
    else:
        rows = [(*row, None, None, None) for row in zip(*whole_earth(model)[:3], strict=True)]
    table = np.array([_filled(*row) for row in rows], float)
    depth, found = table[:, 0], list[Floats]()
    for index in np.flatnonzero((np.diff(depth) > 0) & (depth[1:] > 0) & (depth[:-1] < _FLOOR_KM)):
        upper, lower = table[index : index + 2]
        steps = max(math.ceil(np.abs(np.log(lower[1:3] / upper[1:3])).max() / _STEP), 1)
        for step in range(steps):
            found.append(upper + (lower - upper) * (step + 0.5) / steps)
            found[-1][0] = upper[0] + (lower[0] - upper[0]) * step / steps
    if not found or depth[-1] < _FLOOR_KM:
        found.append(table[-1])
    return Layers(*_merged(found).T.copy())


def _filled(
    depth_km: float, vp: float, vs: float, density: float | None, qp: float | None, qs: float | None
) -> tuple[float, ...]:
    qs = qs or (_MANTLE_QS if vp >= MANTLE_VP else _CRUST_QS)
    return depth_km, vp, vs, density or nafe_drake_density(vp), qp or _QP_OVER_QS * qs, qs


def _merged(rows: list[Floats]) -> Floats:
    """From sea level down, without boundaries across which next to nothing changes."""
    first = max((index for index, row in enumerate(rows) if row[0] <= 0), default=0)
    kept = [np.array([0.0, *rows[first][1:]])]
    for row in rows[first + 1 :]:
        if np.abs(np.log(row[1:] / kept[-1][1:])).max() > _STEP / 10:
            kept.append(row)
    return np.array(kept)
