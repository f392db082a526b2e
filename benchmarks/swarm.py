"""A swarm of 2,000 events a day, and of ten times that: whether it is kept up with, and how costs grow."""

import argparse
import json
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from benchmarks.figures import Section, figure
from benchmarks.hurried import hurried_server
from benchmarks.running import Measured, Rows, matches, read_rows, seisledger
from seisledger.domain.time import MINUTE, SECOND, parse_iso
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation

SECTION = Section(
    title="A swarm",
    method="Twelve simulated stations of 3 channels at 40 Hz, and events from magnitude 1.5 up on one small "
    "fault. `run` processes files of three lengths, each twice the last. CPU is given beyond that of a "
    "run on two minutes, so that starting does not flatter the growth. Then the denser swarm streams into "
    "`serve` under a fast clock, as in the soak. An event is found if one lies within 2 s and 15 km.",
    seconds=280,
    remark="Most of the events that are missed never reach association: their P waves come in the coda "
    "of the event before, where the power detector does not trigger.",
)
STATIONS, _MOST_SPEED = 12, 60
_SHORTEST_MINUTES = {2000: 60, 20_000: 15}
_NOISE_OF_TIMING = 1.15


def plan_of(per_day: int) -> Plan:
    return Plan(STATIONS, events_per_day=0, swarm_per_day=per_day)


def process(folder: Path, per_day: int, minutes: float) -> Measured:
    write_files(Simulation(plan_of(per_day)), folder / "made", round(minutes * MINUTE))
    inputs = folder / "made" / "waveforms", folder / "made" / "stations.xml"
    return seisledger(folder / "store", "run", *inputs, "--format", "csv")


def stations_with_p(folder: Path) -> Counter[str]:
    """For each true event, where something was detected within half a second of its first P."""
    detected, counts = defaultdict(list), Counter[str]()
    for row in seisledger(folder / "store", "detections", "--format", "csv").rows:
        detected[row["station"]].append(parse_iso(row["time"]))
    for arrival in map(json.loads, (folder / "made" / "arrivals.jsonl").read_text().splitlines()):
        if arrival["first_p"]:
            apart_ns = np.abs(np.array(detected[arrival["station"]]) - parse_iso(arrival["time"]))
            counts[arrival["event_id"]] += bool((apart_ns < SECOND / 2).any())
    return counts


def completeness(name: str, folder: Path, found: Rows) -> None:
    truth, picked = read_rows(folder / "made" / "events.csv"), stations_with_p(folder)
    paired = {match.reference["event_id"] for match in matches(found, truth, 2, 15)}
    large = {row["event_id"] for row in truth if float(row["magnitude"]) >= 2.5}
    seen = {row["event_id"] for row in truth if picked[row["event_id"]] >= STATIONS / 2}
    figure(
        f"{name}: events found",
        f"{len(paired)} of {len(truth)} ({len(paired) / len(truth):.0%}), "
        f"and {len(found) - len(paired)} others; "
        f"{len(paired & large)} of the {len(large)} from magnitude 2.5; "
        f"{len(paired & seen)} of the {len(seen)} whose P was detected at half the stations",
    )


def from_files(scratch: Path, per_day: int, shortest: float, start_cpu_s: float) -> None:
    name, lengths = f"{per_day:,} a day", [shortest, 2 * shortest, 4 * shortest]
    runs = [process(scratch / f"{per_day}-{minutes}", per_day, minutes) for minutes in lengths]
    speed = 60 * lengths[-1] / runs[-1].wall_s
    figure(f"{name}: `run` on {lengths[-1]:g} minutes", f"{speed:.0f} times real time", "over 1", speed > 1)
    of_lengths = f"for {', '.join(f'{minutes:g}' for minutes in lengths)} minutes"
    for what, unit, values, slack in (
        ("CPU", "s", [run.cpu_s - start_cpu_s for run in runs], _NOISE_OF_TIMING),
        ("peak memory", "MB", [run.peak_mb for run in runs], 1),
    ):
        growth = values[2] / values[1]
        measured = (
            f"{', '.join(f'{value:.0f}' for value in values)} {unit}; the last doubling: {growth:.2f} times"
        )
        figure(f"{name}: {what} {of_lengths}", measured, f"at most {2 * slack:g} times", growth <= 2 * slack)
    completeness(name, scratch / f"{per_day}-{lengths[-1]}", runs[-1].rows)


def live(scratch: Path, per_day: int, minutes: float) -> None:
    with hurried_server(scratch / "live", plan := plan_of(per_day)) as server:
        began = time.monotonic()
        gauges = server.stream(plan, round(minutes * MINUTE), _MOST_SPEED)
        wall_s = time.monotonic() - began
    name = f"{per_day:,} a day, live for {minutes:g} minutes in {wall_s:.0f} s"
    lags = [part.max() for part in np.array_split([gauge.lag_s for gauge in gauges], 3)]
    measured = f"{', '.join(f'{lag:.0f}' for lag in lags)} s of data time"
    figure(f"{name}: longest lag in each third", measured, "under 5 minutes", max(lags) < 300)
    middle, last = gauges[len(gauges) // 2], gauges[-1]
    cores = (last.cpu_s - middle.cpu_s) / (last.data_s - middle.data_s)
    figure("its CPU in the second half", f"{cores:.2f} s for a second of data", "under 1", cores < 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies all lengths")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        start_cpu_s = process(scratch / "start", 2000, 2).cpu_s
        for per_day, minutes in _SHORTEST_MINUTES.items():
            from_files(scratch, per_day, options.scale * minutes, start_cpu_s)
        live(scratch, max(_SHORTEST_MINUTES), options.scale * 20)


if __name__ == "__main__":
    main()
