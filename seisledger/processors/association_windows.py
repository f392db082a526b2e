"""Which of association's windows a round's changes make stale, and when each is to be done."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sqlalchemy import BigInteger, func, literal, select

from seisledger.domain.detections import PROMPTED, SECOND_LOOK
from seisledger.domain.time import ALWAYS, HOUR, LATEST, MINUTE, SECOND, Span, from_seconds, joined
from seisledger.domain.waveforms import TIMELY_NS
from seisledger.processors import sensors
from seisledger.processors.changes import (
    Change,
    Pace,
    due_at,
    next_tick,
    redescribed,
    retuned,
    samples_changed,
    switched,
)
from seisledger.processors.coverage import BRIDGED_NS, joined_at
from seisledger.processors.readings import Network
from seisledger.processors.review.respect import released_spans
from seisledger.processors.rounds import Round
from seisledger.processors.seeding import SEEDING, Seeds
from seisledger.projections.filters import during
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.subjects.agenda import AT_ONCE, Task
from seisledger.science.association.interface import Associator

STEPS = ("association", "location", "prediction")

# Live windows get about a quarter of the time, but are never left alone for longer than this.
_REST_PER_WORK, _LONGEST_REST_S = 3, 20.0
# Samples without a detection matter only to the odds and to second looks.
_RECENT_SAMPLES_EVERY_NS, _SAMPLES_EVERY_NS = 30 * SECOND, 5 * MINUTE


@dataclass
class _Rest:
    length_ns: int = 0


class Windows:
    def __init__(self, round_: Round, associator: Associator) -> None:
        self._round = round_
        self._rest = round_.memory.keep(_Rest, _Rest)
        self._now_ns = round_.agenda.now_ns
        self.length = from_seconds(associator.window_s)
        self.ahead = from_seconds(associator.lookahead_s)
        self.back = from_seconds(associator.lookback_s)

    def following(self, window: Span) -> list[Span]:
        """Those from which its events can claim detections."""
        return Span(window.end_ns, window.end_ns + self.ahead).windows(self.length)

    def closes_ns(self, window: Span) -> int:
        """When live data cease to reach it."""
        return window.end_ns + self.ahead + TIMELY_NS

    def is_live(self, window: Span) -> bool:
        is_paced = self._round.agenda.is_paced
        return is_paced and window.start_ns - TIMELY_NS <= self._now_ns < self.closes_ns(window)

    def took(self, seconds: float) -> None:
        """To do the live windows."""
        self._rest.length_ns = from_seconds(min(_REST_PER_WORK * seconds, _LONGEST_REST_S))

    def ready(self) -> list[Task]:
        """Those that are due, unless detections that they weigh are about to change. Live ones never wait."""
        agenda, ready = self._round.agenda, []
        hours = {task.time_ns for task in self._round.awaited("qc", "arrays", "detection")}
        for task in agenda.due(self._now_ns - self.length - self.ahead - TIMELY_NS):
            window = Span(task.time_ns, task.time_ns + self.length)
            weighed = window.widened(self.back, self.ahead).windows(HOUR)
            if task.time_ns % self.length:
                # Of a former grid. The change that moved the grid has planned all windows anew.
                agenda.done(task)
            elif self.is_live(window) or not any(hour.start_ns in hours for hour in weighed):
                ready.append(task)
        return ready

    def plan(self, network: Network) -> None:
        round_ = self._round
        everything = not round_.since or round_.reconfigured(*STEPS, SECOND_LOOK, SEEDING)
        columns = "time_ns", "station", "pick_group", "step"
        detections = [
            (time_ns, station, step is None)
            for time_ns, station, group, step in round_.changed(DETECTIONS, *columns, everything=everything)
            if group is None and step not in PROMPTED
        ]
        released = released_spans(round_)
        if everything:
            self._plan_cells(time_ns for time_ns, _, _ in detections)
            self._plan(released, Pace.ONCE)
            return
        self._plan((span.widened(self.ahead, self.back) for span in released), Pace.ONCE)
        self._plan(Seeds(round_).changed(), Pace.ONCE)
        for is_imported in (True, False):
            times = (time_ns for time_ns, _, imported in detections if imported == is_imported)
            reached = (Span(time_ns - self.ahead, time_ns + self.back + 1) for time_ns in times)
            self._plan(reached, Pace.ONCE, resting=not is_imported)
        changes = samples_changed(round_)
        for pace in Pace:
            spans = (change.span for change in changes if change.pace is pace)
            self._plan((s.widened(self.ahead + BRIDGED_NS, self.back + BRIDGED_NS) for s in spans), pace)
        # Events written just before a crash may not yet have been heeded by the windows after them.
        firsts = (t for t, group in round_.changed(EVENTS, "first_arrival_ns", "pick_group") if group is None)
        ends = (time_ns // self.length * self.length + self.length for time_ns in firsts)
        self._plan((Span(end_ns, end_ns + self.ahead) for end_ns in ends), Pace.ONCE, resting=True)
        picks = [(station, time_ns) for time_ns, station, is_imported in detections if is_imported]
        for span in joined(self._listening_otherwise(network, changes, picks)):
            self._plan_cells(self._detection_times(span.widened(self.ahead + self.length, self.back)))

    def _listening_otherwise(
        self, network: Network, changes: Iterable[Change], picks: Iterable[tuple[str, int]]
    ) -> Iterator[Span]:
        """When a station is now described, tuned or switched otherwise, or has turned out to have joined."""
        round_ = self._round
        for stations in (redescribed(round_), retuned(round_, *sensors.STEPS), switched(round_)):
            for name, span in stations.items():
                firsts = (network.joined_at(name, of_picks) for of_picks in (False, True))
                start_ns = max(span.start_ns, min((t for t in firsts if t is not None), default=LATEST))
                if start_ns < span.end_ns:
                    yield Span(start_ns, span.end_ns)
        new = {(change.station, False, change.span.start_ns) for change in changes if change.channels}
        new |= {(station, True, time_ns) for station, time_ns in picks}
        early = {
            (station, of_picks, first_ns)
            for station, of_picks, time_ns in new
            if (first_ns := network.joined_at(station, of_picks)) is not None
            and time_ns < first_ns + (24 * HOUR if of_picks else HOUR)
        }
        past, known = round_.view.at(round_.since), round_.memory.keep(joined_at, dict[object, int])
        for station, of_picks, first_ns in early:
            # From a position at which it had that beginning already, there is no need to look.
            if known.setdefault((station, of_picks, first_ns), round_.view.position) <= round_.since:
                continue
            if (former_ns := joined_at(past, station, of_picks)) != first_ns:
                yield Span(first_ns, ALWAYS.end_ns if former_ns is None else former_ns)

    def _detection_times(self, span: Span) -> list[int]:
        """Enough of them to find every window that holds one."""
        c = DETECTIONS.c
        edges = select(func.min(c.time_ns), func.max(c.time_ns)).where(during(c.time_ns, span))
        edges = edges.where(c.pick_group.is_(None)).group_by(c.time_ns // literal(self.length, BigInteger))
        return [time_ns for row in self._round.view.rows(edges) for time_ns in row]

    def _plan_cells(self, times_ns: Iterable[int]) -> None:
        for start_ns in {time_ns // self.length * self.length for time_ns in times_ns}:
            self._round.plan(Task(start_ns))

    def _plan(self, spans: Iterable[Span], pace: Pace, resting: bool = False) -> None:
        if not (merged := joined(spans)):
            return
        # Later windows are empty, and their first detection will plan them.
        last_ns = self._round.view.rows(select(func.max(DETECTIONS.c.time_ns)))[0][0]
        for start_ns, end_ns in merged if last_ns is not None else ():
            for window in Span(start_ns, min(end_ns, last_ns + 1)).windows(self.length):
                self._round.plan(Task(window.start_ns), self._due_ns(window, pace, resting))

    def _due_ns(self, window: Span, pace: Pace, resting: bool) -> int:
        now_ns = self._now_ns
        if resting:
            return now_ns + self._rest.length_ns if self.is_live(window) else AT_ONCE
        is_recent = now_ns < window.end_ns + self.ahead + MINUTE
        every_ns = _RECENT_SAMPLES_EVERY_NS if is_recent else _SAMPLES_EVERY_NS
        return due_at(pace, now_ns, next_tick(now_ns, every_ns))
