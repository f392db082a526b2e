"""The commands that show and control processors."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import click

from seisledger.cli.options import format_option, store_options
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.commands.work import UnitOfWork

Result = TypeVar("Result")

_COLUMNS = (
    Column("name", "Processor"),
    Column("state", "State"),
    *(
        Column(name, name.title(), 0)
        for name in ("position", "lag", "backlog", "later", "retrying", "parked")
    ),
    Column("reason", "Reason"),
)
_FAILED_COLUMNS = (
    *(Column(name, name.title()) for name in ("processor", "subject", "time")),
    Column("failures", "Failures", 0),
    Column("retry", "Next try"),
    Column("cause", "Cause"),
)
_WORKER_COLUMNS = tuple(
    Column(name, name.title()) for name in ("name", "command", "version", "started", "roles")
)
_reason_option = click.option("--reason", required=True, help="Why; kept in the log.")


@click.group()
def processor() -> None:
    """Show, pause and resume processors, and retry what has failed."""


@processor.command("list")
@format_option
@store_options
def list_(output_format: str) -> None:
    """Show how far each processor has come, and its tasks."""
    from seisledger.cli.stores import open_store
    from seisledger.processors.status import processors_of

    with open_store() as store:
        rows = [
            each._asdict() | {"state": "paused" if each.paused else "failing" if each.failing else "on"}
            for each in processors_of(store)
        ]
    print_rows(_COLUMNS, rows, output_format, "No processors.")


@processor.command()
@format_option
@store_options
def failed(output_format: str) -> None:
    """List the tasks that have failed, parked ones first."""
    from seisledger.cli.stores import open_store
    from seisledger.processors.status import failed_tasks_of

    with open_store() as store:
        rows = [
            task._asdict()
            | {"time": iso(task.time_ns), "retry": "parked" if task.retry_ns is None else iso(task.retry_ns)}
            for task in failed_tasks_of(store)
        ]
    print_rows(_FAILED_COLUMNS, rows, output_format, "No task has failed.")


@processor.command()
@format_option
@store_options
def workers(output_format: str) -> None:
    """List the servers and workers that are running, with the roles that they hold."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.leases import leases_of
    from seisledger.projections.members import members_of

    with open_store() as store:
        held, members = leases_of(store), members_of(store.database)
    rows = [
        member._asdict()
        | {"started": iso(member.started_ns)}
        | {"roles": " ".join(each.role for each in held if each.holder == member.name)}
        for member in members
    ]
    print_rows(_WORKER_COLUMNS, rows, output_format, "No server or worker is running.")


@processor.command()
@click.argument("name")
@_reason_option
@store_options
def pause(name: str, reason: str) -> None:
    """Pause a processor after the tasks in hand. The others go on."""
    from seisledger.commands.controls import set_paused

    _order("pause", partial(set_paused, name=name, paused=True, reason=reason))
    note(f"{name} is paused.")


@processor.command()
@click.argument("name")
@_reason_option
@store_options
def resume(name: str, reason: str) -> None:
    """Let a processor go on, and catch up."""
    from seisledger.commands.controls import set_paused

    _order("resume", partial(set_paused, name=name, paused=False, reason=reason))
    note(f"{name} is on.")


@processor.command()
@click.argument("name")
@click.option("--subject", help="Only the tasks of this station, array or event.")
@_reason_option
@store_options
def retry(name: str, subject: str | None, reason: str) -> None:
    """Make a processor's failed tasks due again."""
    from seisledger.commands.controls import retry_tasks

    count = _order("retry", partial(retry_tasks, name=name, subject=subject, reason=reason))
    note(f"Failed tasks of {name} that will be tried again: {count}.")


def _order(word: str, command: Callable[["UnitOfWork"], Result]) -> Result:
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        return execute(store, Author(local_user(), f"processor {word}"), command)


COMMANDS = (processor,)
