"""How much of an interval's waveforms has arrived."""

from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

from sqlalchemy import select

from seisledger.domain.spans import inside
from seisledger.domain.time import Span
from seisledger.projections.models import SEGMENTS, STATIONS
from seisledger.projections.view import View


class Availability:
    """A channel is expected if the metadata have it running, or it sent data in the interval before."""

    def __init__(self, view: View, patterns: Sequence[str]) -> None:
        self._view = view
        self._patterns = [pattern.upper() for pattern in patterns]
        self._epochs = [
            e for station in view.each(STATIONS) for e in station.channels if self._wanted(e.channel)
        ]

    def of(self, span: Span) -> tuple[float, int]:
        """The percentage of the expected channels' time that is covered, and its last piece's position."""
        view, c, length = self._view, SEGMENTS.c, span.end_ns - span.start_ns
        expected, present, position = (
            defaultdict[str, list[Span]](list),
            defaultdict[str, list[Span]](list),
            0,
        )
        for epoch in self._epochs:
            expected[epoch.channel] += inside([Span(epoch.start_ns, epoch.end_ns)], span)
        statement = select(c.channel, c.start_ns, c.end_ns, c.valid_from).where(
            view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, span.widened(length, 0))
        )
        for channel, start_ns, end_ns, logged in view.rows(statement):
            present[channel].append(Span(start_ns, end_ns))
            if logged > position and end_ns > span.start_ns and self._wanted(channel):
                position = logged
        covered = due = 0
        for channel in filter(self._wanted, {*expected, *present}):
            whole = expected.get(channel, [span])
            covered += _length(present[channel], span)
            due += _length([*whole, *present[channel]], span)
        # Rounded, so that a clock's jitter between records does not keep an interval from 100%.
        return round(100 * covered / due, 2) if due else 0.0, position

    def _wanted(self, channel: str) -> bool:
        return any(fnmatchcase(channel, pattern) for pattern in self._patterns)


def _length(spans: list[Span], bounds: Span) -> int:
    return sum(end_ns - start_ns for start_ns, end_ns in inside(spans, bounds))
