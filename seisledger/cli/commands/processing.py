"""The commands that take data in."""

import sys
from pathlib import Path

import click

from seisledger.cli.options import EXISTING_PATH, format_option, store_options
from seisledger.cli.terminal import print_rows

_model_option = click.option(
    "--velocity-model",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A layered model (CSV, .nd or .tvel) to use instead of ak135.",
)


@click.command()
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=EXISTING_PATH)
@_model_option
@click.option("--config", "configuration", type=EXISTING_PATH, help="Configuration to load first.")
@format_option
@store_options
def run(
    paths: tuple[Path, ...], velocity_model: Path | None, configuration: Path | None, output_format: str
) -> None:
    """Import files and folders, process them, and print the bulletin.

    Files are recognised by content: waveforms, stations, picks, bulletins and velocity
    models. Running again with the same files adds nothing, and finishes an interrupted run.
    With no PATH, it processes what has been imported or changed.
    """
    from seisledger.cli.commands.configuration import load_into
    from seisledger.cli.intake import import_paths, process
    from seisledger.cli.rows import EVENT_COLUMNS, event_rows
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import EventFilter

    with open_store(create=bool(paths)) as store:
        if configuration:
            load_into(store, configuration, None)
        all_read = import_paths(store, paths, velocity_model)
        all_processed = process(store)
        print_rows(EVENT_COLUMNS, event_rows(store.view(), EventFilter()), output_format, "No events.")
    sys.exit(0 if all_read and all_processed else 1)


@click.command("import")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=EXISTING_PATH)
@click.option("--bulletin", metavar="NAME", help="Keep the files' events as a third party's bulletin.")
@click.option("--reapply", is_flag=True, help="Let files seen before undo the corrections made since.")
@_model_option
@store_options
def import_(
    paths: tuple[Path, ...], velocity_model: Path | None, reapply: bool, bulletin: str | None
) -> None:
    """Import files and folders; `run` or `serve` processes them.

    Without --bulletin, a bulletin's arrivals come in as picks, grouped by event, to be located anew.
    """
    from seisledger.cli.intake import import_paths, warn_of
    from seisledger.cli.stores import open_store
    from seisledger.projections.waiting import waiting_for_metadata

    with open_store(create=True) as store:
        all_read = import_paths(store, paths, velocity_model, reapply, bulletin)
        warn_of(waiting_for_metadata(store.view()))
    sys.exit(0 if all_read else 1)


COMMANDS = (run, import_)
