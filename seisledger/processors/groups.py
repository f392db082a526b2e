"""Locates imported picks that came grouped by an event id."""

from collections.abc import Callable
from functools import partial

from seisledger.commands.events import record_events
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import Finding
from seisledger.domain.locations import Association
from seisledger.domain.time import HOUR
from seisledger.domain.values import Making
from seisledger.processors.changes import picks_redescribed
from seisledger.processors.readings import finding_of, readings_of
from seisledger.processors.review.latecomers import Latecomers
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.projections.filters import standing
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, STATIONS
from seisledger.projections.review import closed_since, open_drafts
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.view import batches
from seisledger.science.interfaces import Locator, Unlocatable

_STEPS = ("location", "prediction")
# Two files may both number their events from 1. Picks this far apart are not of one event.
_LONGEST_PAUSE = 6 * HOUR


def _run(round_: Round) -> None:
    everything = round_.reconfigured(*_STEPS)
    groups = {group for (group,) in round_.changed(DETECTIONS, "pick_group", everything=everything) if group}
    groups |= {group for _, group in picks_redescribed(round_) if group}
    released = (key for draft in closed_since(round_.view, round_.since) for key in draft.event_ids)
    groups |= {event.group for event in round_.view.find(EVENTS, released).values() if event.group}
    held = {key for draft in open_drafts(round_.view) for key in draft.event_ids}
    for group in groups:
        round_.plan(Task(0, group))
    locate = partial(_locate_group, round_, held)
    round_.work_off(round_.agenda.due(), lambda task: task.subject, locate, threads=False)
    for batch in batches(sorted(groups)):
        Latecomers(round_).add_to(EVENTS.c.pick_group.in_(batch))


def finder(round_: Round) -> Callable[[str], list[tuple[Finding, Making]]]:
    return partial(_find, round_)


def _find(round_: Round, group: str) -> list[tuple[Finding, Making]]:
    clusters: list[list[DetectionRecord]] = []
    for record in round_.view.each(DETECTIONS, DETECTIONS.c.pick_group == group, standing(DETECTIONS)):
        if not clusters or record.pick.time_ns - clusters[-1][-1].pick.time_ns > _LONGEST_PAUSE:
            clusters.append([])
        clusters[-1].append(record)
    # A lone pick with the wrong date must not take the label from its event.
    return [_locate(round_, cluster) for cluster in sorted(clusters, key=lambda picks: len(picks) == 1)]


def _locate_group(round_: Round, held: set[str], group: str) -> Command | None:
    events = list(round_.view.each(EVENTS, EVENTS.c.pick_group == group))
    # The group is its author's decision, so no evidence brings it back once an analyst has rejected it.
    if any(event.review or event.id in held for event in events):
        return None
    earlier = [event for event in events if not event.rejection]
    return partial(record_events, found=_find(round_, group), earlier=earlier, group=group)


def _locate(round_: Round, records: list[DetectionRecord]) -> tuple[Finding, Making]:
    steps = [round_.steps.resolve(step) for step in _STEPS]
    locator: Locator = steps[0].plugin
    making = round_.making(steps, (record.id for record in records))
    readings = readings_of(records, round_.view.inventory)
    # Picks at unknown stations stay with their event, without a part in locating it.
    associations = {r.id: Association(r.id, r.pick.station, r.pick.phase, r.hypothesis) for r in records}
    try:
        solution = locator.locate(readings, steps[1].plugin)
    except Unlocatable as error:
        waiting = len(records) - len(readings)
        reason = str(error) + (
            f"; {waiting} more picks are at stations without coordinates" if waiting else ""
        )
        return Finding(tuple(associations.values()), records[0].pick.time_ns, unlocated_reason=reason), making
    associations |= {association.detection_id: association for association in solution.associations}
    solution = solution._replace(associations=tuple(associations.values()))
    return finding_of(solution, {record.id: record for record in records}, None), making


GROUPS = Processor("location", (DETECTIONS, STATIONS, CONFIGURATIONS, DRAFTS), _run)
