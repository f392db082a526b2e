"""The built-in magnitude estimator."""

import math
from collections.abc import Iterable, Sequence

import msgspec
from msgspec.structs import replace

from seisledger.domain.earth import Table
from seisledger.domain.magnitudes import Magnitude, StationMagnitude
from seisledger.science.geodesy import KM_PER_DEG
from seisledger.science.interfaces import Listener, Plugin, Predictor, Reading, Solution, Waveforms
from seisledger.science.magnitude import scales
from seisledger.science.magnitude.network import likeliest_magnitude, network_magnitude
from seisledger.science.magnitude.sites import RAYLEIGH_TAIL_S, SLOWEST_RAYLEIGH_KM_S, Site, sites
from seisledger.science.prediction.attenuation import (
    HUTTON_BOORE,
    body_wave_attenuation,
    local_attenuation,
    surface_wave_attenuation,
)
from seisledger.science.prediction.sampling import smooth_value_at

_TYPES = ("ML", "mb", "Ms")
_MB_DEFINING_DEG = (20.0, 100.0)
_MS_DEFINING_DEG = (2.0, 160.0)
_MS_MEASURED_DEG = (5.0, 100.0)
_MS_DEEPEST_KM = 60.0
_SMALLEST_WITH_SURFACE_WAVES = 3.5
_FEW_STATIONS = 5


