"""One event's inversion, over depth."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.studies import Inconclusive
from seisledger.domain.tensors import Bootstrap, Bounds, LeftOut, MomentTensor, StationFit, TrialDepth
from seisledger.science.geodesy import Floats, azimuthal_gap_deg
from seisledger.science.tensor.greens import Computed, Library, excitation
from seisledger.science.tensor.interface import Comparison, Inverted, Scene
from seisledger.science.tensor.inversion import Fit, equations, invert, resample
from seisledger.science.tensor.layers import layers_of
from seisledger.science.tensor.records import COMPONENTS, Observation, Path, Unusable, Window
from seisledger.science.tensor.regional import RegionalTensors
from seisledger.science.tensor.selection import Selection
from seisledger.science.tensor.source import describe, moment_magnitude, source_type

# A station that the solution explains less of than this has a fault, or a path unlike the model.
_STATION_FIT_PERCENT = 20.0
_MOST_CYCLES = 150


class Solving:
    def __init__(self, plugin: RegionalTensors, scene: Scene) -> None:
        self._plugin, self._scene = plugin, scene
        self._passband = plugin.passband(scene.magnitude)
        if plugin.greens:
            self._library: Library = scene.library(plugin.greens)
            self._name = plugin.greens.source
        else:
            model = plugin.model or scene.model()
            self._library, self._name = (
                Computed(layers_of(model)),
                model if isinstance(model, str) else model.name,
            )
        self._depths_km = self._trial_depths()
        self._selection = Selection(plugin, scene)
        self._observed = self._selection.observations(self._window)

    def inverted(self) -> Inverted:
        used, fits = self._fitted()
        best = max(range(len(fits)), key=lambda index: fits[index].reduction)
        fit, plugin = fits[best], self._plugin
        self._require_sound(fit, self._depths_km[best])
        resampled, bootstrap = self._bootstrap(fits)
        gap_deg = azimuthal_gap_deg(np.array([self._observed[index].path.azimuth_deg for index in used]))
        tensor = MomentTensor(
            self._scene.origin,
            self._depths_km[best],
            describe(fit.elements),
            plugin.constraint,
            round(fit.reduction, 2),
            round(fit.condition, 2),
            round(gap_deg, 1),
            self._passband.band,
            plugin.motion,
            self._name,
            tuple(self._station_fit(index, place, fit) for place, index in enumerate(used)),
            tuple(map(_trial, self._depths_km, fits)),
            bootstrap,
            tuple(self._selection.left_out),
            tuple(self._cautions(best, fit, gap_deg)),
        )
        return Inverted(tensor, list(self._comparisons(used, best, fit)), resampled)

    def _trial_depths(self) -> tuple[float, ...]:
        asked, held = tuple(sorted(set(self._plugin.depths_km))), self._library.depths_km
        if held and (missing := [depth for depth in asked if depth not in held]):
            raise Refusal(
                f"the Green's functions have no depth of {missing[0]:g} km; "
                f"they have {', '.join(f'{depth:g}' for depth in held)}"
            )
        depth_km = self._scene.origin.depth_km
        if not (depths := asked or held or self._plugin.depths_near(depth_km) * (depth_km <= 300)):
            raise Inconclusive(f"at {depth_km:.0f} km the event is too deep for a regional solution")
        return depths

    def _window(self, path: Path) -> Window:
        window = self._plugin.window(path, self._scene.magnitude)
        rate_hz, band = self._passband.rate_hz, self._passband.band
        if window.samples.stop / rate_hz * band.high_hz > _MOST_CYCLES:
            raise Unusable(f"its window holds over {_MOST_CYCLES} cycles of {band.high_hz:g} Hz")
        if window.samples.stop < path.first_s * rate_hz:
            raise Unusable("its window ends before the waves arrive")
        if (held := self._library.span_s(self._depths_km, path.distance_km)) is None:
            raise Unusable("the Green's functions lack its distance")
        first, last = np.clip(np.multiply(held, rate_hz), window.samples[0], window.samples[-1])
        if last + 1 < window.least_stop or first >= last:
            raise Unusable("the Green's functions end before its window does")
        return window._replace(samples=range(math.ceil(first), math.floor(last) + 1))

    @cached_property
    def _responses(self) -> list[Floats]:
        """For each station, by depth, component, element of the tensor and sample."""
        passband, library, found = self._passband, self._library, []
        end_s = max(each.window.samples.stop for each in self._observed) / passband.rate_hz
        distances = [each.path.distance_km for each in self._observed]
        sets = library.greens(
            self._depths_km, distances, passband.band.high_hz, end_s + 1 / passband.band.low_hz
        )
        for each, own in zip(self._observed, zip(*sets, strict=True), strict=True):
            weights = excitation(each.path.azimuth_deg)[
                [COMPONENTS.index(letter) for letter in each.components]
            ]
            filtered = (passband.of_greens(g, library.filtered is not None, each.window.samples) for g in own)
            found.append(np.array([weights @ functions for functions in filtered]))
        return found

    def _weight(self, observation: Observation) -> float:
        """Surface waves' energy falls with distance."""
        return observation.path.distance_km / self._observed[0].path.distance_km

    def _fitted(self) -> tuple[list[int], list[Fit]]:
        """The stations that stay, and their fit at each depth. At most a third leave for fitting badly."""
        plugin, used = self._plugin, list(range(len(self._observed)))
        by_station = [
            [equations(each, responses, self._weight(each), plugin.constraint) for responses in by_depth]
            for each, by_depth in zip(self._observed, self._responses, strict=True)
        ]
        least = len(used) if plugin.stations else max(plugin.min_stations, len(used) - len(used) // 3)
        while True:
            fits = [invert(level) for level in zip(*(by_station[index] for index in used), strict=True)]
            reductions = max(fits, key=lambda fit: fit.reduction).station_reductions
            if len(used) == least or reductions.min() >= _STATION_FIT_PERCENT:
                return used, fits
            station = self._observed[used.pop(int(reductions.argmin()))].path.station
            self._selection.left_out.append(LeftOut(station, f"it fitted by only {reductions.min():.0f}%"))

    def _require_sound(self, fit: Fit, depth_km: float) -> None:
        plugin = self._plugin
        if fit.condition > plugin.max_condition:
            number = f"{fit.condition:.0f}" if fit.condition < 1e6 else "infinite"
            raise Inconclusive(
                f"ill-conditioned: the stations do not determine a {plugin.constraint} tensor "
                f"at {depth_km:g} km (the condition number is {number}, "
                f"and max_condition is {plugin.max_condition:g})"
            )
        if fit.reduction < plugin.min_fit_percent or fit.reduction <= 0:
            raise Inconclusive(
                f"poor fit: the best tensor explains {fit.reduction:.0f}% of the variance "
                f"at {len(fit.energy)} stations in {self._passband.band}, "
                f"and min_fit_percent is {plugin.min_fit_percent:g}"
            )

    def _bootstrap(self, fits: list[Fit]) -> tuple[Floats, Bootstrap | None]:
        plugin, nothing = self._plugin, (np.empty((0, 2)), None)
        if len(fits[0].energy) < 3 or not plugin.bootstrap_samples:
            return nothing
        elements, depths = resample(fits, plugin.bootstrap_samples, plugin.seed, plugin.max_condition)
        if not len(elements):
            return nothing
        moment, epsilon, k = source_type(elements)

        def bounds(values: Floats) -> Bounds:
            shares = (1 - plugin.confidence) / 2, (1 + plugin.confidence) / 2
            low, high = (round(float(x), 3) + 0.0 for x in np.quantile(values, shares, method="nearest"))
            return low, high

        spreads = map(bounds, (epsilon, k, moment_magnitude(moment), np.array(self._depths_km)[depths]))
        return np.column_stack((epsilon, k)), Bootstrap(len(k), plugin.confidence, *spreads)

    def _station_fit(self, index: int, place: int, fit: Fit) -> StationFit:
        each, rate_hz = self._observed[index], self._passband.rate_hz
        window = each.window
        samples = window.samples.start, len(window.samples), window.shifts[fit.shifts[place]]
        start_s, duration_s, shift_s = (round(count / rate_hz, 3) for count in samples)
        return StationFit(
            each.path.station,
            each.sensor,
            each.components,
            each.path.distance_km,
            each.path.azimuth_deg,
            start_s,
            duration_s,
            shift_s,
            round(self._weight(each), 3),
            each.snr,
            round(float(fit.station_reductions[place]), 2),
        )

    def _comparisons(self, used: list[int], depth: int, fit: Fit) -> Iterator[Comparison]:
        rate_hz = self._passband.rate_hz
        for index, shift in zip(used, fit.shifts, strict=True):
            each, synthetic = self._observed[index], fit.elements @ self._responses[index][depth]
            start_s = (each.window.samples.start + each.window.shifts[shift]) / rate_hz
            for letter, *pair in zip(each.components, each.shifted()[shift], synthetic, strict=True):
                yield Comparison(each.path.station, letter, start_s, rate_hz, *pair)

    def _cautions(self, best: int, fit: Fit, gap_deg: float) -> Iterator[str]:
        depths = self._depths_km
        if len(depths) > 1 and best in (0, len(depths) - 1):
            yield f"The best depth is the {'deepest' if best else 'shallowest'} that was tried."
        if gap_deg > 180:
            yield f"The stations leave a gap of {gap_deg:.0f}° in azimuth."
        if fit.reduction < 60:
            yield "The fit is weak: trust the moment more than the mechanism."
        if fit.condition > 10:
            yield "Some elements are weakly determined, as is usual for a shallow source."
        if len(fit.energy) < 5:
            yield "With so few stations, bootstrap bounds say little."


def _trial(depth_km: float, fit: Fit) -> TrialDepth:
    source = describe(fit.elements)
    return TrialDepth(
        depth_km, round(fit.reduction, 2), source.mw, source.double_couple_percent, source.planes[0]
    )
