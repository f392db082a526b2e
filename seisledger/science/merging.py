"""From overlapping, duplicated and unordered pieces of one channel to clean traces."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span
from seisledger.science.traces import Trace

# A clock's drift is far below this; a change of rate is far above.
_SAME_RATE = 1e-4
_MOST_OVERLAPS = 8


def chained(records: Iterable[Trace], span: Span) -> list[Trace]:
    """The parts of records within a span, each joined to the one that it continues to half a sample.

    Times count from the first record in the span, so they do not depend on any that came with it.
    """
    runs: list[list[Trace]] = []
    counts: list[int] = []
    for record in sorted((r for r in records if r.start_ns < span.end_ns), key=lambda r: r.start_ns):
        if (end_ns := record.end_ns) <= span.start_ns:
            continue
        part = record if span.start_ns <= record.start_ns and end_ns <= span.end_ns else record.within(span)
        if not len(part.samples):
            continue
        for index in range(max(len(runs) - _MOST_OVERLAPS, 0), len(runs)):
            _, start_ns, rate_hz, _ = runs[index][0]
            lag = (part.start_ns - start_ns) * rate_hz / SECOND - counts[index]
            if rate_hz == part.sample_rate_hz and abs(lag) <= 0.5:
                runs[index].append(part)
                counts[index] += len(part.samples)
                break
        else:
            runs.append([part])
            counts.append(len(part.samples))
    return [_joined(run) for run in runs]


def merge(pieces: Iterable[Trace], span: Span) -> list[Trace]:
    """Disjoint traces within a span, in time order, without NaN. In an overlap the earlier piece wins."""
    ordered = sorted(pieces, key=lambda piece: (piece.start_ns, -piece.end_ns))
    parts = [part for piece in ordered for part in _finite_parts(piece.within(span))]
    runs: list[list[Trace]] = []
    count = 0
    for part in sorted(parts, key=lambda part: part.start_ns):
        if runs:
            half_sample = round(SECOND / 2 / part.sample_rate_hz)
            part = part.part(part.index_at(runs[-1][-1].end_ns - half_sample), len(part.samples))
            if not len(part.samples):
                continue
            first = runs[-1][0]
            same_rate = abs(part.sample_rate_hz / first.sample_rate_hz - 1) < _SAME_RATE
            # Measured from the run's first sample, so that small offsets cannot add up.
            if same_rate and abs(part.start_ns - first.time_ns(count)) <= half_sample:
                runs[-1].append(part)
                count += len(part.samples)
                continue
        runs.append([part])
        count = len(part.samples)
    return [_joined(run) for run in runs]


def without(trace: Trace, masked: Sequence[Span], bridge_s: float = 0.0) -> list[Trace]:
    """Cut masked spans out. Those no longer than `bridge_s` become a straight line instead."""
    if not masked:
        return [trace]
    samples = trace.samples.copy()
    for span in masked:
        samples[trace.index_at(span.start_ns) : trace.index_at(span.end_ns)] = np.nan
    for first, stop in runs_of(np.isnan(samples)):
        if first > 0 and stop < len(samples) and stop - first <= bridge_s * trace.sample_rate_hz:
            samples[first - 1 : stop + 1] = np.linspace(samples[first - 1], samples[stop], stop - first + 2)
    return list(_finite_parts(trace._replace(samples=samples)))


def runs_of(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first index and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _finite_parts(trace: Trace) -> Iterator[Trace]:
    finite = np.isfinite(trace.samples)
    for first, stop in [(0, len(finite))] if finite.all() else runs_of(finite):
        if stop > first:
            yield trace.part(first, stop)


def _joined(run: list[Trace]) -> Trace:
    if len(run) == 1:
        return run[0]
    return run[0]._replace(samples=np.concatenate([part.samples for part in run]))
