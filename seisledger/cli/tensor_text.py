"""Moment tensors as rows and as text."""

import json

import click
import msgspec

from seisledger.cli.terminal import Column, Row, print_rows, printable
from seisledger.domain.studies import StudyRecord
from seisledger.domain.tensors import MomentTensor
from seisledger.domain.time import iso

_ELEMENTS = ("mxx_nm", "myy_nm", "mzz_nm", "mxy_nm", "mxz_nm", "myz_nm")
COLUMNS = (
    Column("study_id", "Study"),
    Column("event_id", "Event"),
    Column("time"),
    Column("constraint", "Kind"),
    Column("mw", "Mw", 2),
    Column("depth_km", "Depth km", 1),
    Column("planes", "Planes"),
    Column("double_couple_percent", "DC %", 0),
    Column("clvd_percent", "CLVD %", 0),
    Column("isotropic_percent", "ISO %", 0),
    Column("variance_reduction_percent", "VR %", 1),
    Column("station_count", "Sta", 0),
    *(Column(f"{angle}{number}_deg") for number in (1, 2) for angle in ("strike", "dip", "rake")),
    *map(Column, ("moment_nm", *_ELEMENTS, "epsilon", "k")),
    Column("reason", "No solution"),
)
_STATIONS = (
    Column("station", "Station"),
    Column("components", "Used"),
    Column("distance_km", "Distance km", 0),
    Column("azimuth_deg", "Azimuth", 0),
    Column("duration_s", "Window s", 0),
    Column("shift_s", "Shift s", 1),
    Column("snr", "SNR", 1),
    Column("variance_reduction_percent", "VR %", 1),
)
_DEPTHS = (
    Column("depth_km", "Depth km", 1),
    Column("variance_reduction_percent", "VR %", 1),
    Column("mw", "Mw", 2),
    Column("double_couple_percent", "DC %", 0),
    Column("plane", "Plane"),
)


def row_of(study: StudyRecord) -> Row:
    row = {"study_id": study.id, "event_id": study.subject}
    if study.result is None:
        return row | {"reason": study.summary}
    tensor = study.result_as(MomentTensor)
    planes = tensor.source.planes
    return {
        **row,
        **study.result,
        **study.result["source"],
        **dict(zip(_ELEMENTS, tensor.source.elements_nm, strict=True)),
        **{
            name.replace("_", f"{number}_"): angle
            for number, plane in enumerate(planes, 1)
            for name, angle in msgspec.structs.asdict(plane).items()
        },
        "time": iso(tensor.origin.time_ns),
        "planes": f"{planes[0]} {planes[1]}",
        "station_count": len(tensor.stations),
    }


def print_solution(study: StudyRecord, output_format: str) -> None:
    """Raises Inconclusive if it has none."""
    tensor = study.result_as(MomentTensor)
    if output_format == "json":
        click.echo(
            json.dumps({"study_id": study.id, "event_id": study.subject, **(study.result or {})}, indent=2)
        )
    elif output_format == "csv":
        print_rows(COLUMNS, [row_of(study)], "csv", "")
    else:
        for name, text in _facts(study, tensor):
            click.echo(f"{name:<13}{printable(text)}")
        for columns, values in ((_STATIONS, tensor.stations), (_DEPTHS, tensor.depths)):
            click.echo()
            print_rows(columns, map(msgspec.structs.asdict, values), "table", "")


def _facts(study: StudyRecord, tensor: MomentTensor) -> list[tuple[str, str]]:
    source, spread = tensor.source, tensor.bootstrap
    elements = zip(_ELEMENTS, source.elements_nm, strict=True)
    axes = zip("TNP", source.axes, strict=True)
    facts = [
        ("Study", f"{study.id} of {study.subject}, {iso(tensor.origin.time_ns)}"),
        ("Size", f"Mw {source.mw:.2f}, {source.moment_nm:.3g} N m, at a depth of {tensor.depth_km:g} km"),
        ("Planes", f"{source.planes[0]} and {source.planes[1]} (strike/dip/rake)"),
        ("Axes", ", ".join(f"{name} {a.azimuth_deg:.0f}/{a.plunge_deg:.0f}" for name, a in axes)),
        ("Tensor, N m", ", ".join(f"{name[1:3]} {value:.3g}" for name, value in elements)),
        (
            "Parts",
            f"{source.double_couple_percent:.0f}% double couple, {source.clvd_percent:.0f}% CLVD, "
            f"{source.isotropic_percent:.0f}% isotropic; epsilon {source.epsilon:.2f}, k {source.k:.2f}",
        ),
        (
            "Fit",
            f"variance reduction {tensor.variance_reduction_percent:.1f}%, "
            f"condition number {tensor.condition_number:.1f}, gap {tensor.azimuthal_gap_deg:.0f}°",
        ),
        (
            "Method",
            f"{tensor.constraint}, {tensor.motion} in {tensor.band}, Green's functions {tensor.greens}",
        ),
    ]
    if spread:
        named = {"epsilon": spread.epsilon, "k": spread.k, "Mw": spread.mw, "depth": spread.depth_km}
        ranges = ", ".join(f"{name} {low:.3g} to {high:.3g}" for name, (low, high) in named.items())
        facts.append((f"{100 * spread.confidence:g}% bounds", f"{ranges} km, from {spread.samples} samples"))
    facts += [("Left out", f"{each.station}: {each.reason}") for each in tensor.left_out]
    return facts + [("Caution", each) for each in tensor.cautions]
