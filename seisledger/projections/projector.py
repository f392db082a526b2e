"""Advances the read models along the log, in batches that commit together with their position."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import Connection, Executable, Table, bindparam, insert, select, update

from seisledger.domain.detections import SignalDetection
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.stations import is_hydrophone, station_of
from seisledger.domain.time import HOUR
from seisledger.domain.values import derive_id
from seisledger.domain.waveforms import WaveformSegment, nominal_rate
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import PAGE, EventLog
from seisledger.infrastructure.metrics import PROJECTIONS
from seisledger.projections import tables
from seisledger.projections.catalogue import MODELS
from seisledger.projections.horizons import BOUNDED, horizon_at
from seisledger.projections.models import EVENTS, SUPPLIERS, Columns, ReadModel, Supplier
from seisledger.projections.progress import READ_MODELS, position_of, set_position
from seisledger.projections.subjects.bulletins import REPORTS, summaries
from seisledger.projections.subjects.operations import ACTIVITIES, activity_of
from seisledger.projections.summarising import project_issues, summary_row
from seisledger.projections.tables import OPEN
from seisledger.projections.view import View, batches, still_open

PROJECTED_TABLES = (*(model.table for model in MODELS), tables.associations, tables.horizons, summaries)
_MODEL_OF_KIND = {model.kind: model for model in MODELS}


class Projector:
    def __init__(self, database: Database, log: EventLog) -> None:
        self._database = database
        self._log = log
        self._advancing = threading.Lock()

    def catch_up(self, until: int | None = None) -> View:
        """A view that includes everything appended before this call. Any process may call it."""
        head = self._log.head() if until is None else until
        position = self._position()
        while position < head:
            # Threads take turns here, since SQLite makes those that find it busy sleep.
            with self._advancing:
                if (position := self._position()) < head:
                    with PROJECTIONS.time(), self._database.writing() as connection:
                        position = self._advance(connection, position_of(connection, READ_MODELS), head)
        return View(self._database.engine, position)

    def _position(self) -> int:
        with self._database.engine.connect() as connection:
            return position_of(connection, READ_MODELS)

    def _advance(self, connection: Connection, position: int, head: int) -> int:
        if position >= head:
            return position
        entries = self._log.read(position, min(PAGE, head - position))
        if not entries or entries[-1].position != position + len(entries):
            raise Refusal(f"the log is not whole after entry {position}; run `seisledger verify`")
        project(connection, entries)
        set_position(connection, READ_MODELS, entries[-1].position)
        return entries[-1].position


def project(connection: Connection, entries: Sequence[LogEntry]) -> None:
    """Each object's earlier entries must have been projected."""
    by_kind: dict[str, list[LogEntry]] = defaultdict(list)
    for entry in entries:
        by_kind[entry.event.originator_id.partition(":")[0]].append(entry)
    for kind, group in by_kind.items():
        _project(connection, _MODEL_OF_KIND[kind], group)
    project_issues(connection, entries)
    _project_suppliers(connection, entries)
    _project_activities(connection, entries)


class _Rows:
    """New rows for one table, where each owner's rows end those it had before."""

    def __init__(self, table: Table, owner: str) -> None:
        self._table, self._owner = table, owner
        self.new: list[Columns] = []
        self._latest: dict[str, list[Columns]] = {}
        self._ended: list[Columns] = []

    def replace(self, owner: str, position: int, rows: list[Columns], existed: bool) -> None:
        if existed and owner not in self._latest:
            self._ended.append({"owner": owner, "ended": position})
        for row in self._latest.get(owner, ()):
            row["valid_to"] = position
        for row in rows:
            row["valid_from"], row["valid_to"] = position, OPEN
        self._latest[owner] = rows
        self.new += rows

    def write(self, connection: Connection) -> None:
        if self._ended:
            connection.execute(_ending(self._table, self._owner), self._ended)
        if self.new:
            connection.execute(insert(self._table), self.new)


@cache
def _ending(table: Table, owner: str) -> Executable:
    owned = update(table).where(table.c[owner] == bindparam("owner"), still_open(table))
    return owned.values(valid_to=bindparam("ended"))


