"""The `simulate` command."""

import math
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from seisledger.cli.options import store_options
from seisledger.cli.terminal import note, progress_bars
from seisledger.domain.time import HOUR, SECOND, parse_iso

_LONGEST = timedelta(days=366)
_STARTS = parse_iso("1970-01-02"), parse_iso("2100-01-01")


def _duration(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    import msgspec

    if text is None:
        return None
    try:
        length = msgspec.convert(text.strip().upper(), timedelta)
    except msgspec.ValidationError:
        raise click.BadParameter(f"{text!r} is not a duration like PT90S, PT10M, PT1H or P2D") from None
    if length.microseconds or not timedelta(0) < length <= _LONGEST:
        raise click.BadParameter(f"it must be whole seconds, from PT1S to P{_LONGEST.days}D")
    return int(length.total_seconds()) * SECOND


def _start(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    try:
        start_ns = None if text is None else parse_iso(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time like 2026-01-31T12:00:00Z") from None
    if start_ns is not None and (start_ns % SECOND or not _STARTS[0] <= start_ns < _STARTS[1]):
        raise click.BadParameter("it must be a whole second between 1970 and 2100")
    return start_ns


def _address(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[str, int] | None:
    if text is None:
        return None
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
        raise click.BadParameter(f"{text!r} is not an address like 127.0.0.1:8041")
    return host.strip("[]") or "127.0.0.1", int(port)


def _speed(context: click.Context, parameter: click.Parameter, speed: float | None) -> float | None:
    if speed is not None and (math.isnan(speed) or speed <= 0):
        raise click.BadParameter("it must be above 0")
    return speed


@click.command()
@click.option("--out", metavar="DIR", type=click.Path(file_okay=False, path_type=Path), help="A new folder.")
@click.option("--stations", type=int, help="Three-component stations.  [default: 10]")
@click.option(
    "--duration", "duration_ns", metavar="PT1H", callback=_duration, help="[default: PT1H, or endless live]"
)
@click.option("--seed", type=int, help="The same seed and options give the same bytes.  [default: 1]")
@click.option(
    "--start", "start_ns", metavar="TIME", callback=_start, help="[default: 2024-03-14, or now live]"
)
@click.option(
    "--preset",
    type=click.Choice(["regional-earthquake", "teleseism", "explosion"], case_sensitive=False),
    help="One known event; other options change it.",
)
@click.option(
    "--scale",
    type=click.Choice(["local", "regional", "global"], case_sensitive=False),
    help="[default: local]",
)
@click.option("--arrays", type=int, help="Seismic arrays of nine elements.")
@click.option("--infrasound", type=int, help="Infrasound arrays of seven elements.")
@click.option("--hydroacoustic", type=int, help="Hydrophone triads.")
@click.option("--channels", type=int, help="In all, at the stations: 3 to 9 each.")
@click.option(
    "--sample-rate", "sample_rate_hz", metavar="HZ", type=int, help="Of seismometers.  [default: 40]"
)
@click.option("--events-per-day", type=float, help="[default: 240, 144 or 96, by scale]")
@click.option("--swarm-per-day", type=float, help="Further events, all on one small fault.")
@click.option("--least-magnitude", type=float, help="[default: 1.5, 2.8 or 4.8, by scale]")
@click.option("--explosion-share", type=float, help="Of the events outside the swarm.  [default: 0.1]")
@click.option("--faults-per-day", type=float, help="Gaps, spikes, delays and clock errors at each site.")
@click.option("--noise-level", type=float, help="From Peterson's low model (0) to his high one (1).")
@click.option("--scatter", type=float, help="Of times and amplitudes about the model.  [default: 1]")
@click.option(
    "--seedlink", metavar="PORT", type=click.IntRange(0, 65535), help="Serve SeedLink on 127.0.0.1."
)
@click.option("--cd11", metavar="[HOST:]PORT", callback=_address, help="Send to a CD-1.1 receiver.")
@click.option(
    "--speed", metavar="N", type=float, callback=_speed, help="Replay at N times real time, or inf."
)
@click.option(
    "--packet-seconds", type=click.IntRange(1, 60), default=10, show_default=True, help="When streaming."
)
@store_options
def simulate(
    out: Path | None,
    duration_ns: int | None,
    preset: str | None,
    seedlink: int | None,
    cd11: tuple[str, int] | None,
    speed: float | None,
    packet_seconds: int,
    **choices: Any,
) -> None:
    """Simulate a network and its events, into files or as a stream.

    DIR gets waveforms/ and stations.xml for `run`, and the truth: events.csv, arrivals.jsonl and
    faults.jsonl. With --seedlink or --cd11 the waveforms are streamed instead. No store is used.
    """
    streaming = seedlink is not None or cd11 is not None
    if seedlink is not None and cd11:
        raise click.UsageError("give --seedlink or --cd11, not both")
    if not streaming and (out is None or speed):
        raise click.UsageError(
            "--speed needs --seedlink or --cd11" if out else "give --out, --seedlink or --cd11"
        )

    from msgspec.structs import replace

    from seisledger.simulation.files import write_files
    from seisledger.simulation.plan import Plan
    from seisledger.simulation.presets import PRESETS
    from seisledger.simulation.records import Simulation

    chosen = {name: value for name, value in choices.items() if value is not None}
    if streaming and "start_ns" in chosen:
        speed = speed or 1.0
    plan, usual_ns = PRESETS[preset] if preset else (Plan(), HOUR)
    if preset or speed or not streaming:
        duration_ns = duration_ns or usual_ns
    if streaming and not speed:
        chosen["start_ns"] = time.time_ns() // SECOND // packet_seconds * packet_seconds * SECOND
    simulation = Simulation(replace(plan, **chosen))
    if out:
        with progress_bars() as bars:
            events = write_files(
                simulation, out, duration_ns, not streaming, lambda done, total: bars("simulate", done, total)
            )
        channels = sum(len(site.channels) for site in simulation.sites)
        counted = f", events: {events}" if duration_ns else ""
        note(f"Simulated sites: {len(simulation.sites)}, channels: {channels}{counted}. See {out}.")
    if streaming:
        from seisledger.cli.simulated_streams import stream
        from seisledger.simulation.streaming import Schedule

        end_ns = simulation.plan.start_ns + duration_ns if duration_ns else None
        stream(simulation, Schedule(packet_seconds * SECOND, end_ns, speed), seedlink or 0, cd11)


COMMANDS = (simulate,)
