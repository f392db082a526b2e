"""The commands that solve, list, show and plot moment tensors."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli import tensor_options as options
from seisledger.cli.options import as_of_option, format_option, store_options
from seisledger.cli.studies import overrides_option, run_study
from seisledger.cli.terminal import note, print_rows

if TYPE_CHECKING:
    from seisledger.domain.studies import Overrides
    from seisledger.domain.tensors import Band

_METRES = {"m": 1.0, "cm": 0.01, "nm": 1e-9}
_PLOTS = ("summary", "beachball", "fit", "source-type", "depth")
_bulletin_option = click.option(
    "--bulletin", metavar="NAME", help="Take the event from this imported bulletin."
)


@click.group()
def tensor() -> None:
    """Solve, list and plot regional moment tensors."""


@tensor.command()
@click.argument("event_id", metavar="EVENT")
@_bulletin_option
@click.option("--full/--deviatoric", "is_full", default=None, help="With a change in volume, or without.")
@options.model_option
@click.option(
    "--greens", "folder", type=options.FOLDER, help="Keep these SAC files in the store, and use them."
)
@click.option(
    "--records",
    type=options.FOLDER,
    help="SAC files of filtered Z, R and T displacement, in place of the store's waveforms.",
)
@click.option("--records-unit", type=click.Choice(list(_METRES)), default="cm", show_default=True)
@options.supplied_options
@options.band_option
@options.depths_option
@click.option(
    "--stations", metavar="STA,...", multiple=True, help="Exactly these, whatever their noise and fit."
)
@click.option("--exclude", "excluded", metavar="STA,...", multiple=True)
@options.shifts_option
@click.option("--window", "window_s", type=float, metavar="SECONDS", help="From the origin time.")
@click.option("--bootstrap", "bootstrap_samples", type=int, metavar="N", help="[default: 1000]")
@click.option("--confidence", type=float, help="Of the bootstrap bounds.  [default: 0.95]")
@overrides_option
@format_option
@store_options
def solve(
    event_id: str,
    bulletin: str | None,
    is_full: bool | None,
    folder: Path | None,
    records: Path | None,
    records_unit: str,
    filtered: "Band | None",
    unit: float,
    overrides: "Overrides",
    output_format: str,
    **given: Any,
) -> None:
    """Invert an event's long-period waveforms, log the solution and print it."""
    import msgspec

    from seisledger.cli.stores import open_store
    from seisledger.cli.tensor_text import print_solution
    from seisledger.domain.tensors import STEP
    from seisledger.processors.tensors import METHOD, TensorRequest
    from seisledger.projections.search import named_events

    if folder and given["model"]:
        raise click.UsageError("give --greens or --model, not both")
    if filtered and not (folder or records):
        raise click.UsageError(
            "--filtered describes the files of --greens and --records; --band sets the filter"
        )
    if records and not filtered:
        raise click.UsageError("--records needs --filtered, to say how they were filtered")
    for name in ("stations", "excluded"):
        given[name] = sorted(
            {code.strip().upper() for text in given[name] for code in text.split(",")} - {""}
        )
    given["constraint"] = None if is_full is None else "full" if is_full else "deviatoric"
    chosen = {name: value for name, value in given.items() if value not in (None, [], {})}
    with open_store() as store:
        (event,) = named_events(store.view(), [event_id], bulletin)
        if folder or given["model"]:
            chosen["greens"] = folder and options.store_greens(store, folder, filtered, unit)
        if records and filtered:
            chosen["prepared"] = options.store_records(store, records, filtered, _METRES[records_unit])
        if chosen:
            overrides[STEP] = overrides.get(STEP, {}) | msgspec.json.decode(msgspec.json.encode(chosen))
        print_solution(run_study(store, METHOD, TensorRequest(event.id), overrides), output_format)


@tensor.command("list")
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@_bulletin_option
@as_of_option
@format_option
@store_options
def list_(event_ids: tuple[str, ...], bulletin: str | None, as_of: str | None, output_format: str) -> None:
    """List solutions, and the reasons where there are none."""
    from seisledger.cli.stores import open_store
    from seisledger.cli.tensor_text import COLUMNS, row_of
    from seisledger.domain.tensors import STEP
    from seisledger.projections.search import named_events
    from seisledger.projections.subjects.studies import STUDIES, studies_of

    with open_store() as store:
        view = store.view(as_of)
        named = [each.id for each in named_events(view, list(event_ids), bulletin)]
        found = view.each(STUDIES, *studies_of(STEP), *([STUDIES.c.subject.in_(named)] if named else []))
        print_rows(COLUMNS, map(row_of, found), output_format, "No moment tensors.")


@tensor.command()
@click.argument("key", metavar="STUDY|EVENT")
@as_of_option
@format_option
@store_options
def show(key: str, as_of: str | None, output_format: str) -> None:
    """Print one solution, or an event's preferred one."""
    from seisledger.cli.stores import open_store
    from seisledger.cli.tensor_text import print_solution
    from seisledger.projections.tensors import tensor_study

    with open_store() as store:
        print_solution(tensor_study(store.view(as_of), key), output_format)


@tensor.command()
@click.argument("keys", metavar="STUDY|EVENT...", nargs=-1, required=True)
@click.option("--kind", type=click.Choice(_PLOTS), help="[default: summary, or source-type for several]")
@click.option("--output", "-o", required=True, type=click.Path(dir_okay=False, path_type=Path))
@as_of_option
@store_options
def plot(keys: tuple[str, ...], kind: str | None, output: Path, as_of: str | None) -> None:
    """Draw solutions as PNG, SVG or PDF, by the output's name."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.tensors import MomentTensor
    from seisledger.formats import tensor_plots as plots
    from seisledger.processors.tensors import inverted_again
    from seisledger.projections.tensors import tensor_study
    from seisledger.science.prediction.cache import write_whole

    if (suffix := output.suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise click.UsageError("the output's name must end in .png, .svg or .pdf")
    if keys[1:] and kind not in (None, "source-type"):
        raise click.UsageError("only the source-type plot takes several solutions")
    with open_store() as store:
        view = store.view(as_of)
        studies = [tensor_study(view, key) for key in keys]
        tensors = {key: each.result_as(MomentTensor) for key, each in zip(keys, studies, strict=True)}
        if keys[1:]:
            figure = plots.source_types(tensors)
        elif kind in ("beachball", "depth"):
            figure = {"beachball": plots.beachball, "depth": plots.depth}[kind](tensors[keys[0]])
        else:
            inverted = inverted_again(store, view, studies[0])
            if kind == "source-type":
                figure = plots.source_types(tensors, inverted.resampled)
            else:
                figure = (plots.fit if kind == "fit" else plots.summary)(inverted)
    write_whole(output, plots.rendered(figure, suffix))
    note(f"Wrote {output}.")


COMMANDS = (tensor,)
