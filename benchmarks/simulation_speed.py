"""The simulator's CPU time and memory. The argument is how many minutes the large network runs."""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.figures import Section, figure
from benchmarks.running import SEISLEDGER, measure
from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.formats.cd11.sender import MemoryOutbox
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames, seedlink_records

SECTION = Section(
    title="The simulator",
    method="CPU time for a station and minute in packets of 10 s, and the share of a core that real time"
    " takes.",
    seconds=120,
)
LARGE = {"stations": 300, "channels": 2000}


def cpu_s(plan, minutes, encode=lambda blocks: None):
    """In packets of 10 s, once the travel-time tables are loaded."""
    warm = Simulation(plan)
    warm.blocks(warm.sites[0], Span(plan.start_ns, plan.start_ns + minutes * MINUTE))
    began = time.process_time()
    for delivery in deliveries(Simulation(plan), 10 * SECOND, plan.start_ns + minutes * MINUTE):
        encode(delivery.blocks)
    return time.process_time() - began


def as_frames(blocks):
    for station, subframes in cd11_frames(blocks):
        MemoryOutbox(station).add(subframes)


def main():
    minutes = int(sys.argv[1]) if sys.argv[1:] else 10
    # First, as a child process starts out with the peak of its parent.
    for hours in (2, 24):
        with tempfile.TemporaryDirectory() as scratch:
            made = measure([*SEISLEDGER, "simulate", "--out", Path(scratch), "--duration", f"PT{hours}H"])
        figure(f"files of 10 stations, {hours} hours", f"{made.cpu_s:.1f} s, in {made.peak_mb:.0f} MB")
    for name, plan, length, *encode in (
        ("10 stations", Plan(), 60),
        ("10 stations, global", Plan(scale="global"), 120),
        ("10 stations, 2,000 events a day", Plan(swarm_per_day=2000), 60),
        ("10 stations, 20,000 events a day", Plan(swarm_per_day=20_000), 30),
        ("300 stations, 2,000 channels", Plan(**LARGE), minutes),
        ("the same as SeedLink records", Plan(**LARGE), minutes, seedlink_records),
        ("the same as CD-1.1 frames", Plan(**LARGE), minutes, as_frames),
        ("the same, 20,000 events a day", Plan(**LARGE, swarm_per_day=20_000), max(minutes // 2, 1)),
    ):
        spent_s = cpu_s(plan, length, *encode)
        each_ms = 1000 * spent_s / length / plan.stations
        figure(name, f"{each_ms:.1f} ms; {spent_s / length / 60:.2%}", "under 100 ms", each_ms < 100)


if __name__ == "__main__":
    main()
