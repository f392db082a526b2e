"""The commands that search the waveforms with templates."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import (
    as_of_option,
    format_option,
    rejected_option,
    span_options,
    store_options,
    time_callback,
)
from seisledger.cli.studies import overrides_option
from seisledger.cli.terminal import Column, Row, note, print_rows, progress_bars
from seisledger.domain.time import ALWAYS, Span, iso

if TYPE_CHECKING:
    from seisledger.domain.locations import Origin
    from seisledger.domain.templates import MatchRecord
    from seisledger.projections.view import View

_MATCH_COLUMNS = (
    Column("event_id", "Event"),
    Column("time", "Origin time"),
    Column("latitude", "Lat", 3),
    Column("longitude", "Lon", 3),
    Column("depth_km", "Depth km", 1),
    Column("magnitude", "Mag", 1),
    Column("magnitude_type"),
    Column("relative_magnitude", "Rel mag", 2),
    Column("correlation", "Corr", 2),
    Column("threshold", "Needed", 2),
    Column("significance", "Sigmas", 1),
    Column("channels", "Cha", 0),
    Column("outcome", "Event is"),
    Column("template", "Template"),
    Column("template_id"),
    Column("match_id"),
)
_TEMPLATE_COLUMNS = (
    Column("template_id", "Template"),
    Column("name", "Name"),
    Column("time", "Time"),
    Column("magnitude", "Mag", 1),
    Column("correlator", "Correlator"),
    Column("stations", "Sta", 0),
    Column("matches", "Matches", 0),
    Column("event_id"),
    Column("retired", "Retired"),
)


def _origin(context: click.Context, parameter: click.Parameter, typed: Any) -> "Origin | None":
    from seisledger.domain.locations import Origin

    return Origin(time_callback(context, parameter, typed[0]) or 0, *typed[1:]) if typed else None


def _window(context: click.Context, parameter: click.Parameter, typed: Any) -> Span | None:
    return Span(*(time_callback(context, parameter, text) or 0 for text in typed)) if typed else None


@click.command()
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@click.option("--bulletin", metavar="NAME", help="Take the templates from its events, not from ours.")
@click.option("--min-magnitude", type=float, metavar="N", help="Of the events that become templates.")
@click.option(
    "--origin",
    type=(str, float, float, float),
    metavar="TIME LAT LON DEPTH_KM",
    callback=_origin,
    help="Of a template whose event is not in the store.",
)
@click.option("--magnitude", type=float, metavar="N", help="Of that origin.")
@click.option("--window", nargs=2, metavar="START END", callback=_window, help="Cut the template from here.")
@click.option("--channel", "channels", metavar="PATTERN", multiple=True, help="Such as IC.MDJ or '*.BHZ'.")
@click.option(
    "--correlator", metavar="NAME", help="network, single-channel, multi-component, array or subspace."
)
@click.option("--name", help="For the template.  [default: its event or time]")
@overrides_option
@span_options
@format_option
@store_options
def correlate(
    correlator: str | None,
    overrides: dict[str, dict[str, Any]],
    start: int | None,
    end: int | None,
    output_format: str,
    **asked: Any,
) -> None:
    """Search the waveforms for signals like those of known events, and add the events that it finds.

    With no EVENT, origin or window, every event becomes a template. It prints the best match of
    each event. Templates stay, and search later data too, until they are retired.
    """
    from seisledger.cli.intake import process, warn_of
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.processors.correlation.requests import Request, request_templates
    from seisledger.projections.matches import best_of_each, matches_of

    if other := overrides.keys() - {"correlation"}:
        raise click.UsageError(f"--set takes parameters of correlation, not of {min(other)}")
    parameters = overrides.get("correlation", {}) | ({"plugin": correlator.lower()} if correlator else {})
    searched = Span.between(start, end)
    request = Request(**asked, parameters=parameters, searched=None if searched == ALWAYS else searched)
    with open_store() as store:
        # Events and masks must be there before templates are cut.
        succeeded = process(store)
        with progress_bars() as bars:
            command = partial(request_templates, request=request, progress=bars)
            defined = execute(store, Author(local_user(), "correlate"), command)
        warn_of(iter(defined.left_out))
        succeeded &= process(store)
        view = store.view()
        rows = list(_match_rows(view, best_of_each(matches_of(view, defined.template_ids))))
    print_rows(_MATCH_COLUMNS, rows, output_format, "No matches.")
    new = sum(row["outcome"] == "new" for row in rows)
    note(
        f"Templates: {len(defined.template_ids)}; signals matched: {len(rows)}; new events among them: {new}."
    )
    sys.exit(0 if succeeded else 1)


@click.command()
@click.option("--template", "template_ids", metavar="ID", multiple=True)
@click.option("--event", "event_id", metavar="ID")
@span_options
@rejected_option
@as_of_option
@format_option
@store_options
def matches(
    template_ids: tuple[str, ...],
    event_id: str | None,
    start: int | None,
    end: int | None,
    include_rejected: bool,
    as_of: str | None,
    output_format: str,
) -> None:
    """List every match of every template."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.matches import matches_of

    with open_store() as store:
        view = store.view(as_of)
        found = matches_of(view, template_ids, event_id, Span.between(start, end), include_rejected)
        print_rows(_MATCH_COLUMNS, _match_rows(view, found), output_format, "No matches.")


