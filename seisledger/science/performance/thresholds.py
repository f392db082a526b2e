"""A station's detection threshold, from the events that it did and did not detect."""

from typing import Annotated, Protocol

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from seisledger.domain.performance import Scatter, StationFigures, Threshold
from seisledger.domain.studies import Inconclusive
from seisledger.science.geodesy import Floats
from seisledger.science.interfaces import Plugin
from seisledger.science.robust import robust_sigma

Limit = Annotated[float, Meta(gt=0)] | None

_SPREADS = np.geomspace(0.1, 1.5, 25)
# With few events the spread is ill determined, so it leans towards what stations usually show.
_USUAL_SPREAD, _SPREAD_DOUBT = 0.4, 0.5
_STEP, _BEYOND = 0.02, 1.5
# Half of chi-square's 95% point for one degree of freedom.
_SIGNIFICANT = 1.92
_FEWEST_TO_WARN = 10


class ThresholdEstimator(Protocol):
    @property
    def history_days(self) -> int: ...

    @property
    def tolerance_s(self) -> float: ...

    def threshold(
        self,
        magnitudes: Floats,
        decays: Floats,
        distances_deg: Floats,
        detected: NDArray[np.bool_],
        chance: float,
    ) -> Threshold:
        """`chance` is that of a detection which only seems to be the event's. Raises Inconclusive."""

    def warnings(self, figures: StationFigures) -> tuple[str, ...]: ...


class Likeliest(Plugin, frozen=True):
    """Ringdal's (1975) direct estimate: a cumulative normal in magnitude, here corrected for distance."""

    min_events: Annotated[int, Meta(ge=2)] = 10
    missed_share: Annotated[float, Meta(ge=0, le=0.5)] = 0.02
    """Of events that are missed whatever their size, as when they fall in a gap."""
    tolerance_s: Annotated[float, Meta(ge=0, le=60)] = 1.0
    """Beyond twice the model's error, how far from a third party's predicted P a detection may lie."""
    history_days: Annotated[int, Meta(ge=1, le=3660)] = 7
    """What the step of a sequence looks back over."""
    max_time_residual_s: Limit = None
    max_azimuth_residual_deg: Limit = None
    max_magnitude_residual: Limit = None
    """A median beyond any of these three is warned of."""

    def threshold(
        self,
        magnitudes: Floats,
        decays: Floats,
        distances_deg: Floats,
        detected: NDArray[np.bool_],
        chance: float,
    ) -> Threshold:
        from scipy.special import ndtr

        if len(magnitudes) < self.min_events:
            raise Inconclusive(f"fewer than {self.min_events} events with a magnitude")
        if detected.all() or not detected.any():
            raise Inconclusive(f"it detected {'all' if detected.any() else 'none'} of the events")
        levels, which = np.unique(
            np.round(np.clip(magnitudes - decays, -9, 12) / _STEP) * _STEP, return_inverse=True
        )
        hits, tries = np.bincount(which, detected), np.bincount(which)
        trials = np.arange(levels[0] - _BEYOND, levels[-1] + _BEYOND, _STEP)
        likelihood = np.empty((len(_SPREADS), len(trials)))
        for row, spread in zip(likelihood, _SPREADS, strict=True):
            found = (1 - self.missed_share) * ndtr((levels - trials[:, None]) / spread)
            found = np.clip(found + chance * (1 - found), 1e-9, 1 - 1e-9)
            row[:] = np.log(found) @ hits + np.log1p(-found) @ (tries - hits)
            row -= (np.log(spread / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2 / 2
        profile = likelihood.max(axis=0) - likelihood.max()
        if max(profile[0], profile[-1]) > -_SIGNIFICANT:
            raise Inconclusive("the events do not bound it")
        best, likely = int(np.argmax(profile)), trials[profile >= -0.5]
        return Threshold(
            round(float(trials[best]), 2),
            round(float(_SPREADS[np.argmax(likelihood[:, best])]), 2),
            round((float(np.ptp(likely)) + _STEP) / 2, 2),
            round(float(trials[best] + np.median(decays)), 2),
            round(float(np.median(distances_deg)), 3),
        )

    def warnings(self, figures: StationFigures) -> tuple[str, ...]:
        checked = (
            ("time", figures.time_residual_s, self.max_time_residual_s),
            ("azimuth", figures.azimuth_residual_deg, self.max_azimuth_residual_deg),
            ("magnitude", figures.magnitude_residual, self.max_magnitude_residual),
        )
        return tuple(
            f"its median {name} residual is {found.median:g}, beyond {limit:g}"
            for name, found, limit in checked
            if found and limit and found.count >= _FEWEST_TO_WARN and abs(found.median) > limit
        )


def scatter_of(values: list[float]) -> Scatter | None:
    if not values:
        return None
    return Scatter(len(values), round(float(np.median(values)), 3), round(robust_sigma(values), 3))
