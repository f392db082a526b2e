"""The `waveform` command."""

import json
from pathlib import Path

import click

from seisledger.cli.options import as_of_option, span_options, store_options
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import Span, iso


@click.command()
@click.argument("channel", required=False)
@click.option("--recipe", metavar="JSON", help="A derived channel's recipe, instead of CHANNEL.")
@span_options
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Write miniSEED, not CSV on stdout."
)
@as_of_option
@store_options
def waveform(
    channel: str | None,
    recipe: str | None,
    start: int | None,
    end: int | None,
    out: Path | None,
    as_of: str | None,
) -> None:
    """Give the samples of a recorded or derived channel.

    CHANNEL is NET.STA.LOC.CHA, or the NAME of a recipe saved as the configuration channel.NAME.
    """
    from seisledger.cli.stores import open_store
    from seisledger.commands.configuration import options_by_name
    from seisledger.config.steps import Steps
    from seisledger.formats.trace_output import miniseed_records
    from seisledger.processors.derived import derive, recipe_for

    if start is None or end is None or (channel is None) == (recipe is None):
        raise click.UsageError("give --start, --end, and either a CHANNEL or --recipe")
    try:
        written = None if recipe is None else json.loads(recipe)
    except ValueError as error:
        raise click.BadParameter(f"not JSON: {error}", param_hint="--recipe") from None
    with open_store() as store:
        view = store.view(as_of)
        steps = Steps(options_by_name(view))
        derived = derive(view, store.archive, steps, recipe_for(steps, channel, written), Span(start, end))
    traces = [recording.trace for recording in derived.recordings]
    note(f"{derived.id}: {sum(len(trace.samples) for trace in traces)} samples in {derived.unit}.")
    if out:
        out.write_bytes(b"".join(miniseed_records(traces, derived.code)))
    else:
        rows = (
            {"time": iso(t.time_ns(i)), "value": v} for t in traces for i, v in enumerate(t.samples.tolist())
        )
        print_rows((Column("time"), Column("value")), rows, "csv", "")


COMMANDS = (waveform,)
