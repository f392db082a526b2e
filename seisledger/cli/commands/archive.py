"""The command that keeps the copies of an archive alike."""

import sys

import click

from seisledger.cli.options import store_options
from seisledger.cli.terminal import note


@click.group()
def archive() -> None:
    """Look after an archive that lies in several places."""


@archive.command()
@click.option("--deep", is_flag=True, help="Read every object in every copy, and also mend altered ones.")
@click.option("--check", is_flag=True, help="Write nothing, and exit with 1 if a copy is behind.")
@store_options
def sync(deep: bool, check: bool) -> None:
    """Give each copy the objects that it lacks. Name every copy with --archive; the store may be running."""
    from seisledger.cli.stores import named_archive
    from seisledger.infrastructure import replication

    named = named_archive()
    if len(named.copies) < 2:
        raise click.UsageError("name two copies at least, each with --archive")
    objects, lacking, lost = replication.sync(named, deep, write=not check)
    for copy in named.copies:
        click.echo(
            f"{copy.name}: {'lacks' if check else 'was given'} {lacking[copy.name]} of {objects} objects"
        )
    for sha256 in lost:
        note(f"archive object {sha256} is sound in no copy; restore it from a backup")
    sys.exit(1 if lost or (check and lacking) else 0)


COMMANDS = (archive,)
