"""The step that gives each match its event.

Association and analysts go first, and never see what this step made unless it has been reviewed. A match
of one of their events is only linked to it. Of the other matches of one signal, the most significant makes
the event. So the outcome does not depend on which step finished first.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from seisledger.commands.templates import assign_match, record_matched_detections, record_matched_event
from seisledger.commands.work import UnitOfWork
from seisledger.domain.detections import CORRELATION, DetectionRecord, Feature, Pick
from seisledger.domain.events import Event, EventHypothesis, EventRecord, Finding, Solved
from seisledger.domain.locations import Location
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.templates import MAGNITUDE_TYPE, Master, MatchRecord, Template
from seisledger.domain.time import MINUTE, Span, iso
from seisledger.domain.values import derive_id
from seisledger.processors.correlation.search import step_for
from seisledger.processors.readings import readings_of
from seisledger.processors.review.respect import released_spans
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import WINDOW
from seisledger.projections.filters import during, standing
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, STATIONS
from seisledger.projections.review import open_drafts, under_review
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.science.correlation.trails import Trail, trail_of
from seisledger.science.geodesy import azimuthal_gap_deg
from seisledger.science.location.residuals import residuals_at

# Two accounts of one signal differ by less than this in their origin times.
_NEAR = 20 * MINUTE
_TRAVEL = 45 * MINUTE


class Made(NamedTuple):
    """What a match makes, if it is the first account of its signal."""

    trail: Trail
    detections: list[DetectionRecord]
    solved: Solved | None
    """None if its template has no origin."""


class Merged(NamedTuple):
    made: dict[str, Made]
    """By match, for those of the window."""
    leaders: dict[str, str]
    """For each match near the window, its event or the match that makes that."""
    matches: dict[str, MatchRecord]


class _Window(Span):
    def __str__(self) -> str:
        return f"the matches from {iso(self.start_ns)}"


class _Merging:
    def __init__(self, round_: Round) -> None:
        self._round, self._view = round_, round_.view
        self._held = {key for draft in open_drafts(round_.view) for key in draft.event_ids}

    def run(self) -> None:
        round_ = self._round
        everything = round_.reconfigured("prediction") or round_.touched(STATIONS, TEMPLATES)
        times = round_.changed(MATCHES, "time_ns", everything=everything) | round_.changed(EVENTS, "time_ns")
        for span in (*(Span(time_ns, time_ns + 1) for (time_ns,) in times), *released_spans(round_)):
            for window in span.widened(_NEAR, _NEAR).windows(WINDOW):
                round_.plan(Task(window.start_ns))
        # Matches that are about to change would make events that are withdrawn at once.
        waiting = {task.time_ns for task in round_.awaited(CORRELATION)}
        tasks = [task for task in round_.agenda.due() if task.time_ns not in waiting]
        round_.work_off(tasks, lambda t: _Window(t.time_ns, t.time_ns + WINDOW), self._merge, threads=False)

    def _is_ours(self, event: EventRecord) -> bool:
        return event.is_matched and not event.review and event.id not in self._held

    def _trails(self, events: Iterable[EventRecord]) -> dict[str, Trail]:
        listed = list(events)
        records = self._view.find(DETECTIONS, (key for event in listed for key in event.detection_ids))
        return {
            event.id: trail_of(
                (records[key].pick for key in event.detection_ids if key in records),
                event.finding.location.origin if event.finding.location else None,
            )
            for event in listed
        }

    def find(self, window: Span) -> Merged:
        view, near = self._view, window.widened(_NEAR, _NEAR)
        matches = {r.id: r for r in view.each(MATCHES, during(MATCHES.c.time_ns, near), standing(MATCHES))}
        if not matches:
            return Merged({}, {}, {})
        templates = view.find(TEMPLATES, {record.match.template_id for record in matches.values()})
        events = view.each(EVENTS, during(EVENTS.c.time_ns, near.widened(_NEAR, _NEAR)))
        # One that an analyst has rejected is not brought back under another name.
        others = {e.id: e for e in events if (e.review or not e.rejection) and not self._is_ours(e)}
        known = self._trails(sorted(others.values(), key=lambda event: bool(event.rejection)))
        made, leaders, better = {}, dict[str, str](), dict[str, Trail]()

        def rank(record: MatchRecord) -> tuple[bool, float, str]:
            origin = templates[record.match.template_id].template.master.origin
            return origin is None, -record.match.significance, record.id

        for record in sorted(matches.values(), key=rank):
            template = templates[record.match.template_id].template
            master, shift_ns = template.master, record.match.shift_ns
            trail = trail_of(master.onsets, master.origin, shift_ns)
            if key := trail.among(known):
                review = others[key].review
                leaders[record.id] = review.merged_into if review and review.merged_into else key
            elif key := trail.among(better):
                leaders[record.id] = leaders[key]
            else:
                leaders[record.id] = record.id
                if window.holds(record.match.time_ns):
                    made[record.id] = self._made(record, template, trail, window)
            better[record.id] = trail
        return Merged(made, leaders, matches)

    def _made(self, record: MatchRecord, template: Template, trail: Trail, window: Span) -> Made:
        round_, match, master = self._round, record.match, template.master
        steps = [step_for(round_, template), round_.steps.resolve("prediction")]
        making = round_.making(steps[:1], [record.id], window=window)
        picks = [
            Pick(
                *(p.station, p.time_ns, p.channel, p.phase, p.time_sigma_s),
                features=(Feature("correlation", p.correlation),),
            )
            for p in sorted(match.phases, key=lambda phase: (phase.time_ns, phase.station))
        ]
        records = {(key := derive_id("det", record.id, p)): DetectionRecord(key, p, making) for p in picks}
        judged = {key for key, known in self._view.find(DETECTIONS, records).items() if known.analyst}
        barred = judged | under_review(self._view, records)
        detections = [detection for key, detection in records.items() if key not in barred]
        if not (finding := self._finding(master, match.shift_ns, detections)):
            return Made(trail, detections, None)
        located = round_.making(steps, (detection.id for detection in detections), window=window)
        magnitudes: tuple[Magnitude, ...] = ()
        if (value := master.magnitude_of(match)) is not None:
            magnitudes = (Magnitude(MAGNITUDE_TYPE, value, (), match.relative_magnitude_sigma),)
        return Made(trail, detections, Solved(EventHypothesis(1, finding, located), magnitudes, making))

    def _finding(self, master: Master, shift_ns: int, detections: list[DetectionRecord]) -> Finding | None:
        """At the master's hypocentre: the waveforms say so far better than a few arrival times could."""
        readings = readings_of(detections, self._view.inventory)
        if master.origin is None or not readings:
            return None
        origin = replace(master.origin, time_ns=master.origin.time_ns + shift_ns)
        predictor = self._round.steps.resolve("prediction").plugin
        associations = tuple(
            a if a.time_residual_s is None else replace(a, time_defining=True, weight=1.0)
            for a in residuals_at(origin, readings, predictor)
        )
        squares = [a.time_residual_s**2 for a in associations if a.time_residual_s is not None]
        rms_s = math.sqrt(sum(squares) / max(len(squares), 1))
        gap_deg = azimuthal_gap_deg(np.array([a.azimuth_deg or 0.0 for a in associations]))
        fixed = "depth", "epicentre"
        location = Location(origin, master.ellipses, rms_s, gap_deg, predictor.earth_model, fixed)
        return Finding(associations, readings[0].pick.time_ns, location)

    def _merge(self, window: _Window) -> Command | None:
        view, c = self._view, DETECTIONS.c
        merged = self.find(window)
        reach = during(c.time_ns, window.widened(_NEAR, _TRAVEL))
        standing_ones = view.each(DETECTIONS, reach, c.step == CORRELATION, standing(DETECTIONS))
        earlier = {r.id for r in standing_ones if r.making and r.making.window == window and not r.analyst}
        if not earlier and not merged.matches:
            return None
        dropped = earlier - {record.id for made in merged.made.values() for record in made.detections}
        events = view.each(EVENTS, during(EVENTS.c.time_ns, window), standing(EVENTS))
        former = self._trails(event for event in events if self._is_ours(event))
        return partial(_record, window, merged, former, sorted(dropped - under_review(view, dropped)))


