"""The command that writes products."""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import ZipFile

import click

from seisledger.cli.commands.proof import key_option
from seisledger.cli.event_options import event_options
from seisledger.cli.options import as_of_option, store_options
from seisledger.cli.terminal import note
from seisledger.domain.errors import Refusal

if TYPE_CHECKING:
    from seisledger.projections.filters import EventFilter


@click.command()
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@click.option("--format", "name", metavar="FORMAT", required=True, help="One of those above, or a plugin's.")
@click.option(
    "--output",
    "-o",
    metavar="PATH",
    type=click.Path(path_type=Path),
    help="A file, or a new folder for a format of several files.  [default: stdout]",
)
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@click.option("--channel", "channels", metavar="[[[NET.]STA.]LOC.]CHA", multiple=True, help="With * and ?.")
@event_options
@as_of_option
@key_option
@store_options
def export(
    event_ids: tuple[str, ...],
    name: str,
    output: Path | None,
    overwrite: bool,
    channels: tuple[str, ...],
    wanted: "EventFilter",
    as_of: str | None,
    key_file: Path | None,
) -> None:
    """Write events, stations or waveforms in one of the field's formats.

    \b
    Events:     quakeml, seiscomp, isf, ims2.0, css, csv, geojson, kml
    Stations:   stationxml, seiscomp-inventory, css-stations
    Waveforms:  miniseed, sac, ims-waveforms, css-waveforms

    Events are those that are named, or else those that the options find. evidence is a signed bundle for one
    event, which `verify` recomputes on a machine without the store.
    """
    from seisledger.cli.stores import open_store
    from seisledger.projections.exporting import ZIP, Request, exporter_named

    exporter = exporter_named(name)
    if event_ids and (wanted.start, wanted.end) != (None, None):
        raise click.UsageError("name events or give a span, not both")
    if output is None and exporter.is_binary and sys.stdout.isatty():
        raise click.UsageError(f"{name} is not text; name a file with --output")
    is_folder = output and getattr(exporter, "media_type", None) == ZIP and output.suffix.lower() != ".zip"
    if output:
        _check_room(output, bool(is_folder), overwrite)
    with (
        open_store() as store,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=output and output.absolute().parent) as folder,
    ):
        request = Request(store, store.view(as_of), event_ids, wanted, key_file, channels)
        with (partial := Path(folder) / "export").open("w+b") as file:
            exporter.write(request, file)
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
            if output is None:
                shutil.copyfileobj(file, sys.stdout.buffer)
                return
            if is_folder:
                (partial := Path(folder) / "files").mkdir()
                with ZipFile(file) as archive:
                    archive.extractall(partial)
                    written = f"{len(archive.namelist())} file(s)"
            else:
                os.fsync(file.fileno())
                written = f"{size} bytes"
        partial.replace(output)
    note(f"Wrote {output}, {written}.")


def _check_room(output: Path, is_folder: bool, overwrite: bool) -> None:
    if not output.parent.is_dir():
        raise Refusal(f"there is no folder {output.parent} for {output.name}")
    if is_folder:
        is_empty = output.is_dir() and not output.is_symlink() and not any(output.iterdir())
        if output.exists() and not (is_empty and not output.samefile(Path.cwd())):
            raise Refusal(f"{output} exists; this format makes a new folder, or a file that ends in .zip")
    elif output.exists() and not (overwrite and output.is_file()):
        raise Refusal(f"{output} exists; choose another name, or add --overwrite to replace a file")


COMMANDS = (export,)
