"""The commands that study how well the network and its review perform."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import format_option, span_options, store_options, time_callback
from seisledger.cli.studies import overrides_option, run_study
from seisledger.cli.terminal import Column, Row, print_rows

if TYPE_CHECKING:
    from seisledger.domain.performance import Capability, NoiseDensity
    from seisledger.domain.studies import Overrides

_NOISE_COLUMNS = (
    Column("channel", "Channel"),
    Column("period_s", "Period s", 3),
    Column("low_db", "10% dB", 1),
    Column("median_db", "Median dB", 1),
    Column("high_db", "90% dB", 1),
    Column("low_model_db", "Low model", 1),
    Column("high_model_db", "High model", 1),
)
_STATION_COLUMNS = (
    Column("station", "Station"),
    Column("recorded_h", "Hours", 1),
    Column("detections", "Detections", 0),
    Column("associated", "Associated", 0),
    Column("events", "Events", 0),
    Column("detected", "Detected", 0),
    Column("time_residual_s_median", "P res s", 2),
    Column("time_residual_s_spread", "±", 2),
    Column("azimuth_residual_deg_median", "Az res", 0),
    Column("azimuth_residual_deg_spread"),
    Column("magnitude_residual_median", "Mag res", 2),
    Column("magnitude_residual_spread"),
    Column("threshold_magnitude", "Threshold", 2),
    Column("threshold_uncertainty", "±", 2),
    Column("threshold_distance_deg", "At deg", 2),
    Column("threshold_level"),
    Column("threshold_spread"),
    Column("no_threshold", "No threshold, because"),
    Column("warnings", "Warnings"),
)
_CELL_COLUMNS = (
    Column("latitude", "Lat", 3),
    Column("longitude", "Lon", 3),
    Column("magnitude", "Threshold", 2),
    Column("with_all", "With all", 2),
    Column("probability", "Probability", 2),
    Column("error_km", "Err km", 1),
)
_SITE_COLUMNS = (Column("station", "Station"), Column("level", "log A/T", 2), Column("basis", "Basis"))
_SHIFTS = {
    "distance_km": "Moved km",
    "depth_shift_km": "Depth km",
    "time_shift_s": "Time s",
    "magnitude_shift": "Mag",
}
_REVIEW_COLUMNS = (
    Column("stage", "Stage"),
    Column("analyst", "Analyst"),
    *(Column(name, name.title(), 0) for name in ("accepted", "changed", "built", "rejected", "merged")),
    *(Column(name, name.title(), 2) for name in ("recall", "precision")),
    *(Column(f"arrivals_{name}", name.title(), 0) for name in ("added", "removed", "renamed", "revised")),
    *(Column(f"{name}_median", heading, 2) for name, heading in _SHIFTS.items()),
    *(Column(f"{name}_ninetieth") for name in _SHIFTS),
)
_SHOWN_ACROSS = 12


@click.group()
@store_options
def performance() -> None:
    """Study noise, stations, the network's capability, and the review."""


@performance.command()
@click.argument("patterns", metavar="[CHANNEL]...", nargs=-1)
@span_options
@overrides_option
@format_option
@store_options
def noise(
    patterns: tuple[str, ...], start: int | None, end: int | None, overrides: "Overrides", output_format: str
) -> None:
    """Probability densities of noise, beside Peterson's models.

    A channel is NET.STA.LOC.CHA, with * and ?; by default all. The table shows whole octaves, and the other
    formats every period.
    """
    from seisledger.cli.stores import open_store
    from seisledger.domain.performance import NoiseDensity
    from seisledger.processors.performance.noise import NOISE, NoiseRequest, channels_like

    with open_store() as store:
        channels = channels_like(store.view(), patterns, start, end)
        studies = [run_study(store, NOISE, NoiseRequest(name, start, end), overrides) for name in channels]
    found = [study.result_as(NoiseDensity) for study in studies if study.result or len(studies) == 1]
    for study in (study for study in studies if study.result is None):
        click.echo(f"{study.subject}: {study.summary}", err=True)
    rows = (row for density in found for row in _noise_rows(density, output_format == "table"))
    print_rows(_NOISE_COLUMNS, rows, output_format, "No densities.")
    sys.exit(0 if found else 1)


def _noise_rows(density: "NoiseDensity", octaves_only: bool) -> Iterator[Row]:
    from math import log2

    from seisledger.science.peterson import models_at

    for each in density.bins:
        if not octaves_only or round(log2(each.period_s), 2).is_integer():
            low, high = (not density.is_pressure and models_at(each.period_s)) or (None, None)
            yield _flat(each) | {"channel": density.channel, "low_model_db": low, "high_model_db": high}


