"""Samples, masks and metadata for processors, on the fixed grid of data time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from seisledger.config.steps import Steps, channel_selectors
from seisledger.domain.qc import Mask, MaskRecord
from seisledger.domain.time import HOUR, MINUTE, Span, iso
from seisledger.domain.waveforms import SegmentRecord
from seisledger.infrastructure.archive import Archive
from seisledger.processors.decoding import Decoded, Decoder
from seisledger.processors.precedence import give_way
from seisledger.processors.rounds import Round
from seisledger.projections.models import MASKS, SEGMENTS, SUPPLIERS, ReadModel
from seisledger.projections.view import View
from seisledger.science.masking import MaskPolicy, Purpose
from seisledger.science.merging import chained, merge, without
from seisledger.science.traces import Recording, Trace

WINDOW = HOUR
MARGIN = 5 * MINUTE
"""Read on either side of a window: a filter's settling, the longest LTA and the longest S-P fit in it."""

# A mask this short is bridged by a line, which costs less signal than restarting filters would.
_BRIDGE_S = 0.25
# Neighbouring windows and events share one look-up. A stream has a segment every few seconds.
_SEGMENT_LOOKUP, _MASK_LOOKUP = MARGIN, 2 * HOUR
_CACHE_BYTES, _LASTING_CACHE_BYTES = 256 * 2**20, 128 * 2**20


class StationWindow(NamedTuple):
    station: str
    window: Span

    @property
    def with_margins(self) -> Span:
        return self.window.widened(MARGIN, MARGIN)

    def __str__(self) -> str:
        return f"{self.station} from {iso(self.window.start_ns)}"


def blocking(
    steps: Steps, segments: Sequence[SegmentRecord], masks: Iterable[MaskRecord], purpose: Purpose
) -> list[MaskRecord]:
    """Those of the masks that keep one channel's samples from a purpose."""
    channel, rate = segments[0].channel, segments[0].sample_rate_hz

    def blocks(mask: Mask) -> bool:
        policy: MaskPolicy = steps.resolve("masking", channel_selectors(channel, rate, mask.start_ns)).plugin
        return policy.blocks(mask.kind, purpose)

    return [record for record in masks if record.mask.channel == channel and blocks(record.mask)]


class Samples:
    """Reads the archive as of one view, keeping the segments decoded last."""

    def __init__(self, view: View, archive: Archive, decoder: Decoder | None = None) -> None:
        self.view = view
        self._decoder = decoder or Decoder(archive, _CACHE_BYTES)
        self._near = lru_cache(maxsize=256)(partial(_query, view))

    def names_of(self, station: str) -> list[str]:
        """What a station's waveforms are filed under, where they or its metadata lack a network."""
        names = self._names.get(station.rpartition(".")[2], [])
        return [name for name in names if name == station or "." not in name or "." not in station]

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in sorted({s.station for s in self.view.each(SUPPLIERS) if s.sample_rate_hz}):
            names[name.rpartition(".")[2]].append(name)
        return names

    def segments(self, station: str, span: Span) -> dict[str, list[SegmentRecord]]:
        """By channel."""
        by_channel = defaultdict(list)
        for segment in self._near(SEGMENTS, station, span.outward(_SEGMENT_LOOKUP)):
            if segment.start_ns < span.end_ns and segment.end_ns > span.start_ns:
                by_channel[segment.channel].append(segment)
        return dict(sorted(by_channel.items()))

    def masks(self, station: str, span: Span) -> list[MaskRecord]:
        return [
            record
            for record in self._masks_near(station, span.outward(_MASK_LOOKUP))
            if not record.rejection
            and record.mask.start_ns < span.end_ns
            and record.mask.end_ns > span.start_ns
        ]

    def _masks_near(self, station: str, span: Span) -> list[MaskRecord]:
        return self._near(MASKS, station, span)

    def decoded(self, segments: Iterable[SegmentRecord]) -> list[Decoded]:
        return self._decoder(segments)

    def traces(self, segments: Iterable[SegmentRecord], span: Span) -> list[Trace]:
        """One channel's samples as recorded."""
        return merge(pieces_of(self.decoded(segments), span), span)

    def usable(self, segments: list[SegmentRecord], masks: list[MaskRecord], span: Span) -> list[Recording]:
        """One channel's samples without the masked ones, cut where its metadata change."""
        channel, inventory = segments[0].channel, self.view.inventory
        masked = [Span(m.mask.start_ns, m.mask.end_ns) for m in masks if m.mask.channel == channel]
        recordings = []
        for trace in self.traces(segments, span):
            for piece in without(trace, masked, _BRIDGE_S):
                for held, epoch in inventory.channel_over(channel, Span(piece.start_ns, piece.end_ns)):
                    if len((part := piece.within(held)).samples):
                        recordings.append(Recording(part, epoch))
        return recordings


class _PatientSamples(Samples):
    def decoded(self, segments: Iterable[SegmentRecord]) -> list[Decoded]:
        give_way()
        return super().decoded(segments)


def samples_of(round_: Round) -> Samples:
    """Slices of the work share what they have decoded, and let the live edge go first."""
    archive = round_.store.archive
    if not round_.agenda.is_paced:
        return Samples(round_.view, archive)
    decoder = round_.memory.keep(Decoder, partial(Decoder, archive, _LASTING_CACHE_BYTES, round_.store.clock))
    return _PatientSamples(round_.view, archive, decoder)


def pieces_of(decoded: Iterable[Decoded], span: Span) -> list[Trace]:
    """Runs of one channel's records, which may overlap and disagree."""
    return chained((piece for each in decoded for piece in each.pieces), span)


# Not a method: cached on the object it would make a cycle, and samples would outlive their round.
def _query(view: View, model: ReadModel[Any], station: str, span: Span) -> list[Any]:
    return list(view.each(model, model.c.station == station, view.overlapping(model, span)))
