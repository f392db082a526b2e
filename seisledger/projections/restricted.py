"""What somebody without the permission READ sees: released events, and the stations granted to them."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Engine, FromClause, Table, and_, exists, false, or_, true

from seisledger.domain.access import Permission, Principal
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventHypothesis, EventRecord
from seisledger.domain.qc import MaskRecord
from seisledger.domain.review import Review, StageReview
from seisledger.domain.values import Making
from seisledger.projections import tables
from seisledger.projections.models import ReadModel, Record
from seisledger.projections.subjects.bulletins import summaries
from seisledger.projections.view import Condition, SortKey, Stored, View

WITHHELD = Making((), (), 0, 0)
"""Stands where a record must have a making."""


def is_released(events: FromClause) -> Condition:
    """The one rule for whether a row of the events table may be shown outside."""
    return and_(events.c.completed == true(), events.c.rejected == false())


def seen_by(principal: Principal, present: View) -> View:
    """Step back from the result with `at`: today's rights then apply to the past."""
    if principal.may(Permission.READ):
        return present
    principal.require(Permission.READ_RELEASED)
    return RestrictedView(present._engine, present.position, present.position, principal.stations)


class RestrictedView(View):
    """Every look-up, filter and count goes through `holds`. A table that is not named there is empty."""

    def __init__(self, engine: Engine, position: int, present: int, stations: Sequence[str]) -> None:
        super().__init__(engine, position)
        self._present = present
        self.stations = stations
        self._visible: dict[Table, Condition] = {}

    def at(self, position: int) -> "RestrictedView":
        return RestrictedView(self._engine, min(position, self.position), self._present, self.stations)

    def holds(self, table: Table) -> Condition:
        if table not in self._visible:
            self._visible[table] = and_(super().holds(table), self._shows(table))
        return self._visible[table]

    def page(
        self, model: ReadModel[Record], *where: Condition, limit: int, after: SortKey | None = None
    ) -> list[Stored[Record]]:
        found = super().page(model, *where, limit=limit, after=after)
        return [stored._replace(record=self.shown(stored.record)) for stored in found]

    def grants(self, station: str) -> bool:
        return any(
            station.startswith(granted[:-1]) if granted.endswith("*") else station == granted
            for granted in self.stations
        )

    def _shows(self, table: Table) -> Condition:
        c = table.c
        if table is tables.stations:
            return self._granted(c.id)
        if table is tables.segments:
            return self._granted(c.station)
        if table is tables.detections or table is tables.masks:
            return and_(self._granted(c.station), c.rejected == false())
        if table is tables.events:
            return and_(is_released(table), self._released_at(self._present, c.id))
        if table is summaries:
            return or_(
                c.source_id.is_not(None), and_(is_released(table), self._released_at(self._present, c.id))
            )
        if table is tables.associations:
            own = tables.detections.alias()
            granted = exists().where(own.c.id == c.id, self._granted(own.c.station))
            moments = sorted({self.position, self._present})
            return and_(granted, *(self._released_at(moment, c.event_id) for moment in moments))
        return false()

    def _granted(self, station: ColumnElement[str]) -> Condition:
        starts = (granted[:-1] for granted in self.stations if granted.endswith("*"))
        return or_(station.in_(self.stations), *(station.startswith(s, autoescape=True) for s in starts))

    def _released_at(self, position: int, event_id: ColumnElement[str]) -> Condition:
        events = tables.events.alias()
        holds = events.c.valid_from + 0 <= position, events.c.valid_to + 0 > position
        return exists().where(events.c.id == event_id, *holds, is_released(events))

    def shown(self, record: Any) -> Any:
        """Built from what may be shown, so that a field added to a record stays inside."""
        match record:
            case EventRecord():
                assert record.review, "a released event has been reviewed"
                own = tuple(a for a in record.finding.associations if self.grants(a.station))
                finding = replace(record.finding, associations=own)
                magnitudes = tuple(
                    replace(each, stations=tuple(s for s in each.stations if self.grants(s.station)))
                    for each in record.magnitudes
                )
                hypothesis = EventHypothesis(record.hypothesis.number, finding, WITHHELD)
                stage = StageReview(record.review.stages[-1].stage, hypothesis.number, "an analyst")
                review = Review((stage,), None, hypothesis.number, 0)
                return EventRecord(record.id, hypothesis, magnitudes=magnitudes, review=review)
            case DetectionRecord():
                pick = replace(record.pick, group=None)
                return DetectionRecord(record.id, pick, hypothesis=record.hypothesis)
            case MaskRecord():
                return MaskRecord(record.id, record.mask)
        return record
