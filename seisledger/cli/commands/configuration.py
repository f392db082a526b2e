"""The `config` commands."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from seisledger.cli.options import EXISTING_PATH, as_of_option, format_option, store_options
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.projections.store import Store

_reason_option = click.option("--reason", help="Why; kept in the log.")
_HISTORY_COLUMNS = (
    Column("position", "Position", 0),
    Column("recorded", "Recorded"),
    Column("name", "Configuration"),
    Column("version", "Version", 0),
    Column("actor", "Actor"),
    Column("reason", "Reason"),
)


@click.group()
@store_options
def config() -> None:
    """Load, look up and restore configuration."""


@config.command()
@click.argument("path", type=EXISTING_PATH)
@_reason_option
@store_options
def load(path: Path, reason: str | None) -> None:
    """Load NAME.json, a folder NAME of option files, or a folder of those.

    Each replaces the configuration of that name. All are checked first; one fault and none is loaded.
    """
    from seisledger.cli.stores import open_store

    with open_store(create=True) as store:
        load_into(store, path, reason)


def load_into(store: "Store", path: Path, reason: str | None) -> None:
    from seisledger.cli.stores import local_user
    from seisledger.commands.configuration import load_configurations
    from seisledger.commands.work import execute
    from seisledger.config.files import read_configurations
    from seisledger.config.sections import sections
    from seisledger.config.steps import DEFAULT_PLUGINS, is_used
    from seisledger.domain.entries import Author
    from seisledger.domain.errors import Refusal

    configurations = read_configurations(path)
    reason = reason or f"loaded from {path.resolve().name!a}"
    command = partial(load_configurations, configurations=configurations, reason=reason)
    try:
        _report(execute(store, Author(local_user(), "config load"), command))
    except Refusal as error:
        raise Refusal(f"{path}: {error}") from None
    if unused := [name for name in configurations if not is_used(name)]:
        known = ", ".join([*DEFAULT_PLUGINS, *sections()])
        note(f"warning: no step reads {', '.join(unused)}; the configurations in use are {known}")


@config.command()
@click.argument("name")
@click.argument("selectors", metavar="[KEY=VALUE]...", nargs=-1)
@as_of_option
@store_options
def get(name: str, selectors: tuple[str, ...], as_of: str | None) -> None:
    """Print what a configuration resolves to, as JSON."""
    from seisledger.cli.stores import open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.config.steps import Steps

    if wrong := [selector for selector in selectors if "=" not in selector]:
        raise click.UsageError(f"{wrong[0]!r} is not a selector; write KEY=VALUE, such as StationName=BFO")
    with open_store() as store:
        steps = Steps(options_by_name(store.view(as_of)))
    click.echo(json.dumps(steps.get(name, dict(s.split("=", 1) for s in selectors)), indent=2))


@config.command()
@click.argument("name", required=False)
@format_option
@store_options
def history(name: str | None, output_format: str) -> None:
    """List who changed configuration, when and why."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.aggregate import object_id
    from seisledger.domain.configuration import Configuration
    from seisledger.projections.models import CONFIGURATIONS

    with open_store() as store:
        view = store.view()
        names = [name] if name else [record.id for record in view.each(CONFIGURATIONS)]
        entries = [entry for known in names for entry in store.history(Configuration.stream(known), view)]
    rows = (
        {
            "position": entry.position,
            "recorded": iso(entry.recorded_ns),
            "name": object_id(entry.event),
            "version": entry.event.originator_version,
            "actor": entry.author.actor,
            "reason": vars(entry.event)["reason"],
        }
        for entry in sorted(entries, key=lambda entry: entry.position)
    )
    print_rows(_HISTORY_COLUMNS, rows, output_format, "No configuration has been logged.")


@config.command()
@click.argument("name", required=False)
@click.option("--as-of", metavar="TIME|POSITION", required=True, help="The moment to go back to.")
@_reason_option
@store_options
def restore(name: str | None, as_of: str, reason: str | None) -> None:
    """Put one configuration, or all, back as it was. This adds entries and removes none."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.configuration import restore_configurations
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        past = store.view(as_of)
        reason = reason or f"restored as of log position {past.position}"
        command = partial(restore_configurations, past=past, name=name, reason=reason)
        _report(execute(store, Author(local_user(), "config restore"), command))


def _report(changed: list[str]) -> None:
    note(f"Changed {', '.join(changed)}." if changed else "The configuration is unchanged.")


COMMANDS = (config,)
