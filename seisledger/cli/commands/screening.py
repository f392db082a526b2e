"""The commands that screen events and check their consistency."""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import click

from seisledger.cli.event_options import event_options
from seisledger.cli.options import as_of_option, format_option, store_options
from seisledger.cli.terminal import Column, Row, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.projections.filters import EventFilter

_CRITERIA = {"depth": "Depth", "ms_mb": "Ms:mb", "p_s": "P/S"}
_SCREENING_COLUMNS = (
    Column("event_id", "Event"),
    Column("time", "Origin time"),
    Column("depth_km", "Depth km", 1),
    Column("magnitude", "Mag", 1),
    *(Column(f"{name}_score", f"{heading} score", 2) for name, heading in _CRITERIA.items()),
    Column("category", "Category"),
    *(Column(f"{name}_basis") for name in _CRITERIA),
)
_FAULT_COLUMNS = (
    Column("event_id", "Event"),
    Column("check", "Check"),
    Column("text", "Finding"),
    Column("detection_ids"),
)


@click.command()
@event_options
@as_of_option
@format_option
@store_options
def screen(wanted: "EventFilter", as_of: str | None, output_format: str) -> None:
    """Score events by depth, Ms:mb and regional P/S. A score above 0 screens one out as natural."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.screening import Screener
    from seisledger.projections.search import search

    with open_store() as store:
        view = store.view(as_of)
        screener, found = Screener(view, wanted.criteria), search(view, wanted)

        def rows() -> Iterator[Row]:
            while batch := list(islice(found, 200)):
                for event, result in zip(batch, screener.of_found(batch), strict=True):
                    row = {
                        "event_id": event.id,
                        "time": iso(event.time_ns),
                        "category": result.category.value,
                    }
                    named = {score.criterion.replace("-", "_"): score for score in result.scores}
                    yield {
                        **row,
                        "depth_km": event.depth_km and round(event.depth_km, 3),
                        "magnitude": event.magnitude and round(event.magnitude, 2),
                        **{f"{name}_score": score.value for name, score in named.items()},
                        **{f"{name}_basis": score.basis for name, score in named.items()},
                    }

        print_rows(_SCREENING_COLUMNS, rows(), output_format, "No events.")


@click.command()
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@click.option("--only", "checks", metavar="CHECK", multiple=True, help="[default: the configured ones]")
@event_options
@as_of_option
@format_option
@store_options
def check(
    event_ids: tuple[str, ...],
    checks: tuple[str, ...],
    wanted: "EventFilter",
    as_of: str | None,
    output_format: str,
) -> None:
    """List the consistency checks that our events fail. Exits with 1 if there are any."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.consistency import inconsistencies
    from seisledger.projections.reports import each_record
    from seisledger.projections.search import named_events, search

    with open_store() as store:
        view = store.view(as_of)
        found = named_events(view, list(event_ids), wanted.bulletin) if event_ids else search(view, wanted)
        rows = [
            {
                "event_id": event.id,
                "check": f.check,
                "text": f.text,
                "detection_ids": " ".join(f.detection_ids),
            }
            for event in each_record(view, found)
            for f in inconsistencies(view, event.finding, event.magnitudes, checks=checks or None)
        ]
    print_rows(_FAULT_COLUMNS, rows, output_format, "No inconsistencies.")
    sys.exit(1 if rows else 0)


COMMANDS = (screen, check)
