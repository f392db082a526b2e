"""Forms and locates events from ungrouped detections, window by window in time order.

An event belongs to the window of its first detection and claims its detections from later windows.
Since nothing depends on a later window, the outcome is the same in whatever order data arrive.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.commands.events import record_window
from seisledger.config.review import REVIEW
from seisledger.domain.detections import SECOND_LOOK, DetectionRecord
from seisledger.domain.events import EventRecord, Finding
from seisledger.domain.locations import Origin
from seisledger.domain.time import Span, from_seconds, iso
from seisledger.domain.values import Making
from seisledger.processors.readings import Network, finding_of, readings_of
from seisledger.processors.review.latecomers import Latecomers
from seisledger.processors.review.respect import Respect, released_spans
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.second_look import SecondLooks
from seisledger.processors.sensors import STEPS
from seisledger.processors.waveforms import Samples, samples_changed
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
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.view import View
from seisledger.science.association.interface import Associator
from seisledger.science.interfaces import Locator, Reading, Solution, Unlocatable

_STEPS = ("association", "location", "prediction")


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
        self._steps = [round_.steps.resolve(step) for step in _STEPS]
        self._associator: Associator = self._steps[0].plugin
        self._locator: Locator = self._steps[1].plugin
        self._predictor = self._steps[2].plugin
        self._length = from_seconds(self._associator.window_s)
        self._ahead = from_seconds(self._associator.lookahead_s)
        self._back = from_seconds(self._associator.lookback_s)
        self._rules = REVIEW.of(options_by_name(round_.view))
        self._network = Network(round_.view)
        self._samples = Samples(round_.view, round_.store.archive)
        self._cell = lru_cache((self._ahead + self._back) // self._length + 4)(
            partial(_read_cell, round_.view)
        )

    def run(self) -> None:
        waiting = sorted(self._stale_windows())
        # First, or late detections could make a second event of one that has been reviewed.
        Latecomers(self._round).add_within(waiting)
        known = set(waiting)
        while waiting:
            window = heapq.heappop(waiting)
            if command := self._round.attempt(self._associate, _Window(*window)):
                self._round.commit_each([(_Window(*window), command)])
                for later in set(self._following(window)) - known:
                    known.add(later)
                    heapq.heappush(waiting, later)
            self._round.report(len(known) - len(waiting), len(known))

    def _stale_windows(self) -> set[Span]:
        round_ = self._round
        everything = round_.reconfigured(*_STEPS, *STEPS, SECOND_LOOK) or round_.touched(STATIONS, SUPPLIERS)
        detections = round_.changed(DETECTIONS, "time_ns", "pick_group", "step", everything=everything)
        cells = self._cells(time for time, group, step in detections if group is None and step != SECOND_LOOK)
        cells.update(released_spans(round_))
        if everything:
            return {window for cell in cells for window in cell.windows(self._length)}
        spans = cells | {Span(start_ns, end_ns) for _, start_ns, end_ns in samples_changed(round_)}
        stale = {w for span in spans for w in span.widened(self._ahead, self._back).windows(self._length)}
        # Events written just before a crash may not yet have been heeded by the windows after them.
        events = round_.changed(EVENTS, "first_arrival_ns", "pick_group")
        for cell in self._cells(time_ns for time_ns, group in events if group is None):
            stale.update(self._following(cell))
        return stale

    def _cells(self, times_ns: Iterable[int]) -> set[Span]:
        starts = {time_ns // self._length * self._length for time_ns in times_ns}
        return {Span(start, start + self._length) for start in starts}

    def _following(self, window: Span) -> list[Span]:
        return Span(window.end_ns, window.end_ns + self._ahead).windows(self._length)

    def _associate(self, window: Span) -> Command | None:
        # Unlike detections, events are read as they are now: earlier windows have just written some.
        now = self._round.store.view()
        found, prompted = self.find(window, now)
        respect = self._respect(window, now)
        later = [e for e in _events(now, window.widened(0, self._ahead)) if respect.is_automatic(e)]
        earlier = [e for e in later if window.holds(e.finding.first_arrival_ns)]
        neighbours = [e for e in later if e.finding.first_arrival_ns >= window.end_ns]
        if sorted((f for f, _ in found), key=_first_detection) == sorted(
            (e.finding for e in earlier), key=_first_detection
        ):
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
        for candidate in self._associator.associate(window, free, history, listeners, self._predictor):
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
                making = self._round.making(self._steps, (a.detection_id for a in solution.associations))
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
    return [event for event in view.each(EVENTS, *where) if event.group is None]


def _read_cell(view: View, cell: Span) -> tuple[dict[str, DetectionRecord], list[Reading]]:
    c = DETECTIONS.c
    where = during(c.time_ns, cell), standing(DETECTIONS)
    records = {r.id: r for r in view.each(DETECTIONS, *where) if not r.pick.group and r.step != SECOND_LOOK}
    return records, readings_of(records.values(), view.inventory)


def _first_detection(finding: Finding) -> tuple[int, str]:
    return finding.first_arrival_ns, finding.associations[0].detection_id


def _run(round_: Round) -> None:
    _Association(round_).run()


ASSOCIATION = Processor(
    "association", (DETECTIONS, SEGMENTS, MASKS, STATIONS, SUPPLIERS, CONFIGURATIONS, DRAFTS), _run
)
