"""The commands for system messages and the operations log."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import Command, as_of_option, format_option, store_options, time_callback
from seisledger.cli.terminal import Column, Row, note, print_rows, printable
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.projections.models import ReadModel
    from seisledger.projections.view import Condition, Stored, View

_POLL_S = 0.2
_PAGE = 1000
_FIRST_COLUMNS = Column("position", "Position", 0), Column("time", "Time")
_LAST_COLUMNS = Column("subject", "Subject"), Column("text", "Text")
_MESSAGE_COLUMNS = (
    *_FIRST_COLUMNS,
    Column("severity", "Severity"),
    Column("category", "Category"),
    *_LAST_COLUMNS,
)
_OPERATIONS_COLUMNS = (
    *_FIRST_COLUMNS,
    Column("actor", "Actor"),
    Column("type", "Type"),
    Column("stage"),
    *_LAST_COLUMNS,
)


def _journal_options(command: Command) -> Command:
    for option in (
        store_options,
        format_option,
        as_of_option,
        click.option(
            "--follow", is_flag=True, help="Go on printing new ones, a line each, until interrupted."
        ),
        click.option("--last", metavar="N", type=click.IntRange(0, 10**9), help="Only the latest N."),
        click.option("--end", metavar="TIME", callback=time_callback, help="Time of recording, excluded."),
        click.option("--start", metavar="TIME", callback=time_callback, help="Time of recording, included."),
        click.option("--subject", help="Such as a station or a step."),
    ):
        command = option(command)
    return command


@click.command()
@click.option("--min-severity", type=click.Choice(["info", "warning", "critical"], case_sensitive=False))
@click.option("--category")
@_journal_options
def messages(as_of: str | None, last: int | None, follow: bool, output_format: str, **wanted: Any) -> None:
    """List the system's failures, warnings and notifications."""
    from seisledger.projections.journals import MessageFilter
    from seisledger.projections.subjects.messages import MESSAGES

    _show(MESSAGES, MessageFilter(**wanted).conditions, _MESSAGE_COLUMNS, as_of, last, follow, output_format)


@click.command()
@click.option("--type", help="Such as note, run or interval.completed.")
@click.option("--actor")
@click.option("--containing", metavar="TEXT")
@_journal_options
def operations(as_of: str | None, last: int | None, follow: bool, output_format: str, **wanted: Any) -> None:
    """List the operations log: people's notes and activities."""
    from seisledger.projections.journals import OperationsFilter
    from seisledger.projections.subjects.operations import ACTIVITIES

    _show(
        ACTIVITIES,
        OperationsFilter(**wanted).conditions,
        _OPERATIONS_COLUMNS,
        as_of,
        last,
        follow,
        output_format,
    )


@click.command("note")
@click.argument("text")
@click.option("--subject", help="What it is about, such as a station.")
@store_options
def write(text: str, subject: str | None) -> None:
    """Write in the operations log."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.notes import write_note
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        execute(store, Author(local_user(), "note"), partial(write_note, text=text, subject=subject))
    note("Noted.")


def _show(
    model: "ReadModel[Any]",
    conditions: Callable[["View"], Iterable["Condition"]],
    columns: Sequence[Column],
    as_of: str | None,
    last: int | None,
    follow: bool,
    output_format: str,
) -> None:
    from seisledger.cli.stores import open_store
    from seisledger.projections.journals import journal_page

    def after(view: "View", since: int) -> Iterator["Stored[Any]"]:
        while page := view.page(model, model.c.valid_from > since, *conditions(view), limit=_PAGE):
            yield from page
            since = int(page[-1].key[0])

    def endless(view: "View") -> Iterator["Stored[Any]"]:
        if last is None:
            yield from after(view, 0)
        else:
            yield from reversed(journal_page(view, model, conditions(view), last, newest_first=True))
        while follow:
            sys.stdout.flush()
            time.sleep(_POLL_S)
            since, view = view.position, store.view()
            yield from after(view, since) if view.position > since else ()

    if follow and output_format == "json":
        raise click.UsageError("a JSON list cannot be followed, as it never ends; use --format csv")
    with open_store() as store:
        rows = (_row(stored, columns) for stored in endless(store.view(as_of)))
        if follow and output_format == "table":
            for row in rows:
                click.echo(
                    printable("  ".join(str(row[c.name]) for c in columns if c.heading and row[c.name]))
                )
        else:
            print_rows(columns, rows, output_format, "Nothing has been logged.")


def _row(stored: "Stored[Any]", columns: Sequence[Column]) -> Row:
    own = {column.name: getattr(stored.record, column.name) for column in columns[len(_FIRST_COLUMNS) :]}
    return {"position": stored.key[0], "time": iso(stored.record.time_ns)} | own


COMMANDS = (messages, operations, write)
