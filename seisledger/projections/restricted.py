"""What somebody without the permission READ sees: released events, and the stations granted to them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Engine, FromClause, Table, and_, exists, false, or_, true

from seisledger.config.bulletins import BULLETINS, Bulletins
from seisledger.domain.access import Permission, Principal
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventHypothesis, EventRecord
from seisledger.domain.qc import MaskRecord
from seisledger.domain.review import Review, StageReview
from seisledger.domain.values import Making
from seisledger.projections import tables
from seisledger.projections.models import CONFIGURATIONS, ReadModel, Record
from seisledger.projections.released import is_last_word, is_released
from seisledger.projections.subjects.bulletins import ISSUES, REGIONS, summaries
from seisledger.projections.view import Condition, Query, Stored, View

WITHHELD = Making((), (), 0, 0)
"""Stands where a record must have a making."""
_LISTED, _DETECTIONS = summaries.alias(), tables.detections.alias()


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

    def unrestricted(self) -> View:
        return View(self._engine, self.position)

    @cached_property
    def bulletins(self) -> Bulletins:
        """As they are configured today."""
        present = View(self._engine, self._present)
        return BULLETINS.of({record.id: record.options for record in present.each(CONFIGURATIONS)})

    def last_word(self, rows: FromClause) -> Condition:
        return is_last_word(rows, self.bulletins, self.position)

    def holds(self, table: Table) -> Condition:
        if table not in self._visible:
            # An event is shown as it was issued, whatever has become of it since.
            as_issued = table is tables.events or table is tables.associations
            self._visible[table] = and_(true() if as_issued else super().holds(table), self._shows(table))
        return self._visible[table]

    def _held(self, table: Table, build: Callable[..., Query], *arguments: Any) -> Query:
        return build(*arguments).where(self.holds(table))

    def _records(self, model: ReadModel[Record], statement: Query, **values: Any) -> list[Stored[Record]]:
        found = super()._records(model, statement, **values)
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
        if table is summaries:
            return is_released(table, self.bulletins)
        if table is ISSUES.table:
            return c.bulletin.in_([series.name for series in self.bulletins.released])
        if table is REGIONS.table:
            return true()
        if table is tables.events:
            return self._issued(c.id, table)
        if table is tables.associations:
            own = _DETECTIONS
            return and_(
                exists().where(own.c.id == c.id, self._granted(own.c.station)),
                self._issued(c.event_id, table),
            )
        return false()

    def _granted(self, station: ColumnElement[str]) -> Condition:
        starts = (granted[:-1] for granted in self.stations if granted.endswith("*"))
        return or_(station.in_(self.stations), *(station.startswith(s, autoescape=True) for s in starts))

    def _issued(self, event_id: ColumnElement[str], table: Table) -> Condition:
        """Whether a row held at the moment from which its event was issued."""
        listed = _LISTED
        held = table.c.valid_from + 0 <= listed.c.position, table.c.valid_to + 0 > listed.c.position
        return exists().where(listed.c.event_id == event_id, *held, self.last_word(listed))

    def shown(self, record: Any) -> Any:
        """Built from what may be shown, so that a field added to a record stays inside."""
        match record:
            case EventRecord():
                own = tuple(a for a in record.finding.associations if self.grants(a.station))
                finding = replace(record.finding, associations=own)
                magnitudes = tuple(
                    replace(each, stations=tuple(s for s in each.stations if self.grants(s.station)))
                    for each in record.magnitudes
                )
                number, review = record.hypothesis.number, None
                hypothesis = EventHypothesis(
                    number, finding, WITHHELD, event_type=record.hypothesis.event_type
                )
                if record.review:
                    review = Review(
                        (StageReview(record.review.stages[-1].stage, number, "an analyst"),), None, number, 0
                    )
                return EventRecord(record.id, hypothesis, magnitudes=magnitudes, review=review)
            case DetectionRecord():
                pick = replace(record.pick, group=None)
                return DetectionRecord(record.id, pick, hypothesis=record.hypothesis)
            case MaskRecord():
                return MaskRecord(record.id, record.mask)
        return record
