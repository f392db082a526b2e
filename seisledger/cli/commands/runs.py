"""The `workflow` commands for the runs of sequences."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.commands.workflow import to_second, workflow
from seisledger.cli.options import as_of_option, format_option, span_options, store_options, time_callback
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import Span, iso

if TYPE_CHECKING:
    from seisledger.domain.runs import RunRecord

_RUN_COLUMNS = (
    Column("run_id", "Run"),
    Column("requested", "Requested"),
    Column("sequence", "Sequence"),
    Column("stage"),
    Column("trigger", "Trigger"),
    Column("start", "Start"),
    Column("end", "End"),
    Column("status", "Status"),
    Column("entries", "Entries", 0),
    Column("requested_by"),
    Column("reason", "Reason"),
    Column("finished"),
    Column("trouble", "Trouble"),
)


@workflow.command()
@click.argument("sequence")
@click.argument("start_ns", metavar="START", callback=time_callback)
@click.argument("end_ns", metavar="END", callback=time_callback)
@click.option("--reason", default="requested on the command line", help="Why; kept in the log.")
@click.option("--wait/--no-wait", default=True, help="Without waiting, the run is only queued.")
@format_option
@store_options
def run(sequence: str, start_ns: int, end_ns: int, reason: str, wait: bool, output_format: str) -> None:
    """Run a sequence over a span of data time."""
    from seisledger.cli.intake import process
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.runs import request_run
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.projections.subjects.workflow import RUNS

    command = partial(request_run, name=sequence, span=Span(start_ns, end_ns), reason=reason)
    with open_store() as store:
        run_id = execute(store, Author(local_user(), "workflow run"), command)
        if wait:
            process(store)
        record = store.view().find(RUNS, [run_id])[run_id]
    _print_runs([record], output_format)
    if wait and record.status != "succeeded":
        raise click.exceptions.Exit(1)


@workflow.command()
@click.option("--sequence")
@click.option("--stage")
@click.option("--trigger", type=click.Choice(["changes", "availability", "timer", "completion", "request"]))
@click.option("--status", type=click.Choice(["queued", "running", "succeeded", "failed", "cancelled"]))
@span_options
@as_of_option
@format_option
@store_options
def runs(as_of: str | None, output_format: str, **wanted: Any) -> None:
    """List the runs of sequences, with their triggers and outcomes."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.runs import RunFilter
    from seisledger.projections.subjects.workflow import RUNS

    with open_store() as store:
        view = store.view(as_of)
        _print_runs(view.each(RUNS, *RunFilter(**wanted).conditions(view)), output_format)


@workflow.command()
@click.argument("run_id", metavar="RUN")
@click.option("--reason", required=True, help="Why; kept in the log.")
@store_options
def cancel(run_id: str, reason: str) -> None:
    """Stop a run that is queued or under way. What it has written stays."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.runs import cancel_run
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        execute(
            store, Author(local_user(), "workflow cancel"), partial(cancel_run, run_id=run_id, reason=reason)
        )
    note(f"Cancelled {run_id}.")


def _print_runs(records: Iterable["RunRecord"], output_format: str) -> None:
    rows = (
        {
            "run_id": record.id,
            "requested": iso(record.requested_ns),
            "sequence": record.sequence,
            "stage": record.stage,
            "trigger": record.trigger.value,
            "start": record.span and to_second(record.span.start_ns),
            "end": record.span and to_second(record.span.end_ns),
            "status": record.status.value,
            "entries": sum(outcome.entries for outcome in record.outcomes),
            "requested_by": record.requested_by,
            "reason": record.reason,
            "finished": None if record.finished_ns is None else iso(record.finished_ns),
            "trouble": record.failure or record.cancellation,
        }
        for record in records
    )
    print_rows(_RUN_COLUMNS, rows, output_format, "No runs.")
