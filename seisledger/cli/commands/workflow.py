"""The `workflow` commands: stages and their intervals. runs.py adds those for sequences."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import click

from seisledger.cli.options import as_of_option, format_option, span_options, store_options, time_callback
from seisledger.cli.terminal import Column, Row, print_rows
from seisledger.domain.time import Span, iso

if TYPE_CHECKING:
    from seisledger.projections.intervals import IntervalState

_STAGE_COLUMNS = (
    Column("stage", "Stage"),
    Column("mode", "Mode"),
    Column("interval_s", "Interval s", 0),
    Column("sequence", "Sequence"),
    Column("trigger", "Trigger"),
    Column("steps", "Steps"),
)
_INTERVAL_COLUMNS = (
    Column("stage", "Stage"),
    Column("start", "Start"),
    Column("end", "End"),
    Column("status", "Status"),
    Column("events", "Events", 0),
    Column("complete_events", "Complete", 0),
    Column("active_analysts", "Active"),
    Column("allocated_to", "Allocated to"),
    Column("completed_by", "Completed by"),
    Column("for_another_look", "For another look"),
)
_time_argument = click.argument("time_ns", metavar="TIME", callback=time_callback)
_force_option = click.option(
    "--force", "force_reason", metavar="REASON", help="Although events are incomplete or others are at work."
)


@click.group()
@store_options
def workflow() -> None:
    """Follow and advance the stages, and run sequences."""


@workflow.command()
@as_of_option
@format_option
@store_options
def stages(as_of: str | None, output_format: str) -> None:
    """List the stages and their sequences."""
    import msgspec

    from seisledger.cli.stores import open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.config.workflow import workflow_of

    with open_store() as store:
        defined = workflow_of(options_by_name(store.view(as_of)))
    rows: list[Row] = []
    for stage in defined.stages:
        mode = "interactive" if stage.interactive else "automatic"
        row = {"stage": stage.name, "mode": mode, "interval_s": stage.interval_s}
        rows += [
            row
            | {
                "sequence": s.name,
                "trigger": msgspec.to_builtins(s.trigger)["on"],
                "steps": " ".join(s.steps),
            }
            for s in stage.sequences
        ] or [row]
    print_rows(_STAGE_COLUMNS, rows, output_format, "")


@workflow.command()
@click.argument("stage", required=False)
@span_options
@click.option("--include-empty", is_flag=True, help="Also those without data; needs --start and --end.")
@as_of_option
@format_option
@store_options
def intervals(
    stage: str | None,
    start: int | None,
    end: int | None,
    include_empty: bool,
    as_of: str | None,
    output_format: str,
) -> None:
    """List the intervals of a stage, or of all, with their status."""
    from seisledger.cli.stores import open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.config.workflow import workflow_of
    from seisledger.projections.intervals import Board, intervals_over, require_few

    span = Span.between(start, end)
    with open_store() as store:
        view, states = store.view(as_of), list["IntervalState"]()
        defined = workflow_of(options_by_name(view))
        for known in defined.stages if stage is None else [defined.stage(stage)]:
            if include_empty:
                require_few(known, span)
            states += map(Board(store, view, known).state, intervals_over(view, known, span, include_empty))
    print_rows(_INTERVAL_COLUMNS, map(_interval_row, states), output_format, "No intervals hold data.")


@workflow.command("open")
@click.argument("stage")
@_time_argument
@store_options
def open_(stage: str, time_ns: int) -> None:
    """Become an active analyst of the interval that holds a time."""
    from seisledger.commands.intervals import open_interval

    _change(stage, Span(time_ns, time_ns + 1), partial(open_interval, time_ns=time_ns))


@workflow.command()
@click.argument("stage")
@_time_argument
@store_options
def leave(stage: str, time_ns: int) -> None:
    """Stop work on an interval without completing it."""
    from seisledger.commands.intervals import leave_interval

    _change(stage, Span(time_ns, time_ns + 1), partial(leave_interval, time_ns=time_ns))


@workflow.command()
@click.argument("stage")
@_time_argument
@click.argument("end_ns", metavar="[END]", callback=time_callback, required=False)
@_force_option
@store_options
def complete(stage: str, time_ns: int, end_ns: int | None, force_reason: str | None) -> None:
    """Complete the interval that holds a time, or all from there to END.

    The sequences that this sets off are run by a server, or else by the next `run`.
    """
    from seisledger.commands.intervals import complete_stage

    span = Span(time_ns, time_ns + 1 if end_ns is None else end_ns)
    _change(stage, span, partial(complete_stage, span=span, force_reason=force_reason))


@workflow.command()
@click.argument("stage")
@_time_argument
@click.option("--reason", required=True, help="Why; kept in the log.")
@store_options
def reopen(stage: str, time_ns: int, reason: str) -> None:
    """Take back an interval's completion."""
    from seisledger.commands.intervals import reopen_interval

    _change(stage, Span(time_ns, time_ns + 1), partial(reopen_interval, time_ns=time_ns, reason=reason))


@workflow.command()
@click.argument("stage")
@_time_argument
@click.argument("end_ns", metavar="[END]", callback=time_callback, required=False)
@click.option("--to", "analyst", metavar="ANALYST", help="Without it, to nobody.")
@store_options
def allocate(stage: str, time_ns: int, end_ns: int | None, analyst: str | None) -> None:
    """Give the interval that holds a time, or all from there to END, to an analyst."""
    from seisledger.commands.intervals import allocate_intervals

    span = Span(time_ns, time_ns + 1 if end_ns is None else end_ns)
    _change(stage, span, partial(allocate_intervals, span=span, analyst=analyst))


def _change(stage: str, span: Span, command: Callable[..., None]) -> None:
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.commands.work import execute
    from seisledger.config.workflow import workflow_of
    from seisledger.domain.entries import Author
    from seisledger.projections.intervals import Board, intervals_over

    with open_store() as store:
        known = workflow_of(options_by_name(store.view())).stage(stage)
        author = Author(local_user(), f"workflow {click.get_current_context().info_name}", known.name)
        execute(store, author, partial(command, stage=stage))
        view = store.view()
        states = map(Board(store, view, known).state, intervals_over(view, known, span, include_empty=True))
        print_rows(_INTERVAL_COLUMNS, map(_interval_row, states), "table", "")


def _interval_row(state: "IntervalState") -> Row:
    from seisledger.domain.review import Status

    record = state.record
    return {
        "stage": record.stage,
        "start": to_second(record.start_ns),
        "end": to_second(record.end_ns),
        "status": state.status.value,
        "events": sum(state.events.values()),
        "complete_events": state.events.get(Status.COMPLETE),
        "active_analysts": " ".join(record.active),
        "allocated_to": record.allocated_to,
        "completed_by": record.completed_by,
        "for_another_look": " ".join(state.for_another_look),
    }


def to_second(time_ns: int) -> str:
    return iso(time_ns).replace(".000000", "")


COMMANDS = (workflow,)
