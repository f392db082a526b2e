"""A round of the state of health on a large network, and how soon subscribers hear of a commit.

python -m benchmarks.soh_speed [STATIONS [CHANNELS [GMS_TREE]]]
"""

import json
import random
import socket
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import uvicorn
from websockets.sync.client import ClientConnection, connect
from websockets.typing import Subprotocol

from benchmarks.figures import Section, figure, latency
from seisledger.api.app import create_app
from seisledger.commands import soh
from seisledger.commands.configuration import load_configurations
from seisledger.commands.groups import set_group
from seisledger.commands.receiving import Packet, receive
from seisledger.commands.work import execute
from seisledger.config.files import read_configurations
from seisledger.domain.entries import Author
from seisledger.domain.soh import ChangeRecord, NetworkHealth, Status
from seisledger.domain.time import SECOND
from seisledger.formats.cd11 import status
from seisledger.formats.cd11.data import Subframe
from seisledger.formats.items import Chunk
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.soh.service import Rounds
from seisledger.projections.soh_rounds import save_round
from seisledger.projections.store import Store

SECTION = Section(
    title="State of health",
    method="Rounds of 20 s over CD-1.1 subframes of 10 s, of which one in a hundred is lost. Delays run "
    "from the return of a write until the last subscriber has its message, over a socket.",
    seconds=90,
)
AUTHOR = Author("user:benchmark", "benchmark")
SUBSCRIBERS, COMMITS, ROUNDS = 10, 50, 8


class Network:
    """CD-1.1 subframes of ten seconds at 40 Hz. One in a hundred is lost, and as many have a flag raised."""

    def __init__(self, stations: int, channels: int) -> None:
        self.now_ns = time.time_ns() // SECOND * SECOND
        self._names = [(f"S{n % stations}", f"B{n // stations:02}") for n in range(channels)]
        self._random = random.Random(1)

    def send(self, store: Store, seconds: int) -> None:
        for _ in range(seconds // 10):
            start_ns, packets = self.now_ns - 2 * SECOND, []
            self.now_ns += 10 * SECOND
            for site, code in self._names:
                if (luck := self._random.random()) > 0.01:
                    flags = status.StatusFlag.CLIPPED if luck < 0.02 else status.NO_FLAGS
                    said = status.Status(flags, start_ns, 40).encode()
                    subframe = Subframe(
                        site, code, "", start_ns, 10_000, 400, bytes(800), 0, "s2", status=said
                    )
                    chunk = Chunk(f"XX.{site}..{code}", "cd11", *subframe.span, 40.0, subframe.encode())
                    packets.append(Packet(chunk.content, [chunk], self.now_ns))
            for first in range(0, len(packets), 500):
                receive(store, AUTHOR, packets[first : first + 500])


def timed(rounds: Rounds) -> tuple[float, float, NetworkHealth]:
    wall, cpu = time.perf_counter(), time.process_time()
    health = rounds.run()
    return time.perf_counter() - wall, time.process_time() - cpu, health


@contextmanager
def served(store: Store) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(create_app(store, "token"), log_level="warning"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"ws://127.0.0.1:{listener.getsockname()[1]}/graphql"
        finally:
            server.should_exit = True
            thread.join()


def subscribe(stack: ExitStack, url: str, document: str) -> ClientConnection:
    client = stack.enter_context(connect(url, subprotocols=[Subprotocol("graphql-transport-ws")], proxy=None))
    client.send(json.dumps({"type": "connection_init", "payload": {"Authorization": "Bearer token"}}))
    client.recv(60)
    client.send(json.dumps({"type": "subscribe", "id": "1", "payload": {"query": document}}))
    return client


def delay(
    url: str, what: str, document: str, commit: Callable[[], object], subscribers: int = SUBSCRIBERS
) -> None:
    """From the return of the write until the last subscriber has its message, over a real socket."""
    with ExitStack() as stack:
        clients = [subscribe(stack, url, f"subscription {{ {document} }}") for _ in range(subscribers)]
        time.sleep(1)
        if "sohUpdated" in document:
            for client in clients:
                client.recv(60)
        delays_ms, writes_ms = [], []
        for _ in range(COMMITS):
            time.sleep(random.uniform(0.03, 0.07))
            began = time.perf_counter()
            commit()
            committed = time.perf_counter()
            for client in clients:
                if (
                    "errors" in (message := json.loads(client.recv(60)))["payload"]
                    or message["type"] != "next"
                ):
                    raise SystemExit(message)
            delays_ms.append(1000 * (time.perf_counter() - committed))
            writes_ms.append(1000 * (committed - began))
    write = f"the write itself took {statistics.median(writes_ms):.0f} ms"
    latency(f"{what}, {subscribers} subscribed", delays_ms, 50, write)


def subscriptions(store: Store, network: Network, health: NetworkHealth) -> None:
    def change() -> None:
        name = f"soh-{store.log.head()}"
        record = ChangeRecord(name, "station", "XX.S0", network.now_ns, Status.MARGINAL, Status.GOOD, {}, ())
        execute(store, AUTHOR, partial(soh.record_changes, changes=[record], health=health))

    def new_round() -> None:
        network.now_ns += SECOND
        save_round(store, NetworkHealth(network.now_ns, health.stations, health.groups), 60 * SECOND)

    quiet = partial(soh.quiet, station="S0", channel=None, monitor=None, duration_s=60, comment=None)
    one = 'sohUpdated(station: "S0") { stations { status channels { monitors { value status } } } }'
    everything = "sohUpdated { stations { station status needsAcknowledgement } groups { group capability } }"
    with served(store) as url:
        delay(url, "a change of status", "sohChanged { subject status }", change)
        delay(url, "an operator's action", one, lambda: execute(store, AUTHOR, quiet), 1)
        delay(url, "a round, one station in full", one, new_round, 1)
        delay(url, "a round, every station's status", everything, new_round, 1)


def main() -> None:
    stations, channels = map(int, (*sys.argv[1:3], *("300", "2000")[len(sys.argv[1:3]) :]))
    network = Network(stations, channels)
    with tempfile.TemporaryDirectory() as folder, closing(SqliteDatabase(Path(folder, "log"))) as database:
        store = Store(database, Path(folder, "archive"), lambda: network.now_ns)
        for group, step in (("ALL", 1), ("PS", 2), ("AS", 3)):
            members = [f"S{n}" for n in range(0, stations, step)]
            execute(store, AUTHOR, partial(set_group, name=group, stations=members, description=None))
        for tree in sys.argv[3:]:
            loaded = read_configurations(Path(tree))
            execute(store, AUTHOR, partial(load_configurations, configurations=loaded, reason="benchmark"))
        network.send(store, 900 if sys.argv[3:] else 720)
        rounds = Rounds(store)
        wall_s, cpu_s, health = timed(rounds)
        found = sum(len(own.channels) for own in health.stations)
        figure("load", f"{len(health.stations)} stations, {found:,} channels")
        figure("the first round, which reads every window", f"{wall_s:.2f} s ({cpu_s:.2f} s of CPU)")
        measured = []
        for _ in range(ROUNDS):
            network.send(store, 20)
            *times, health = timed(rounds)
            measured.append(times)
        walls, cpus = zip(*measured, strict=True)
        figure(
            "later rounds",
            f"median {statistics.median(walls):.2f} s, slowest {max(walls):.2f} s; "
            f"{statistics.mean(cpus) / 20:.1%} of a core",
            "under 1 s",
            max(walls) < 1,
        )
        subscriptions(store, network, health)


if __name__ == "__main__":
    main()
