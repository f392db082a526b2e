"""A simulated network streams CD-1.1 frames over sockets into `serve`, in real time.

Each station sends a 10 s frame at its own moment, or with --burst all at once. Three minutes of data go
ahead, so that detectors are past their start. Run it for 25 minutes to include a refresh of the open hour.
"""

import argparse
import asyncio
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Section, figure, latency
from benchmarks.running import SEISLEDGER, seisledger
from seisledger.domain.detections import SignalDetection
from seisledger.domain.events import Event
from seisledger.domain.stations import station_of
from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.domain.waveforms import WaveformSegment
from seisledger.formats.cd11.data import Subframe
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.progress import READ_MODELS, position_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import plans_of
from seisledger.projections.subjects.links import links
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames, cd11_senders

SECTION = Section(
    title="A live network",
    method="A simulated network with 2,000 events a day streams 10 s CD-1.1 frames over sockets into "
    "`serve`, in real time, each station at its own moment. The sender shares the machine. The "
    "run is too short to include a refresh of the open hour unless it is given `--minutes 25`.",
    seconds=180,
)
FRAME_NS = 10 * SECOND
LEAD_NS = 3 * MINUTE
_STEPS = ("qc", "arrays", "detection", "association", "magnitude")
_MAKING_S_PER_CHANNEL_SECOND = 3e-5


class Frame(NamedTuple):
    due_ns: int
    station: str
    end_ns: int
    subframes: list[Subframe]


class Gauge(NamedTuple):
    time_ns: int
    cpu_s: float
    memory_mb: float
    overdue_s: float


class Observed(NamedTuple):
    sent_ns: dict[tuple[str, int], int]
    """By station and the end of the frame."""
    readable: list[tuple[int, int]]
    """When the read models were first seen at each position."""
    gauges: list[Gauge]


def frames_of(simulation: Simulation, length_ns: int, burst: bool) -> list[Frame]:
    start_ns, frames = simulation.plan.start_ns, []
    delays = np.random.default_rng(1).uniform(0, 0 if burst else FRAME_NS, len(simulation.sites))
    for site, delay_ns in zip(simulation.sites, delays.tolist(), strict=True):
        for span in Span(start_ns, start_ns + length_ns).windows(FRAME_NS):
            for station, subframes in cd11_frames(simulation.blocks(site, span)):
                frames.append(Frame(span.end_ns + round(delay_ns), station, span.end_ns, subframes))
    return sorted(frames, key=lambda frame: frame.due_ns)


