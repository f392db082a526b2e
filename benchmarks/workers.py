"""Two workers against one, on the same backlog."""

import argparse
import signal
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.figures import Section, figure
from benchmarks.installation import Installation, NatsCluster
from benchmarks.private_postgres import private_postgres
from benchmarks.running import Rows, run
from seisledger.commands.controls import set_paused
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR
from seisledger.processors.status import processors_of
from seisledger.projections.members import members_of
from seisledger.projections.store import Store
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from tests.processes import wait_for
from tests.small_network import without_ids

SECTION = Section(
    title="Workers",
    method="Simulated files are imported while all processors are paused. The time is from resuming them "
    "until all are idle, with one worker and then, in a new store, with two. PostgreSQL and three NATS nodes "
    "with TLS run on the same two cores.",
    seconds=320,
    remark="Association is not spread, so a backlog that is mostly events gains little. "
    "The ratios differ by 0.2 between runs, and some runs miss the target.",
)
_LOADS = {
    "6 arrays and 10 stations": (
        Plan(10, scale="regional", arrays=6, events_per_day=48, least_magnitude=3),
        4,
    ),
    "60 stations at 100 Hz": (
        Plan(60, scale="regional", sample_rate_hz=100, events_per_day=24, least_magnitude=3),
        4,
    ),
}
_PATIENCE_S = 1200


class Timed(NamedTuple):
    seconds: float
    busy_cores: float
    """Of the whole machine, on average."""
    events: Rows


def _pause_all(store: Store, paused: bool) -> None:
    orders = [partial(set_paused, name=p.name, paused=paused, reason="timing") for p in processors_of(store)]
    execute(store, Author("benchmark", "workers"), lambda work: [order(work) for order in orders])


def timed(folder: Path, files: Path, workers: int) -> Timed:
    with ExitStack() as stack:
        folder.mkdir()
        postgres = stack.enter_context(private_postgres())
        site = Installation(folder, postgres.url, NatsCluster(folder / "nats", stack), stack)
        site.seisledger("import", files / "stations.xml")
        store = stack.enter_context(site.store())
        _pause_all(store, True)
        for _ in range(workers):
            site.start("worker")
        site.seisledger("import", files / "waveforms")
        wait_for(lambda: len(members_of(store.database)) == workers, 0.2)
        _pause_all(store, False)
        began, _ = time.monotonic(), psutil.cpu_percent()
        site.wait_until_idle(_PATIENCE_S)
        spent_s, busy_cores = time.monotonic() - began, psutil.cpu_percent() / 100 * psutil.cpu_count()
        for program in site.programs:
            program.end(signal.SIGTERM)
            print(program.log.read_text(), end="")
        return Timed(spent_s, busy_cores, without_ids(site.seisledger("events", "--format", "csv").rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the hours")
    scale = parser.parse_args().scale
    for name, (plan, hours) in _LOADS.items():
        with tempfile.TemporaryDirectory() as scratch:
            # So that the first does not pay for compiling, or for travel-time tables.
            write_files(Simulation(plan), first := Path(scratch, "first"), HOUR // 4)
            run(first / "stations.xml", first / "waveforms")
            write_files(Simulation(plan), files := Path(scratch, "files"), round(scale * hours * HOUR))
            (one_s, one_busy, alone), (two_s, two_busy, shared) = (
                timed(Path(scratch, str(n)), files, n) for n in (1, 2)
            )
        measured = f"{one_s:.0f} s and {two_s:.0f} s: {one_s / two_s:.2f} times as fast"
        figure(
            f"{name}, {scale * hours:g} hours: one worker and two",
            measured,
            "1.6 times",
            one_s >= 1.6 * two_s,
        )
        figure("cores busy meanwhile, with the database and bus", f"{one_busy:.2f} and {two_busy:.2f}")
        same = alone == shared
        if alone:
            figure("their bulletins", f"{len(alone)} events, {'equal' if same else 'unlike'}", "equal", same)
        else:
            figure("their bulletins", "no event with one worker, so nothing was shown")


if __name__ == "__main__":
    main()
