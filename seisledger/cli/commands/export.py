"""The command that writes products."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import click

from seisledger.cli.commands.proof import key_option
from seisledger.cli.options import as_of_option, span_options, store_options
from seisledger.cli.terminal import note
from seisledger.domain.errors import Refusal


@click.command()
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@click.option("--format", "name", metavar="FORMAT", required=True, help="Such as evidence.")
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="[default: stdout]",
)
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@span_options
@as_of_option
@key_option
@store_options
def export(
    event_ids: tuple[str, ...],
    name: str,
    output: Path | None,
    overwrite: bool,
    start: int | None,
    end: int | None,
    as_of: str | None,
    key_file: Path | None,
) -> None:
    """Write the events that are named, or else those of a span, in one of the installed formats.

    evidence is a signed bundle for one event, which `verify` recomputes on a machine without the store.
    """
    from seisledger.cli.stores import open_store
    from seisledger.projections.exporting import Request, exporter_named
    from seisledger.projections.filters import EventFilter

    exporter = exporter_named(name)
    if event_ids and (start, end) != (None, None):
        raise click.UsageError("name events or give a span, not both")
    if output is None and exporter.is_binary and sys.stdout.isatty():
        raise click.UsageError(f"{name} is not text; name a file with --output")
    if output and output.exists() and not (overwrite and output.is_file()):
        raise Refusal(f"{output} exists; choose another name, or add --overwrite to replace a file")
    if output and not output.parent.is_dir():
        raise Refusal(f"there is no folder {output.parent} for {output.name}")
    with (
        open_store() as store,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=output and output.parent) as folder,
    ):
        request = Request(store, store.view(as_of), event_ids, EventFilter(start=start, end=end), key_file)
        with (partial := Path(folder) / "export").open("w+b") as file:
            exporter.write(request, file)
            file.seek(0)
            if output is None:
                shutil.copyfileobj(file, sys.stdout.buffer)
                return
            os.fsync(file.fileno())
        partial.replace(output)
    note(f"Wrote {output}, {output.stat().st_size} bytes.")


COMMANDS = (export,)