@contextmanager
def serving(folder: Path, network: str) -> Iterator[tuple[Store, int, int]]:
    """The store, the server's process id and its CD-1.1 port."""
    cd11 = {"port": 0, "stations": [{"name": "*", "network": network}]}
    option = {"name": "default", "constraints": [{"constraintType": "DEFAULT"}], "parameters": {"cd11": cd11}}
    (folder / "acquisition.json").write_text(json.dumps(option))
    seisledger(folder / "store", "run", folder / "network", "--config", folder / "acquisition.json")
    command = [*SEISLEDGER, "--store", str(folder / "store"), "serve", "--port", "0"]
    with (
        closing(SqliteDatabase(folder / "store" / "ledger.sqlite")) as database,
        (folder / "serve.log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as server,
    ):
        try:
            store = Store(database, folder / "store" / "archive")
            while not (ports := [k.address for k in links(store) if k.name == "cd11 port 0" and k.address]):
                if server.poll() is not None:
                    raise RuntimeError((folder / "serve.log").read_text())
                time.sleep(0.2)
            yield store, server.pid, int(ports[0].rpartition(":")[2])
        finally:
            server.send_signal(signal.SIGINT)


def gauge(store: Store, pid: int) -> Gauge:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    with store.database.engine.connect() as connection:
        plans = [plan for step in _STEPS for plan in plans_of(connection, step).values()]
    now_ns = time.time_ns()
    # A task that was due at once has waited since the changes that made it.
    dues = {plan.due_ns or -plan.since - 1 for plan in plans}
    oldest_ns = min((due if due > 0 else store.log.entry(-due).recorded_ns for due in dues), default=now_ns)
    memory_mb = int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    return Gauge(now_ns, cpu_s, memory_mb, max(now_ns - oldest_ns, 0) / SECOND)


async def stream(simulation: Simulation, frames: list[Frame], store: Store, pid: int, port: int) -> Observed:
    senders, seen = cd11_senders(simulation, "127.0.0.1", port), Observed({}, [], [])
    live_ns = simulation.plan.start_ns + LEAD_NS

    async def observe() -> None:
        with store.database.engine.connect() as connection:
            while True:
                position = position_of(connection, READ_MODELS)
                connection.rollback()
                if not seen.readable or position > seen.readable[-1][0]:
                    seen.readable.append((position, time.time_ns()))
                if not seen.gauges or time.time_ns() > seen.gauges[-1].time_ns + 2 * SECOND:
                    seen.gauges.append(gauge(store, pid))
                await asyncio.sleep(0.01)

    def send(frame: Frame) -> None:
        senders[frame.station].outbox.add(frame.subframes)
        senders[frame.station].wake()

    tasks = [asyncio.create_task(sender.run()) for sender in senders.values()]
    for frame in frames:
        if frame.end_ns <= live_ns:
            send(frame)
    for sender in senders.values():
        await sender.drained()
    await _until_quiet(store, pid)
    tasks.append(asyncio.create_task(observe()))
    late_ns = max(time.time_ns() - live_ns - FRAME_NS, 0)
    for frame in frames:
        if frame.end_ns > live_ns:
            await asyncio.sleep((frame.due_ns + late_ns - time.time_ns()) / SECOND)
            send(frame)
            seen.sent_ns[frame.station, frame.end_ns] = time.time_ns()
    await asyncio.sleep(3)
    for task in tasks:
        task.cancel()
    return seen


async def _until_quiet(store: Store, pid: int) -> None:
    before = gauge(store, pid)
    for _ in range(60):
        await asyncio.sleep(1)
        if (now := gauge(store, pid)).cpu_s - before.cpu_s < 0.2 and not now.overdue_s:
            return
        before = now


def report(store: Store, seen: Observed, length_s: float) -> None:
    positions, times = np.array(seen.readable).T
    stored, detected, entries, revisions = {}, [], 0, 0
    position = int(positions[0])
    while page := [entry for entry in store.log.read(position) if entry.position <= positions[-1]]:
        for entry in page:
            event, readable_ns = entry.event, int(times[np.searchsorted(positions, entry.position)])
            entries += 1
            revisions += event.originator_id.startswith(Event.stream(""))
            if isinstance(event, WaveformSegment.Archived):
                stored[station_of(event.segment.channel).rpartition(".")[2], event.segment.end_ns] = (
                    readable_ns
                )
            elif isinstance(event, SignalDetection.Detected) and event.making.at_edge and event.making.window:
                frame = event.pick.station.rpartition(".")[2], event.making.window.end_ns
                if frame in seen.sent_ns:
                    detected.append((readable_ns - seen.sent_ns[frame]) / SECOND)
        position = page[-1].position
    lags = [(stored[frame] - sent_ns) / SECOND for frame, sent_ns in seen.sent_ns.items() if frame in stored]
    first, last = seen.gauges[0], seen.gauges[-1]
    cores = (last.cpu_s - first.cpu_s) / ((last.time_ns - first.time_ns) / SECOND)

    def thirds(values: list[float], summary: Callable[..., float], digits: int) -> str:
        return ", ".join(f"{summary(part):.{digits}f}" for part in np.array_split(values, 3))

    figure("frames stored", f"{len(lags):,} of {len(seen.sent_ns):,}", "all", len(lags) == len(seen.sent_ns))
    figure("the server's CPU", f"{cores:.2f} cores", "under 2", cores < 2)
    latency("frame sent to stored", [1000 * lag for lag in lags])
    figure("its median in each third of the run", f"{thirds(lags, np.median, 2)} s", "not growing")
    overdue, memory = [g.overdue_s for g in seen.gauges], [g.memory_mb for g in seen.gauges]
    figure("longest overdue task in each third", f"{thirds(overdue, max, 0)} s", "not growing")
    figure("memory in each third", f"{thirds(memory, max, 0)} MB", "not growing")
    latency("frame sent to detection readable", [1000 * lag for lag in detected], 500)
    figure("log entries a second", f"{entries / length_s:.0f}, of which {revisions / length_s:.2f} on events")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=300, help="each has 20/3 channels on average")
    parser.add_argument("--minutes", type=float, default=1.5)
    parser.add_argument("--events-per-day", type=float, default=2000)
    parser.add_argument("--burst", action="store_true")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the store")
    options = parser.parse_args()
    channels, length_ns = options.stations * 20 // 3, round(options.minutes * 6) * FRAME_NS
    making_ns = round(channels * (LEAD_NS + length_ns) * _MAKING_S_PER_CHANNEL_SECOND)
    start_ns = (time.time_ns() + making_ns - LEAD_NS) // FRAME_NS * FRAME_NS
    simulation = Simulation(
        Plan(options.stations, start_ns=start_ns, channels=channels, events_per_day=options.events_per_day)
    )
    frames = frames_of(simulation, LEAD_NS + length_ns, options.burst)
    figure(
        "load", f"{options.stations} stations, {channels:,} channels at 40 Hz, {length_ns / MINUTE:g} minutes"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        write_files(simulation, folder / "network", None)
        with serving(folder, simulation.sites[0].id.partition(".")[0]) as (store, pid, port):
            report(store, asyncio.run(stream(simulation, frames, store, pid, port)), length_ns / SECOND)
        for line in (folder / "serve.log").read_text().splitlines():
            if line.startswith("error"):
                print(line)


if __name__ == "__main__":
    main()