@cache
def _latest_states(table: Table) -> Executable:
    wanted = table.c.id.in_(bindparam("ids", expanding=True))
    return select(table.c.id, table.c.state).where(wanted, still_open(table))


def _project(connection: Connection, model: ReadModel[Any], entries: Sequence[LogEntry]) -> None:
    ids = [entry.event.originator_id.partition(":")[2] for entry in entries]
    changed = {key for key, entry in zip(ids, entries, strict=True) if entry.event.originator_version > 1}
    states: dict[str, Any] = {}
    for batch in batches(changed):
        current = connection.execute(_latest_states(model.table), {"ids": batch})
        states |= {key: model.decode(state) for key, state in current}

    rows, links = _Rows(model.table, "id"), _Rows(tables.associations, "event_id")
    searched = _Rows(summaries, "id")
    for key, entry in zip(ids, entries, strict=True):
        before = states.get(key)
        if (before is None) != (entry.event.originator_version == 1):
            raise Refusal(f"the read models have lost {model.kind} {key}; run `seisledger rebuild`")
        state = states[key] = entry.event.evolve(before)
        row = model.columns(state)
        row.update(id=key, version=entry.event.originator_version, state=msgspec.json.encode(state).decode())
        rows.replace(key, entry.position, [row], existed=before is not None)
        if model is EVENTS and (before is None or _links(before) != _links(state)):
            links.replace(key, entry.position, _links(state), existed=before is not None)
        if model in (EVENTS, REPORTS):
            summary = summary_row(state, entry.position, entry.recorded_ns)
            searched.replace(key, entry.position, [summary], existed=before is not None)
    rows.write(connection)
    links.write(connection)
    searched.write(connection)
    if model in BOUNDED:
        _project_horizon(connection, model, rows.new)


def _project_horizon(connection: Connection, model: ReadModel[Any], written: list[Columns]) -> None:
    rows, end_ns = _Rows(tables.horizons, "id"), connection.scalar(horizon_at(model, OPEN))
    name, time = model.table.name, model.order.name
    for row in written:
        if end_ns is None or row[time] >= end_ns:
            end_ns = (row[time] // HOUR + 1) * HOUR
            rows.replace(name, row["valid_from"], [{"id": name, "end_ns": end_ns}], existed=True)
    rows.write(connection)


def _project_suppliers(connection: Connection, entries: Sequence[LogEntry]) -> None:
    first_seen: dict[Supplier, int] = {}
    for entry in entries:
        if isinstance(entry.event, WaveformSegment.Archived):
            segment = entry.event.segment
            rate = nominal_rate(segment.sample_rate_hz)
            supplier = Supplier(station_of(segment.channel), rate, is_hydrophone(segment.channel))
            first_seen.setdefault(supplier, entry.position)
        elif isinstance(entry.event, SignalDetection.Imported) and entry.event.pick.group is None:
            first_seen.setdefault(Supplier(entry.event.pick.station, None), entry.position)
    new = {derive_id("sup", supplier): supplier for supplier in first_seen}
    for batch in batches(list(new)):
        for known in connection.scalars(select(SUPPLIERS.c.id).where(SUPPLIERS.c.id.in_(batch))):
            del new[known]
    rows = _Rows(SUPPLIERS.table, "id")
    for key, supplier in new.items():
        row = {"id": key, "version": 1, "state": msgspec.json.encode(supplier).decode()}
        rows.replace(key, first_seen[supplier], [row], existed=False)
    rows.write(connection)


def _project_activities(connection: Connection, entries: Sequence[LogEntry]) -> None:
    rows = _Rows(ACTIVITIES.table, "id")
    for activity in filter(None, map(activity_of, entries)):
        row = {"id": str(activity.position), "version": 1, "state": msgspec.json.encode(activity).decode()}
        rows.replace(
            str(activity.position), activity.position, [row | ACTIVITIES.columns(activity)], existed=False
        )
    rows.write(connection)


def _links(event: EventRecord) -> list[Columns]:
    associations = () if event.rejection else event.finding.associations
    return [{"id": a.detection_id, "event_id": event.id, "phase": a.phase} for a in associations]