@performance.command()
@span_options
@click.option(
    "--bulletin", metavar="NAME", help="An issued or imported one.  [default: events as they stand]"
)
@click.option("--region", metavar="NAME", help="Only its events.")
@overrides_option
@format_option
@store_options
def stations(
    start: int | None,
    end: int | None,
    bulletin: str | None,
    region: str | None,
    overrides: "Overrides",
    output_format: str,
) -> None:
    """Each station's detections, residuals, and the magnitude that it detects half of the time."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.performance import StationStatistics
    from seisledger.processors.performance.stations import STATISTICS, StatisticsRequest

    with open_store() as store:
        study = run_study(store, STATISTICS, StatisticsRequest(start, end, bulletin, region), overrides)
    found = study.result_as(StationStatistics).stations
    rows = (_flat(each) | {"warnings": "; ".join(each.warnings) or None} for each in found)
    print_rows(_STATION_COLUMNS, rows, output_format, "No stations.")


@performance.command()
@click.option(
    "--at", metavar="TIME", callback=time_callback, help="Data time.  [default: the end of the data]"
)
@click.option("--without", metavar="[NET.]STA", multiple=True, help="Leave a station out.")
@click.option("--magnitude", type=float, metavar="M", help="Also give the probability of detecting it.")
@click.option("--box", type=float, nargs=4, metavar="S N W E", help="[default: around the stations]")
@click.option("--place", type=float, nargs=2, metavar="LAT LON", help="One place instead of a map.")
@click.option(
    "--basis",
    type=click.Choice(["noise", "bulletin"], case_sensitive=False),
    help="Of stations' thresholds.  [default: noise, where it can be measured]",
)
@overrides_option
@format_option
@store_options
def capability(
    at: int | None,
    without: tuple[str, ...],
    magnitude: float | None,
    box: tuple[float, float, float, float] | None,
    place: tuple[float, float] | None,
    basis: Any,
    overrides: "Overrides",
    output_format: str,
) -> None:
    """A map of the smallest magnitude that the network would detect."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.performance import Capability
    from seisledger.processors.performance.capability import CAPABILITY, CapabilityRequest

    if box and place:
        raise click.UsageError("give --box or --place, not both")
    box = (place[0], place[0], place[1], place[1]) if place else box
    with open_store() as store:
        request = CapabilityRequest(at, tuple(sorted(without)), magnitude, box, basis)
        found = run_study(store, CAPABILITY, request, overrides).result_as(Capability)
    if output_format == "table":
        print_rows(_SITE_COLUMNS, map(_flat, found.stations), "table", "")
        click.echo()
    if output_format == "table" and len(found.magnitudes) > 1:
        _print_map(found)
    else:
        print_rows(_CELL_COLUMNS, _cell_rows(found), output_format, "")


def _cell_rows(found: "Capability") -> Iterator[Row]:
    places = ((north, east) for north in found.latitudes for east in found.longitudes)
    for number, (north, east) in enumerate(places):
        yield {
            "latitude": north,
            "longitude": east,
            "magnitude": found.magnitudes[number],
            "error_km": found.errors_km[number],
            "with_all": found.with_all[number] if found.with_all else None,
            "probability": found.probabilities[number] if found.probabilities else None,
        }


def _print_map(found: "Capability") -> None:
    across, cells = len(found.longitudes), found.probabilities or found.magnitudes
    step = -(-max(across, len(found.latitudes)) // _SHOWN_ACROSS)
    shown, ranks = (range(min(step, n) // 2, n, step) for n in (across, len(found.latitudes)))
    digits = 1 + bool(found.probabilities)
    columns = [
        Column("north", "Lat \\ Lon", 2),
        *(Column(str(n), f"{found.longitudes[n]:.2f}", digits) for n in shown),
    ]
    rows = (
        {"north": found.latitudes[row]} | {str(n): cells[row * across + n] for n in shown}
        for row in reversed(ranks)
    )
    click.echo(
        "Probability of detection:"
        if found.probabilities
        else f"Magnitude detected with {found.confidence:.0%}:"
    )
    print_rows(columns, rows, "table", "")


@performance.command()
@span_options
@click.option(
    "--against",
    type=click.Choice(["automatic", "previous"], case_sensitive=False),
    default="automatic",
    show_default=True,
    help="With previous, each stage against what it was given.",
)
@format_option
@store_options
def review(start: int | None, end: int | None, against: Any, output_format: str) -> None:
    """The automatic bulletin against the reviewed one, by stage and analyst. Shifts are medians."""
    from seisledger.cli.stores import open_store
    from seisledger.domain.performance import ReviewStatistics
    from seisledger.processors.performance.review import REVIEW, ReviewRequest

    with open_store() as store:
        found = run_study(store, REVIEW, ReviewRequest(start, end, against)).result_as(ReviewStatistics)
    print_rows(_REVIEW_COLUMNS, map(_flat, found.rows), output_format, "")


def _flat(value: Any) -> dict[str, Any]:
    """A field of a field is named `outer_inner`."""
    row: dict[str, Any] = {}
    for name in value.__struct_fields__:
        if hasattr(own := getattr(value, name), "__struct_fields__"):
            row |= {f"{name}_{inner}": each for inner, each in _flat(own).items()}
        else:
            row[name] = own
    return row


COMMANDS = (performance,)