@click.group(invoke_without_command=True)
@rejected_option
@as_of_option
@format_option
@store_options
def templates(include_rejected: bool, as_of: str | None, output_format: str) -> None:
    """List the correlation templates, or retire some."""
    if click.get_current_context().invoked_subcommand:
        return
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import standing
    from seisledger.projections.matches import match_counts
    from seisledger.projections.subjects.templates import TEMPLATES

    with open_store() as store:
        view = store.view(as_of)
        counts = match_counts(view)
        rows = [
            {
                "template_id": record.id,
                "name": record.template.name,
                "time": iso((master := record.template.master).time_ns),
                "magnitude": master.magnitude and round(master.magnitude, 2),
                "correlator": (record.template.parameters or {}).get("plugin"),
                "stations": len({onset.station for onset in master.onsets}),
                "matches": counts.get(record.id, 0),
                "event_id": master.event_id,
                "retired": record.rejection,
            }
            for record in view.each(TEMPLATES, *([] if include_rejected else [standing(TEMPLATES)]))
        ]
    print_rows(_TEMPLATE_COLUMNS, rows, output_format, "No templates.")


@templates.command()
@click.argument("template_ids", metavar="[TEMPLATE]...", nargs=-1)
@click.option("--all", "everything", is_flag=True)
@click.option("--reason", required=True, help="Why; kept in the log.")
@store_options
def retire(template_ids: tuple[str, ...], everything: bool, reason: str) -> None:
    """Withdraw templates, their matches, and the unreviewed events that only they had found."""
    from seisledger.cli.intake import process
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.templates import retire_template
    from seisledger.commands.work import UnitOfWork, execute
    from seisledger.domain.entries import Author
    from seisledger.projections.filters import standing
    from seisledger.projections.subjects.templates import TEMPLATES

    if everything == bool(template_ids):
        raise click.UsageError("name templates, or give --all")

    def retire_each(work: UnitOfWork) -> int:
        keys = set(template_ids) or {record.id for record in work.view.each(TEMPLATES, standing(TEMPLATES))}
        for key in sorted(keys):
            retire_template(work, key, reason)
        return len(keys)

    with open_store() as store:
        note(f"Templates retired: {execute(store, Author(local_user(), 'templates retire'), retire_each)}.")
        sys.exit(0 if process(store) else 1)


def _match_rows(view: "View", records: Iterable["MatchRecord"]) -> Iterator[Row]:
    from seisledger.domain.templates import MAGNITUDE_TYPE
    from seisledger.projections.matches import described

    for each in described(view, records):
        match, origin = each.record.match, each.template.master.origin
        yield {
            "event_id": each.record.event_id,
            "time": iso(match.time_ns),
            **{
                name: origin and round(getattr(origin, name), 5)
                for name in ("latitude", "longitude", "depth_km")
            },
            "magnitude": each.magnitude,
            "magnitude_type": None if each.magnitude is None else MAGNITUDE_TYPE,
            "relative_magnitude": match.relative_magnitude,
            "correlation": match.correlation,
            "threshold": match.threshold,
            "significance": match.significance,
            "channels": len(match.channels),
            "outcome": each.outcome,
            "template": each.template.name,
            "template_id": match.template_id,
            "match_id": each.record.id,
        }


COMMANDS = (correlate, matches, templates)
