"""Raises QC masks on archived waveforms."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from cachetools import LRUCache, cached
from sqlalchemy import func, select

from seisledger.commands.qc import record_masks
from seisledger.config.steps import Step, Steps, channel_selectors
from seisledger.domain.qc import Mask
from seisledger.domain.time import EARLIEST, Span
from seisledger.domain.values import Making
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats.miniseed_flags import Flag
from seisledger.formats.reading import decode_chunk, flags_of_chunk
from seisledger.infrastructure.archive import Archive
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import WINDOW, Samples, StationWindow, redescribed, windows_touched
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS, STATIONS
from seisledger.projections.view import View
from seisledger.science.merging import merge
from seisledger.science.qc import ChannelData, QualityCheck
from seisledger.science.traces import Trace

_CACHE_BYTES = 128 * 2**20

_c = SEGMENTS.c


def station_masks(view: View, archive: Archive, steps: Steps, station: str, span: Span) -> list[Mask]:
    """The masks that processing would raise in a span, in time order. Commits nothing."""
    reader = _Reader(view, archive)
    jobs = (StationWindow(station, window) for window in span.windows(WINDOW))
    found = (mask for job in jobs for _, masks, _ in _findings(reader, steps, job) for mask in masks)
    inside = (mask for mask in found if mask.start_ns < span.end_ns and mask.end_ns > span.start_ns)
    return sorted(inside, key=lambda mask: (mask.start_ns, mask.channel, mask.kind))


class _Decoded(NamedTuple):
    pieces: list[Trace]
    flags: list[Flag]


class _Reader:
    """Unlike other processing, a check needs the records as they came: unmerged, and with their flags."""

    def __init__(self, view: View, archive: Archive) -> None:
        self.samples = Samples(view, archive)
        self._view = view
        cache = LRUCache[Any, _Decoded](_CACHE_BYTES, lambda held: sum(t.samples.nbytes for t in held.pieces))
        self._decode = cached(cache, condition=threading.Condition())(partial(_decode, archive))

    def channels(self, job: StationWindow, segments: dict[str, list[SegmentRecord]]) -> list[ChannelData]:
        return [self._channel(job, channel, own) for channel, own in segments.items()]

    def _channel(self, job: StationWindow, channel: str, segments: list[SegmentRecord]) -> ChannelData:
        span, decoded = job.with_margins, [self._decode(segment) for segment in segments]
        pieces = [piece for each in decoded for piece in each.pieces]
        traces = merge(pieces, span)
        # Records beyond the margins may or may not share a segment with those within.
        flags = [
            Mask(channel, flag.kind, *flag.span)
            for each in decoded
            for flag in each.flags
            if flag.record.start_ns < span.end_ns and flag.record.end_ns > span.start_ns
        ]
        earlier_end_ns = None
        if traces and job.window.start_ns <= traces[0].start_ns <= job.window.end_ns:
            earlier_end_ns = self._end_before(job.station, channel, span.start_ns)
        epochs = self._view.inventory.channel_over(channel, span)
        return ChannelData(channel, traces, pieces, epochs, flags, earlier_end_ns)

    def _end_before(self, station: str, channel: str, time_ns: int) -> int | None:
        """Where the channel's samples last stopped before a time."""
        own = self._view.holds(SEGMENTS.table), _c.station == station, _c.channel == channel
        last_start = self._view.rows(select(func.max(_c.start_ns)).where(*own, _c.start_ns < time_ns))[0][0]
        if last_start is None:
            return None
        segments = self.samples.segments(station, Span(last_start, time_ns)).get(channel, [])
        pieces = (piece for segment in segments for piece in self._decode(segment).pieces)
        traces = merge(pieces, Span(EARLIEST, time_ns))
        return traces[-1].end_ns if traces else None


def _decode(archive: Archive, segment: SegmentRecord) -> _Decoded:
    content = archive.get(segment.sha256)
    return _Decoded(
        decode_chunk(segment.format, content, segment.channel), flags_of_chunk(segment.format, content)
    )


def _run(round_: Round) -> None:
    everything = round_.reconfigured("qc")
    arrived = round_.changed(SEGMENTS, "station", "channel", "start_ns", "end_ns", everything=everything)
    jobs = windows_touched((station, start, end) for station, _, start, end in arrived)
    if round_.since and not everything:
        # A gap belongs to the window in which it ends, and late data may just have shortened it.
        for station, channel, _, end_ns in arrived:
            if (resumed := _next_start(round_.view, station, channel, end_ns)) is not None:
                jobs |= windows_touched([(station, resumed, resumed)])
        jobs |= windows_touched(redescribed(round_))
    reader = _Reader(round_.view, round_.store.archive)
    round_.work_through(sorted(jobs), partial(_check, round_, reader), threads=True)


def _findings(
    reader: _Reader, steps: Steps, job: StationWindow
) -> Iterator[tuple[Step, list[Mask], list[str]]]:
    """For each configuration among the station's channels: its masks, and the segments that it read."""
    window = job.window
    segments = reader.samples.segments(job.station, job.with_margins)
    by_step: dict[str, tuple[Step, set[str]]] = {}
    for channel, own in segments.items():
        if any(s.start_ns <= window.end_ns and s.end_ns > window.start_ns for s in own):
            selectors = channel_selectors(channel, own[0].sample_rate_hz, window.start_ns)
            step = steps.resolve("qc", selectors)
            by_step.setdefault(step.parameters.id, (step, set()))[1].add(channel)
    channels = reader.channels(job, segments) if by_step else []
    for step, checked in by_step.values():
        check: QualityCheck = step.plugin
        if masks := [mask for mask in check.masks(channels, window) if mask.channel in checked]:
            yield step, masks, [segment.id for own in segments.values() for segment in own]


def finder(round_: Round) -> Callable[[StationWindow], dict[Mask, Making]]:
    return partial(_find, round_, _Reader(round_.view, round_.store.archive))


def _find(round_: Round, reader: _Reader, job: StationWindow) -> dict[Mask, Making]:
    found = dict[Mask, Making]()
    for step, masks, inputs in _findings(reader, round_.steps, job):
        found |= dict.fromkeys(masks, round_.making([step], inputs, window=job.window))
    return found


def _check(round_: Round, reader: _Reader, job: StationWindow) -> Command | None:
    window, found = job.window, _find(round_, reader, job)
    earlier = [
        record.id
        for record in reader.samples.masks(job.station, window)
        if record.making and record.mask.end_ns <= window.end_ns
    ]
    return partial(record_masks, found=found, earlier_ids=earlier) if found or earlier else None


def _next_start(view: View, station: str, channel: str, time_ns: int) -> int | None:
    following = view.page(
        SEGMENTS, _c.station == station, _c.channel == channel, _c.start_ns >= time_ns, limit=1
    )
    return following[0].record.start_ns if following else None


QC = Processor("qc", (SEGMENTS, STATIONS, CONFIGURATIONS), _run)