def _record(
    window: Span, merged: Merged, former: Mapping[str, Trail], dropped: list[str], work: UnitOfWork
) -> None:
    found = [record for made in merged.made.values() for record in made.detections]
    record_matched_detections(work, found, dropped)
    left, events = dict(former), dict[str, str | None]()
    for key, made in merged.made.items():
        if continued := made.trail.among(left) if made.solved else None:
            del left[continued]
        events[key] = record_matched_event(work, key, made.solved, continued) if made.solved else None
    for event_id in left:
        own = (key for key, record in merged.matches.items() if record.event_id == event_id)
        heir = next((merged.leaders[key] for key in own if merged.leaders[key] not in merged.matches), None)
        work.load(Event, event_id).supersede(f"it is event {heir}" if heir else "its match no longer stands")
    for key, record in merged.matches.items():
        if window.holds(record.match.time_ns):
            leader = merged.leaders[key]
            # A leader in the next hour has its event once that hour is done, which brings us back here.
            elsewhere = merged.matches[leader].event_id if leader in merged.matches else leader
            assign_match(work, record, events.get(leader, elsewhere))


def finder(round_: Round) -> Callable[[Span], Merged]:
    return _Merging(round_).find


def _run(round_: Round) -> None:
    if round_.view.last_change(MATCHES):
        _Merging(round_).run()


MERGING = Processor("matched-events", (MATCHES, TEMPLATES, EVENTS, DRAFTS, STATIONS, CONFIGURATIONS), _run)
