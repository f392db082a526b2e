"""Spread that outliers do not sway."""

from collections.abc import Sequence
from statistics import median

SIGMAS_PER_MAD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""


def robust_sigma(values: Sequence[float]) -> float:
    middle = median(values)
    return SIGMAS_PER_MAD * median(abs(value - middle) for value in values)
