"""The commands that copy a store out and in."""

import sys
from pathlib import Path

import click

from seisledger.cli.options import as_of_option, store_options
from seisledger.cli.terminal import note, progress_bars

_new_file = click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
_old_file = click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
_overwrite_option = click.option("--overwrite", is_flag=True, help="Replace FILE, once the new one is whole.")


@click.command()
@_new_file
@_overwrite_option
@click.option("--without-secrets", is_flag=True, help="Leave out the hashes of passwords and tokens.")
@store_options
def backup(file: Path, overwrite: bool, without_secrets: bool) -> None:
    """Write the whole store to one file, even while it runs. FILE may be - for a pipe."""
    from seisledger.cli.intake import warn_of
    from seisledger.cli.stores import read_named_store, written_beside_store
    from seisledger.projections.transfer.backup import back_up

    with read_named_store() as store, written_beside_store(file, overwrite) as out, progress_bars() as bars:
        manifest, objects, faults = back_up(store, out, not without_secrets, bars)
    note(f"Backed up {manifest.entries} log entries and {objects} objects; last hash {manifest.last_hash}.")
    warn_of(iter(faults))
    if faults:
        note("The backup was written, but has the faults of the store's archive.")
        sys.exit(1)


@click.command()
@_old_file
@click.option("--check", is_flag=True, help="Only check that the backup is whole; write nothing.")
@store_options
def restore(file: Path, check: bool) -> None:
    """Make a store from a backup, in an empty folder and, with --database, an empty database."""
    from seisledger.cli.stores import named_addresses, named_place
    from seisledger.projections.transfer.restore import check_backup
    from seisledger.projections.transfer.restore import restore as restore_into

    with progress_bars() as bars:
        manifest = (
            check_backup(file, bars) if check else restore_into(file, *named_place(), bars, named_addresses())
        )
    done = "The backup is whole:" if check else "Restored"
    note(f"{done} {manifest.entries} log entries as of {manifest.taken}; last hash {manifest.last_hash}.")
    if not manifest.with_secrets:
        note("It was taken without secrets: every account needs a new password or token.")


@click.command("export-log")
@_new_file
@click.option("--with-archive", is_flag=True, help="Include waveforms and source files, for replay.")
@as_of_option
@_overwrite_option
@store_options
def export_log(file: Path, with_archive: bool, as_of: str | None, overwrite: bool) -> None:
    """Write the log as JSON Lines; gzipped if FILE ends in .gz, to stdout if it is -."""
    import gzip
    from contextlib import nullcontext

    from seisledger.cli.stores import read_named_store, written_beside_store
    from seisledger.projections.transfer import log_lines

    with (
        read_named_store() as store,
        written_beside_store(file, overwrite) as raw,
        gzip.GzipFile("", "wb", 6, raw, mtime=0) if file.suffix == ".gz" else nullcontext(raw) as out,
    ):
        head = store.log.head() if as_of is None else store.view(as_of).position
        heading = log_lines.export_log(store, out, head, with_archive)
    note(f"Exported {heading.entries} log entries; last hash {heading.last_hash}.")


@click.command("import-log")
@_old_file
@store_options
def import_log(file: Path) -> None:
    """Make a store from an exported log, in an empty folder. Every hash stays as it was."""
    from seisledger.cli.stores import named_addresses, named_place
    from seisledger.projections.transfer import log_lines

    heading, lacks_objects = log_lines.import_log(file, *named_place(), named_addresses())
    note(f"Imported {heading.entries} log entries; last hash {heading.last_hash}.")
    if lacks_objects and not named_addresses():
        note("warning: the file holds no waveforms; copy the first store's folder `archive` into this one")


COMMANDS = (backup, restore, export_log, import_log)
