"""Which waves reach each site, when and how strongly."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from seisledger.science.geodesy import KM_PER_DEG, Floats, distance_azimuth
from seisledger.science.prediction import Earth1D
from seisledger.science.prediction.attenuation import body_wave_attenuation, local_attenuation
from seisledger.simulation.network import Medium, Site, radius_km
from seisledger.simulation.noise import band_noise
from seisledger.simulation.plan import Draw, Plan, Source, chance
from seisledger.simulation.seismicity import CELL_S, Seismicity, sizes

Gauge = Literal["wood-anderson", "short-period", "surface", "pressure"]

LOCAL_DEG = 6.0
"""Out to here ML sets the amplitudes of body waves, and mb beyond."""
SURFACE_SPEEDS_KM_S = {"LR": (3.9, 2.7), "LQ": (4.4, 3.2)}
"""The group speeds of a train's front and end."""
_LONGEST_CODA_S = 400.0
_FAINTEST = 0.25
"""Waves below this share of the noise are left out."""


class Phase(NamedTuple):
    name: str
    range_deg: tuple[float, float]
    share: float
    """Of the amplitude that the magnitude gives."""
    depths_km: tuple[float, float] = (0, 750)
    medium: Medium = "ground"

    @property
    def shear(self) -> bool:
        return self.name in ("S", "Lg")

    def gauge(self, distance_deg: float) -> Gauge:
        if self.medium != "ground":
            return "pressure"
        if self.name in SURFACE_SPEEDS_KM_S:
            return "surface"
        return "wood-anderson" if distance_deg < LOCAL_DEG or self.name in ("Pg", "Lg") else "short-period"


_LG_FROM_DEG = 1.6
PHASES = (
    Phase("P", (0, 180), 1.0),
    Phase("S", (0, 180), 1.0),
    Phase("Pg", (_LG_FROM_DEG, 8), 0.3, (0, 20)),
    Phase("Lg", (_LG_FROM_DEG, 20), 1.0, (0, 35)),
    Phase("pP", (25, 100), 0.5, (20, 750)),
    Phase("PcP", (25, 70), 0.2),
    Phase("PP", (30, 180), 0.4),
    Phase("PKPbc", (145, 155), 2.5),
    Phase("LR", (1.5, 178), 1.0),
    Phase("LQ", (1.5, 178), 1.0),
    Phase("I", (0, 25), 1.0, (0, 1), "air"),
    Phase("H", (0, 180), 1.0, (0, 1), "water"),
    Phase("T", (0, 180), 1.0, (0, 80), "water"),
)
_BRANCHES = (
    *((first, first + branch, 0, 3) for first in "PS" for branch in "gb"),
    *((first, first + "n", 0, 17) for first in "PS"),
    *((first, first + "diff", 100, 114) for first in "PS"),
    *((branch[0], branch, 114, 180) for branch in ("PKPdf", "PKiKP", "SKSac", "SKSdf")),
)
_EXPLOSIVE_ONLY, _TECTONIC_ONLY = ("I", "H"), ("T", "LQ")


class Wave(NamedTuple):
    """One phase of one event at one site. An array's elements differ only in their times."""

    source: Source
    key: tuple[int, int]
    """The source's cell and its place in it."""
    phase: Phase
    onset_s: float
    length_s: float
    decay_s: float
    travel_s: float
    distance_deg: float
    azimuth_deg: float
    back_azimuth_deg: float
    slowness_s_deg: float
    amplitude: float
    """By the phase's gauge: nm, nm/s of amplitude over period, or Pa."""
    snr: float
    """Roughly: the amplitude over the peaks of the noise in an octave around its frequency."""


class _Cell(NamedTuple):
    sources: list[Source]
    bounds: NDArray[np.intp]
    """Where each site's rows begin."""
    rows: Floats
    """The source's and the phase's index, then the numbers of a Wave."""
    end_s: float


