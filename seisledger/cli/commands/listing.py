"""The commands that list what a store holds."""

from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.event_options import event_options
from seisledger.cli.options import (
    as_of_option,
    format_option,
    rejected_option,
    span_options,
    station_option,
    store_options,
)
from seisledger.cli.terminal import print_rows

if TYPE_CHECKING:
    from seisledger.projections.filters import EventFilter


@click.command()
@event_options
@click.option(
    "--order",
    type=click.Choice(["oldest", "newest", "smallest", "largest"], case_sensitive=False),
    default="oldest",
    show_default=True,
)
@click.option("--limit", type=click.IntRange(0, 2**31))
@as_of_option
@format_option
@store_options
def events(
    wanted: "EventFilter", order: str, limit: int | None, as_of: str | None, output_format: str
) -> None:
    """List our events as they stand, or those of a bulletin."""
    from seisledger.cli.rows import EVENT_COLUMNS, event_rows
    from seisledger.cli.stores import open_store
    from seisledger.projections.search import Order

    with open_store() as store:
        rows = event_rows(store.view(as_of), wanted, Order[order.upper()], limit)
        print_rows(EVENT_COLUMNS, rows, output_format, "No events.")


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
