"""Queries on the matches of correlation templates."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import func, select

from seisledger.domain.events import EventRecord
from seisledger.domain.templates import MatchRecord, Template
from seisledger.domain.time import ALWAYS, Span
from seisledger.projections.filters import during, standing
from seisledger.projections.models import EVENTS
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.projections.view import Condition, View

c = MATCHES.c


class Described(NamedTuple):
    record: MatchRecord
    template: Template
    outcome: str | None
    """What its event is: new, known or rejected. `superseded` if the match itself no longer stands."""

    @property
    def magnitude(self) -> float | None:
        return self.template.master.magnitude_of(self.record.match)


def conditions(
    template_ids: Collection[str], event_id: str | None, span: Span, include_rejected: bool
) -> Iterator[Condition]:
    yield during(c.time_ns, span)
    if template_ids:
        yield c.template_id.in_(template_ids)
    if event_id is not None:
        yield c.event_id == event_id
    if not include_rejected:
        yield standing(MATCHES)


def matches_of(
    view: View,
    template_ids: Collection[str] = (),
    event_id: str | None = None,
    span: Span = ALWAYS,
    include_rejected: bool = False,
) -> Iterator[MatchRecord]:
    return view.each(MATCHES, *conditions(template_ids, event_id, span, include_rejected))


def best_of_each(records: Iterable[MatchRecord]) -> list[MatchRecord]:
    """Each event's most significant match, and all without an event, in time order."""
    ranked = sorted(records, key=lambda record: record.match.significance)
    best = {record.event_id or record.id: record for record in ranked}
    return sorted(best.values(), key=lambda record: record.match.time_ns)


def match_counts(view: View) -> dict[str, int]:
    counted = select(c.template_id, func.count()).where(view.holds(MATCHES.table), standing(MATCHES))
    return dict(map(tuple, view.rows(counted.group_by(c.template_id))))


def described(view: View, records: Iterable[MatchRecord]) -> list[Described]:
    listed = list(records)
    templates = view.find(TEMPLATES, {record.match.template_id for record in listed})
    events = view.find(EVENTS, {record.event_id for record in listed if record.event_id})
    return [
        Described(r, templates[r.match.template_id].template, outcome_of(r, events.get(r.event_id or "")))
        for r in listed
    ]


def outcome_of(record: MatchRecord, event: EventRecord | None) -> str | None:
    if record.rejection:
        return "superseded"
    if event is None:
        return None
    return "rejected" if event.rejection else "new" if event.is_matched else "known"
