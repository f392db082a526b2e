"""Options that several commands share. Nothing heavy is imported here, so that --help is instant."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from seisledger.domain.time import parse_iso

Command = TypeVar("Command", bound=Callable[..., Any])
EXISTING_PATH = click.Path(exists=True, path_type=Path)


@dataclass
class Place:
    """Where the store is, if the user said."""

    store: Path | None = None
    database: str | None = None
    archive: tuple[str, ...] | None = None


def _remember(context: click.Context, parameter: click.Parameter, value: object) -> None:
    place = context.ensure_object(Place)
    typed = context.get_parameter_source(str(parameter.name)) is not click.ParameterSource.ENVIRONMENT
    # The environment must not overrule what was typed before the command's name.
    if value not in (None, ()) and (typed or getattr(place, str(parameter.name)) is None):
        setattr(place, str(parameter.name), value)


def store_options(command: Command) -> Command:
    """Accepted before and after the command's name."""
    shared: dict[str, Any] = {"expose_value": False, "callback": _remember}
    command = click.option(
        "--archive",
        metavar="URL",
        multiple=True,
        envvar="SEISLEDGER_ARCHIVE",
        help="Keep waveforms in this folder or s3://bucket/prefix. Give it twice for two copies.",
        **shared,
    )(command)
    command = click.option(
        "--database",
        metavar="URL",
        envvar="SEISLEDGER_DATABASE",
        help="Keep the log in PostgreSQL instead of in the store's folder.",
        **shared,
    )(command)
    return click.option(
        "--store",
        metavar="DIR",
        type=click.Path(file_okay=False, path_type=Path),
        envvar="SEISLEDGER_STORE",
        help="The store's folder.  [default: ./seisledger-data]",
        **shared,
    )(command)


def time_callback(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    try:
        return None if text is None else parse_iso(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time like 2026-01-31T12:00:00Z") from None


def span_options(command: Command) -> Command:
    command = click.option("--end", metavar="TIME", callback=time_callback, help="Data time, excluded.")(
        command
    )
    return click.option("--start", metavar="TIME", callback=time_callback, help="Data time, included.")(
        command
    )


format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"], case_sensitive=False),
    default="table",
    show_default=True,
)
as_of_option = click.option(
    "--as-of", metavar="TIME|POSITION", help="As the store stood at a recording time or log position."
)
rejected_option = click.option("--include-rejected", is_flag=True, help="Also rejected and superseded ones.")
station_option = click.option("--station", metavar="[NET.]STA")
port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8480,
    show_default=True,
    envvar="GMS_CONFIG_PORT",
    help="0 takes a free one.",
)
