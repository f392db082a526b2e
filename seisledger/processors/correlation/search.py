"""Finds a template's matches in an hour of data."""

import math
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Step, Steps
from seisledger.domain.detections import CORRELATION
from seisledger.domain.templates import ChannelMatch, Match, Template, TemplateRecord
from seisledger.domain.time import ALWAYS, MINUTE, Span
from seisledger.domain.values import Making, derive_id
from seisledger.processors.correlation.reading import Reader
from seisledger.processors.rounds import Round
from seisledger.processors.waveforms import Samples
from seisledger.science.correlation.correlators import Correlator, Hit
from seisledger.science.correlation.grid import Band
from seisledger.science.correlation.measuring import relative_magnitude
from seisledger.science.correlation.patterns import Pattern, Unusable
from seisledger.science.correlation.stacking import Searched

# The noise is judged over a little more than the hour, so that a sliver of data in it has enough.
_MARGIN = 2 * MINUTE
# What is read is rounded outwards to this, so that most templates share it.
_READ_GRID = 5 * MINUTE
LEAD, REACH = 10 * MINUTE, 40 * MINUTE
"""No template reads further before and after its own time, or that of a match."""

Found = dict[str, tuple[Match, Making]]


class Cut(NamedTuple):
    step: Step
    pattern: Pattern
    reader: Reader


def step_for(round_: Round, template: Template) -> Step:
    if not template.parameters:
        return round_.steps.resolve(CORRELATION)
    return Steps(options_by_name(round_.view), {CORRELATION: template.parameters}).resolve(CORRELATION)


def cut_of(round_: Round, samples: Samples, template: Template) -> Cut:
    """Raises Unusable."""
    step, reader = step_for(round_, template), Reader(round_, samples)
    correlator: Correlator = step.plugin
    pattern = correlator.pattern(template.masters, reader)
    extent, time_ns = _extent(pattern), template.master.time_ns
    if extent.start_ns < time_ns - LEAD or extent.end_ns > time_ns + REACH:
        raise Unusable(f"its signal does not lie within {REACH // MINUTE} minutes after its origin")
    return Cut(step, pattern, reader)


def _extent(pattern: Pattern) -> Span:
    band = pattern.band
    first = min(piece.noise_first for piece in pattern.pieces)
    stop = max(piece.first for piece in pattern.pieces) + pattern.length
    return Span(band.time_ns(first), band.time_ns(stop)).widened(band.settling_ns, band.settling_ns)


class Search:
    """Templates are cut once, and those that are tried on one hour in turn share its transforms."""

    def __init__(self, round_: Round, samples: Samples) -> None:
        self._round, self._samples = round_, samples
        self._cuts: dict[str, Cut | Unusable] = {}

    def cut(self, record: TemplateRecord) -> Cut | Unusable:
        if record.id not in self._cuts:
            try:
                self._cuts[record.id] = cut_of(self._round, self._samples, record.template)
            except Unusable as reason:
                self._cuts[record.id] = Unusable(str(reason))
        return self._cuts[record.id]

    def hour(self, window: Span) -> "Hour":
        return Hour(self, self._round, self._samples, window)


class Hour:
    """What a template finds in it does not depend on which others there are."""

    def __init__(self, search: Search, round_: Round, samples: Samples, window: Span) -> None:
        self._search, self._round, self._samples, self.window = search, round_, samples, window
        self._searched: dict[tuple[Band, Span], tuple[Searched, Reader]] = {}

    def matches(self, record: TemplateRecord) -> Found:
        template, window = record.template, self.window
        master, wanted = template.master, template.searched or ALWAYS
        if wanted.start_ns >= window.end_ns or wanted.end_ns <= window.start_ns:
            return {}
        if isinstance(cut := self._search.cut(record), Unusable):
            return {}
        shifts = window.widened(_MARGIN + master.time_ns, _MARGIN - master.time_ns)
        extent = _extent(cut.pattern)
        read = Span(extent.start_ns + shifts.start_ns, extent.end_ns + shifts.end_ns).outward(_READ_GRID)
        searched, reader = self._read(cut.pattern.band, read)
        correlator: Correlator = cut.step.plugin
        hits = correlator.hits(master, cut.pattern, searched, shifts)
        own = (hit for hit in hits if all(s.holds(master.time_ns + hit.shift_ns) for s in (window, wanted)))
        found = {derive_id("mat", record.id, hit.peak.shift): _match(record, hit, cut, reader) for hit in own}
        if not found:
            return {}
        channels, both = {piece.channel for piece in cut.pattern.pieces}, (cut.reader, reader)
        inputs = [record.id, *(key for each in both for name in channels for key in each.inputs[name])]
        masks = [key for each in both for name in channels for key in each.masks[name]]
        making = self._round.making([cut.step], inputs, masks, window)
        return {key: (match, making) for key, match in found.items()}

    def _read(self, band: Band, span: Span) -> tuple[Searched, Reader]:
        if (band, span) not in self._searched:
            reader = Reader(self._round, self._samples)
            self._searched[band, span] = Searched(partial(reader.gridded, span=span, band=band)), reader
        return self._searched[band, span]


def _match(record: TemplateRecord, hit: Hit, cut: Cut, reader: Reader) -> Match:
    def in_ground_motion(channel: ChannelMatch) -> ChannelMatch:
        ratio, then, now = channel.amplitude_ratio, *(r.gain(channel.channel) for r in (cut.reader, reader))
        if ratio and then and now:
            ratio *= abs(then / now)
        return replace(channel, amplitude_ratio=ratio and round(ratio, 3 - math.floor(math.log10(ratio))))

    channels, peak = tuple(map(in_ground_motion, hit.channels)), hit.peak
    return Match(
        record.id,
        record.template.master.time_ns + hit.shift_ns,
        hit.shift_ns,
        round(peak.correlation, 4),
        round(peak.threshold, 4),
        round(peak.significance, 2),
        channels,
        hit.phases,
        *relative_magnitude(channels),
    )
