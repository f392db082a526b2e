"""Station corrections: each station's typical residual at origins that analysts have accepted."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Annotated

from msgspec import Meta

from seisledger.domain.locations import Association
from seisledger.domain.relocation import Correction, Corrections
from seisledger.domain.studies import Inconclusive
from seisledger.science.interfaces import Plugin
from seisledger.science.relocation.interface import WAVE_OF
from seisledger.science.robust import SIGMAS_PER_MAD

_PRIOR_COUNT, _FOLDS = 4, 5
_LEAST_SIGMA_S = 0.001

_Residuals = dict[tuple[str, str], float]
"""One event's, uncorrected, by station and wave."""


class MedianCorrections(Plugin, frozen=True):
    min_events: Annotated[int, Meta(ge=2)] = 3
    """For a station and wave."""
    max_residual_s: Annotated[float, Meta(gt=0, le=600)] = 10.0
    """A larger one is a wrong pick, not a delay."""

    def learn(self, events: Mapping[str, Sequence[Association]], earth_model: str) -> Corrections:
        residuals = [self._uncorrected(associations) for associations in events.values()]
        if not (corrections := self._fitted(residuals, self.min_events)):
            raise Inconclusive(
                f"no station shows a steady delay in {self.min_events} or more of the {len(events)} events "
                "that are located and whose review is complete"
            )
        before, after = self._held_out(residuals, {(each.station, each.phase) for each in corrections})
        if after >= before:
            raise Inconclusive(
                f"corrections do not help: held-out residuals go from {before:.3f} to {after:.3f} s"
            )
        return Corrections(tuple(corrections), len(events), earth_model, round(before, 4), round(after, 4))

    def _uncorrected(self, associations: Sequence[Association]) -> _Residuals:
        """Of each station's first P and first S."""
        found: _Residuals = {}
        for a in associations:
            if a.time_residual_s is not None and (wave := WAVE_OF.get(a.phase or "")):
                # Rounded, so that the corrections in force leave no trace in the next ones.
                found.setdefault((a.station, wave), round(a.time_residual_s + a.station_correction_s, 6))
        return {key: value for key, value in found.items() if abs(value) <= self.max_residual_s}

    def _fitted(self, residuals: Sequence[_Residuals], least: int) -> list[Correction]:
        """Medians, drawn toward zero by as much as they are uncertain (empirical Bayes)."""
        by_path = defaultdict(list)
        for event in residuals:
            for key, value in event.items():
                by_path[key].append(value)
        corrections = []
        for wave in "PS":
            own = {
                key[0]: values for key, values in by_path.items() if key[1] == wave and len(values) >= least
            }
            if not own:
                continue
            middles = {station: median(values) for station, values in own.items()}
            scatters = {station: _scatter(values, middles[station]) for station, values in own.items()}
            pooled = max(median(scatters.values()), _LEAST_SIGMA_S)
            variances = {
                station: _median_variance(scatters[station], pooled, len(values))
                for station, values in own.items()
            }
            spread = fmean(middle**2 for middle in middles.values()) - fmean(variances.values())
            for station, variance in variances.items() if spread > 0 else ():
                share = spread / (spread + variance)
                delay_s, sigma_s = (
                    round(share * middles[station], 3) + 0.0,
                    round(math.sqrt(share * variance), 3),
                )
                corrections.append(Correction(station, wave, delay_s, sigma_s, len(own[station])))
        return sorted(corrections, key=lambda each: (each.station, each.phase))

    def _held_out(self, residuals: Sequence[_Residuals], paths: set[tuple[str, str]]) -> tuple[float, float]:
        sizes = []
        for fold in range(_FOLDS):
            others = [event for index, event in enumerate(residuals) if index % _FOLDS != fold]
            delays = {
                (c.station, c.phase): c.delay_s for c in self._fitted(others, max(self.min_events - 1, 2))
            }
            sizes += [
                (abs(value), abs(value - delays.get(key, 0.0)))
                for event in residuals[fold::_FOLDS]
                for key, value in event.items()
                if key in paths
            ]
        return fmean(before for before, _ in sizes), fmean(after for _, after in sizes)


def _scatter(values: Sequence[float], middle: float) -> float:
    return SIGMAS_PER_MAD * median(abs(value - middle) for value in values) * len(values) / (len(values) - 1)


def _median_variance(scatter: float, pooled: float, count: int) -> float:
    variance = (count * scatter**2 + _PRIOR_COUNT * pooled**2) / (count + _PRIOR_COUNT)
    return math.pi / 2 * variance / count
