"""The commands that relocate events relative to each other, and learn station corrections."""

from typing import TYPE_CHECKING

import click

from seisledger.cli.event_options import event_options, ids_of
from seisledger.cli.options import format_option, store_options
from seisledger.cli.studies import overrides_option, run_study
from seisledger.cli.terminal import Column, Row, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.domain.relocation import Move
    from seisledger.domain.studies import Overrides
    from seisledger.projections.filters import EventFilter

_MOVE_COLUMNS = (
    Column("event_id", "Event"),
    Column("cluster", "Cluster", 0),
    Column("time", "Origin time"),
    Column("latitude", "Lat", 4),
    Column("longitude", "Lon", 4),
    Column("depth_km", "Depth km", 2),
    Column("moved_km", "Moved km", 2),
    Column("semi_major_km", "Rel err km", 3),
    *map(Column, ("semi_minor_km", "strike_deg", "depth_error_km")),
    Column("stations", "Sta", 0),
    Column("pick_differences", "Picks", 0),
    Column("lags", "Lags", 0),
    Column("rms_s", "RMS s", 3),
)
_CORRECTION_COLUMNS = (
    Column("station", "Station"),
    Column("phase", "Phase"),
    Column("delay_s", "Delay s", 3),
    Column("sigma_s", "±", 3),
    Column("events", "Events", 0),
)
_events_argument = click.argument("event_ids", metavar="[EVENT]...", nargs=-1)


@click.command()
@_events_argument
@click.option("--master", metavar="EVENT", help="Against this event, not by double differences.")
@click.option(
    "--using", "stations", metavar="[NET.]STA", multiple=True, help="Only these stations, with * and ?."
)
@click.option("--trial", is_flag=True, help="Log the study, but leave the events where they are.")
@event_options
@overrides_option
@format_option
@store_options
def relocate(
    event_ids: tuple[str, ...],
    master: str | None,
    stations: tuple[str, ...],
    trial: bool,
    wanted: "EventFilter",
    overrides: "Overrides",
    output_format: str,
) -> None:
    """Place events relative to each other, from their picks and the lags between their waveforms."""
    from seisledger.cli.intake import process, warn_of
    from seisledger.cli.stores import open_store
    from seisledger.domain.relocation import Relocation, RelocationRequest
    from seisledger.processors.relocation import MAX_EVENTS, METHOD

    if wanted.bulletin:
        raise click.UsageError("only our own events can be relocated; import the picks without --bulletin")
    with open_store() as store:
        chosen = event_ids or ids_of(store.view(), wanted, MAX_EVENTS + 1)
        request = RelocationRequest(chosen, master, stations, not trial)
        found = run_study(store, METHOD, request, overrides).result_as(Relocation)
        # Magnitudes follow the new places.
        succeeded = trial or process(store)
    warn_of(f"event {each.event_id} stays: {each.reason}" for each in found.omissions)
    print_rows(_MOVE_COLUMNS, map(_move_row, found.moves), output_format, "")
    click.get_current_context().exit(0 if succeeded else 1)


def _move_row(move: "Move") -> Row:
    from msgspec.structs import asdict

    from seisledger.science.relocation.table import apart_km

    after = move.after
    place = {"latitude": round(after.latitude, 6), "longitude": round(after.longitude, 6)}
    moved = {"depth_km": round(after.depth_km, 3), "moved_km": apart_km(move.before, after)}
    return asdict(move) | asdict(move.ellipse) | place | moved | {"time": iso(after.time_ns)}


@click.command("station-corrections")
@_events_argument
@click.option("--trial", is_flag=True, help="Log the study, but leave the configuration as it is.")
@overrides_option
@format_option
@store_options
def station_corrections(
    event_ids: tuple[str, ...], trial: bool, overrides: "Overrides", output_format: str
) -> None:
    """Learn each station's P and S delay from reviewed events, and make them configuration."""
    from msgspec.structs import asdict

    from seisledger.cli.stores import open_store
    from seisledger.domain.relocation import Corrections, CorrectionsRequest
    from seisledger.processors.corrections import METHOD

    with open_store() as store:
        found = run_study(store, METHOD, CorrectionsRequest(event_ids, not trial), overrides)
    print_rows(_CORRECTION_COLUMNS, map(asdict, found.result_as(Corrections).corrections), output_format, "")


COMMANDS = (relocate, station_corrections)
