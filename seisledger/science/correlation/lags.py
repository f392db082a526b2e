"""The normalised cross-correlation of two windows, and its peak to a fraction of a sample."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisledger.science.traces import Samples

# Rounding leaves this much of a constant stretch's level in its variance.
_FLAT = 1e-10
# The same value this often running is a dropout, a rail or padding: it resembles any other such stretch.
_STILL_SHARE = 0.25


class Lag(NamedTuple):
    samples: float
    """Where in the longer window the shorter one starts."""
    correlation: float


def sliding_correlation(window: Samples, searched: Samples) -> Samples:
    """Pearson's coefficient at each place where `window` fits in `searched`; 0 where either is flat."""
    if not 1 < len(window) <= len(searched):
        return np.zeros(0)
    places = len(searched) - len(window) + 1
    if not (np.isfinite(window).all() and np.isfinite(searched).all()):
        return np.zeros(places)
    centred, rest, count = window - window.mean(), searched - searched.mean(), len(window)
    own = float(centred @ centred)
    if own <= _FLAT**2 * float(window @ window) or _stillness(window, count)[0] > _STILL_SHARE:
        return np.zeros(places)
    views = sliding_window_view(rest, count)
    squares = np.einsum("ij,ij->i", views, views)
    spread = squares - views.sum(axis=1) ** 2 / count
    is_alive = (spread > _FLAT * squares) & (_stillness(searched, count) <= _STILL_SHARE)
    products = np.correlate(rest, centred) / np.sqrt(own * np.where(is_alive, spread, 1.0))
    return np.where(is_alive, np.clip(products, -1.0, 1.0), 0.0)


def best_lag(window: Samples, searched: Samples) -> Lag | None:
    """Of two band-passed windows at one rate. None without a positive peak inside the search."""
    coefficients = sliding_correlation(window, searched)
    if len(coefficients) < 3 or coefficients.max() <= 0:
        return None
    index = int(coefficients.argmax())
    if index in (0, len(coefficients) - 1):
        return None
    offset, height = refined_peak(*map(float, coefficients[index - 1 : index + 2]))
    return Lag(index + offset, min(height, 1.0))


def refined_peak(before: float, peak: float, after: float) -> tuple[float, float]:
    """The offset in samples and the height of a maximum.

    A cosine through the three points is less biased than a parabola (Cespedes and others 1995).
    """
    if 0 in (before, after) or peak <= 0 or not -1 < (cosine := (before + after) / (2 * peak)) < 1:
        return 0.0, peak
    frequency = float(np.arccos(cosine))
    phase = float(np.arctan((after - before) / (2 * peak * np.sin(frequency))))
    return phase / frequency, peak / float(np.cos(phase))


def _stillness(samples: Samples, count: int) -> Samples:
    """For each window, the share of its samples that equal the one before."""
    repeats = np.concatenate(([0], np.cumsum(samples[1:] == samples[:-1])))
    return np.asarray((repeats[count - 1 :] - repeats[: len(samples) - count + 1]) / count)
