"""Forms and locates events from ungrouped detections, window by window in time order.

An event belongs to the window of its first detection and claims its detections from later windows.
Since nothing depends on a later window, the outcome is the same in whatever order data arrive.
"""

import heapq
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.commands.events import record_window
from seisledger.config.review import REVIEW
from seisledger.domain.detections import PROMPTED, DetectionRecord
from seisledger.domain.events import EventRecord, Finding
from seisledger.domain.locations import Origin
from seisledger.domain.time import Span, iso
from seisledger.domain.values import Making
from seisledger.processors.association_windows import STEPS, Windows
from seisledger.processors.readings import Network, finding_of, readings_of
from seisledger.processors.review.latecomers import Latecomers
from seisledger.processors.review.respect import Respect
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.second_look import SecondLooks
from seisledger.processors.seeding import Seeds
from seisledger.processors.switching import Pauses
from seisledger.processors.waveforms import samples_of
from seisledger.projections.filters import during, standing
from seisledger.projections.models import (
    CONFIGURATIONS,
    DETECTIONS,
    EVENTS,
    MASKS,
    SEGMENTS,
    STATIONS,
    SUPPLIERS,
)
from seisledger.projections.review import under_review
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.bulletins import REPORTS
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import View
from seisledger.science.association.interface import Associator
from seisledger.science.interfaces import Locator, Reading, Solution, Unlocatable


class Formed(NamedTuple):
    events: list[tuple[Finding, Making]]
    prompted: list[DetectionRecord]
    """The detections that a second look made for them."""


class _Window(Span):
    def __str__(self) -> str:
        return f"the window from {iso(self.start_ns)}"


