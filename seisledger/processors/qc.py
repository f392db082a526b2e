"""Raises QC masks on archived waveforms."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from sqlalchemy import bindparam, func, select

from seisledger.commands.qc import record_masks
from seisledger.config.steps import Step, Steps, channel_selectors
from seisledger.domain.qc import Mask
from seisledger.domain.time import EARLIEST, Span
from seisledger.domain.values import Making
from seisledger.domain.waveforms import SegmentRecord
from seisledger.infrastructure.archive import Archive
from seisledger.processors.changes import Change, all_data, arrivals, redescribed
from seisledger.processors.decoding import inputs_of
from seisledger.processors.hours import hour_of, plan_hours
from seisledger.processors.overviews import save_overviews
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import WINDOW, Samples, StationWindow, pieces_of, samples_of
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS, STATIONS
from seisledger.projections.view import View
from seisledger.science.merging import merge
from seisledger.science.qc import ChannelData, QualityCheck

_c = SEGMENTS.c


def station_masks(view: View, archive: Archive, steps: Steps, station: str, span: Span) -> list[Mask]:
    """The masks that processing would raise in a span, in time order. Commits nothing."""
    samples = Samples(view, archive)
    jobs = (StationWindow(station, window) for window in span.windows(WINDOW))
    checked = (_findings(samples, steps, job, _channels(samples, job)) for job in jobs)
    found = (mask for findings in checked for _, masks, _ in findings for mask in masks)
    inside = (mask for mask in found if mask.start_ns < span.end_ns and mask.end_ns > span.start_ns)
    return sorted(inside, key=lambda mask: (mask.start_ns, mask.channel, mask.kind))


def channel_data(samples: Samples, segments: list[SegmentRecord], span: Span) -> ChannelData:
    """Unlike other processing, a check also needs the records as they came, and their flags."""
    channel, decoded = segments[0].channel, samples.decoded(segments)
    pieces = pieces_of(decoded, span)
    # Records beyond the span may or may not share a segment with those within.
    flags = [
        Mask(channel, flag.kind, *flag.span)
        for each in decoded
        for flag in each.flags
        if flag.record.start_ns < span.end_ns and flag.record.end_ns > span.start_ns
    ]
    epochs = samples.view.inventory.channel_over(channel, span)
    return ChannelData(channel, merge(pieces, span), pieces, epochs, flags)


def _channel(samples: Samples, job: StationWindow, segments: list[SegmentRecord]) -> ChannelData:
    data = channel_data(samples, segments, job.with_margins)
    if data.traces and job.window.start_ns <= data.traces[0].start_ns <= job.window.end_ns:
        earlier_end_ns = _end_before(samples, job.station, data.channel, job.with_margins.start_ns)
        return data._replace(earlier_end_ns=earlier_end_ns)
    return data


def _end_before(samples: Samples, station: str, channel: str, time_ns: int) -> int | None:
    """Where the channel's samples last stopped before a time, by the clock of their own record."""
    view, before = samples.view, Span(EARLIEST, time_ns)
    own = view.holds(SEGMENTS.table), _c.station == station, _c.channel == channel
    last_start = view.rows(select(func.max(_c.start_ns)).where(*own, _c.start_ns < time_ns))[0][0]
    if last_start is None:
        return None
    decoded = samples.decoded(samples.segments(station, Span(last_start, time_ns)).get(channel, []))
    pieces = (piece for each in decoded for piece in each.pieces)
    return max((trace.end_ns for piece in pieces for trace in merge([piece], before)), default=None)


def _run(round_: Round) -> None:
    changes = arrivals(round_)
    plan_hours(round_, changes)
    plan_hours(round_, _resumptions(round_.view, changes))
    if round_.since:
        plan_hours(round_, all_data(round_, None if round_.reconfigured("qc") else redescribed(round_)))
    round_.work_off(round_.agenda.due(), hour_of, partial(_check, round_, samples_of(round_)), threads=True)


def _resumptions(view: View, changes: Iterable[Change]) -> Iterator[Change]:
    """A gap belongs to the window in which it ends, and new data may just have shortened it."""
    following = select(func.min(_c.start_ns)).where(
        view.holds(SEGMENTS.table), _c.station == bindparam("station"), _c.start_ns >= bindparam("end_ns")
    )
    on_channel = following.where(_c.channel == bindparam("channel"))
    for station, (_, end_ns), pace, channels in changes:
        values = {"station": station, "end_ns": end_ns}
        # At the live edge nothing follows on any channel.
        if channels and view.rows(following, values)[0][0] is not None:
            for channel in channels:
                if (start_ns := view.rows(on_channel, values | {"channel": channel})[0][0]) is not None:
                    yield Change(station, Span(start_ns, start_ns), pace)


def _channels(samples: Samples, job: StationWindow) -> list[ChannelData]:
    """Empty where only the margins have data."""
    segments = samples.segments(job.station, job.with_margins).values()
    if not any(_reach(own, job.window) for own in segments):
        return []
    return [_channel(samples, job, own) for own in segments]


def _reach(segments: Iterable[SegmentRecord], window: Span) -> bool:
    return any(s.start_ns <= window.end_ns and s.end_ns > window.start_ns for s in segments)


def _findings(
    samples: Samples, steps: Steps, job: StationWindow, channels: list[ChannelData]
) -> Iterator[tuple[Step, list[Mask], list[str]]]:
    """For each configuration among the station's channels: its masks, and the segments that it read."""
    window = job.window
    segments = samples.segments(job.station, job.with_margins)
    by_step: dict[str, tuple[Step, set[str]]] = {}
    for channel, own in segments.items():
        if _reach(own, window):
            selectors = channel_selectors(channel, own[0].sample_rate_hz, window.start_ns)
            step = steps.resolve("qc", selectors)
            by_step.setdefault(step.parameters.id, (step, set()))[1].add(channel)
    for step, checked in by_step.values():
        check: QualityCheck = step.plugin
        if masks := [mask for mask in check.masks(channels, window) if mask.channel in checked]:
            yield step, masks, inputs_of(segment for own in segments.values() for segment in own)


def finder(round_: Round) -> Callable[[StationWindow], dict[Mask, Making]]:
    samples = Samples(round_.view, round_.store.archive)
    return lambda job: _find(round_, samples, job, _channels(samples, job))


def _find(
    round_: Round, samples: Samples, job: StationWindow, channels: list[ChannelData]
) -> dict[Mask, Making]:
    found = dict[Mask, Making]()
    for step, masks, inputs in _findings(samples, round_.steps, job, channels):
        found |= dict.fromkeys(masks, round_.making([step], inputs, window=job.window))
    return found


def _check(round_: Round, samples: Samples, job: StationWindow) -> Command | None:
    window, channels = job.window, _channels(samples, job)
    found = _find(round_, samples, job, channels)
    # Here, since no other step decodes every channel.
    if not round_.is_rehearsal:
        traces = {each.channel: each.traces for each in channels}
        save_overviews(round_.store.database, round_.view.position, window, traces)
    earlier = [
        record.id
        for record in samples.masks(job.station, window)
        if record.making and record.mask.end_ns <= window.end_ns
    ]
    return partial(record_masks, found=found, earlier_ids=earlier) if found or earlier else None


QC = Processor("qc", (SEGMENTS, STATIONS, CONFIGURATIONS), _run, is_spread=True)
