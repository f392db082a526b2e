"""The plugin's parameters, and the choices that follow from magnitude and distance."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from msgspec import Meta, field

from seisledger.domain.earth import VelocityModel
from seisledger.domain.tensors import Band, Bounds, Constraint, GreensFiles, Motion, PreparedFiles
from seisledger.science.interfaces import Plugin
from seisledger.science.prediction.profile import check_model
from seisledger.science.tensor.interface import Inverted, Scene
from seisledger.science.tensor.records import Path, Window
from seisledger.science.tensor.sampling import Passband


class _Size(NamedTuple):
    below: float
    band: Band
    range_km: Bounds


# Periods must be longer than the rupture, and short enough to rise above the noise.
_SIZES = (
    _Size(3.8, Band(0.04, 0.1), (20, 200)),
    _Size(5.0, Band(0.02, 0.05), (40, 400)),
    _Size(6.0, Band(0.0125, 0.04), (60, 700)),
    _Size(7.0, Band(0.01, 0.025), (150, 1200)),
    _Size(math.inf, Band(0.005, 0.0125), (400, 1500)),
)
_UNKNOWN_MAGNITUDE = 4.5
_DEPTHS_KM = (1, 2, 4, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, *range(40, 100, 10), *range(100, 301, 20))
_SURFACE_WAVE_KM_S = 3.2

Depth = Annotated[float, Meta(ge=0.1, le=300)]
Distance = Annotated[float, Meta(ge=1, le=2000)]
Count = Annotated[int, Meta(ge=1, le=60)]


class RegionalTensors(Plugin, frozen=True):
    constraint: Constraint = "deviatoric"
    motion: Motion = "displacement"
    band: Band | None = None
    range_km: tuple[Distance, Distance] | None = None
    depths_km: Annotated[tuple[Depth, ...], Meta(max_length=40)] = ()
    window_s: Annotated[float, Meta(ge=5, le=1500)] | None = None
    """From the origin time, at every station."""
    max_shift_s: Annotated[float, Meta(ge=0, le=60)] | None = None
    shifts_s: dict[str, Annotated[float, Meta(ge=-60, le=60)]] = field(default_factory=dict)
    """By station, in place of a search."""
    stations: Annotated[tuple[str, ...], Meta(max_length=60)] = ()
    """Exactly these, whatever their distance, noise and fit."""
    excluded: tuple[str, ...] = ()
    min_stations: Count = 3
    most_stations: Count = 16
    min_snr: Annotated[float, Meta(ge=0, le=1000)] = 2.0
    min_fit_percent: Annotated[float, Meta(ge=0, le=100)] = 30.0
    max_condition: Annotated[float, Meta(ge=1, le=1e6)] = 30.0
    model: str | VelocityModel | None = None
    """By default, that of the travel times."""
    greens: GreensFiles | None = None
    prepared: PreparedFiles | None = None
    """In place of the stored waveforms."""
    bootstrap_samples: Annotated[int, Meta(ge=0, le=10_000)] = 1000
    confidence: Annotated[float, Meta(ge=0.5, le=0.999)] = 0.95
    seed: Annotated[int, Meta(ge=0, le=2**32)] = 0
    min_magnitude: Annotated[float, Meta(ge=-3, le=10)] = 4.0
    """Of the events that a sequence solves."""

    def __post_init__(self) -> None:
        if self.model is not None:
            check_model(self.model)
        if self.range_km and self.range_km[0] >= self.range_km[1]:
            raise ValueError("range_km must be two rising distances")
        if self.min_stations > self.most_stations:
            raise ValueError("min_stations must not exceed most_stations")
        if len(bands := self._bands()) > 1:
            raise ValueError(f"records and Green's functions need one filter, not {bands[0]} and {bands[1]}")

    def _bands(self) -> list[Band]:
        given = (self.band, *(files.filtered for files in (self.greens, self.prepared) if files))
        return [band for band in dict.fromkeys(given) if band]

    def solve(self, scene: Scene) -> Inverted:
        from seisledger.science.tensor.solving import Solving

        return Solving(self, scene).inverted()

    def reach_s(self, magnitude: float | None) -> float:
        farthest = Path("", self.range_for(magnitude)[1], 0, 0)
        return self.read_s(farthest, magnitude)[1]

    def passband(self, magnitude: float | None) -> Passband:
        return Passband(next(iter(self._bands()), _size(magnitude).band), self.motion)

    def range_for(self, magnitude: float | None) -> Bounds:
        return (1, 2000) if self.stations else self.range_km or _size(magnitude).range_km

    def depths_near(self, depth_km: float) -> tuple[float, ...]:
        return tuple(float(each) for each in _DEPTHS_KM if abs(each - depth_km) <= max(25, depth_km / 2))

    def window(self, path: Path, magnitude: float | None) -> Window:
        """From before the first arrival until a longest period after the surface waves."""
        passband = self.passband(magnitude)
        rate_hz, short_s, long_s = passband.rate_hz, 1 / passband.band.high_hz, 1 / passband.band.low_hz
        # Half a rupture's duration (Ekström and others 2012).
        delay_s = 2.26e-6 * 10 ** ((1.5 * min(magnitude or 0, 9) + 9.1) / 3)
        # The origin may be 2 s off and the model 4%. Half a period would turn the waves upside down.
        shift_s = min(2 + delay_s / 2 + 0.04 * path.distance_km / _SURFACE_WAVE_KM_S, 0.3 * short_s)
        most = round((shift_s if self.max_shift_s is None else self.max_shift_s) * rate_hz)
        middle = 0 if self.max_shift_s == 0 else round(delay_s * rate_hz)
        for name, fixed_s in self.shifts_s.items():
            if is_named(path.station, [name]):
                middle, most = round(fixed_s * rate_hz), 0
        shifts = range(middle - most, middle + most + 1)
        if self.window_s:
            return Window(range(stop := max(round(self.window_s * rate_hz), 2)), stop, shifts)
        samples = range(
            round(max(path.first_s - short_s, 0) * rate_hz), round((path.last_s + long_s) * rate_hz)
        )
        return Window(samples, round((path.distance_km / _SURFACE_WAVE_KM_S + short_s) * rate_hz), shifts)

    def read_s(self, path: Path, magnitude: float | None) -> Bounds:
        """With noise before the window, and time for the filter after it."""
        passband, window = self.passband(magnitude), self.window(path, magnitude)
        end_s = (window.samples.stop + window.shifts[-1]) / passband.rate_hz
        return min(path.first_s - 4 / passband.band.low_hz, 0), end_s + 2 / passband.band.low_hz


def is_named(station: str, names: Iterable[str]) -> bool:
    return any(name.strip().upper() in (station, station.rpartition(".")[2]) for name in names)


def _size(magnitude: float | None) -> _Size:
    return next(
        size for size in _SIZES if (_UNKNOWN_MAGNITUDE if magnitude is None else magnitude) < size.below
    )
