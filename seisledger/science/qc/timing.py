"""Samples whose times cannot be trusted."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from seisledger.domain.time import SECOND, Span, joined
from seisledger.science.qc.blocks import long_runs
from seisledger.science.qc.interface import ChannelData
from seisledger.science.traces import Trace

# After a longer gap the digitiser may have restarted, on another grid and with a good clock.
_LONGEST_TEAR_NS = 10 * SECOND
_OFF_GRID_SAMPLES = 0.2
_SAME_RATE = 0.01
_SAME_VALUE = 1e-6


def is_tear(gap: Span, missing: float) -> bool:
    """Lost data leave room for a whole number of samples; a clock that jumped need not."""
    return gap.end_ns - gap.start_ns <= _LONGEST_TEAR_NS and abs(missing - round(missing)) > _OFF_GRID_SAMPLES


def wrong_rates(data: ChannelData) -> Iterator[Span]:
    for held, epoch in data.epochs:
        stated_hz = epoch.sample_rate_hz if epoch else None
        for trace in data.traces:
            if stated_hz and abs(stated_hz / trace.sample_rate_hz - 1) > _SAME_RATE:
                start_ns, end_ns = max(held.start_ns, trace.start_ns), min(held.end_ns, trace.end_ns)
                if start_ns < end_ns:
                    yield Span(start_ns, end_ns)


def conflicts(data: ChannelData) -> list[Span]:
    """Where two records give different samples for the same time."""
    pieces = sorted(data.pieces, key=lambda piece: piece.start_ns)
    if all(b.start_ns > a.end_ns - SECOND / a.sample_rate_hz for a, b in pairwise(pieces)):
        return []
    found: list[Span] = []
    for trace in data.traces:
        start_ns, end_ns = trace.start_ns, trace.end_ns
        for piece in pieces:
            if piece.start_ns < end_ns and piece.end_ns > start_ns:
                found += _differences(trace, piece)
    slowest_hz = min(piece.sample_rate_hz for piece in pieces)
    # Samples that agree by chance do not end a conflict.
    return joined(found, round(SECOND * max(1, 8 / slowest_hz)))


def _differences(trace: Trace, piece: Trace) -> list[Span]:
    if abs(piece.sample_rate_hz / trace.sample_rate_hz - 1) > _SAME_RATE:
        shared = Span(max(piece.start_ns, trace.start_ns), min(piece.end_ns, trace.end_ns))
        return [shared] if shared.end_ns - shared.start_ns > 2 * SECOND / trace.sample_rate_hz else []
    offset = round((piece.start_ns - trace.start_ns) * trace.sample_rate_hz / SECOND)
    # A drifting clock can put a true copy one sample off.
    for shift in (offset, offset - 1, offset + 1):
        first, stop = max(shift, 0), min(shift + len(piece.samples), len(trace.samples))
        if stop - first < 2:
            return []
        theirs, ours = piece.samples[first - shift : stop - shift], trace.samples[first:stop]
        differs = np.isfinite(theirs) & (np.abs(theirs - ours) > _SAME_VALUE * np.abs(ours))
        if not differs.any():
            return []
        if shift == offset:
            runs = [(first + begin, first + end) for begin, end in long_runs(differs, 1)]
    return [Span(trace.time_ns(begin), trace.time_ns(end)) for begin, end in runs]
