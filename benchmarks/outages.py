"""CD-1.1 over loopback, while the link is cut and the server is killed again and again.

    python -m benchmarks.outages [--stations 8] [--minutes 20] [--kills 8]

Every frame must be stored exactly once, and the bulletin must be that of `run` on the same samples.
"""

import argparse
import asyncio
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import Section, figure
from benchmarks.lines import HOST, Line
from benchmarks.private_postgres import free_port
from benchmarks.running import SEISLEDGER, run, seisledger
from seisledger.commands.frames import contents_of
from seisledger.config.steps import default_option
from seisledger.domain.time import MINUTE, SECOND
from seisledger.formats.cd11.data import Subframe
from seisledger.formats.cd11.sender import MemoryOutbox, Sender
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.frames import FRAMES
from seisledger.simulation.files import write_files
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames
from tests.small_network import without_ids

SECTION = Section(
    title="Outages of a station link",
    method="CD-1.1 over loopback, while the link is cut at random bytes and the server is killed with "
    "frames on their way.",
    seconds=60,
)
_PATIENCE_S = 600

Frames = Mapping[str, Sequence[Sequence[Subframe]]]
"""By station, the subframes of each frame."""


class Outcome(NamedTuple):
    sent: list[bytes]
    transmissions: int
    cuts: int


@contextmanager
def _serving(command: Sequence[str]) -> Iterator[None]:
    """Ends with kill -9."""
    with subprocess.Popen(
        [*command, "serve", "--port", "0"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield
        finally:
            process.kill()


async def deliver(folder: Path, place: Sequence[str], network: str, frames: Frames, kills: int) -> Outcome:
    """To the store that the options in `place` name. Each kill comes with frames still on their way."""
    command, port = [*SEISLEDGER, *place], free_port()
    outboxes = {station: MemoryOutbox(station, first_sequence=1) for station in frames}
    rounds, sent = max(map(len, frames.values())), list[bytes]()
    share_bytes = max(sum(len(s.encode()) for each in own for s in each) for own in frames.values()) // (
        kills + 1
    )
    async with Line(port, share_bytes // 2).open() as line, asyncio.timeout(_PATIENCE_S):
        cd11 = {"port": port, "public_port": line.port, "stations": [{"name": "*", "network": network}]}
        (folder / "acquisition.json").write_text(json.dumps(default_option({"cd11": cd11})))
        subprocess.run(
            [*command, "config", "load", folder / "acquisition.json"], check=True, capture_output=True
        )
        senders = [
            Sender(name, HOST, line.port, outbox, longest_retry_s=0.3) for name, outbox in outboxes.items()
        ]
        tasks = [asyncio.create_task(sender.run()) for sender in senders]
        try:
            for life in range(kills + 1):
                share = slice(life * rounds // (kills + 1), (life + 1) * rounds // (kills + 1))
                sent += (
                    outboxes[station].add(each) for station, own in frames.items() for each in own[share]
                )
                waiting = sum(sender.unacknowledged.size for sender in senders)
                with _serving(command):
                    while sum(s.unacknowledged.size for s in senders) > (
                        0 if life == kills else waiting * 2 // 3
                    ):
                        await asyncio.sleep(0.005)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
    return Outcome(sent, sum(sender.frames_sent for sender in senders), line.cuts)


def frames_of(simulation: Simulation, duration_ns: int) -> Frames:
    frames: dict[str, list[list[Subframe]]] = {}
    for delivery in deliveries(simulation, 10 * SECOND, simulation.plan.start_ns + duration_ns):
        for station, subframes in cd11_frames(delivery.blocks):
            frames.setdefault(station, []).append(subframes)
    return frames


def stored_frames(store: Store) -> Counter[bytes]:
    return Counter(contents_of(store.archive, store.view().each(FRAMES)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"stations": 8, "minutes": 20, "kills": 8}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    simulation = Simulation(Plan(stations=options.stations, events_per_day=500, least_magnitude=1.5))
    frames = frames_of(simulation, duration_ns := options.minutes * MINUTE)
    with tempfile.TemporaryDirectory() as name:
        files, live = Path(name, "files"), Path(name, "store")
        write_files(simulation, files, duration_ns)
        seisledger(live, "import", files / "stations.xml")
        outcome = asyncio.run(deliver(Path(name), ["--store", str(live)], "SY", frames, options.kills))
        bulletin = seisledger(live, "run", files / "stations.xml", "--format", "csv").rows
        seisledger(live, "verify")
        expected = run(files / "stations.xml", files / "waveforms").rows
        with closing(SqliteDatabase(live / "ledger.sqlite")) as database:
            store = Store(database, live / "archive")
            stored, segments = stored_frames(store), store.view().count(SEGMENTS)
    sent, subframes = Counter(outcome.sent), sum(len(each) for own in frames.values() for each in own)
    same = without_ids(bulletin) == without_ids(expected)
    figure("frames", f"{sent.total():,} in {outcome.transmissions:,} transmissions")
    figure("faults", f"{outcome.cuts} cuts and {options.kills} kills")
    figure(
        "lost; stored twice", f"{(sent - stored).total()}; {(stored - sent).total()}", "0; 0", sent == stored
    )
    figure("subframes stored", f"{segments:,} of {subframes:,}", "all", segments == subframes)
    figure("bulletin", f"{len(bulletin)} events, {'equal to' if same else 'unlike'} `run`'s", "equal", same)
    sys.exit(0 if sent == stored and segments == subframes and same and expected else 1)


if __name__ == "__main__":
    main()
