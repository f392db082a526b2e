"""The commands that show acquisition, and switch stations."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from seisledger.cli.options import as_of_option, format_option, span_options, station_option, store_options
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import iso

_LINK_COLUMNS = (
    Column("name", "Link"),
    Column("protocol"),
    Column("station"),
    Column("state", "State"),
    Column("since", "Since"),
    Column("address", "Address"),
    Column("last_data", "Last data"),
    Column("counters", "Counters"),
    Column("detail", "Detail"),
)
_GAP_COLUMNS = (
    Column("station", "Station"),
    Column("frame_set", "Frame set"),
    Column("first", "First"),
    Column("last", "Last"),
    Column("is_awaited", "Awaited"),
)
_FRAME_COLUMNS = (
    Column("frame_id", "Frame"),
    Column("station", "Station"),
    Column("frame_set"),
    Column("sequence", "Number"),
    Column("start", "Start"),
    Column("received", "Received"),
    Column("authentication", "Authentication"),
    Column("cause", "Cause"),
)
_QUARANTINE_COLUMNS = (
    Column("id", "Id"),
    Column("time", "Time"),
    Column("link", "Link"),
    Column("fault", "Fault"),
    Column("size_bytes", "Bytes", 0),
    Column("cause", "Cause"),
)
_USES = ("acquisition", "processing", "network")
_SWITCH_COLUMNS = (
    Column("station", "Station"),
    *(Column(use, use.title()) for use in _USES),
    Column("reason", "Reason"),
)
_ON_OFF = click.Choice(["on", "off"], case_sensitive=False)


@click.group()
@store_options
def acquisition() -> None:
    """Show links, gaps, received frames, the quarantine and the switches."""


@acquisition.command()
@station_option
@format_option
@store_options
def links(station: str | None, output_format: str) -> None:
    """List ports, servers, folders, destinations and their stations, with counters."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects import links as model

    with open_store() as store:
        found = model.links(store, station)
    rows = []
    for link in found:
        counters = dict(sorted(link.counters.items()))
        as_text = " ".join(f"{name}={count}" for name, count in counters.items())
        row: dict[str, Any] = {name: getattr(link, name) for name in link.__struct_fields__}
        row["since"], row["last_data"] = iso(link.since_ns), link.last_data_ns and iso(link.last_data_ns)
        rows.append(row | {"counters": counters if output_format == "json" else as_text})
    print_rows(_LINK_COLUMNS, rows, output_format, "No links; load a configuration `acquisition`, and serve.")


@acquisition.command()
@station_option
@format_option
@store_options
def gaps(station: str | None, output_format: str) -> None:
    """List the CD-1.1 frames that have not come."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects import links as model

    with open_store() as store:
        print_rows(
            _GAP_COLUMNS, (gap._asdict() for gap in model.gaps(store, station)), output_format, "No gaps."
        )


@acquisition.command()
@span_options
@station_option
@click.option(
    "--authentication", type=click.Choice(["verified", "failed", "unchecked"], case_sensitive=False)
)
@as_of_option
@format_option
@store_options
def frames(as_of: str | None, output_format: str, **wanted: Any) -> None:
    """List received CD-1.1 frames, and what their signatures proved."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.frames import FRAMES, frames_where

    with open_store() as store:
        rows = (
            {
                "frame_id": frame.id,
                "station": frame.station,
                "frame_set": frame.frame_set,
                "sequence": frame.sequence,
                "start": iso(frame.start_ns),
                "received": iso(frame.received_ns),
                "authentication": frame.verdict.authentication,
                "cause": frame.verdict.cause,
            }
            for frame in store.view(as_of).each(FRAMES, *frames_where(**wanted))
        )
        print_rows(_FRAME_COLUMNS, rows, output_format, "No frames.")


@acquisition.command()
@click.option(
    "--save",
    nargs=2,
    type=(str, click.Path(dir_okay=False, path_type=Path)),
    metavar="ID FILE",
    help="Write one item's bytes to a new file.",
)
@format_option
@store_options
def quarantine(save: tuple[str, Path] | None, output_format: str) -> None:
    """List the bytes that were refused, the newest first."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.quarantine import quarantined, quarantined_bytes

    with open_store() as store:
        if save:
            content = quarantined_bytes(store, save[0])
            with save[1].open("xb") as file:
                file.write(content)
            note(f"Wrote {len(content)} bytes to {save[1]}.")
        else:
            rows = (item._asdict() | {"time": iso(item.time_ns)} for item in quarantined(store))
            print_rows(_QUARANTINE_COLUMNS, rows, output_format, "The quarantine is empty.")


@acquisition.command()
@as_of_option
@format_option
@store_options
def switches(as_of: str | None, output_format: str) -> None:
    """List the stations that were ever switched."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.switches import SWITCHES

    with open_store() as store:
        rows = (
            {"station": each.id, "reason": each.reason}
            | {use: "off" if use in each.off else "on" for use in _USES}
            for each in store.view(as_of).each(SWITCHES)
        )
        print_rows(_SWITCH_COLUMNS, rows, output_format, "Everything is on.")


@click.command()
@click.argument("station", metavar="[NET.]STA")
@click.option("--acquisition", type=_ON_OFF, help="Receiving its data.")
@click.option("--processing", type=_ON_OFF, help="Detecting in them.")
@click.option("--network", type=_ON_OFF, help="Building events from its detections.")
@click.option("--reason", required=True, help="Why; kept in the log.")
@store_options
def switch(station: str, reason: str, **given: str | None) -> None:
    """Switch a station on or off, also while the store is served."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.switches import switch_station
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    wanted: Any = {use: word == "on" for use, word in given.items() if word}
    if not wanted:
        raise click.UsageError("give --acquisition, --processing or --network")
    with open_store() as store:
        command = partial(switch_station, station=station, wanted=wanted, reason=reason)
        name = execute(store, Author(local_user(), "switch"), command)
    note(f"{name}: " + ", ".join(f"{use} is {word}" for use, word in given.items() if word) + ".")


COMMANDS = (acquisition, switch)
