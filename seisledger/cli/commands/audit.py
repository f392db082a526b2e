"""The commands that look into the log and rebuild from it."""

import click

from seisledger.cli.options import as_of_option, format_option, store_options
from seisledger.cli.terminal import Column, note, print_rows, progress_bars
from seisledger.domain.time import iso

_HISTORY_COLUMNS = (
    Column("position", "Position", 0),
    Column("recorded", "Recorded"),
    Column("type", "Entry"),
    Column("actor", "Actor"),
    Column("stage"),
    Column("cause", "Cause"),
    Column("summary", "What"),
    Column("hash"),
)


@click.command()
@click.argument("object_id", metavar="ID")
@as_of_option
@format_option
@store_options
def history(object_id: str, as_of: str | None, output_format: str) -> None:
    """List the log entries of an event, detection, mask, station or anything else with an id.

    With --format json each entry's full data are included: inputs, masks, plugins and parameters.
    """
    from seisledger.cli.stores import open_store
    from seisledger.projections.history import data_of, summary_of

    with open_store() as store:
        entries = store.history(object_id, store.view(as_of))
    rows = (
        entry.author._asdict()
        | {
            "position": entry.position,
            "recorded": iso(entry.recorded_ns),
            "type": entry.event.TOPIC,
            "summary": summary_of(entry.event),
            "hash": entry.hash,
            "data": data_of(entry.event),
        }
        for entry in entries
    )
    columns = (*_HISTORY_COLUMNS, Column("data")) if output_format == "json" else _HISTORY_COLUMNS
    print_rows(columns, rows, output_format, "")


@click.command()
@store_options
def rebuild() -> None:
    """Project the read models again from the log, while they stay in use, and replace what differs."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.rebuilding import rebuild as rebuild_read_models

    with open_store() as store, progress_bars() as bars:
        position, mended = rebuild_read_models(store, bars)
    note(f"Rebuilt the read models from {position} log entries; {mended} rows differed.")


COMMANDS = (history, rebuild)
