"""The options that search for events."""

import json
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import rejected_option, span_options, station_option, time_callback
from seisledger.domain.errors import Refusal

if TYPE_CHECKING:
    from seisledger.projections.filters import EventFilter
    from seisledger.projections.view import View

_CATEGORIES = ("screened-out", "not-screened-out", "insufficient-data", "not-considered")


def _criteria(
    context: click.Context, parameter: click.Parameter, typed: tuple[str, ...]
) -> dict[str, Any] | None:
    try:
        return {name: json.loads(value) for name, value in (each.split("=", 1) for each in typed)} or None
    except (ValueError, RecursionError):
        raise click.BadParameter(
            """write NAME=VALUE in JSON, as in depth_km=15 or 'combined=["depth"]'"""
        ) from None


def _number(name: str, *spelling: str, help: str | None = None) -> Any:
    return click.option(name, *spelling, type=float, metavar="N", help=help)


_OPTIONS = (
    click.option(
        "--bulletin", metavar="NAME", help="An issued or imported one.  [default: events as they stand]"
    ),
    span_options,
    *(_number(f"--{edge}-latitude") for edge in ("min", "max")),
    _number("--min-longitude", help="Above --max-longitude, the box crosses 180 degrees."),
    _number("--max-longitude"),
    _number("--latitude", help="With --longitude, the centre for a radius."),
    _number("--longitude"),
    *(_number(f"--{edge}-radius-deg") for edge in ("min", "max")),
    click.option("--region", metavar="NAME", help="A stored region, or a Flinn-Engdahl name or number."),
    _number("--min-ellipse-share", help="Of the error ellipse in the region, up to 1; 0 if it only touches."),
    *(_number(f"--{edge}-depth-km") for edge in ("min", "max")),
    *(_number(f"--{edge}-magnitude") for edge in ("min", "max")),
    click.option("--magnitude-type", metavar="TYPE", help="The type that the bounds apply to."),
    click.option(
        "--event-type", "event_types", metavar="TYPE", multiple=True, help="Such as 'quarry blast'."
    ),
    station_option,
    click.option("--mode", type=click.Choice(["automatic", "manual"], case_sensitive=False)),
    click.option("--updated-after", metavar="TIME", callback=time_callback, help="Recording time."),
    click.option(
        "--category", "categories", type=click.Choice(_CATEGORIES, case_sensitive=False), multiple=True
    ),
    click.option(
        "--criterion",
        "criteria",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_criteria,
        help="Screen by your own.",
    ),
    click.option("--include-unlocated", is_flag=True, help="Also pick groups that could not be located."),
    click.option("--completed/--not-completed", default=None, help="By whether their review is complete."),
    click.option("--flagged", is_flag=True, default=None, help="Only those that need another look."),
    rejected_option,
)


def event_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command is given them as one `EventFilter`, named `wanted`."""

    @wraps(command)
    def with_filter(**given: Any) -> Any:
        from seisledger.projections.filters import EventFilter

        fields = {name: given.pop(name) for name in EventFilter.__dataclass_fields__ if name != "ids"}
        return command(wanted=EventFilter(**fields), **given)

    decorated: Callable[..., Any] = with_filter
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def ids_of(view: "View", wanted: "EventFilter", limit: int) -> tuple[str, ...]:
    """For a study, to which none means all: empty only if nothing but the bulletin was asked for."""
    from seisledger.projections.filters import EventFilter
    from seisledger.projections.search import search

    if wanted == EventFilter(bulletin=wanted.bulletin):
        return ()
    if not (ids := tuple(event.id for event in search(view, wanted, limit=limit))):
        raise Refusal("no event fits that search")
    return ids
