"""The `config` commands."""

import json
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import EXISTING_PATH, as_of_option, format_option, store_options
from seisledger.cli.terminal import Column, Row, note, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.projections.differences import Difference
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
_DIFFERENCE_COLUMNS = Column("field", "Field"), Column("before", "Before"), Column("after", "After")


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
    from seisledger.commands.configuration import load_configurations, options_by_name
    from seisledger.commands.work import execute
    from seisledger.config.files import read_configurations
    from seisledger.config.sections import sections
    from seisledger.config.soh_schema import GMS_CONFIGURATIONS
    from seisledger.config.steps import DEFAULT_PLUGINS
    from seisledger.config.usage import unused
    from seisledger.domain.entries import Author
    from seisledger.domain.errors import Refusal

    configurations = read_configurations(path)
    reason = reason or f"loaded from {path.resolve().name!a}"
    command = partial(load_configurations, configurations=configurations, reason=reason)
    try:
        _report(execute(store, Author(local_user(), "config load"), command))
    except Refusal as error:
        raise Refusal(f"{path}: {error}") from None
    if ignored := unused(configurations, options_by_name(store.view())):
        note(f"warning: stored, but not used: {', '.join(ignored)}")
        if len(ignored) == len(configurations):
            known = ", ".join([*DEFAULT_PLUGINS, *sections(), *GMS_CONFIGURATIONS])
            note(f"The configurations in use are {known}.")


@config.command()
@click.argument("name")
@click.argument("selectors", metavar="[KEY=VALUE]...", nargs=-1)
@as_of_option
@store_options
def get(name: str, selectors: tuple[str, ...], as_of: str | None) -> None:
    """Print what a configuration resolves to, as JSON."""
    from seisledger.cli.stores import open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.config.environment import overrides_in
    from seisledger.config.resolver import ENVIRONMENT
    from seisledger.config.steps import Steps

    if wrong := [selector for selector in selectors if "=" not in selector]:
        raise click.UsageError(f"{wrong[0]!r} is not a selector; write KEY=VALUE, such as StationName=BFO")
    with open_store() as store:
        configurations = options_by_name(store.view(as_of))
    # What `run` would go by, if it were started here.
    if as_of is None and (overrides := overrides_in(os.environ, configurations).options):
        configurations[ENVIRONMENT] = overrides
    steps = Steps(configurations)
    click.echo(json.dumps(steps.get(name, dict(s.split("=", 1) for s in selectors)), indent=2))


@config.command()
@click.argument("name", required=False)
@click.option("--diff", "by_field", is_flag=True, help="A row for each field, with its old and new value.")
@as_of_option
@format_option
@store_options
def history(name: str | None, by_field: bool, as_of: str | None, output_format: str) -> None:
    """List who changed configuration, when, why and in what."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.configuration_history import change_at, change_positions

    with open_store() as store:
        view = store.view(as_of)
        changes = [change_at(store, view, position) for position in change_positions(view, name)]
    rows: list[Row] = []
    for entry, known, reason, differences in changes:
        row = {
            "position": entry.position,
            "recorded": iso(entry.recorded_ns),
            "name": known,
            "version": entry.event.originator_version,
            "actor": entry.author.actor,
            "reason": reason,
        }
        if by_field:
            rows += [row | _difference_row(difference, output_format) for difference in differences]
        else:
            rows.append(row | {"changes": _in_short(differences)})
    columns = (*_HISTORY_COLUMNS, *(_DIFFERENCE_COLUMNS if by_field else [Column("changes", "Changes")]))
    print_rows(columns, rows, output_format, "No configuration has been logged.")


@config.command()
@click.argument("name", required=False)
@click.option("--since", metavar="TIME|POSITION", required=True, help="The earlier moment.")
@as_of_option
@format_option
@store_options
def diff(name: str | None, since: str, as_of: str | None, output_format: str) -> None:
    """List what differs between an earlier moment and now: what restoring that moment would undo."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.configuration_history import differences_between

    with open_store() as store:
        found = list(differences_between(store.view(since), store.view(as_of), name))
    rows = ({"name": known} | _difference_row(difference, output_format) for known, difference in found)
    print_rows((Column("name", "Configuration"), *_DIFFERENCE_COLUMNS), rows, output_format, "No difference.")


def _difference_row(difference: "Difference", output_format: str) -> dict[str, Any]:
    """Only the readable table shortens long values."""
    sides: tuple[Any, ...] = difference.shown() if output_format == "table" else difference[1:]
    if output_format == "csv":
        sides = tuple(
            json.dumps(side) if isinstance(side, dict | list | tuple | bool) else side for side in sides
        )
    return {"field": difference.field, "before": sides[0], "after": sides[1]}


def _in_short(differences: list["Difference"]) -> str:
    if len(differences) > 2:
        return f"{len(differences)} fields"
    shown = ((difference.field, *difference.shown()) for difference in differences)
    return "; ".join(f"{field}: {before or 'unset'} -> {after or 'unset'}" for field, before, after in shown)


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
