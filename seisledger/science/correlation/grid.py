"""Channels band-passed and interpolated to one grid of time, so that any two can be laid side by side."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span
from seisledger.science.filters import Butterworth
from seisledger.science.merging import runs_of
from seisledger.science.traces import Recording, Trace

Singles = NDArray[np.float32]
Frequency = Annotated[float, Meta(ge=0.05, le=150)]

_RATES_HZ = (1, 2, 5, 10, 20, 25, 40, 50, 100, 200, 500)
# Fewer samples per cycle would lose a peak that falls between two of them.
_SAMPLES_PER_CYCLE = 3
_HIGHEST_SHARE_OF_RATE = 0.4
# Samples on a straight line for this long were made up: a dropout, a rail, a filled gap.
_STRAIGHT_S, _STRAIGHT_SAMPLES = 0.3, 12


class Band(NamedTuple):
    low_hz: float
    high_hz: float

    @property
    def rate_hz(self) -> int:
        """Of the grid, whose sample 0 lies at the start of 1970."""
        return next(rate for rate in _RATES_HZ if rate >= _SAMPLES_PER_CYCLE * self.high_hz)

    @property
    def settling_ns(self) -> int:
        """How much to read on either side of a span for the filter to have settled."""
        return round(6 * SECOND / min(self.low_hz, self.high_hz - self.low_hz))

    def index_at(self, time_ns: int) -> int:
        return (time_ns * self.rate_hz + SECOND // 2) // SECOND

    def time_ns(self, index: int, fraction: float = 0.0) -> int:
        return index * SECOND // self.rate_hz + round(fraction * SECOND / self.rate_hz / 1000) * 1000


def given_band(low_hz: float | None, high_hz: float | None) -> Band | None:
    if low_hz is None and high_hz is None:
        return None
    if low_hz is None or high_hz is None or high_hz < 1.5 * low_hz:
        raise ValueError("give both low_hz and high_hz, the second at least 1.5 times the first")
    return Band(low_hz, high_hz)


class Gridded(NamedTuple):
    first: int
    samples: Singles
    """NaN where there is nothing to go by."""

    def part(self, first: int, count: int) -> Singles:
        part = np.full(count, np.nan, np.float32)
        start, stop = max(first, self.first), min(first + count, self.first + len(self.samples))
        if start < stop:
            part[start - first : stop - first] = self.samples[start - self.first : stop - self.first]
        return part


def on_grid(traces: Iterable[Trace], band: Band) -> Gridded:
    """One channel's traces, at whatever rates. Each is filtered alone, so a gap never rings."""
    from seisledger.science.correlation.kernels import interpolate

    pieces = []
    for trace in (_filtered(part, band) for whole in traces for part in _without_lines(whole)):
        if len(trace.samples):
            span = Span(trace.start_ns, trace.time_ns(len(trace.samples) - 1))
            first, last = -(-span.start_ns * band.rate_hz // SECOND), span.end_ns * band.rate_hz // SECOND
            start = (band.time_ns(first) - trace.start_ns) * trace.sample_rate_hz / SECOND
            step = trace.sample_rate_hz / band.rate_hz
            pieces.append(Gridded(first, interpolate(trace.samples, start, step, max(last + 1 - first, 0))))
    if len(pieces) < 2:
        return pieces[0] if pieces else Gridded(0, np.zeros(0, np.float32))
    first = min(piece.first for piece in pieces)
    samples = np.full(max(p.first + len(p.samples) for p in pieces) - first, np.nan, np.float32)
    for piece in pieces:
        samples[piece.first - first :][: len(piece.samples)] = piece.samples
    return Gridded(first, samples)


def _filtered(trace: Trace, band: Band) -> Trace:
    """Without phase shift, which would differ from rate to rate. A slow channel gives what it has."""
    high_hz = min(band.high_hz, _HIGHEST_SHARE_OF_RATE * trace.sample_rate_hz)
    if high_hz < math.sqrt(band.low_hz * band.high_hz):
        return trace.part(0, 0)
    return Butterworth(band.low_hz, high_hz, phase="zero").apply(Recording(trace, None)).trace


def _without_lines(trace: Trace) -> Iterator[Trace]:
    samples, start = trace.samples, 0
    shortest = max(_STRAIGHT_S * trace.sample_rate_hz, _STRAIGHT_SAMPLES)
    # To the precision of single floats, in which filled gaps are often stored.
    is_straight = np.abs(np.diff(samples, 2)) <= 3e-7 * np.abs(samples[1:-1])
    for first, stop in runs_of(is_straight):
        if stop + 2 - first >= shortest:
            yield trace.part(start, max(first, start))
            start = stop + 2
    yield trace.part(start, len(samples))
