"""An installation under live load, while one mishap follows another.

python -m benchmarks.chaos [--faults 200] [--seed 1] [--keep FOLDER]
"""

import argparse
import asyncio
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import httpx2

from benchmarks.figures import Section, figure
from benchmarks.installation import Installation, NatsCluster
from benchmarks.lines import HOST, Line
from benchmarks.mishaps import Mishap, mishaps, small_disk
from benchmarks.outages import Frames, frames_of, stored_frames
from benchmarks.private_postgres import Postgres, free_port, private_postgres
from benchmarks.running import Rows, run
from seisledger.config.steps import default_option
from seisledger.domain.time import MINUTE, SECOND
from seisledger.formats.cd11.sender import MemoryOutbox, Sender
from seisledger.projections.subjects.operations import ACTIVITIES
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from tests.small_network import without_ids

SECTION = Section(
    title="Faults",
    method="A server and two workers share a PostgreSQL server of their own and three NATS nodes with a "
    "password and TLS, with leases of 2 s. Simulated stations stream CD-1.1 with present times, and a client "
    "writes notes with idempotency keys. One fault follows another in a seeded order, each for up to one and "
    "a half leases. Half of them come before anything has recovered from the last. At the end the processes "
    "catch up and are stopped, and `run` makes the last hour final.",
    seconds=600,
)
LEASE_S = 2
_PATIENCE_S, _STARTED = 300, "Press Ctrl-C"
_NOTE = "mutation ($key: String!) { writeOperationsLog(text: $key, idempotencyKey: $key) { position } }"


class Outcome(NamedTuple):
    faults: Counter[str]
    frames: Counter[bytes]
    stored_frames: Counter[bytes]
    notes: dict[str, int]
    """The position with which each was acknowledged."""
    stored_notes: list[tuple[str, int]]
    longest_silence_s: float
    """From the end of a fault until a frame and a note had been acknowledged again."""
    exit_codes: list[int]
    said: str
    caught_up: Rows
    """The bulletin before anything was stopped."""
    final: Rows
    verified: str


class _Load:
    def __init__(self, frames: Frames, port: int, url: str, token: str) -> None:
        self._frames, self._url, self._token = frames, url, token
        self._senders = {
            name: Sender(name, HOST, port, MemoryOutbox(name, first_sequence=1), longest_retry_s=0.3)
            for name in frames
        }
        self._rounds, self.is_over = 0, False
        self.sent: list[bytes] = []
        self.notes: dict[str, int] = {}

    def release(self, share: float) -> None:
        """Frames up to this share of all, but none before its time."""
        reference = next(iter(self._frames.values()))
        while self._rounds < share * len(reference) and reference[self._rounds][0].start_ns < (
            time.time_ns() - 10 * SECOND
        ):
            for name, sender in self._senders.items():
                self.sent.append(sender.outbox.add(self._frames[name][self._rounds]))
                sender.wake()
            self._rounds += 1

    @property
    def is_acknowledged(self) -> bool:
        return not any(sender.unacknowledged.size for sender in self._senders.values())

    def has_sent_all(self) -> bool:
        self.release(1)
        return self.is_acknowledged and len(self.sent) == sum(map(len, self._frames.values()))

    async def send_frames(self) -> None:
        await asyncio.gather(*(sender.run() for sender in self._senders.values()))

    async def write_notes(self) -> None:
        """A note is sent again until it is acknowledged, also if only the reply was lost."""
        headers = {"Authorization": f"Bearer {self._token}"}
        async with httpx2.AsyncClient(headers=headers, trust_env=False, timeout=LEASE_S) as http:
            for key in (f"note {number}" for number in count()):
                while key not in self.notes:
                    await asyncio.sleep(0.2)
                    with suppress(httpx2.HTTPError, ValueError):
                        reply = await http.post(self._url, json={"query": _NOTE, "variables": {"key": key}})
                        if data := reply.json().get("data"):
                            self.notes[key] = data["writeOperationsLog"]["position"]
                if self.is_over:
                    return


