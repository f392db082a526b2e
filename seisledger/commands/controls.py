"""Pausing and resuming processors, and trying their failed tasks again."""

from seisledger.commands.configuration import options_by_name
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.workflow import workflow_of
from seisledger.domain.access import Permission
from seisledger.domain.controls import ProcessorControl
from seisledger.domain.errors import NotFound
from seisledger.projections.subjects.agenda import plans_of
from seisledger.projections.subjects.cluster import paused_in


def set_paused(work: UnitOfWork, name: str, paused: bool, reason: str) -> None:
    _control(work, name).set_paused(paused, require_text("reason", reason))


def retry_tasks(work: UnitOfWork, name: str, subject: str | None, reason: str) -> int:
    """Returns how many have failed, whether or not they are parked yet."""
    control = _control(work, name)
    with work.store.database.engine.connect() as connection:
        plans = plans_of(connection, name)
    count = sum(1 for task, plan in plans.items() if plan.failures and subject in (None, task.subject))
    if not count:
        raise NotFound(f"{name} has no failed task{f' for {subject[:80]!r}' if subject else ''}")
    control.request_retry(subject, require_text("reason", reason))
    return count


def _control(work: UnitOfWork, name: str) -> ProcessorControl:
    work.require(Permission.CONTROL)
    known = workflow_of(options_by_name(work.view)).steps
    if name not in (*known, *paused_in(work.view)):
        raise NotFound(f"there is no processor {name[:60]!r}; the workflow has {', '.join(known)}")
    found = work.find(ProcessorControl, name)
    return found or work.begin(ProcessorControl, ProcessorControl.TakenUnderControl, name)
