"""The least and the greatest sample in each of a row of equal spans: all that a plot can show of many."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span
from seisledger.science.traces import Trace

Extremes = NDArray[np.float32]
"""A row for each column of a plot: minimum, maximum. Both are NaN where there is no sample."""

_LARGEST = float(np.finfo(np.float32).max)


class Columns(NamedTuple):
    start_ns: int
    step_ns: int
    number: int

    @classmethod
    def over(cls, span: Span, step_ns: int) -> "Columns":
        """Edges lie on multiples of the step, so that a plot does not shimmer as it is panned."""
        first, stop = span.start_ns // step_ns, -(-span.end_ns // step_ns)
        return cls(first * step_ns, step_ns, stop - first)

    @property
    def span(self) -> Span:
        return Span(self.start_ns, self.start_ns + self.number * self.step_ns)


def single(values: NDArray[np.float64]) -> NDArray[np.float32]:
    return np.clip(values, -_LARGEST, _LARGEST).astype(np.float32)


def extremes(traces: Iterable[Trace], columns: Columns) -> Extremes:
    found = np.full((columns.number, 2), np.nan, np.float32)
    edges_ns = np.arange(columns.number + 1) * float(columns.step_ns)
    for _, start_ns, rate_hz, samples in traces:
        # As Trace.index_at, for all edges at once.
        exact = (edges_ns + (columns.start_ns - start_ns - 1000)) * rate_hz / SECOND
        edges = np.clip(np.ceil(exact), 0, len(samples)).astype(np.intp)
        if len(filled := np.flatnonzero(np.diff(edges))):
            inside, firsts = samples[: edges[-1]], edges[filled]
            found[filled, 0] = np.fmin(found[filled, 0], single(np.minimum.reduceat(inside, firsts)))
            found[filled, 1] = np.fmax(found[filled, 1], single(np.maximum.reduceat(inside, firsts)))
    return found


def coarser(fine: Extremes, factor: int) -> Extremes:
    """Each `factor` columns as one."""
    firsts = np.arange(0, len(fine), factor)
    return np.stack([np.fmin.reduceat(fine[:, 0], firsts), np.fmax.reduceat(fine[:, 1], firsts)], axis=1)
