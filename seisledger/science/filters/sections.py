"""Runs second-order sections as scipy does, without the overhead that dwarfs the work on a short window."""

import numpy as np
from numba import njit

from seisledger.science.traces import Samples

Terms = tuple[float, float, float, float, float]
State = tuple[float, float]


@njit(cache=True, nogil=True)
def run_sections(sections: Samples, samples: Samples, offset: float) -> Samples:
    """On the samples less an offset, from rest, in the transposed direct form II."""
    if len(sections) == 3:
        return _run_three(sections, samples, offset)
    first, second = np.zeros(len(sections)), np.zeros(len(sections))
    filtered = np.empty(len(samples))
    for index in range(len(samples)):
        value = samples[index] - offset
        for k in range(len(sections)):
            value, (first[k], second[k]) = _step(_terms(sections[k]), (first[k], second[k]), value)
        filtered[index] = value
    return filtered


@njit(cache=True, nogil=True)
def _run_three(sections: Samples, samples: Samples, offset: float) -> Samples:
    """The detectors' bands. The same arithmetic, with state and coefficients in registers."""
    one, two, three = _terms(sections[0]), _terms(sections[1]), _terms(sections[2])
    first = second = third = (0.0, 0.0)
    filtered = np.empty(len(samples))
    for index in range(len(samples)):
        value, first = _step(one, first, samples[index] - offset)
        value, second = _step(two, second, value)
        filtered[index], third = _step(three, third, value)
    return filtered


@njit(cache=True, inline="always")
def _terms(section: Samples) -> Terms:
    return section[0], section[1], section[2], section[4], section[5]


@njit(cache=True, inline="always")
def _step(terms: Terms, state: State, value: float) -> tuple[float, State]:
    b0, b1, b2, a1, a2 = terms
    result = b0 * value + state[0]
    return result, (b1 * value - a1 * result + state[1], b2 * value - a2 * result)