class StandardMagnitudes(Plugin, frozen=True):
    types: tuple[str, ...] = _TYPES
    """Which of ML, mb and Ms to compute. mbMLE and MsMLE follow wherever stations were silent."""
    ml_attenuation: tuple[float, float, float] = HUTTON_BOORE
    """a, b and c in ML = log10(A) + a log10(R) + b R + c, for A in nm and R in km."""
    ml_range_km: float = 700.0
    mb_attenuation: Table | None = None
    """Q in mb = log10(A / T) + Q, for half peak-to-peak nm."""
    station_corrections: dict[str, dict[str, float]] = msgspec.field(default_factory=dict)
    """What to add, by station and type."""
    most_stations: int = 30
    """For each type, the most stations whose waveforms are measured."""
    defining: dict[str, dict[str, bool]] = msgspec.field(default_factory=dict)
    """By station and type, station magnitudes that must or must not count."""
    preferred: str | None = None
    """The type that comes first, if it could be computed."""

    def __post_init__(self) -> None:
        by_station: list[Iterable[str]] = [*self.station_corrections.values(), *self.defining.values()]
        named = {*self.types, *(kind for each in by_station for kind in each)}
        named |= {self.preferred.removesuffix("MLE")} if self.preferred else set()
        if unknown := sorted(named - set(_TYPES)):
            raise ValueError(f"the magnitude types are {', '.join(_TYPES)}, not {', '.join(unknown)}")
        if not 0 < self.ml_range_km <= 2000 or self.most_stations < 1:
            raise ValueError("ml_range_km must be above 0 and at most 2000, and most_stations at least 1")
        corrections = [value for each in self.station_corrections.values() for value in each.values()]
        if not all(map(math.isfinite, (*self.ml_attenuation, *corrections))):
            raise ValueError("ml_attenuation and station_corrections must be finite numbers")
        if self.mb_attenuation and any(None in row for row in self.mb_attenuation.values):
            raise ValueError("mb_attenuation needs a value at every depth and distance")

    @property
    def reach_s(self) -> float:
        if "Ms" in self.types:
            return _MS_MEASURED_DEG[1] * KM_PER_DEG / SLOWEST_RAYLEIGH_KM_S + RAYLEIGH_TAIL_S
        return 900.0

    def estimate(
        self,
        solution: Solution,
        readings: Sequence[Reading],
        listeners: Sequence[Listener],
        waveforms: Waveforms,
        predictor: Predictor,
    ) -> tuple[Magnitude, ...]:
        depth_km = solution.location.origin.depth_km
        around = sites(solution, readings, listeners, predictor)
        found = self._combined("ML", self._local(around, waveforms)) if "ML" in self.types else []
        if "mb" in self.types:
            found += self._combined("mb", self._body(around, waveforms, depth_km))
        if "Ms" in self.types:
            large = not found or max(each.value for each in found) >= _SMALLEST_WITH_SURFACE_WAVES
            found += self._combined(
                "Ms", self._surface(around, waveforms, large and depth_km <= _MS_DEEPEST_KM)
            )
        by_type = {each.type: each for each in found}
        preferred = self.preferred if self.preferred in by_type else _preferred(by_type)
        return tuple(sorted(found, key=lambda each: each.type != preferred))

    def _local(self, around: list[Site], waveforms: Waveforms) -> list[StationMagnitude]:
        near = [site for site in around if site.hypocentral_km <= self.ml_range_km]
        # Stations that picked nothing have most likely only noise, so they are read only to make up numbers.
        heard = [site for site in near if site.readings]
        heard += [site for site in near if not site.readings][: max(_FEW_STATIONS - len(heard), 0)]
        measured = {site.station for site in [site for site in heard if site.recording][: self.most_stations]}
        found = []
        for site in heard:
            if amplitude := scales.local_amplitude(site, waveforms if site.station in measured else None):
                attenuation = float(local_attenuation(site.hypocentral_km, self.ml_attenuation))
                station = amplitude.magnitude(site, attenuation, not amplitude.is_noise, per_period=False)
                found.append(replace(station, upper_bound=False))
        return found

    def _body(self, around: list[Site], waveforms: Waveforms, depth_km: float) -> list[StationMagnitude]:
        nearest, farthest = _MB_DEFINING_DEG
        table = self.mb_attenuation
        if table:
            nearest, farthest = max(nearest, table.distances_deg[0]), min(farthest, table.distances_deg[-1])
        if not any(site.readings and nearest <= site.distance_deg <= farthest for site in around):
            return []
        measured = self._spread(around, nearest, farthest)
        found = []
        for site in around:
            read = waveforms if site.station in measured else None
            if 1 <= site.distance_deg <= farthest and (amplitude := scales.body_amplitude(site, read)):
                at = site.distance_deg, depth_km
                attenuation = float(smooth_value_at(table, *at) if table else body_wave_attenuation(*at))
                found.append(
                    amplitude.magnitude(site, attenuation, site.distance_deg >= nearest, per_period=True)
                )
        return found

    def _surface(self, around: list[Site], waveforms: Waveforms, measure: bool) -> list[StationMagnitude]:
        nearest, farthest = _MS_DEFINING_DEG
        heard_afar = any(site.readings and site.distance_deg >= _MS_MEASURED_DEG[0] for site in around)
        measured = self._spread(around, *_MS_MEASURED_DEG) if measure and heard_afar else set()
        found = []
        for site in around:
            if amplitude := scales.rayleigh_amplitude(site, waveforms if site.station in measured else None):
                attenuation = float(surface_wave_attenuation(site.distance_deg))
                defining = nearest <= site.distance_deg <= farthest
                found.append(amplitude.magnitude(site, attenuation, defining, per_period=True))
        return found

    def _spread(self, around: list[Site], nearest_deg: float, farthest_deg: float) -> set[str]:
        """Recording stations spread by distance, picked or not, and always the nearest that picked."""
        within = [
            site for site in around if site.recording and nearest_deg <= site.distance_deg <= farthest_deg
        ]
        count = min(len(within), self.most_stations)
        chosen = [within[index * len(within) // count] for index in range(count)]
        return {site.station for site in chosen + [site for site in within if site.readings][:1]}

    def _combined(self, kind: str, stations: list[StationMagnitude]) -> list[Magnitude]:
        said = {station: types[kind] for station, types in self.defining.items() if kind in types}
        corrected = [
            replace(
                each,
                value=each.value + self.station_corrections.get(each.station, {}).get(kind, 0.0),
                defining=said.get(each.station, each.defining),
            )
            for each in stations
        ]
        mean = network_magnitude(kind, corrected, forced=said)
        likeliest = likeliest_magnitude(mean, corrected) if mean else None
        return [magnitude for magnitude in (mean, likeliest) if magnitude]


def _preferred(found: dict[str, Magnitude]) -> str:
    """Ms where the others saturate; mb where it is well observed or ML is less so."""
    counts = {
        kind: sum(each.defining for each in found[kind].stations) if kind in found else 0 for kind in _TYPES
    }
    if counts["Ms"] >= 3 and found["Ms"].value >= max(6.0, *(each.value for each in found.values())):
        return "Ms"
    if counts["mb"] >= min(3, max(counts["ML"], 1)):
        return "mb"
    return "ML" if counts["ML"] else "Ms"
