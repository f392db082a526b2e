"""What analysts' work forbids automatic association."""

import math
from collections.abc import Collection

from sqlalchemy import true

from seisledger.config.review import ReviewRules
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Location
from seisledger.domain.time import SECOND, Span
from seisledger.processors.rounds import Round
from seisledger.projections.filters import during
from seisledger.projections.models import EVENTS
from seisledger.projections.review import closed_since, open_drafts
from seisledger.projections.view import View
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth

# Origins closer than this, beyond their stated errors, are one source.
_SAME_S, _SAME_KM = 2.0, 10.0


class Respect:
    """For the events that begin within a span, as of a view."""

    def __init__(self, view: View, span: Span, rules: ReviewRules) -> None:
        self._rules = rules
        self.held = {key for draft in open_drafts(view) for key in draft.event_ids}
        near = during(EVENTS.c.first_arrival_ns, span)
        events = list(view.each(EVENTS, near, EVENTS.c.reviewed == true()))
        if self.held:
            events += view.each(EVENTS, near, EVENTS.c.id.in_(self.held))
        self._standing = [event for event in events if not event.rejection]
        self._rejected = [event for event in events if event.rejection and event.review]

    def is_automatic(self, event: EventRecord) -> bool:
        """Whether processing may still revise or withdraw it."""
        return event.review is None and event.id not in self.held

    def allows(self, location: Location, detection_ids: Collection[str], quality: float) -> bool:
        """An event is not formed a second time, nor after its rejection without clearly better evidence."""
        if any(_is_one_source(location, event.finding.location) for event in self._standing):
            return False
        rejected = self.rejected_as(location, detection_ids)
        if rejected is None:
            return True
        gain = quality - (rejected.finding.quality or 0.0)
        if not set(detection_ids).isdisjoint(_removed(rejected)):
            return False
        is_new = not set(detection_ids) <= set(rejected.detection_ids)
        return is_new and gain >= self._rules.rebuild_quality_gain and rejected.id not in self.held

    def rejected_as(self, location: Location | None, detection_ids: Collection[str]) -> EventRecord | None:
        for event in self._rejected:
            shared = len(set(detection_ids).intersection(event.detection_ids))
            mostly = shared and 2 * shared >= min(len(detection_ids), len(event.detection_ids))
            if mostly or _is_one_source(location, event.finding.location):
                return event
        return None


def released_spans(round_: Round) -> list[Span]:
    """The data time of drafts that have just been closed: processing there had been waiting."""
    return [draft.span for draft in closed_since(round_.view, round_.since) if draft.span]


def _removed(event: EventRecord) -> tuple[str, ...]:
    return event.review.removed if event.review else ()


def _is_one_source(one: Location | None, other: Location | None) -> bool:
    if one is None or other is None:
        return False
    ellipses = [*one.ellipses[:1], *other.ellipses[:1]]
    a, b = one.origin, other.origin
    if abs(a.time_ns - b.time_ns) / SECOND > _SAME_S + math.hypot(*(e.time_error_s or 0 for e in ellipses)):
        return False
    apart_km = float(distance_azimuth(a.latitude, a.longitude, b.latitude, b.longitude)[0]) * KM_PER_DEG
    return apart_km <= _SAME_KM + math.hypot(*(ellipse.semi_major_km for ellipse in ellipses))
