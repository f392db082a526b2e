"""The inner loops of correlation."""

import math

import numpy as np
from numba import njit

from seisledger.science.correlation.grid import Singles
from seisledger.science.traces import Samples

_LOBES, _PHASES = 8, 1024
# Single precision leaves about 1e-7 of a block's loudest part in all of it.
_QUIETEST = 1e-10


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def interpolate(samples: Samples, start: float, step: float, count: int) -> Singles:
    """At `start + k * step`, by Lanczos' kernel, widened against aliasing where `step` is above 1."""
    width = max(step, 1.0)
    reach = math.ceil(_LOBES * width)
    kernels, is_ready = np.empty((_PHASES + 1, 2 * reach)), np.zeros(_PHASES + 1, np.bool_)
    padded = np.zeros(len(samples) + 2 * reach + 2)
    padded[reach : reach + len(samples)] = samples
    result = np.empty(count, np.float32)
    for k in range(count):
        place = max(start + k * step, 0.0)
        whole = min(int(place), len(samples))
        phase = min(round((place - whole) * _PHASES), _PHASES)
        kernel, near = kernels[phase], padded[whole + 1 :]
        if not is_ready[phase]:
            for tap in range(2 * reach):
                x = (tap + 1 - reach - phase / _PHASES) / width
                kernel[tap] = np.sinc(x) * np.sinc(x / _LOBES) / width if abs(x) < _LOBES else 0.0
            is_ready[phase] = True
        total = 0.0
        for tap in range(2 * reach):
            total += kernel[tap] * near[tap]
        result[k] = total
    return result


@njit(cache=True, nogil=True)
def window_energies(blocks: Singles, length: int) -> Singles:
    """About the mean, for each window that fits in each block. 0 if it has a NaN or drowns in rounding."""
    places = blocks.shape[1] - length + 1
    energies = np.zeros((len(blocks), places), np.float32)
    sums, squares = np.zeros(blocks.shape[1] + 1), np.zeros(blocks.shape[1] + 1)
    holes = np.zeros(blocks.shape[1] + 1, np.int64)
    for row in range(len(blocks)):
        for k in range(blocks.shape[1]):
            value = np.float64(blocks[row, k])
            holes[k + 1] = holes[k] + math.isnan(value)
            value = np.float64(0) if math.isnan(value) else value
            sums[k + 1], squares[k + 1] = sums[k] + value, squares[k] + value * value
        least = _QUIETEST * squares[-1]
        for k in range(places):
            energy = squares[k + length] - squares[k] - (sums[k + length] - sums[k]) ** 2 / length
            if holes[k + length] == holes[k] and energy > least:
                energies[row, k] = energy
    return energies


@njit(cache=True, nogil=True, fastmath=True)
def add_weighted(stack: Singles, offset: int, products: Singles, weights: Singles) -> None:
    """The blocks' places, laid end to end, go to the stack from `offset` on, as far as it reaches."""
    places = weights.shape[1]
    for row in range(len(weights)):
        start = offset + row * places
        first, stop = max(-start, 0), min(len(stack) - start, places)
        if first < stop:
            target, values, by = stack[start + first :], products[row, first:], weights[row, first:]
            for k in range(stop - first):
                target[k] += values[k] * by[k]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def coefficients(window: Singles, searched: Singles) -> Samples:
    """Pearson's, in double precision, at each place where `window` fits. NaN for a hole or no variance."""
    length = len(window)
    centred = window.astype(np.float64)
    centred -= centred.mean()
    own, result = (centred * centred).sum(), np.full(max(len(searched) - length + 1, 0), np.nan)
    for place in range(len(result)):
        product, total, squares, part = 0.0, 0.0, 0.0, searched[place:]
        for k in range(length):
            value = np.float64(part[k])
            product, total, squares = product + centred[k] * value, total + value, squares + value * value
        scale = own * (squares - total * total / length)
        if scale > 0:
            result[place] = min(max(product / math.sqrt(scale), -1.0), 1.0)
    return result
