"""Stored samples over a span of any length, in flat memory."""

from collections.abc import Iterable, Iterator

import numpy as np
from sqlalchemy import select

from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, SECOND, Span
from seisledger.infrastructure.archive import Archive
from seisledger.processors.decoding import Decoder
from seisledger.processors.waveforms import pieces_of
from seisledger.projections.models import SEGMENTS
from seisledger.projections.view import View
from seisledger.science.merging import merge
from seisledger.science.traces import Trace

_CACHE_BYTES = 128 * 2**20


def stored_channels(view: View, span: Span) -> list[str]:
    statement = select(SEGMENTS.c.channel).where(view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, span))
    return sorted(channel for (channel,) in view.rows(statement.distinct()))


def stored_traces(view: View, archive: Archive, channel: str, span: Span) -> Iterator[Trace]:
    """As recorded, without masking or overlaps, in time order, and cut at every hour."""
    c, last, decoder = SEGMENTS.c, span.start_ns, None
    own = c.station == station_of(channel), c.channel == channel
    while last < span.end_ns:
        later = view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, Span(last, span.end_ns)), *own
        if not (found := view.rows(select(c.start_ns).where(*later).order_by(c.start_ns).limit(1))):
            return
        start_ns = max(found[0][0], last)
        window = Span(start_ns, last := min((start_ns // HOUR + 1) * HOUR, span.end_ns))
        segments = list(view.each(SEGMENTS, view.overlapping(SEGMENTS, window), *own))
        # What was decoded is kept only while a long segment still needs it.
        decoder = decoder or Decoder(archive, _CACHE_BYTES)
        yield from merge(pieces_of(decoder(segments), window), window)
        if not any(segment.end_ns > last + HOUR for segment in segments):
            decoder = None


def rejoined(traces: Iterable[Trace], most_samples: int) -> Iterator[Trace]:
    """One channel's, made whole again wherever one goes on exactly where the last ended."""
    run: list[Trace] = []
    count = 0
    for trace in traces:
        if run and (count + len(trace.samples) > most_samples or not continues(run[0], count, trace)):
            yield run[0]._replace(samples=np.concatenate([part.samples for part in run]))
            run, count = [], 0
        run.append(trace)
        count += len(trace.samples)
    if run:
        yield run[0]._replace(samples=np.concatenate([part.samples for part in run]))


def continues(first: Trace, count: int, trace: Trace) -> bool:
    """To a hundredth of a sample, after `count` samples from the start of `first`."""
    lag = abs(trace.start_ns - first.time_ns(count)) * trace.sample_rate_hz / SECOND
    return trace.sample_rate_hz == first.sample_rate_hz and lag <= 0.01
