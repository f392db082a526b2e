"""The state of a store and of all that works on it, from any process. Looking changes nothing."""

import shutil
from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from seisledger.domain.time import SECOND
from seisledger.infrastructure.archive import name_of
from seisledger.infrastructure.database_state import DatabaseState, database_state
from seisledger.infrastructure.volumes import Folder, Volume
from seisledger.processors.standing import attempted_name, following, workflow_at
from seisledger.processors.steps import step_named
from seisledger.projections.members import Member, members_of
from seisledger.projections.models import SEGMENTS, SOURCES, ReadModel
from seisledger.projections.progress import READ_MODELS, position_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import AT_ONCE, Load, agenda, loads
from seisledger.projections.subjects.cluster import CONTROLS
from seisledger.projections.view import View

_LATE_S = 600.0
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
    parked: int
    paused: bool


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
    running: list[Member]

    @property
    def problems(self) -> list[str]:
        found = [obstacle] if (obstacle := write_obstacle(self.database)) else []
        for copy in self.archive:
            if copy.fault:
                found.append(copy.fault)
            elif copy.free_bytes is not None and copy.free_bytes < _LEAST_FREE_BYTES:
                found.append(f"the archive {copy.name} has only {copy.free_bytes / 1e6:.0f} MB free")
        for name, lag in (("projection", self.read_models), *((p.name, p.lag) for p in self.processors)):
            if lag.seconds > _LATE_S:
                found.append(f"{name} is {lag.seconds / 60:.0f} minutes behind")
        for each in self.processors:
            counts = ("failing", each.failing), ("parked", each.parked)
            found += [
                f"{each.name} has {kind} tasks: {n}; see `seisledger processor failed`"
                for kind, n in counts
                if n
            ]
            found += [f"{each.name} is paused"] if each.paused else []
        return found


def write_obstacle(database: DatabaseState) -> str | None:
    if database.role == "retired":
        return f"the database was switched over to {database.successor}, and takes no writes"
    return "the database is a standby, and takes no writes" if database.role == "standby" else None


def status_of(store: Store) -> Status:
    with store.database.engine.connect() as connection:
        view = View(store.database.engine, position_of(connection, READ_MODELS))
        head, database = store.log.head(), database_state(connection)
        processors = list(_processor_states(store, connection, view, head))
    recorded_ns = store.log.entry(head).recorded_ns if head else None
    read_models = _lag(store, view.position + 1, head)
    archive, running = archive_state(store, view), members_of(store.database)
    return Status(head, recorded_ns, read_models, processors, database, archive, running)


def _lag(store: Store, first: int, head: int) -> Lag:
    if first > head:
        return Lag()
    return Lag(head - first + 1, max(store.clock() - store.log.entry(first).recorded_ns, 0) / SECOND)


def _processor_states(
    store: Store, connection: Connection, view: View, head: int
) -> Iterator[ProcessorState]:
    now_ns, paused = store.clock(), {control.id for control in view.each(CONTROLS) if control.paused}
    counted = loads(connection, now_ns)
    for name in following(workflow_at(view)):
        position, load = position_of(connection, name), counted.get(name, Load())
        since, due_ns = _oldest_due(connection, name, now_ns)
        answered = position if since is None else min(position, since)
        entries, seconds = _lag(store, _first_change(view, name, answered) or head + 1, head)
        lag = Lag(entries, max(seconds, (now_ns - (due_ns or now_ns)) / SECOND))
        # A failure that belongs to no task holds the position back instead.
        failing = load.retrying or int(position_of(connection, attempted_name(name)) > position)
        yield ProcessorState(name, lag, load.backlog, failing, load.parked, name in paused)


def _oldest_due(connection: Connection, name: str, now_ns: int) -> tuple[int | None, int | None]:
    """The position behind the tasks that were due at once, and the time of those that were put off."""
    c = agenda.c
    oldest = func.min(c.since).filter(c.due_ns == AT_ONCE), func.min(c.due_ns).filter(c.due_ns != AT_ONCE)
    waiting = select(*oldest).where(c.processor == name, c.failures == 0, c.due_ns <= now_ns)
    since, due_ns = connection.execute(waiting).one()
    return since, due_ns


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
