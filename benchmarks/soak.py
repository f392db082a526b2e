"""Whether a server's memory, file handles and work stay level over hours of live data."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.figures import Section, figure
from benchmarks.hurried import Gauge, Hurried, hurried_server
from seisledger.domain.time import HOUR, MINUTE, iso
from seisledger.simulation.plan import Plan

SECTION = Section(
    title="Soak",
    method="A simulated network with a swarm of 2,000 events a day streams CD-1.1 into `serve`. Both keep to "
    "a fast clock, so the data count as live and all timers fire as often, for the data, as they "
    "would. A client meanwhile asks for events, waveforms, the status and the metrics, on a new connection "
    "each time. Memory is resident; handles include the private NATS server's. The run is cut into "
    "four equal parts; the first includes the start.",
    seconds=1100,
    remark="Memory rises for the first 90 minutes of data or so, and then stays level. `--speed 1 --hours 2` "
    "takes two real hours. A fast clock hides what only wall time brings.",
)
_MOST_GROWTH = 1.05
_SPARE_HANDLES = 5


def browse(server: Hurried) -> None:
    start, end = (iso(server.clock() - back * MINUTE).removesuffix("Z") for back in (3, 1))
    server.query("{ systemStatus { problems } events(first: 20) { nodes { id time } } }")
    server.get(f"/fdsnws/dataselect/1/query?station=S001&start={start}&end={end}")
    server.get(f"/fdsnws/event/1/query?start={start}")
    server.get("/ready")


def report(gauges: list[Gauge]) -> None:
    edges = np.linspace(0, gauges[-1].data_s, 5)[1:-1]
    parts = np.split(np.array(gauges), np.searchsorted([gauge.data_s for gauge in gauges], edges))
    quarters = [Gauge(*part.T) for part in parts]

    def listed(values: list[float]) -> str:
        return ", ".join(f"{value:.0f}" for value in values)

    for name, field in (("the server's", "memory_mb"), ("NATS's", "nats_mb")):
        memory = [np.median(getattr(quarter, field)) for quarter in quarters]
        is_level, target = memory[3] <= _MOST_GROWTH * memory[2], "the last within 5% of the third"
        figure(f"{name} median memory in each part", f"{listed(memory)} MB", target, is_level)
    for name, field in (("file handles", "files"), ("threads", "threads")):
        counts = [np.median(getattr(quarter, field)) for quarter in quarters]
        is_level = counts[3] <= counts[1] + _SPARE_HANDLES
        figure(f"median {name} in each part", listed(counts), "the last within 5 of the second", is_level)
    work = [3600 * np.ptp(quarter.cpu_s) / np.ptp(quarter.data_s) for quarter in quarters]
    figure("CPU for an hour of data, in each part", f"{listed(work)} s")
    figure("longest lag in each part, in data time", f"{listed([q.lag_s.max() for q in quarters])} s")
    figure("errors logged", f"{gauges[-1].errors:.0f}", "none", not gauges[-1].errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=6, help="of data")
    parser.add_argument("--speed", type=float, default=60, help="the most times real time")
    parser.add_argument("--stations", type=int, default=8)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the store and the log")
    options = parser.parse_args()
    plan = Plan(options.stations, swarm_per_day=2000)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        with hurried_server(folder, plan) as server:
            began = time.monotonic()
            gauges = server.stream(plan, round(options.hours * HOUR), options.speed, lambda: browse(server))
            wall_s = time.monotonic() - began
        figure(
            "load",
            f"{3 * options.stations} channels at 40 Hz; {options.hours:g} h of data in {wall_s:.0f} s "
            f"of wall time; {gauges[-1].entries:,.0f} log entries",
        )
        report(gauges)
        if options.keep:
            np.savetxt(folder / "gauges.csv", gauges, "%.1f", ",", header=",".join(Gauge._fields))


if __name__ == "__main__":
    main()
