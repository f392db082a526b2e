"""The commands that try a change on the past, and say what it changed."""

import sys
from pathlib import Path
from typing import Any

import click

from seisledger.cli.options import (
    EXISTING_PATH,
    Command,
    as_of_option,
    format_option,
    span_options,
    store_options,
)
from seisledger.domain.time import Span

_SLOWEST, _FASTEST = 0.001, 1e6


def _tolerance_options(command: Command) -> Command:
    above_zero = click.FloatRange(0, min_open=True)
    seconds = click.option(
        "--seconds", type=above_zero, help="How far apart a pair's origin times may be.  [default: 15]"
    )
    km = click.option("--km", type=above_zero, help="How far apart its epicentres may be.  [default: 100]")
    return seconds(km(command))


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _span(start: int | None, end: int | None) -> Span:
    span = Span.between(start, end)
    if span.start_ns >= span.end_ns:
        raise click.UsageError("--end must be after --start")
    return span


def _speed(context: click.Context, parameter: click.Parameter, text: str) -> float | None:
    if text.lower() == "max":
        return None
    try:
        if _SLOWEST <= (speed := float(text.lower().removesuffix("x"))) <= _FASTEST:
            return speed
    except ValueError:
        pass
    raise click.BadParameter(f"give a number from {_SLOWEST} to {_FASTEST:.0f}, where 1 is real time, or max")


def _assignment(text: str, option: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not value.strip():
        raise click.BadParameter(f"{text!r} has no value, as detection.threshold=8 has", param_hint=option)
    return key.strip(), value


@click.command()
@click.argument("a")
@click.argument("b", default="now")
@_tolerance_options
@span_options
@click.option("--check", is_flag=True, help="Exit with 1 unless the bulletins are identical.")
@format_option
@store_options
def compare(
    a: str,
    b: str,
    seconds: float | None,
    km: float | None,
    start: int | None,
    end: int | None,
    check: bool,
    output_format: str,
) -> None:
    """Pair the events of two bulletins: which B missed, which are extra, and how the others shifted.

    \b
    Each is a bulletin file, or STORE[#STAGE][@MOMENT]. For the store of --store, give
    only STAGE, MOMENT or STAGE@MOMENT. A moment is a log position, a time of recording or now.
    """
    from seisledger.cli.bulletins import named_bulletin, print_comparison
    from seisledger.projections.bulletins import around, compare_bulletins
    from seisledger.science.comparison import Tolerance

    span, tolerance = _span(start, end), Tolerance(**_given(seconds=seconds, km=km))
    first, second = (named_bulletin(text, around(span, tolerance)) for text in (a, b))
    comparison = compare_bulletins(first, second, tolerance, span)
    print_comparison(comparison, output_format)
    sys.exit(1 if check and not comparison.identical else 0)


@click.command()
@click.option(
    "--to",
    "folder",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path),
    help="A new or empty folder.",
)
@click.option("--to-database", "url", metavar="URL", help="An empty PostgreSQL database for the new log.")
@click.option(
    "--speed",
    metavar="N|max",
    default="max",
    show_default=True,
    callback=_speed,
    help="N times real time, or flat out.",
)
@span_options
@click.option(
    "--station", "stations", metavar="[NET.]STA", multiple=True, help="Only these; * and ? match any."
)
@as_of_option
@click.option("--analysts", "everybody", is_flag=True, help="Also do the analysts' actions again.")
@click.option("--analyst", "analysts", metavar="NAME", multiple=True, help="Only this analyst's actions.")
@click.option("--config", "configuration", type=EXISTING_PATH, help="What if this had been loaded instead?")
@click.option(
    "--set", "settings", metavar="STEP.PARAMETER=VALUE", multiple=True, help="What if only this differed?"
)
@click.option("--vary", metavar="STEP.PARAMETER=VALUES", help="Tabulate over 4,6,8 or FIRST:LAST:STEP.")
@click.option("--reference", metavar="BULLETIN", help="What to compare with, named as for `compare`.")
@_tolerance_options
@format_option
@store_options
def replay(folder: Path, url: str | None, vary: str | None, **given: Any) -> None:
    """Feed the store's recorded inputs to a new store, process them there, and print its bulletin.

    They come in their original order, with the configuration of their time. The store is only read.
    """
    from seisledger.cli.bulletins import named_bulletin
    from seisledger.cli.replaying import Replays
    from seisledger.cli.stores import read_named_store
    from seisledger.config.files import read_configurations
    from seisledger.projections.bulletins import around
    from seisledger.replay.script import script_of
    from seisledger.replay.selection import Selection
    from seisledger.replay.what_if import WhatIf, parse_value, parse_values
    from seisledger.science.comparison import Tolerance

    if vary is not None:
        key, written = _assignment(vary, "--vary")
        try:
            values = parse_values(written)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--vary") from None
        if url:
            raise click.UsageError("--vary makes a store for each value, so it cannot use --to-database")
    assigned = (_assignment(text, "--set") for text in given["settings"])
    configurations = read_configurations(given["configuration"]) if given["configuration"] else {}
    what_if = WhatIf(configurations, {name: parse_value(text) for name, text in assigned})
    stations = tuple(name.strip() for text in given["stations"] for name in text.split(","))
    analysts = given["analysts"] or (("*",) if given["everybody"] else ())
    selection = Selection(_span(given["start"], given["end"]), stations, analysts)
    tolerance = Tolerance(**_given(seconds=given["seconds"], km=given["km"]))
    reference = (
        named_bulletin(given["reference"], around(selection.span, tolerance)) if given["reference"] else None
    )
    with read_named_store() as source:
        until = source.log.head() if given["as_of"] is None else source.view(given["as_of"]).position
        script = script_of(source, selection, until)
        replays = Replays(script, given["speed"], reference, tolerance, given["output_format"])
        succeeded = (
            replays.once(folder, url, what_if)
            if vary is None
            else replays.varying(folder, what_if, key, values)
        )
    sys.exit(0 if succeeded else 1)


COMMANDS = (replay, compare)
