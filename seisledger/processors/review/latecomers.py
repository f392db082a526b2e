"""Adds late detections to reviewed events. They define nothing, so the analyst's solution stands."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

from msgspec.structs import replace
from sqlalchemy import true

from seisledger.commands.configuration import options_by_name
from seisledger.commands.events import record_extension
from seisledger.config.review import REVIEW
from seisledger.domain.detections import PROMPTED, DetectionRecord
from seisledger.domain.events import EventHypothesis, EventRecord
from seisledger.domain.locations import Association, Location
from seisledger.domain.review import NOT_DEFINING, Choices, Use
from seisledger.domain.time import Span, from_seconds
from seisledger.processors.review.bench import Bench, finding_with
from seisledger.processors.rounds import Command, Round
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.review import open_drafts
from seisledger.projections.view import Condition, View

_WAVE_OF = dict.fromkeys(("P", "Pg", "Pb", "Pn"), "P") | dict.fromkeys(("S", "Sg", "Sb", "Sn", "Lg"), "S")


class Latecomers:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._bench = Bench(round_)
        self._sigmas = REVIEW.of(options_by_name(round_.view)).late_sigmas
        associator = round_.steps.resolve("association").plugin
        self._reach = from_seconds(associator.window_s + associator.lookahead_s)

    def add_within(self, spans: Iterable[Span]) -> None:
        """To the events that a detection within any of the spans could belong to."""
        merged: list[Span] = []
        for span in sorted(each.widened(self._reach, self._reach) for each in spans):
            joins = bool(merged) and span.start_ns <= merged[-1].end_ns
            merged.append(Span(merged[-1].start_ns, max(merged.pop().end_ns, span.end_ns)) if joins else span)
        for span in merged:
            self.add_to(during(EVENTS.c.first_arrival_ns, span), EVENTS.c.pick_group.is_(None))

    def add_to(self, *where: Condition) -> None:
        for event in self._round.view.each(EVENTS, EVENTS.c.reviewed == true(), standing(EVENTS), *where):
            # One by one, so that a detection which fits two events goes to the first alone.
            if command := self._round.attempt(self._extend, event.id):
                self._round.commit_each([(event.id, command)])

    def _extend(self, event_id: str) -> Command | None:
        now = self._round.store.view()
        stored = now.stored(EVENTS, [event_id])[event_id]
        hypothesis = self.find(stored.record, now)
        return partial(record_extension, event_id, stored.version, hypothesis) if hypothesis else None

    def find(self, event: EventRecord, now: View) -> EventHypothesis | None:
        """`now` says which detections are free; they are read from the round's view."""
        drafts, location = open_drafts(now), event.finding.location
        if location is None or event.rejection or any(event.id in draft.event_ids for draft in drafts):
            return None
        late = self._late(event, now, {key for draft in drafts for key in draft.detection_ids})
        if not late:
            return None
        choices = event.hypothesis.choices or Choices.of(event.finding.associations)
        if event.group:
            uses = tuple(Use(key, record.pick.phase, NOT_DEFINING) for key, record in late.items())
        elif not (uses := self._fitting(event, location, choices, late)):
            return None
        added, making = self._bench.fit(location.origin, replace(choices, uses=uses), late)
        records = now.find(DETECTIONS, event.detection_ids) | late
        associations = sorted(
            (*event.finding.associations, *finding_with(added, Choices(uses), late, location).associations),
            key=lambda association: (
                records[association.detection_id].pick.time_ns,
                association.detection_id,
            ),
        )
        return EventHypothesis(
            event.next_number,
            replace(event.finding, associations=tuple(associations)),
            replace(making, events_position=now.position),
            event.hypothesis.number,
            choices=replace(choices, uses=(*choices.uses, *uses)),
            event_type=event.hypothesis.event_type,
            unscreened=event.hypothesis.unscreened,
        )

    def _late(self, event: EventRecord, now: View, held: set[str]) -> dict[str, DetectionRecord]:
        """Free detections that no analyst of the event can have seen."""
        view, c, review = self._round.view, DETECTIONS.c, event.review
        if review is None:
            return {}
        span = Span(event.time_ns, event.finding.first_arrival_ns + self._reach)
        where = (
            [c.pick_group == event.group]
            if event.group
            else [during(c.time_ns, span), c.pick_group.is_(None)]
        )
        found = {
            record.id: record
            for record in view.each(DETECTIONS, *where, standing(DETECTIONS), c.valid_from > review.seen)
            if record.step not in PROMPTED and not record.analyst
        }
        barred = {
            *review.removed,
            *held,
            *now.links(found),
            *view.at(review.seen).existing(DETECTIONS, found),
        }
        return {key: record for key, record in found.items() if key not in barred}

    def _fitting(
        self, event: EventRecord, location: Location, choices: Choices, late: Mapping[str, DetectionRecord]
    ) -> tuple[Use, ...]:
        """The best fit for each P and S that a station still lacks."""
        fits: list[tuple[float, str, str, Association]] = []
        for wave in "PS":
            trial = replace(choices, uses=tuple(Use(key, wave) for key in late))
            for association in self._bench.fit(location.origin, trial, late)[0]:
                if association.time_residual_s is not None:
                    errors = association.pick_sigma_s or 0, association.model_sigma_s or 0, location.rms_s
                    off = abs(association.time_residual_s) / math.hypot(*errors)
                    fits.append((off, association.detection_id, wave, association))
        taken = {(a.station, _WAVE_OF.get(a.phase or "")) for a in event.finding.associations}
        uses: dict[str, Use] = {}
        for off, key, wave, association in sorted(fits, key=lambda fit: fit[:3]):
            if off < self._sigmas and key not in uses and (association.station, wave) not in taken:
                taken.add((association.station, wave))
                uses[key] = Use(key, association.phase, NOT_DEFINING)
        return tuple(uses.values())
