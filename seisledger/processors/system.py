"""The state of a store and of all that works on it, from any process. Looking changes nothing."""

import shutil
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from seisledger.domain.time import SECOND
from seisledger.infrastructure.archive import name_of
from seisledger.infrastructure.database_state import DatabaseState, database_state
from seisledger.infrastructure.volumes import Folder, Volume
from seisledger.processors.standing import attempted_name, following, workflow_at
from seisledger.processors.steps import step_named
from seisledger.projections.models import SEGMENTS, SOURCES, ReadModel
from seisledger.projections.progress import READ_MODELS, position_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import AT_ONCE, plans_of
from seisledger.projections.view import View

LATE_S = 600.0
_LEAST_FREE_BYTES = 2**30


class Lag(NamedTuple):
    entries: int = 0
    """From the first entry that still needs an answer, to the log's end."""
    seconds: float = 0.0
    """How long the oldest work has been due."""


class ProcessorState(NamedTuple):
    name: str
    lag: Lag
    due: int
    failing: int


class CopyState(NamedTuple):
    name: str
    fault: str | None
    free_bytes: int | None


class Status(NamedTuple):
    position: int
    recorded_ns: int | None
    read_models: Lag
    processors: list[ProcessorState]
    database: DatabaseState
    archive: list[CopyState]

    @property
    def problems(self) -> list[str]:
        found = [obstacle] if (obstacle := write_obstacle(self.database)) else []
        for copy in self.archive:
            if copy.fault:
                found.append(copy.fault)
            elif copy.free_bytes is not None and copy.free_bytes < _LEAST_FREE_BYTES:
                found.append(f"the archive {copy.name} has only {copy.free_bytes / 1e6:.0f} MB free")
        for name, lag in (("projection", self.read_models), *((p.name, p.lag) for p in self.processors)):
            if lag.seconds > LATE_S:
                found.append(f"{name} is {lag.seconds / 60:.0f} minutes behind")
        return found + [f"{p.name} has failing tasks: {p.failing}" for p in self.processors if p.failing]


def write_obstacle(database: DatabaseState) -> str | None:
    if database.role == "retired":
        return f"the database was switched over to {database.successor}, and takes no writes"
    return "the database is a standby, and takes no writes" if database.role == "standby" else None


def status_of(store: Store) -> Status:
    with store.database.engine.connect() as connection:
        view = View(store.database.engine, position_of(connection, READ_MODELS))
        head, database = store.log.head(), database_state(connection)
        steps = following(workflow_at(view))
        processors = [_processor_state(store, connection, view, name, head) for name in steps]
    recorded_ns = store.log.entry(head).recorded_ns if head else None
    read_models = _lag(store, view.position + 1, head)
    return Status(head, recorded_ns, read_models, processors, database, archive_state(store, view))


def _lag(store: Store, first: int, head: int) -> Lag:
    if first > head:
        return Lag()
    return Lag(head - first + 1, max(store.clock() - store.log.entry(first).recorded_ns, 0) / SECOND)


def _processor_state(
    store: Store, connection: Connection, view: View, name: str, head: int
) -> ProcessorState:
    now_ns, position = store.clock(), position_of(connection, name)
    plans = plans_of(connection, name).values()
    due = [plan for plan in plans if plan.due_ns <= now_ns and not plan.failures]
    answered = min((position, *(plan.since for plan in due if plan.due_ns == AT_ONCE)))
    lag = _lag(store, _first_change(view, name, answered) or head + 1, head)
    overdue_s = max(((now_ns - plan.due_ns) / SECOND for plan in due if plan.due_ns != AT_ONCE), default=0.0)
    failing = (
        sum(plan.failures > 0 for plan in plans) or position_of(connection, attempted_name(name)) > position
    )
    return ProcessorState(name, Lag(lag.entries, max(lag.seconds, overdue_s)), len(due), int(failing))


def _first_change(view: View, step: str, after: int) -> int | None:
    """Entries that a step does not read are no lag."""
    begins = [model.c.valid_from for model in step_named(step).listens_to]
    firsts = [select(func.min(began)).where(began > after).scalar_subquery() for began in begins]
    return min(filter(None, view.rows(select(*firsts))[0]), default=None) if firsts else None


def archive_state(store: Store, view: View) -> list[CopyState]:
    newest = _newest_object(view)
    return [_copy_state(copy, newest) for copy in store.archive.copies]


def _newest_object(view: View) -> str | None:
    segment_at, source_at = view.last_changes(SEGMENTS, SOURCES)
    model: ReadModel[Any] = SEGMENTS if segment_at > source_at else SOURCES
    found = view.page(model, model.c.valid_from == max(segment_at, source_at), limit=1)
    return found[0].record.sha256 if found else None


def _copy_state(copy: Volume, newest: str | None) -> CopyState:
    try:
        copy.check()
        is_current = newest is None or copy.has(name_of(newest))
        is_here = isinstance(copy, Folder) and copy.root.is_dir()
        free_bytes = shutil.disk_usage(copy.name).free if is_here else None
    except OSError as error:
        return CopyState(copy.name, str(error), None)
    behind = (
        f"the archive {copy.name} lacks the newest object; check --archive, or run `seisledger archive sync`"
    )
    return CopyState(copy.name, None if is_current else behind, free_bytes)