class Wavefield:
    def __init__(self, plan: Plan, sites: Sequence[Site]) -> None:
        self._plan, self._sites, self._earth = plan, sites, Earth1D()
        self.seismicity = Seismicity(plan)
        self._references = np.array([site.reference for site in sites])
        self._amplification = np.array([site.amplification for site in sites])
        self._media = np.array([site.medium for site in sites])
        self._noise = {hz: 3 * np.array([band_noise(site, hz) for site in sites]) for hz in (0.05, 2, 5, 10)}
        widest_km = 180 * KM_PER_DEG if plan.sources or plan.positions else 3 * radius_km(plan)
        widest_km = min(widest_km, 180 * KM_PER_DEG)
        slowest_s = widest_km / (1.4 if plan.hydroacoustic else 2.6)
        if plan.infrasound:
            slowest_s = max(slowest_s, min(widest_km, 25 * KM_PER_DEG) / 0.28)
        self._cells_back = int(slowest_s + _LONGEST_CODA_S) // CELL_S + 1
        self._cells: LRUCache[int, _Cell] = LRUCache(self._cells_back + 8)

    def waves(self, site: Site, start_s: float, end_s: float) -> list[Wave]:
        """Those that shake the site at some time between the two."""
        waves = []
        for index in range(max(int(start_s // CELL_S) - self._cells_back, 0), int(end_s // CELL_S) + 1):
            if (cell := self._cells.get(index)) is None:
                cell = self._cells[index] = self._cell(index)
            if cell.end_s > start_s:
                rows = cell.rows[cell.bounds[site.number] : cell.bounds[site.number + 1]]
                heard = rows[(rows[:, 2] < end_s) & (rows[:, 2] + rows[:, 3] > start_s)]
                for source, phase, *numbers in heard.tolist():
                    waves.append(
                        Wave(cell.sources[int(source)], (index, int(source)), PHASES[int(phase)], *numbers)
                    )
        return waves

    def names(self, waves: Sequence[Wave]) -> list[str]:
        """A first P or S is named after its branch."""
        names = np.array([wave.phase.name for wave in waves], object)
        distance_deg = np.array([wave.distance_deg for wave in waves])
        depth_km = np.array([wave.source.depth_km for wave in waves])
        for first, branch, nearest, farthest in _BRANCHES:
            which = np.flatnonzero((names == first) & (nearest <= distance_deg) & (distance_deg <= farthest))
            if len(which):
                first_s, branch_s = (
                    self._earth.predict(name, distance_deg[which], depth_km[which]).time_s
                    for name in (first, branch)
                )
                names[which[abs(first_s - branch_s) < 0.02]] = branch
        return list(names)

    def _cell(self, index: int) -> _Cell:
        sources = self.seismicity.cell(index)
        parts = [np.empty((0, 13))]
        if sources:
            parts += self._phases(index, sources)
        rows = np.vstack(parts)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        bounds = np.searchsorted(rows[:, 0], np.arange(len(self._sites) + 1))
        return _Cell(sources, bounds, rows[:, 1:], float((rows[:, 3] + rows[:, 4]).max(initial=0)))

    def _phases(self, index: int, sources: list[Source]) -> list[Floats]:
        """Arrays here have a row for each source and a column for each site."""
        scatter, shared = self._plan.scatter, self._references
        columns = [(s.time_s, s.latitude, s.longitude, s.depth_km, *sizes(s)) for s in sources]
        origin_s, latitude, longitude, depth_km, *magnitudes = np.array(columns).T[:, :, None]
        explosive = np.array([[source.kind == "explosion"] for source in sources])
        positions = [site.position for site in self._sites]
        names = [site.id for site in self._sites]
        arc_deg, _ = distance_azimuth(
            latitude, longitude, [p.latitude for p in positions], [p.longitude for p in positions]
        )
        distance_deg = arc_deg[:, shared]
        random = chance(self._plan.seed, Draw.PATHS, index)
        slow, loud = scatter * random.standard_normal((2, *distance_deg.shape))[:, :, shared].clip(-3, 3)
        gain = 10 ** (0.1 * loud + scatter * self._amplification)
        parts = []
        for number, phase in enumerate(PHASES):
            (nearest, farthest), (top, bottom) = phase.range_deg, phase.depths_km
            exists = (nearest <= distance_deg) & (distance_deg <= farthest) & (self._media == phase.medium)
            exists &= (top <= depth_km) & (depth_km <= bottom)
            exists &= np.where(explosive, phase.name not in _TECTONIC_ONLY, phase.name not in _EXPLOSIVE_ONLY)
            if not exists.any():
                continue
            amplitude, noise = self._amplitude(phase, distance_deg, depth_km, explosive, *magnitudes)
            amplitude = amplitude * gain * phase.share
            if not (exists := exists & (amplitude > _FAINTEST * noise)).any():
                continue
            paths = self._earth.paths([phase.name] * len(names), names, positions)
            path, snr = paths(latitude, longitude, depth_km), amplitude / noise
            travel_s, slowness = path.time_s, path.slowness_s_deg
            if phase.name in SURFACE_SPEEDS_KM_S:
                front, end = SURFACE_SPEEDS_KM_S[phase.name]
                # Short paths carry short periods, which keep to the slow crust.
                crustal = 1 - np.minimum(distance_deg / 10, 1)
                front, end = front * (1 - 0.22 * crustal), end * (1 - 0.12 * crustal)
                travel_s, slowness = arc_deg * KM_PER_DEG / front, KM_PER_DEG / front
                length_s = decay_s = distance_deg * KM_PER_DEG * (1 / end - 1 / front)
            else:
                if phase.name == "I":
                    # Sound crosses an array at its speed near the ground, faster than it covered the path.
                    slowness = np.full_like(arc_deg, KM_PER_DEG / 0.34)
                    travel_s = distance_deg * KM_PER_DEG / 0.3 + (arc_deg - distance_deg) * slowness
                decay_s = _decay_s(phase, distance_deg, magnitudes[0])
                length_s = np.minimum(decay_s * np.maximum(6 * np.log(snr / 2), 6) + 2, _LONGEST_CODA_S)
            common_s = travel_s[:, shared]
            onset_s = origin_s + travel_s + slow * np.minimum(0.007 * common_s, 0.8 if phase.shear else 0.45)
            which, where = np.nonzero(exists & np.isfinite(onset_s))
            numbers = (
                *(onset_s, length_s, decay_s, common_s, distance_deg),
                *(path.azimuth_deg[:, shared], path.back_azimuth_deg[:, shared], slowness[:, shared]),
                *(amplitude, snr),
            )
            parts.append(
                np.column_stack(
                    [where, which, np.full(len(which), number), *(n[which, where] for n in numbers)]
                )
            )
        return parts

    def _amplitude(
        self,
        phase: Phase,
        distance_deg: Floats,
        depth_km: Floats,
        explosive: NDArray[np.bool_],
        ml: Floats,
        mb: Floats,
        ms: Floats,
    ) -> tuple[Floats, Floats]:
        """With the noise by the same gauge."""
        distance_km = np.maximum(distance_deg * KM_PER_DEG, 1)
        # The three pressure laws are our own round figures.
        if phase.name == "I":
            return 10 ** (0.5 * mb - 1) * (distance_km / 100) ** -1.2, self._noise[2]
        if phase.medium == "water":
            return 10 ** (mb - (2.0 if phase.name == "H" else 4.0)) * (
                distance_km / 1000
            ) ** -0.75, self._noise[10]
        if phase.name in SURFACE_SPEEDS_KM_S:
            # The Prague formula (IASPEI 2013), at 20 s. Nearer than 20 degrees it overstates the decay.
            far_deg = np.maximum(distance_deg, 20)
            decay = 1.66 * np.log10(far_deg) + 0.3 - np.log10(far_deg / np.maximum(distance_deg, 1))
            return 20 * 10 ** (ms - decay), self._noise[0.05]
        near = 10 ** (ml - local_attenuation(np.hypot(distance_km, depth_km)))
        if phase.name in ("Pg", "Lg"):
            return near * np.where(explosive & (phase.name == "Pg"), 2.5, 1), self._noise[5]
        ahead_of_lg = (distance_deg >= _LG_FROM_DEG) & (depth_km <= 35)
        if phase.shear:
            near *= np.where(ahead_of_lg, 0.3, 1)
        else:
            near *= np.where(ahead_of_lg, 0.12, 0.3) * np.where(explosive, 2.5, 1)
        decay = body_wave_attenuation(np.clip(distance_deg, 2, 100), depth_km)
        if phase.name == "PP":
            decay = np.minimum(decay, 3.9)
        else:
            core = np.interp(distance_deg, (100, 113, 115, 140, 146, 180), (4.7, 5.6, 4.3, 4.2, 3.9, 4.0))
            decay = np.where(distance_deg > 100, core, decay)
        far = 10 ** (mb - decay) * (np.where(explosive, 0.6, 3.0) if phase.shear else 1)
        local = distance_deg < LOCAL_DEG
        # Distant S has lost its short periods, and must stand out from the microseism.
        far_noise = 2 * self._noise[2] * (np.maximum(distance_deg / 5, 1) ** 2 if phase.shear else 1)
        return np.where(local, near, far), np.where(local, self._noise[5], far_noise)


def _decay_s(phase: Phase, distance_deg: Floats, magnitude: Floats) -> Floats:
    """How long the coda takes to fall by a factor of e."""
    if phase.medium != "ground":
        return {"I": 3.0, "H": 2.0, "T": 15.0}[phase.name] + np.minimum(distance_deg, 10)
    rupture_s = 10 ** (0.5 * magnitude - 2.5)
    longest_s = {"Lg": 20, "S": 10}.get(phase.name, 5)
    return np.asarray(np.minimum(1 + distance_deg * (2.5 if phase.shear else 1.5), longest_s) + rupture_s)
