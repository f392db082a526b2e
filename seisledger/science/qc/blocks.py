"""Statistics of short blocks of samples, taken in one pass. They tell the tests where to look."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span
from seisledger.science.traces import Samples, Trace

BLOCK = 32
LARGE_SHARE = 1 / 8

_SINGLE_PRECISION = 2.0**-21


class Blocks(NamedTuple):
    """A step is the size of the difference between a sample and the next."""

    trace: Trace
    lead: int
    """How many samples the first block lacks. Blocks lie on a grid of data time, the same in any window."""
    rounding: float
    """How far rounding alone can bend a straight line."""
    high: Samples
    low: Samples
    mean: Samples
    peak_step: Samples
    rms_step: Samples
    finest_step: Samples
    """The smallest that is not zero."""
    repeats: Samples
    """The most samples in a row, up to one in this block, that equal the one before them."""
    straights: Samples
    """Likewise, that lie in line with the two before them."""
    large_steps: Samples
    """How many steps exceed LARGE_SHARE of the peak step."""

    def first(self, block: int) -> int:
        return min(max(block * BLOCK - self.lead, 0), len(self.trace.samples))

    def holding(self, index: int) -> int:
        return (index + self.lead) // BLOCK

    def span(self, first: int, stop: int) -> Span:
        """Of samples, held to the trace's bounds."""
        return Span(self.trace.time_ns(max(first, 0)), self.trace.time_ns(min(stop, len(self.trace.samples))))

    def count_in(self, seconds: float) -> int:
        return int(np.ceil(seconds * self.trace.sample_rate_hz))


def blocks_of(trace: Trace) -> Blocks:
    samples = np.ascontiguousarray(trace.samples, dtype=np.float64)
    lead = int(trace.start_ns / SECOND * trace.sample_rate_hz + 0.37) % BLOCK
    some = samples[:: len(samples) // 256 + 1]
    rounding = max(float((some == np.rint(some)).all()), _SINGLE_PRECISION * float(np.abs(some).max()))
    return Blocks(trace, lead, rounding, *_statistics(samples, lead, rounding))


def shifted(values: Samples, by: int, fill: float) -> Samples:
    """At each index, the value `by` places later."""
    moved = np.empty_like(values)
    if by > 0:
        moved[:-by], moved[-by:] = values[by:], fill
    else:
        moved[-by:], moved[:-by] = values[:by], fill
    return moved


def long_runs(flags: NDArray[np.bool_], shortest: int) -> list[tuple[int, int]]:
    """The first index and the stop of each run of at least so many True."""
    if not flags.any():
        return []
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
    return [(first, stop) for first, stop in edges[edges[:, 1] - edges[:, 0] >= shortest].tolist()]


@njit(cache=True, nogil=True, fastmath=True)
def _statistics(samples: Samples, lead: int, rounding: float) -> Samples:
    count = len(samples)
    table = np.zeros((9, (count + lead + BLOCK - 1) // BLOCK))
    steps = np.zeros(BLOCK)
    repeating = straight = 0
    for block in range(table.shape[1]):
        first = max(block * BLOCK - lead, 0)
        size = min((block + 1) * BLOCK - lead, count) - first
        part = samples[first : first + size + 1]
        high = low = part[0]
        before = part[0] - samples[max(first - 1, 0)]
        total = peak = power = 0.0
        finest = 1e300
        repeats = straights = large = 0
        for index in range(len(part) - 1):
            value = part[index]
            change = part[index + 1] - value
            step = steps[index] = abs(change)
            high, low, peak = max(high, value), min(low, value), max(peak, step)
            finest = min(finest, step if step > 0 else 1e300)
            total += value
            power += step * step
            repeating = (repeating + 1) * (step == 0)
            straight = (straight + 1) * (abs(change - before) <= rounding)
            repeats, straights = max(repeats, repeating), max(straights, straight)
            before = change
        if len(part) == size:
            high, low, total = max(high, part[-1]), min(low, part[-1]), total + part[-1]
        for index in range(len(part) - 1):
            large += steps[index] > LARGE_SHARE * peak
        table[0, block], table[1, block], table[2, block] = high, low, total / size
        table[3, block], table[4, block], table[5, block] = peak, np.sqrt(power / size), finest
        table[6, block], table[7, block], table[8, block] = repeats, straights, large
    return table
