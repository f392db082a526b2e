"""When each station was recording, kept up to date from round to round instead of read from every packet."""

import threading
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from cachetools import LRUCache
from sqlalchemy import func, select

from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats.miniseed import LONGEST_GAP_NS
from seisledger.processors.sensors import is_detected_on
from seisledger.projections.arrivals import first_start, segments_since
from seisledger.projections.models import DETECTIONS, SEGMENTS
from seisledger.projections.view import View

_DAY = 24 * HOUR
BRIDGED_NS = LONGEST_GAP_NS
"""A file's segment hides gaps up to this long, so those between packets must not count either."""

# With more log entries than this to catch up on, reading the wanted hours afresh is quicker.
_MOST_FOLLOWED = 500_000

Spans = list[tuple[int, int]]


class Coverage:
    """Safe to share among threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._position = 0
        self._hours = LRUCache[int, dict[str, Spans]](48)
        self._firsts: dict[tuple[str, bool], int | None] = {}

    def recorded(self, view: View, span: Span) -> dict[str, Spans]:
        """By station, when within a span it recorded anything that is detected on."""
        whole: dict[str, Spans] = defaultdict(list)
        with self._lock:
            self._follow(view)
            for hour in span.widened(BRIDGED_NS, BRIDGED_NS).windows(HOUR):
                for station, spans in self._hour(view, hour).items():
                    for own in spans:
                        _add(whole[station], *own)
        first_ns, last_ns = span
        return {
            station: [(max(s, first_ns), min(e, last_ns)) for s, e in spans if s < last_ns and e > first_ns]
            for station, spans in whole.items()
        }

    def joined_at(self, view: View, station: str, of_picks: bool) -> int | None:
        with self._lock:
            self._follow(view)
            if (station, of_picks) not in self._firsts:
                self._firsts[station, of_picks] = joined_at(view, station, of_picks)
            return self._firsts[station, of_picks]

    def _hour(self, view: View, hour: Span) -> dict[str, Spans]:
        if hour.start_ns not in self._hours:
            found: dict[str, Spans] = defaultdict(list)
            _enter(found, hour, view.each(SEGMENTS, view.overlapping(SEGMENTS, hour)))
            self._hours[hour.start_ns] = found
        return self._hours[hour.start_ns]

    def _follow(self, view: View) -> None:
        since = self._position
        if since == view.position:
            return
        # Not before it is done: what a failure left half done is forgotten next time.
        self._position = 0
        if not since or not 0 < view.position - since <= _MOST_FOLLOWED:
            self._hours.clear()
            self._firsts.clear()
        else:
            for segment in segments_since(view, since):
                self._forget_later(station_of(segment.channel), False, segment.start_ns)
                for hour in Span(segment.start_ns, segment.end_ns).windows(HOUR):
                    if hour.start_ns in self._hours:
                        _enter(self._hours[hour.start_ns], hour, [segment])
            for station, time_ns in view.changed(DETECTIONS, since, "station", "time_ns"):
                self._forget_later(station, True, time_ns)
        self._position = view.position

    def _forget_later(self, station: str, of_picks: bool, time_ns: int) -> None:
        known = self._firsts.get((station, of_picks))
        if known is None or time_ns < known:
            self._firsts.pop((station, of_picks), None)


def joined_at(view: View, station: str, of_picks: bool) -> int | None:
    """When a station joined the network: the hour of its first waveforms, or the day of its first pick."""
    c = DETECTIONS.c
    # As they were first imported, so that the day can only move earlier.
    imported = c.valid_from + 0 <= view.position, c.version == 1, c.step.is_(None), c.pick_group.is_(None)
    if of_picks:
        first_ns = view.rows(select(func.min(c.time_ns)).where(c.station == station, *imported))[0][0]
    else:
        first_ns = first_start(view, station)
    return None if first_ns is None else Span(first_ns, first_ns).outward(_DAY if of_picks else HOUR).start_ns


def _enter(spans: dict[str, Spans], hour: Span, segments: Iterable[SegmentRecord]) -> None:
    for segment in filter(is_detected_on, segments):
        start_ns, end_ns = max(segment.start_ns, hour.start_ns), min(segment.end_ns, hour.end_ns)
        _add(spans[station_of(segment.channel)], start_ns, end_ns)


def _add(spans: Spans, start_ns: int, end_ns: int) -> None:
    """Keeps them in time order, and joined where they nearly meet."""
    first = stop = bisect_left(spans, start_ns - BRIDGED_NS, key=lambda span: span[1])
    while stop < len(spans) and spans[stop][0] <= end_ns + BRIDGED_NS:
        start_ns, end_ns = min(start_ns, spans[stop][0]), max(end_ns, spans[stop][1])
        stop += 1
    spans[first:stop] = [(start_ns, end_ns)]
