"""The last minutes of each live station, held decoded so that a packet is read only once."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable

from seisledger.domain.qc import MaskRecord
from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, LATEST, Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.infrastructure.archive import Archive
from seisledger.processors.decoding import Decoded, decode
from seisledger.processors.waveforms import Samples
from seisledger.projections.models import MASKS, SEGMENTS
from seisledger.projections.view import View

# Or a tail would gather whatever a wrong clock dates to the future.
_LONGEST_NS = HOUR


class _Tail:
    """Holds every segment of a station that overlaps its span."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.by_channel: dict[str, list[SegmentRecord]] = defaultdict(list)
        self.decoded: dict[str, Decoded] = {}

    def add(self, segment: SegmentRecord) -> None:
        if segment.start_ns > self.span.start_ns + _LONGEST_NS:
            self.span = Span(self.span.start_ns, min(self.span.end_ns, segment.start_ns))
        elif segment.end_ns > self.span.start_ns:
            insort(self.by_channel[segment.channel], segment, key=lambda each: (each.start_ns, each.id))

    def forget_before(self, time_ns: int) -> None:
        self.span = Span(max(time_ns, self.span.start_ns), self.span.end_ns)
        for segments in self.by_channel.values():
            while segments and segments[0].end_ns <= time_ns:
                self.decoded.pop(segments.pop(0).id, None)


class Tails:
    """It must be given every new segment, up to the view with which it is then read."""

    def __init__(self) -> None:
        self._tails: dict[str, _Tail] = {}
        self.masks: dict[str, tuple[object, list[MaskRecord]]] = {}
        """By station: what was last asked for, and the answer."""

    def add(self, segment: SegmentRecord) -> None:
        if tail := self._tails.get(station_of(segment.channel)):
            tail.add(segment)

    def forget_before(self, station: str, time_ns: int) -> None:
        if tail := self._tails.get(station):
            tail.forget_before(time_ns)

    def covering(self, view: View, station: str, span: Span) -> _Tail:
        tail = self._tails.get(station)
        if tail is None or span.start_ns < tail.span.start_ns or span.end_ns > tail.span.end_ns:
            tail = _Tail(Span(span.start_ns, LATEST))
            own, far_ns = SEGMENTS.c.station == station, span.start_ns + _LONGEST_NS
            near = view.each(SEGMENTS, own, view.overlapping(SEGMENTS, Span(span.start_ns, far_ns + 1)))
            beyond = view.page(SEGMENTS, own, SEGMENTS.c.start_ns > far_ns, limit=1)
            for segment in (*near, *(stored.record for stored in beyond)):
                tail.add(segment)
            self._tails[station] = tail
        return tail

    def decoded(self, archive: Archive, segment: SegmentRecord) -> Decoded:
        held = self._tails[station_of(segment.channel)].decoded
        if segment.id not in held:
            held[segment.id] = decode(archive, [segment])
        return held[segment.id]


class TailSamples(Samples):
    """Gives the same samples as its base class."""

    def __init__(self, view: View, archive: Archive, tails: Tails) -> None:
        super().__init__(view, archive)
        self._archive, self._tails = archive, tails

    def segments(self, station: str, span: Span) -> dict[str, list[SegmentRecord]]:
        first_ns, last_ns = span
        return {
            channel: own
            for channel, segments in sorted(self._tails.covering(self.view, station, span).by_channel.items())
            if (own := [s for s in segments if s.start_ns < last_ns and s.end_ns > first_ns])
        }

    def _masks_near(self, station: str, span: Span) -> list[MaskRecord]:
        key = span, self.view.last_change(MASKS)
        if (known := self._tails.masks.get(station)) is None or known[0] != key:
            known = self._tails.masks[station] = key, super()._masks_near(station, span)
        return known[1]

    def decoded(self, segments: Iterable[SegmentRecord]) -> list[Decoded]:
        return [self._tails.decoded(self._archive, segment) for segment in segments]
