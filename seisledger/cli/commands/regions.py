"""The commands on geographic regions."""

import json
from functools import partial
from pathlib import Path

import click

from seisledger.cli.options import as_of_option, format_option, store_options, time_callback
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import EARLIEST, LATEST, Span, iso, parse_iso

_COLUMNS = (
    Column("name", "Region"),
    Column("shape", "Shape"),
    Column("active", "Active"),
    Column("description", "Description"),
    Column("retired", "Retired"),
)
_OVERLAP_COLUMNS = (
    Column("region", "Region"),
    Column("has_epicentre", "Epicentre inside"),
    Column("ellipse_share", "Share of ellipse", 2),
)


def _periods(context: click.Context, parameter: click.Parameter, typed: tuple[str, ...]) -> list[Span] | None:
    try:
        return [
            Span(parse_iso(start) if start else EARLIEST, parse_iso(end) if end else LATEST)
            for start, end in (each.split("/") for each in typed)
        ] or None
    except ValueError:
        raise click.BadParameter(
            "write START/END, as in 2017-01-01/2018-01-01; either may be left out"
        ) from None


@click.group()
def region() -> None:
    """Named areas, by which to search for events and to select them for bulletins."""


@region.command("set")
@click.argument("name")
@click.option("--circle", type=(float, float, float), metavar="LATITUDE LONGITUDE KM")
@click.option("--geojson", metavar="FILE", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--active", metavar="START/END", multiple=True, callback=_periods, help="[default: always]")
@click.option("--description", metavar="TEXT")
@store_options
def set_(
    name: str,
    circle: tuple[float, float, float] | None,
    geojson: Path | None,
    active: list[Span] | None,
    description: str | None,
) -> None:
    """Define or change a region. What is left out stays as it was."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.regions import set_region
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.domain.regions import Circle
    from seisledger.formats.region_json import read_shape

    if circle and geojson:
        raise click.UsageError("give --circle or --geojson, not both")
    shape = (Circle(*circle),) if circle else read_shape(geojson) if geojson else None
    with open_store(create=shape is not None) as store:
        command = partial(set_region, name=name, shape=shape, periods=active, description=description)
        note(f"Region {execute(store, Author(local_user(), 'region set'), command)} is set.")


@region.command()
@click.argument("name")
@click.option("--reason", required=True)
@store_options
def retire(name: str, reason: str) -> None:
    """Take a region out of use."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.regions import retire_region
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        execute(
            store, Author(local_user(), "region retire"), partial(retire_region, name=name, reason=reason)
        )


@region.command("list")
@click.option("--active-at", metavar="TIME", callback=time_callback)
@as_of_option
@format_option
@store_options
def list_(active_at: int | None, as_of: str | None, output_format: str) -> None:
    """List the stored regions."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.regions import Circle
    from seisledger.projections.subjects.bulletins import REGIONS

    def period(span: Span) -> str:
        return "/".join("" if edge in (EARLIEST, LATEST) else iso(edge) for edge in span)

    with open_store() as store:
        rows = (
            {
                "name": record.id,
                "shape": f"{first.radius_km:g} km around {first.latitude:g}, {first.longitude:g}"
                if len(record.shape) == 1 and isinstance(first := record.shape[0], Circle)
                else f"{len(record.shape)} parts"
                if len(record.shape) > 1
                else "a polygon",
                "active": " ".join("always" if text == "/" else text for text in map(period, record.periods)),
                "description": record.description,
                "retired": record.retired,
            }
            for record in store.view(as_of).each(REGIONS)
            if active_at is None or record.is_active(active_at)
        )
        print_rows(_COLUMNS, rows, output_format, "No regions.")


@region.command()
@click.argument("name")
@as_of_option
@store_options
def show(name: str, as_of: str | None) -> None:
    """Print a region as GeoJSON."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.errors import NotFound
    from seisledger.formats.region_json import document_of
    from seisledger.projections.regions import region_key
    from seisledger.projections.subjects.bulletins import REGIONS

    with open_store() as store:
        if not (record := store.view(as_of).get(REGIONS, region_key(name))):
            raise NotFound(f"there is no stored region {name[:70]!r}")
        click.echo(json.dumps(document_of(record.shape)))


@region.command()
@click.argument("event_id", metavar="EVENT")
@click.option("--at", metavar="TIME", callback=time_callback, help="[default: its origin time]")
@as_of_option
@format_option
@store_options
def of(event_id: str, at: int | None, as_of: str | None, output_format: str) -> None:
    """List the active regions that an event's error ellipse reaches."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.regions import overlaps
    from seisledger.projections.search import named_events

    with open_store() as store:
        view = store.view(as_of)
        (event,) = named_events(view, [event_id])
        found = overlaps(view, event.spot, event.time_ns if at is None else at) if event.spot else []
        rows = (
            {"region": name, "has_epicentre": o.has_epicentre, "ellipse_share": o.share} for name, o in found
        )
        print_rows(_OVERLAP_COLUMNS, rows, output_format, "It reaches no active region.")


COMMANDS = (region,)
