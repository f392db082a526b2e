"""The `station-key` commands."""

from collections import Counter
from functools import partial
from pathlib import Path

import click

from seisledger.cli.options import (
    as_of_option,
    format_option,
    span_options,
    station_option,
    store_options,
    time_callback,
)
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.errors import Refusal
from seisledger.domain.time import EARLIEST, LATEST, iso

_COLUMNS = (
    Column("id", "Key"),
    Column("station", "Station"),
    Column("key_id", "Number", 0),
    Column("algorithm", "Algorithm"),
    Column("start", "Start"),
    Column("end", "End"),
    Column("replaced_by", "Replaced by"),
    Column("retirement", "Retired"),
)
_RECHECK_HINT = "Frames received before keep their verdicts until `station-key recheck`."


@click.group("station-key")
@store_options
def station_key() -> None:
    """Register the keys with which stations sign CD-1.1 frames, and check frames again."""


@station_key.command()
@click.argument("station")
@click.argument("number", type=int)
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@span_options
@click.option("--replaces", metavar="KEY", help="The key that it follows, which is then not warned of.")
@store_options
def add(
    station: str, number: int, file: Path, start: int | None, end: int | None, replaces: str | None
) -> None:
    """Register a public key or certificate under the NUMBER by which the station's signatures name it."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.station_keys import register_key
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.formats.cd11.signatures import LONGEST_KEY_FILE

    with file.open("rb") as opened:
        content = opened.read(LONGEST_KEY_FILE + 1)
    with open_store(create=True) as store:
        try:
            own_id = execute(
                store,
                Author(local_user(), "station-key add"),
                lambda work: register_key(work, station, number, content, start, end, replaces),
            )
        except Refusal as error:
            raise Refusal(f"{file}: {error}") from None
    click.echo(own_id)
    note(_RECHECK_HINT)


@station_key.command("list")
@as_of_option
@format_option
@store_options
def list_(as_of: str | None, output_format: str) -> None:
    """List the keys, past ones too."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.frames import STATION_KEYS

    with open_store() as store:
        keys = sorted(store.view(as_of).each(STATION_KEYS), key=lambda key: (key.station, key.start_ns))
    rows = (
        {name: getattr(key, name) for name in key.__struct_fields__}
        | {"start": iso(key.start_ns) if key.start_ns > EARLIEST else None}
        | {"end": iso(key.end_ns) if key.end_ns < LATEST else None}
        for key in keys
    )
    print_rows(_COLUMNS, rows, output_format, "No keys.")


@station_key.command()
@click.argument("key")
@click.option("--end", metavar="TIME", callback=time_callback, help="Data time.  [default: now]")
@click.option("--reason", required=True, help="Why; kept in the log.")
@store_options
def retire(key: str, end: int | None, reason: str) -> None:
    """Stop trusting a key for data recorded from a time on."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.station_keys import retire_key
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        command = partial(retire_key, own_id=key, end_ns=end, reason=reason)
        execute(store, Author(local_user(), "station-key retire"), command)
    note(_RECHECK_HINT)


@station_key.command()
@span_options
@station_option
@store_options
def recheck(station: str | None, start: int | None, end: int | None) -> None:
    """Check received frames against the keys as they are now, and raise or lift their masks."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.frames import recheck_frames
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.projections.subjects.frames import FRAMES, frames_where
    from seisledger.projections.view import batches

    counts = Counter[str]()
    with open_store() as store:
        ids = (frame.id for frame in store.view().each(FRAMES, *frames_where(station, start, end)))
        for batch in batches(ids):
            command = partial(recheck_frames, frame_ids=batch)
            counts.update(execute(store, Author(local_user(), "station-key recheck"), command))
    click.echo(", ".join(f"{count} {name}" for name, count in counts.items()) or "No frames.")


COMMANDS = (station_key,)
