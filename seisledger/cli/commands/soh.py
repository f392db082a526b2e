"""The `soh` commands."""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import (
    as_of_option,
    format_option,
    span_options,
    station_option,
    store_options,
    time_callback,
)
from seisledger.cli.terminal import note, print_rows
from seisledger.domain.time import SECOND, iso

if TYPE_CHECKING:
    from seisledger.domain.soh import NetworkHealth
    from seisledger.projections.store import Store

_channel_option = click.option("--channel", help="Its id, or its last parts. Without it, every channel.")
_monitor_option = click.option("--monitor", help="Such as MISSING. Without it, every monitor.")
_comment_option = click.option("--comment", help="Kept in the log.")


@click.group(invoke_without_command=True)
@click.option(
    "--at", metavar="TIME", callback=time_callback, help="Compute it for that time, from the waveforms."
)
@station_option
@click.option("--group", metavar="NAME", help="Only the stations of a group.")
@click.option(
    "--by", type=click.Choice(["station", "channel", "group"]), default="station", show_default=True
)
@format_option
@store_options
@click.pass_context
def soh(
    context: click.Context,
    at: int | None,
    station: str | None,
    group: str | None,
    by: str,
    output_format: str,
) -> None:
    """Show the stations' state of health."""
    if context.invoked_subcommand:
        if (at, station, group, by, output_format) != (None, None, None, "station", "table"):
            raise click.UsageError(f"put the options after `soh {context.invoked_subcommand}`")
        return
    from seisledger.cli import soh_rows as rows
    from seisledger.cli.stores import open_store
    from seisledger.processors.soh.looking_back import narrowed
    from seisledger.projections.soh_connections import connections
    from seisledger.projections.subjects.soh import ATTENTION

    with open_store() as store:
        health, is_served = _round(store, at, station)
        chosen, nothing = (
            narrowed(health, station, group),
            f"No such station was sending at {iso(health.time_ns)}.",
        )
        if by == "channel":
            print_rows(rows.CHANNEL_COLUMNS, rows.channel_rows(chosen), output_format, nothing)
        elif by == "group":
            wanted = {own.group for own in chosen.groups}
            listed = (row for row in rows.group_rows(health) if row["group"] in wanted)
            print_rows(rows.GROUP_COLUMNS, listed, output_format, "No group has a station that is watched.")
        else:
            attention = {record.id: record for record in store.view().each(ATTENTION)} if is_served else None
            links = connections(store, chosen) if at is None else {}
            listed_stations = rows.station_rows(chosen, attention, links, store.clock())
            print_rows(rows.STATION_COLUMNS, listed_stations, output_format, nothing)


def _round(store: "Store", at: int | None, station: str | None) -> "tuple[NetworkHealth, bool]":
    """And whether a server computed it."""
    from seisledger.commands.soh import rules_of
    from seisledger.processors.soh.looking_back import health_at, last_day
    from seisledger.projections.soh_rounds import latest_round

    view, latest, now_ns = store.view(), latest_round(store), store.clock()
    if at is None and latest and latest.stations:
        if not rules_of(store, view).is_stale(latest, now_ns):
            return latest, True
        note(f"warning: no server has computed the state of health since {iso(latest.time_ns)}; computed now")
        at = now_ns
    elif at is None:
        at = min(last_day(view, None, None, now_ns).end_ns, now_ns)
        note(f"No station is live. This is as of the end of the data, {iso(at)}; choose another with --at.")
    return health_at(store, view, at, station), False


@soh.command()
@span_options
@station_option
@as_of_option
@format_option
@store_options
def availability(
    start: int | None, end: int | None, station: str | None, as_of: str | None, output_format: str
) -> None:
    """List how much of a span each channel has samples for; by default, of the last day of data."""
    from seisledger.cli.soh_rows import AVAILABILITY_COLUMNS
    from seisledger.cli.stores import open_store
    from seisledger.processors.soh import looking_back

    with open_store() as store:
        view = store.view(as_of)
        span = looking_back.last_day(view, start, end, store.clock())
        found = looking_back.availability(store, view, span, station)
    note(f"From {iso(span.start_ns)} to {iso(span.end_ns)}.")
    rows = (
        {
            "station": own.station,
            "channel": own.channel,
            "percent": round(own.percent, 4),
            "gaps": len(own.gaps),
            "longest_gap_s": max(((gap.end_ns - gap.start_ns) / SECOND for gap in own.gaps), default=None),
            "start": iso(span.start_ns),
            "end": iso(span.end_ns),
        }
        for own in found
    )
    print_rows(AVAILABILITY_COLUMNS, rows, output_format, "No channels.")


@soh.command()
@span_options
@station_option
@as_of_option
@format_option
@store_options
def flags(
    start: int | None, end: int | None, station: str | None, as_of: str | None, output_format: str
) -> None:
    """List when digitisers raised status flags; by default, in the last day of data."""
    from seisledger.cli.soh_rows import FLAG_COLUMNS
    from seisledger.cli.stores import open_store
    from seisledger.processors.soh.looking_back import environment, last_day

    with open_store() as store:
        view = store.view(as_of)
        span = last_day(view, start, end, store.clock())
        note(f"From {iso(span.start_ns)} to {iso(span.end_ns)}.")
        rows = (
            {"channel": channel, "monitor": own.monitor, "start": iso(own.start_ns), "end": iso(own.end_ns)}
            for channel, own in environment(store, view, span, station)
            if own.raised
        )
        print_rows(FLAG_COLUMNS, rows, output_format, "No flag was raised.")


@soh.command()
@click.argument("stations", metavar="STATION...", nargs=-1, required=True)
@_comment_option
@store_options
def acknowledge(stations: tuple[str, ...], comment: str | None) -> None:
    """Acknowledge the stations' changes of status."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands import soh as commands
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    with open_store() as store:
        command = partial(commands.acknowledge, stations=stations, comment=comment)
        done = execute(store, Author(local_user(), "soh acknowledge"), command)
    note(f"Acknowledged {', '.join(done)}." if done else "There was nothing to acknowledge.")


@soh.command()
@click.argument("station")
@click.option("--minutes", type=float, help="For how long.")
@click.option("--cancel", is_flag=True, help="End quiet periods instead.")
@_channel_option
@_monitor_option
@_comment_option
@store_options
def quiet(minutes: float | None, cancel: bool, comment: str | None, **which: Any) -> None:
    """Let a station's changes of status need no acknowledgement for a while."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands import soh as commands
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    if cancel == (minutes is not None):
        raise click.UsageError("give either --minutes or --cancel")
    with open_store() as store:
        author = Author(local_user(), "soh quiet")
        if minutes is None:
            note(f"Cancelled at {execute(store, author, partial(commands.cancel_quiet, **which))}.")
        else:
            command = partial(commands.quiet, duration_s=minutes * 60, comment=comment, **which)
            note(f"Quieted at {execute(store, author, command)} for {minutes:g} minutes.")


COMMANDS = (soh,)
