"""The probability density of one channel's noise."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import islice

from sqlalchemy import BigInteger, func, literal, select

from seisledger.config.steps import channel_selectors
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.performance import NoiseDensity
from seisledger.domain.stations import station_of
from seisledger.domain.studies import Inconclusive
from seisledger.domain.time import HOUR, MINUTE, Span, joined
from seisledger.domain.values import Value
from seisledger.processors.decoding import inputs_of
from seisledger.processors.performance.periods import DAY, span_of
from seisledger.processors.rounds import Round
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.processors.waveforms import blocking, samples_of
from seisledger.projections.models import SEGMENTS
from seisledger.projections.view import View
from seisledger.science.performance.noise import NoiseEstimator
from seisledger.science.peterson import models_at
from seisledger.science.traces import Recording

MOST_DAYS = 92

c = SEGMENTS.c


class NoiseRequest(Value, frozen=True):
    channel: str
    start_ns: int | None = None
    end_ns: int | None = None


def channels_like(
    view: View, patterns: Sequence[str] = (), start_ns: int | None = None, end_ns: int | None = None
) -> list[str]:
    """Those with waveforms then. Raises NotFound for a pattern that none matches."""
    within = view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, span_of(start_ns, end_ns))
    recorded = sorted(name for (name,) in view.rows(select(c.channel).where(*within).distinct()))
    chosen = set() if patterns else set(recorded)
    for pattern in patterns:
        if not (own := [name for name in recorded if fnmatchcase(name, pattern.upper())]):
            raise NotFound(
                f"no channel like {pattern[:70]!r} has waveforms then; write NET.STA.LOC.CHA, with * and ?"
            )
        chosen.update(own)
    return sorted(chosen)


def _find(inquiry: Inquiry, request: NoiseRequest) -> NoiseDensity:
    view, channel, samples = inquiry.view, request.channel, samples_of(inquiry)
    wanted = span_of(request.start_ns, request.end_ns)
    if "\0" in channel or channel.count(".") != 3 or not (spans := _recorded(view, channel, wanted)):
        raise NotFound(f"there are no waveforms of {channel[:70]!r} then; name a channel as NET.STA.LOC.CHA")
    if sum(end - start for start, end in spans) > MOST_DAYS * DAY:
        raise Refusal(f"a study of noise takes up to {MOST_DAYS} days of data; give a start and an end")
    whole, station = Span(spans[0].start_ns, spans[-1].end_ns), station_of(channel)
    epochs = (epoch for span in spans for _, epoch in view.inventory.channel_over(channel, span))
    response = next((epoch.response for epoch in epochs if epoch and epoch.response), None)
    own = c.station == station, c.channel == channel, view.overlapping(SEGMENTS, whole)
    (first,) = islice(view.each(SEGMENTS, *own), 1)
    inquiry.inputs.add(first.id)
    if response is None:
        raise Inconclusive(f"{channel} has no response for that time; import its metadata")
    is_pressure = response.quantity == "pressure"

    def read(span: Span) -> list[Recording]:
        if not (segments := samples.segments(station, span).get(channel)):
            return []
        # Not those for amplitudes: a wrong gain is one of the things that the density should show.
        masks = blocking(inquiry.steps, segments, samples.masks(station, span), "detection")
        inquiry.inputs.update(inputs_of(segments))
        inquiry.masks.update(mask.id for mask in masks)
        return [
            each
            for each in samples.usable(segments, masks, span)
            if each.epoch
            and each.epoch.response
            and (each.epoch.response.quantity == "pressure") == is_pressure
        ]

    selectors = channel_selectors(channel, first.sample_rate_hz, whole.start_ns)
    estimator: NoiseEstimator = inquiry.plugin("noise", selectors)
    window_s, windows, bins = estimator.estimate(read, spans)
    return NoiseDensity(channel, whole.start_ns, whole.end_ns, is_pressure, window_s, windows, bins)


def _recorded(view: View, channel: str, span: Span) -> list[Span]:
    own = c.station == station_of(channel), c.channel == channel
    statement = select(func.min(c.start_ns), func.max(c.end_ns))
    statement = statement.where(view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, span), *own)
    rows = view.rows(statement.group_by(c.start_ns // literal(HOUR, BigInteger)))
    return joined((Span(max(start, span.start_ns), min(end, span.end_ns)) for start, end in rows), MINUTE)


def _summarise(found: NoiseDensity) -> str:
    text = f"{found.channel}: {found.windows} windows of {found.window_s:g} s"
    compared = [(each.median_db, models) for each in found.bins if (models := models_at(each.period_s))]
    if found.is_pressure or not compared:
        return text
    below = sum(median < low for median, (low, _) in compared) / len(compared)
    above = sum(median > high for median, (_, high) in compared) / len(compared)
    if not below and not above:
        return f"{text}; the median lies between Peterson's models"
    return (
        f"{text}; the median is above Peterson's high model at {above:.0%} of periods, "
        f"below the low at {below:.0%}"
    )


def _days(round_: Round) -> Iterator[NoiseRequest]:
    changed = round_.changed(SEGMENTS, "channel", "start_ns", "end_ns")
    days = {(channel, day) for channel, *span in changed for day in Span(*span).windows(DAY)}
    for channel, day in sorted(days):
        if any(epoch and epoch.response for _, epoch in round_.view.inventory.channel_over(channel, day)):
            yield NoiseRequest(channel, *day)


NOISE = Method("noise", NoiseRequest, NoiseDensity, _find, _summarise, lambda request: request.channel)
STEP = as_step(NOISE, (SEGMENTS,), _days)
