"""Options that the commands for moment tensors and Green's functions share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from seisledger.cli.options import Command
from seisledger.domain.errors import Refusal

if TYPE_CHECKING:
    from seisledger.domain.earth import VelocityModel
    from seisledger.domain.tensors import Band, GreensFiles, PreparedFiles
    from seisledger.projections.store import Store
    from seisledger.science.tensor.greens import Supplied

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def _band(context: click.Context, parameter: click.Parameter, text: str | None) -> "Band | None":
    if text is None:
        return None
    import msgspec

    from seisledger.domain.tensors import Band

    parts = [part.strip() for part in text.split(",")]
    if not 2 <= len(parts) <= 4:
        raise click.BadParameter(f"{text!r} is not like 0.02,0.05")
    try:
        return msgspec.convert(dict(zip(Band.__struct_fields__, parts, strict=False)), Band, strict=False)
    except msgspec.ValidationError as error:
        raise click.BadParameter(f"{text!r}: {error}") from None


def _numbers(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[float]:
    try:
        return sorted({float(part) for text in texts for part in text.split(",")})
    except ValueError:
        raise click.BadParameter(f"{','.join(texts)!r} is not like 8,10,12.5") from None


def _model(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> "str | VelocityModel | None":
    if text is None or text in ("ak135", "iasp91"):
        return text
    from seisledger.formats.reading import read_velocity_model

    return read_velocity_model(Path(text))


def _shifts(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    pairs = (part.partition("=") for text in texts for part in text.split(","))
    try:
        return {name.strip().upper(): float(seconds) for name, _, seconds in pairs}
    except ValueError:
        raise click.BadParameter(f"{','.join(texts)!r} is not like CMB=1,SAO=-2.5") from None


shifts_option = click.option(
    "--shifts",
    "shifts_s",
    metavar="STA=SECONDS,...",
    multiple=True,
    callback=_shifts,
    help="How much later than the synthetics these records are.",
)
band_option = click.option(
    "--band", metavar="LOW,HIGH[,ORDER,PASSES]", callback=_band, help="A Butterworth band-pass, in Hz."
)
model_option = click.option(
    "--model", metavar="FILE|ak135|iasp91", callback=_model, help="The velocity model."
)
depths_option = click.option("--depths", "depths_km", metavar="KM,...", multiple=True, callback=_numbers)
distances_option = click.option(
    "--distances", "distances_km", metavar="KM,...", multiple=True, required=True, callback=_numbers
)


def supplied_options(command: Command) -> Command:
    command = click.option(
        "--unit",
        type=click.FloatRange(1e-40, 1e10),
        default=1e-15,
        metavar="M_PER_NM",
        help="What a sample of 1 stands for.  [default: 1e-15, a cm for 1e20 dyne cm]",
    )(command)
    return click.option(
        "--filtered",
        metavar="LOW,HIGH[,ORDER,PASSES]",
        callback=_band,
        help="The band-pass that the files have been through, by default of order 3 both ways.",
    )(command)


def read_greens(folder: Path, filtered: "Band | None", unit: float) -> "tuple[bytes, Supplied]":
    from seisledger.formats.greens import greens_in
    from seisledger.formats.sac_folder import pack
    from seisledger.science.tensor.agreement import seem_filtered
    from seisledger.science.tensor.greens import Supplied

    if not unit > 0:
        raise click.BadParameter("--unit must be a number")
    sets = greens_in(packed := pack(folder), str(folder), unit)
    if not filtered and seem_filtered(sets):
        raise Refusal(
            f"{folder}: the Green's functions begin before any wave could, so they have been filtered; "
            "say how with --filtered LOW,HIGH"
        )
    return packed, Supplied(sets, filtered)


def store_greens(store: "Store", folder: Path, filtered: "Band | None", unit: float) -> "GreensFiles":
    from seisledger.domain.tensors import GreensFiles

    return GreensFiles(_archived(store, folder, read_greens(folder, filtered, unit)[0]), filtered, unit)


def store_records(store: "Store", folder: Path, filtered: "Band", metres: float) -> "PreparedFiles":
    from seisledger.domain.tensors import PreparedFiles
    from seisledger.formats.prepared_records import records_in
    from seisledger.formats.sac_folder import pack

    records_in(packed := pack(folder), str(folder), metres)
    return PreparedFiles(_archived(store, folder, packed), filtered, metres)


def _archived(store: "Store", folder: Path, packed: bytes) -> str:
    from seisledger.cli.stores import local_user
    from seisledger.commands.folders import archive_folder
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    name = folder.resolve().name.encode(errors="replace").decode()
    return execute(
        store, Author(local_user(), f"import of {name}"), lambda work: archive_folder(work, name, packed)
    )
