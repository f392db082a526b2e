"""The commands that list what a store holds."""

from typing import Any

import click

from seisledger.cli.options import (
    as_of_option,
    format_option,
    rejected_option,
    span_options,
    station_option,
    store_options,
)
from seisledger.cli.terminal import print_rows


@click.command()
@span_options
@click.option("--min-magnitude", type=float)
@click.option("--include-unlocated", is_flag=True, help="Also pick groups that could not be located.")
@click.option("--completed/--not-completed", default=None, help="By whether their review is complete.")
@click.option("--flagged", is_flag=True, default=None, help="Only those that need another look.")
@rejected_option
@as_of_option
@format_option
@store_options
def events(as_of: str | None, output_format: str, **wanted: Any) -> None:
    """List the bulletin."""
    from seisledger.cli.rows import EVENT_COLUMNS, event_rows
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import EventFilter

    with open_store() as store:
        print_rows(
            EVENT_COLUMNS, event_rows(store.view(as_of), EventFilter(**wanted)), output_format, "No events."
        )


@click.command()
@span_options
@station_option
@click.option("--phase")
@click.option("--event", "event_id", metavar="ID")
@click.option("--associated/--unassociated", default=None)
@rejected_option
@as_of_option
@format_option
@store_options
def detections(as_of: str | None, output_format: str, **wanted: Any) -> None:
    """List signal detections and imported picks."""
    from seisledger.cli.rows import DETECTION_COLUMNS, detection_rows
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import DetectionFilter

    with open_store() as store:
        rows = detection_rows(store.view(as_of), DetectionFilter(**wanted))
        print_rows(DETECTION_COLUMNS, rows, output_format, "No detections.")


@click.command()
@span_options
@station_option
@click.option("--kind")
@rejected_option
@as_of_option
@format_option
@store_options
def masks(as_of: str | None, output_format: str, **wanted: Any) -> None:
    """List QC masks."""
    from seisledger.cli.rows import MASK_COLUMNS, mask_rows
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import MaskFilter

    with open_store() as store:
        print_rows(
            MASK_COLUMNS, mask_rows(store.view(as_of), MaskFilter(**wanted)), output_format, "No masks."
        )


@click.command()
@station_option
@click.option("--group", metavar="NAME", help="Only the stations of a group.")
@as_of_option
@format_option
@store_options
def stations(station: str | None, group: str | None, as_of: str | None, output_format: str) -> None:
    """List stations with their epochs and groups."""
    from seisledger.cli.rows import STATION_COLUMNS, station_rows
    from seisledger.cli.stores import open_store

    with open_store() as store:
        print_rows(
            STATION_COLUMNS, station_rows(store.view(as_of), station, group), output_format, "No stations."
        )


COMMANDS = (events, detections, masks, stations)