async def _until(site: Installation, condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        ended = [program for program in site.programs if program.process.poll() is not None]
        # As a service manager would: one that starts during an outage refuses.
        for program in ended:
            said = program.said_lately()
            if "Error: " in said and _STARTED not in said:
                program.start()
        if any(program.process.poll() is not None for program in ended) or time.monotonic() > deadline:
            logs = "".join(f"\n{p.log.name}: {p.log.read_text()[-1500:]}" for p in site.programs)
            raise RuntimeError(f"waited in vain for {what}, or a process ended by itself{logs}")
        await asyncio.sleep(0.05)


async def _disturb(
    site: Installation, load: _Load, order: Sequence[tuple[str, Mishap]], chance: random.Random
) -> float:
    async def recovery(what: str) -> float:
        began, notes = time.monotonic(), len(load.notes)
        await _until(site, lambda: load.is_acknowledged and len(load.notes) > notes, what)
        return time.monotonic() - began

    await recovery("the start")
    silences = [0.0]
    for done, (name, mishap) in enumerate(order):
        await _until(site, lambda: all(p.process.poll() is None for p in site.programs), "all to run")
        # Some frames are on their way when it strikes, and some come while it lasts.
        load.release((done + 0.5) / len(order))
        await asyncio.sleep(chance.uniform(0, 0.3))
        async with mishap():
            load.release((done + 1) / len(order))
            await asyncio.sleep(chance.uniform(0, 1.5 * LEASE_S))
        if chance.random() < 0.5:
            silences.append(await recovery(f"recovery from fault {done}, {name}"))
    await _until(site, load.has_sent_all, "the last frames")
    return max(silences)


async def _endure(
    site: Installation,
    postgres: Postgres,
    network: str,
    frames: Frames,
    faults: int,
    seed: int,
    has_small_disk: bool,
) -> tuple[_Load, Counter[str], float]:
    async with AsyncExitStack() as stack:
        cd11_port, http_port = free_port(), free_port()
        ports = cd11_port, http_port, postgres.port, *site.nats.ports
        cd11, http, database, *nats = lines = [await stack.enter_async_context(Line(p).open()) for p in ports]
        receiver = {
            "port": cd11_port,
            "public_port": cd11.port,
            "stations": [{"name": "*", "network": network}],
        }
        (site.folder / "acquisition.json").write_text(json.dumps(default_option({"cd11": receiver})))
        site.seisledger("config", "load", site.folder / "acquisition.json")
        site.seisledger("user", "add", "writer", "--role", "analyst")
        token = site.seisledger("token", "writer").stdout.strip()
        ways = {"database_url": postgres.url_at(database.port), "nats_ports": [line.port for line in nats]}
        for command in (["serve", "--port", http_port], ["worker"], ["worker"]):
            site.start(*command, "--lease", LEASE_S, **ways)
        load, chance = (
            _Load(frames, cd11.port, f"http://{HOST}:{http.port}/graphql", token),
            random.Random(seed),
        )
        kinds = list(mishaps(site, postgres, lines, has_small_disk, chance).items())
        order = [each for _ in range(faults) for each in chance.sample(kinds, len(kinds))][:faults]
        sending, writing = asyncio.create_task(load.send_frames()), asyncio.create_task(load.write_notes())
        stack.callback(sending.cancel)
        stack.callback(writing.cancel)
        silence_s = await _disturb(site, load, order, chance)
        load.is_over = True
        await _until(site, writing.done, "the last note")
        await _until(site, lambda: all(_STARTED in p.said_lately() for p in site.programs), "all to start")
        # In a thread, since the others' locks are only released while the lines keep passing.
        await asyncio.to_thread(site.wait_until_idle, _PATIENCE_S)
        for program in site.programs:
            await asyncio.to_thread(program.end, signal.SIGTERM)
    return load, Counter(name for name, _ in order), silence_s


def endure(folder: Path, stations: Path, network: str, frames: Frames, faults: int, seed: int = 1) -> Outcome:
    with ExitStack() as stack:
        postgres = stack.enter_context(private_postgres())
        site = Installation(folder, postgres.url, NatsCluster(folder / "nats", stack), stack)
        has_small_disk = stack.enter_context(small_disk(site.archive, 128))
        site.seisledger("import", stations)
        load, met, silence_s = asyncio.run(
            _endure(site, postgres, network, frames, faults, seed, has_small_disk)
        )
        caught_up = site.seisledger("events", "--format", "csv").rows
        final = site.seisledger("run", stations, "--format", "csv").rows
        verified = site.seisledger("verify", "--recompute").stdout
        with site.store() as store:
            notes = [(a.text, a.position) for a in store.view().each(ACTIVITIES) if a.type == "note.written"]
            stored = stored_frames(store)
        said = "".join(program.log.read_text() for program in site.programs)
        for secret in (postgres.password, site.nats.password):
            said = said.replace(secret, "A PASSWORD")
        codes = [program.process.returncode for program in site.programs]
    return Outcome(
        met, Counter(load.sent), stored, load.notes, notes, silence_s, codes, said, caught_up, final, verified
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the processes' logs")
    options = parser.parse_args()
    # They begin as long ago as live data may, and end before the faults do.
    start_ns = (time.time_ns() - 8 * MINUTE) // (10 * SECOND) * 10 * SECOND
    duration_ns = 8 * MINUTE + options.faults // 5 * 10 * SECOND
    simulation = Simulation(Plan(stations=8, events_per_day=1000, least_magnitude=1.5, start_ns=start_ns))
    with tempfile.TemporaryDirectory() as name:
        folder = options.keep or Path(name)
        write_files(simulation, files := folder / "files", duration_ns)
        found = endure(
            folder,
            files / "stations.xml",
            "SY",
            frames_of(simulation, duration_ns),
            options.faults,
            options.seed,
        )
        expected = run(files / "stations.xml", files / "waveforms").rows
    figure("faults", ", ".join(f"{name} {number}" for name, number in sorted(found.faults.items())))
    frames, stored, notes = found.frames, found.stored_frames, sorted(found.notes.items())
    same = without_ids(found.final) == without_ids(expected) and bool(expected)
    checks = {
        f"{frames.total():,} frames: lost; stored twice": (
            f"{(frames - stored).total()}; {(stored - frames).total()}",
            "0; 0",
            frames == stored,
        ),
        f"{len(notes):,} notes: stored at the position acknowledged; in all": (
            f"{len(set(notes) & set(found.stored_notes)):,}; {len(found.stored_notes):,}",
            "all; no more",
            notes == sorted(found.stored_notes),
        ),
        "bulletin": (
            f"{len(found.final)} events, {'equal to' if same else 'unlike'} an undisturbed run's; "
            f"{len(found.caught_up)} before the stop",
            "equal",
            same,
        ),
        "passwords in the logs": (found.said.count("A PASSWORD"), "0", "A PASSWORD" not in found.said),
    }
    for measure, row in checks.items():
        figure(measure, *row)
    figure("`verify --recompute`", found.verified.strip().splitlines()[-1])
    figure("longest wait after a fault until writes were acknowledged", f"{found.longest_silence_s:.0f} s")
    sys.exit(0 if all(met for *_, met in checks.values()) else 1)


if __name__ == "__main__":
    main()
