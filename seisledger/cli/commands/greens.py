"""The commands that import, compute and compare Green's functions."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from seisledger.cli import tensor_options as options
from seisledger.cli.options import format_option, store_options
from seisledger.cli.terminal import Column, note, print_rows

if TYPE_CHECKING:
    from seisledger.domain.earth import VelocityModel
    from seisledger.domain.tensors import Band

_AGREEMENT = (
    Column("distance_km", "Distance km", 1),
    Column("depth_km", "Depth km", 1),
    Column("function", "Function"),
    Column("correlation", "Correlation", 4),
    Column("amplitude_ratio", "Ours / theirs", 3),
)


@click.group()
def greens() -> None:
    """Import, compute and compare Green's functions for moment tensors."""


@greens.command("import")
@click.argument("folder", type=options.FOLDER)
@options.supplied_options
@store_options
def import_(folder: Path, filtered: "Band | None", unit: float) -> None:
    """Keep a folder of SAC files in the store, use them for moment tensors, and print their id."""
    import msgspec

    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.configuration import import_settings
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.domain.tensors import STEP

    with open_store() as store:
        files = options.store_greens(store, folder, filtered, unit)
        settings, reason = {STEP: {"greens": msgspec.to_builtins(files)}}, f"imported from {files.source}"
        execute(store, Author(local_user(), "greens import"), lambda w: import_settings(w, settings, reason))
    click.echo(files.source)


@greens.command()
@options.model_option
@options.depths_option
@options.distances_option
@options.band_option
@click.option("--duration", "duration_s", type=click.FloatRange(10, 1500), default=256.0, show_default=True)
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="A new folder.")
def compute(
    model: "str | VelocityModel | None",
    depths_km: list[float],
    distances_km: list[float],
    band: "Band | None",
    duration_s: float,
    out: Path,
) -> None:
    """Write our own as SAC files, filtered if a band is given, else good up to 0.1 Hz."""
    from seisledger.domain.errors import Refusal
    from seisledger.formats.greens import sac_files
    from seisledger.science.tensor.greens import Computed
    from seisledger.science.tensor.layers import layers_of
    from seisledger.science.tensor.sampling import Passband

    if not (0 < len(depths_km) <= 40 and all(0.1 <= depth <= 300 for depth in depths_km)):
        raise click.UsageError("--depths takes up to 40 depths from 0.1 to 300 km")
    if not (len(distances_km) <= 200 and all(1 <= distance <= 2000 for distance in distances_km)):
        raise click.UsageError("--distances takes up to 200 distances from 1 to 2000 km")
    high_hz = band.high_hz if band else 0.1
    if not duration_s * high_hz <= 150:
        raise click.UsageError(f"--duration may be {150 / high_hz:g} s at most for {high_hz:g} Hz")
    if out.exists() and any(out.iterdir()):
        raise Refusal(f"{out} is not empty; name a new folder")
    rows = Computed(layers_of(model or "ak135")).greens(depths_km, distances_km, high_hz, duration_s)
    sets = [each for row in rows for each in row]
    if band:
        passband = Passband(band, "displacement")
        at = range(round(duration_s * passband.rate_hz))
        sets = [each._replace(start_s=0.0, samples=passband.of_greens(each, False, at)) for each in sets]
    out.mkdir(parents=True, exist_ok=True)
    for name, content in sac_files(sets):
        (out / name).write_bytes(content)
    note(f"Wrote {10 * len(sets)} files to {out}.")


@greens.command()
@click.argument("folder", type=options.FOLDER)
@options.model_option
@options.supplied_options
@options.band_option
@format_option
@store_options
def compare(
    folder: Path,
    model: "str | VelocityModel | None",
    filtered: "Band | None",
    unit: float,
    band: "Band | None",
    output_format: str,
) -> None:
    """Correlate each supplied function with our own for a model. This shows a wrong sign or unit."""
    from statistics import median

    from seisledger.domain.tensors import Band
    from seisledger.science.tensor.agreement import agreements
    from seisledger.science.tensor.greens import Computed
    from seisledger.science.tensor.layers import layers_of
    from seisledger.science.tensor.sampling import Passband

    _, supplied = options.read_greens(folder, filtered, unit)
    passband = Passband(filtered or band or Band(0.02, 0.05), "displacement")
    found = list(agreements(supplied, Computed(layers_of(model or "ak135")), passband))
    print_rows(_AGREEMENT, (each._asdict() for each in found), output_format, "")
    correlations, ratios = [each.correlation for each in found], [each.amplitude_ratio for each in found]
    note(
        f"{len(found)} functions in {passband.band}: correlation {median(correlations):.4f} at the median "
        f"and {min(correlations):.4f} at least; amplitude ratio {min(ratios):.2f} to {max(ratios):.2f}."
    )


COMMANDS = (greens,)