class _Association:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._steps = [round_.steps.resolve(step) for step in STEPS]
        self._associator: Associator = self._steps[0].plugin
        self._locator: Locator = self._steps[1].plugin
        self._predictor = self._steps[2].plugin
        self._windows = Windows(round_, self._associator)
        self._length, self._ahead, self._back = self._windows.length, self._windows.ahead, self._windows.back
        self._is_unfinished = False
        self._rules = REVIEW.of(options_by_name(round_.view))
        self._network, self._seeds = Network(round_), Seeds(round_)
        self._samples = samples_of(round_)
        self._cell = lru_cache((self._ahead + self._back) // self._length + 4)(
            partial(_read_cell, round_.view, self._network.pauses)
        )

    def run(self) -> None:
        round_, windows = self._round, self._windows
        windows.plan(self._network)
        # In their order, with the windows that an earlier one's events make stale put in after it.
        waiting = [(rank, task.time_ns) for rank, task in enumerate(windows.ready())]
        is_over, done, live_s = round_.agenda.slice(), 0, 0.0
        if not round_.agenda.is_paced:
            waiting = [(0, start_ns) for _, start_ns in waiting]
        known, latecomers = {start_ns for _, start_ns in waiting}, Latecomers(round_)
        while waiting and not is_over():
            rank, start_ns = heapq.heappop(waiting)
            window, began = _Window(start_ns, start_ns + self._length), time.monotonic()
            if self._work_on(window, latecomers):
                for later in windows.following(window):
                    round_.plan(Task(later.start_ns))
                    if later.start_ns not in known:
                        known.add(later.start_ns)
                        heapq.heappush(waiting, (rank, later.start_ns))
            live_s += time.monotonic() - began if windows.is_live(window) else 0.0
            round_.report(done := done + 1, len(known))
        if live_s:
            windows.took(live_s)

    def _work_on(self, window: _Window, latecomers: Latecomers) -> bool:
        """Returns whether its events have changed."""
        round_, failures = self._round, self._round.failures
        # First, or late detections could make a second event of one that has been reviewed.
        latecomers.add_within([window])
        self._is_unfinished = False
        if command := round_.attempt(self._associate, window):
            round_.commit_each([(window, command)])
        round_.close(Task(window.start_ns), succeeded=round_.failures == failures)
        if self._is_unfinished:
            round_.plan(Task(window.start_ns), self._windows.closes_ns(window))
        return command is not None

    def _associate(self, window: Span) -> Command | None:
        # Unlike detections, events are read as they are now: earlier windows have just written some.
        now = self._round.store.view()
        found, prompted = self.find(window, now)
        respect = self._respect(window, now)
        later = [e for e in _events(now, window.widened(0, self._ahead)) if respect.is_automatic(e)]
        earlier = [e for e in later if window.holds(e.finding.first_arrival_ns)]
        neighbours = [e for e in later if e.finding.first_arrival_ns >= window.end_ns]
        findings = [finding for finding, _ in found]
        former = sorted((event.own_finding for event in earlier), key=_first_detection)
        if findings == former:
            return None
        # Every second of live data moves the odds a little, which is not worth a hypothesis each.
        if self._windows.is_live(window) and list(map(_essence, findings)) == list(map(_essence, former)):
            self._is_unfinished = True
            return None
        rebuilt = {}
        for finding, making in found:
            if event := respect.rejected_as(finding.location, [a.detection_id for a in finding.associations]):
                rebuilt[event.id] = finding, making
        found = [pair for pair in found if pair not in rebuilt.values()]
        return partial(
            record_window,
            found=found,
            earlier=earlier,
            neighbours=neighbours,
            prompted=prompted,
            rebuilt=rebuilt,
        )

    def _respect(self, window: Span, events: View) -> Respect:
        reach = self._length + self._ahead
        return Respect(events, window.widened(reach, reach), self._rules)

    def find(self, window: Span, events: View) -> Formed:
        """A window's events, given those of earlier windows."""
        if not self._cell(window)[1]:
            return Formed([], [])
        before = _events(events, Span(window.start_ns - self._length - self._ahead, window.start_ns))
        claimed, prompted = {key for event in before for key in event.detection_ids}, list[DetectionRecord]()
        span = window.widened(self._back, self._ahead)
        records, free, history = dict[str, DetectionRecord](), list[Reading](), list[Reading]()
        for cell in span.windows(self._length):
            cell_records, readings = self._cell(cell)
            if cell.start_ns >= window.start_ns:
                records |= cell_records
                claimed |= under_review(events, cell_records)
            for reading in readings:
                if span.start_ns <= (time_ns := reading.pick.time_ns) < span.end_ns:
                    is_free = time_ns >= window.start_ns and reading.detection_id not in claimed
                    (free if is_free else history).append(reading)
        if not free or free[0].pick.time_ns >= window.end_ns:
            return Formed([], [])
        listeners = self._network.listeners(span, free[0].pick.time_ns)
        has_waveforms = any(listener.recording for listener in listeners)
        looks = SecondLooks(self._round, self._samples, [*history, *free]) if has_waveforms else None
        found, respect = [], self._respect(window, events)
        placed = partial(replace, window=Span(*window), weighed=span, events_position=events.position)
        formed = self._associator.associate(window, free, history, listeners, self._predictor)
        for candidate, seed in self._seeds.beside(formed, window, free, history, span, self._predictor):
            first_ns = min(reading.pick.time_ns for reading in candidate.readings)
            # The detections of one that cannot be located stay free, and listed as unassociated.
            if window.holds(first_ns) and (solution := self._locate(candidate.readings, candidate.origin)):
                ids = [reading.detection_id for reading in candidate.readings]
                if not respect.allows(solution.location, ids, candidate.quality):
                    continue
                more = looks.find(solution, listeners, self._predictor) if looks else []
                readings = [*candidate.readings, *readings_of(more, self._round.view.inventory)]
                if more and (fuller := self._locate(readings, solution.location.origin)):
                    solution = fuller
                    prompted += [replace(r, making=r.making and placed(r.making)) for r in more]
                    records |= {record.id: record for record in more}
                steps, seeds = ([self._seeds.step], [seed]) if seed else ([], [])
                inputs = [*(a.detection_id for a in solution.associations), *seeds]
                making = self._round.making([*self._steps, *steps], inputs)
                found.append((finding_of(solution, records, candidate.quality), placed(making)))
        return Formed(sorted(found, key=lambda pair: _first_detection(pair[0])), prompted)

    def _locate(self, readings: Sequence[Reading], start: Origin) -> Solution | None:
        try:
            return self._locator.locate(readings, self._predictor, start)
        except Unlocatable:
            return None


def finder(round_: Round) -> Callable[[Span, View], Formed]:
    return _Association(round_).find


def _events(view: View, span: Span) -> list[EventRecord]:
    where = during(EVENTS.c.first_arrival_ns, span), standing(EVENTS)
    return [
        event
        for event in view.each(EVENTS, *where)
        if event.group is None and (event.review or not event.is_matched)
    ]


def _read_cell(view: View, off: Pauses, cell: Span) -> tuple[dict[str, DetectionRecord], list[Reading]]:
    c = DETECTIONS.c
    where = during(c.time_ns, cell), standing(DETECTIONS)
    records = {r.id: r for r in view.each(DETECTIONS, *where) if not r.pick.group and r.step not in PROMPTED}
    used = (r for r in records.values() if not off.hold(r.pick.station, r.pick.time_ns, "network"))
    return records, readings_of(used, view.inventory)


def _essence(finding: Finding) -> list[tuple[str, str | None, bool]]:
    return [(a.detection_id, a.phase, a.time_defining) for a in finding.associations]


def _first_detection(finding: Finding) -> tuple[int, str]:
    return finding.first_arrival_ns, finding.associations[0].detection_id


def _run(round_: Round) -> None:
    _Association(round_).run()


ASSOCIATION = Processor(
    "association",
    (DETECTIONS, SEGMENTS, MASKS, STATIONS, SUPPLIERS, CONFIGURATIONS, DRAFTS, SWITCHES, REPORTS),
    _run,
)
