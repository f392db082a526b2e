"""Where a stack stands out from its own noise."""

import math
from typing import NamedTuple

import numpy as np

from seisledger.science.correlation.lags import refined_peak
from seisledger.science.correlation.patterns import Pattern
from seisledger.science.correlation.stacking import Stack
from seisledger.science.robust import SIGMAS_PER_MAD
from seisledger.science.traces import Samples

_MOST_NOISE_SAMPLES = 20_000


class Peak(NamedTuple):
    shift: int
    fraction: float
    correlation: float
    threshold: float
    significance: float
    noise: float
    """The standard deviation of one piece's correlation."""
    mixture: Samples
    """Of the pattern's dimensions, as a unit vector."""


def peaks_of(stack: Stack, pattern: Pattern, mads: float, least_share: float) -> list[Peak]:
    """A sum over n pieces is divided by the root of n, so one threshold holds however many have data."""
    is_covered = stack.counts >= max(least_share * len(pattern.pieces), 1)
    if not is_covered.any():
        return []
    scaled = stack.sums * (is_covered / np.sqrt(np.maximum(stack.counts, 1), dtype=np.float32))
    sampled = np.flatnonzero(is_covered)
    sampled = sampled[:: len(sampled) // _MOST_NOISE_SAMPLES + 1]
    # No noise in the band can be less alike than white noise is, whatever a short record suggests.
    band = pattern.band
    white = 1 / math.sqrt(2 * (band.high_hz - band.low_hz) * pattern.length / band.rate_hz)
    noise = np.maximum(SIGMAS_PER_MAD * np.median(np.abs(scaled[:, sampled]), axis=1), white)
    scores = scaled / noise[:, None].astype(np.float32)
    score = scores[0] if len(scores) == 1 else np.sqrt(np.square(scores).sum(axis=0))
    least = _limit(mads / SIGMAS_PER_MAD, len(scores))
    peaks = []
    for index in _highest(score, least, pattern.length):
        sums = stack.sums[:, index].astype(np.float64)
        around = score[max(index - 1, 0) : index + 2].tolist()
        fraction, height = refined_peak(*around) if len(around) == 3 else (0.0, float(score[index]))
        mean = float(np.linalg.norm(sums)) / int(stack.counts[index])
        per_score = mean / float(score[index])
        peaks.append(
            Peak(
                stack.first + index,
                fraction,
                min(height * per_score, 1.0),
                least * per_score,
                _significance(height, len(scores)),
                float(noise[0]),
                sums / np.linalg.norm(sums),
            )
        )
    return peaks


def _highest(score: np.typing.NDArray[np.float32], least: float, apart: int) -> list[int]:
    """Those above a limit with none higher nearby, which no far-off peak can change."""
    from scipy.ndimage import maximum_filter1d

    if not len(above := np.flatnonzero(score >= least)):
        return []
    tops = above[score[above] == maximum_filter1d(score, 2 * apart + 1)[above]]
    return [int(index) for index in tops[np.diff(tops, prepend=-2 * apart) > apart]]


def _limit(sigmas: float, dimensions: int) -> float:
    """The radius that noise in several dimensions passes as seldom as it passes `sigmas` in one."""
    from scipy.special import chdtri, ndtr

    return sigmas if dimensions == 1 else math.sqrt(chdtri(dimensions, ndtr(-sigmas)))


def _significance(radius: float, dimensions: int) -> float:
    from scipy.special import chdtrc, ndtri

    if dimensions == 1 or not (chance := chdtrc(dimensions, radius**2)) > 0:
        return radius
    return -float(ndtri(chance))
