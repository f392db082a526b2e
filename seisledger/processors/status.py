"""How each processor is doing, for operators. It reads only the store, so any process can tell."""

from typing import NamedTuple

from seisledger.domain.controls import ControlRecord
from seisledger.processors.standing import Standing, following, has_news, workflow_at
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import PARKED, Load, failed_plans, loads
from seisledger.projections.subjects.cluster import CONTROLS

MOST_LISTED = 1000


class ProcessorStatus(NamedTuple):
    name: str
    position: int
    lag: int
    """The log entries after its position, if any of them concerns it."""
    backlog: int
    """Tasks that are due."""
    later: int
    retrying: int
    parked: int
    failing: bool
    paused: bool
    reason: str | None
    """For the pause."""


class FailedTask(NamedTuple):
    processor: str
    subject: str
    time_ns: int
    failures: int
    cause: str | None
    parked: bool
    retry_ns: int | None


def processors_of(store: Store) -> list[ProcessorStatus]:
    """In the workflow's order."""
    view, standing = store.view(), Standing(store)
    workflow, controls = workflow_at(view), {record.id: record for record in view.each(CONTROLS)}
    positions, failing, found = standing.positions(following(workflow)), standing.failing(), []
    with store.database.engine.connect() as connection:
        counted = loads(connection, store.clock())
    for name in workflow.steps:
        position, control = positions.get(name, 0), controls.get(name, ControlRecord(name))
        lag = view.position - position if name in positions and has_news(name, view, position) else 0
        pause = control.paused, control.reason if control.paused else None
        found.append(
            ProcessorStatus(name, position, lag, *counted.get(name, Load()), name in failing, *pause)
        )
    return found


def failed_tasks_of(store: Store, limit: int = MOST_LISTED) -> list[FailedTask]:
    """Parked ones first."""
    with store.database.engine.connect() as connection:
        failed = failed_plans(connection, limit)
    return [
        FailedTask(
            name,
            task.subject,
            task.time_ns,
            plan.failures,
            plan.cause,
            plan.due_ns == PARKED,
            None if plan.due_ns == PARKED else plan.due_ns,
        )
        for name, task, plan in failed
    ]
