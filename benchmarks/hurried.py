"""`serve` under a fast clock, fed by a simulated network that keeps to the same clock.

Its data then count as live, and so take the paths that a real stream takes. The clock skips to the end of
each frame, except while processing lags. It never runs slower than real time, so a server that cannot keep
up still falls behind.
"""

import asyncio
import json
import signal
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.fast_clock import SharedClock
from benchmarks.running import seisledger
from seisledger.domain.time import SECOND, Span
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames, cd11_senders

FRAME_NS = 10 * SECOND
_GAUGE_EVERY_S, _POLL_S = 0.5, 0.02
_VISIT_EVERY_S, _MOST_LAG_S = 60, 60
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Gauge(NamedTuple):
    data_s: float
    """Since the stream began."""
    cpu_s: float
    memory_mb: float
    nats_mb: float
    files: int
    threads: int
    entries: float
    lag_s: float
    """Of the slowest processor, on the fast clock."""
    errors: float


class Hurried:
    def __init__(self, process: subprocess.Popen[str], clock: SharedClock) -> None:
        assert process.stdout
        self.clock = clock
        graphql, self._token = (process.stdout.readline().split()[-1] for _ in range(2))
        self._url, self._process = graphql.removesuffix("/graphql"), psutil.Process(process.pid)

    def get(self, path: str, body: object = None) -> bytes:
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        request = urllib.request.Request(self._url + path, body and json.dumps(body).encode(), headers)
        with _DIRECT.open(request, timeout=120) as reply:
            return reply.read()

    def query(self, document: str) -> dict:
        reply = json.loads(self.get("/graphql", {"query": document}))
        if "errors" in reply:
            raise RuntimeError(reply["errors"])
        return reply["data"]

    def gauge(self, start_ns: int) -> Gauge:
        samples = [
            s for f in text_string_to_metric_families(self.get("/metrics").decode()) for s in f.samples
        ]

        def values(name: str, **labels: str) -> list[float]:
            return [
                s.value
                for s in samples
                if s.name == f"seisledger_{name}" and labels.items() <= s.labels.items()
            ]

        family = [self._process, *self._process.children(recursive=True)]
        return Gauge(
            (self.clock() - start_ns) / SECOND,
            sum(sum(each.cpu_times()[:2]) for each in family),
            self._process.memory_info().rss / 2**20,
            sum(each.memory_info().rss for each in family[1:]) / 2**20,
            sum(each.num_fds() for each in family),
            self._process.num_threads(),
            max(values("log_position"), default=0),
            max(values("consumer_lag_seconds"), default=float("inf")),
            sum(values("log_messages_total", level="error")),
        )

    def cd11_port(self) -> int:
        while True:
            for link in self.query("{ acquisitionLinks { name address } }")["acquisitionLinks"]:
                if link["name"] == "cd11 port 0" and link["address"]:
                    return int(link["address"].rpartition(":")[2])
            time.sleep(0.2)

    def stream(
        self, plan: Plan, length_ns: int, most_speed: float, visit: Callable[[], object] = lambda: None
    ) -> list[Gauge]:
        """From now on. `visit` is called once in each minute of data."""
        port = self.cd11_port()
        simulation = Simulation(replace(plan, start_ns=self.clock() // FRAME_NS * FRAME_NS))
        start_ns = simulation.plan.start_ns
        senders, gauges = cd11_senders(simulation, "127.0.0.1", port), [self.gauge(start_ns)]

        def is_behind() -> bool:
            is_unseen = (self.clock() - start_ns) / SECOND - gauges[-1].data_s > _MOST_LAG_S
            return is_unseen or gauges[-1].lag_s > _MOST_LAG_S

        async def send() -> None:
            for span in Span(start_ns, start_ns + length_ns).windows(FRAME_NS):
                earliest_s = time.monotonic() + FRAME_NS / SECOND / most_speed
                frames = [f for site in simulation.sites for f in cd11_frames(simulation.blocks(site, span))]
                await asyncio.sleep(earliest_s - time.monotonic())
                while is_behind() and self.clock() < span.end_ns:
                    await asyncio.sleep(_POLL_S)
                self.clock.skip_to(span.end_ns)
                for station, subframes in frames:
                    senders[station].outbox.add(subframes)
                    senders[station].wake()
            for sender in senders.values():
                await sender.drained()

        async def watch() -> None:
            links = [asyncio.create_task(sender.run()) for sender in senders.values()]
            sending, visits = asyncio.create_task(send()), 0
            while not sending.done():
                if gauges[-1].data_s > visits * _VISIT_EVERY_S:
                    visits += 1
                    await asyncio.to_thread(visit)
                await asyncio.wait([sending], timeout=_GAUGE_EVERY_S)
                gauges.append(await asyncio.to_thread(self.gauge, start_ns))
            await sending
            for link in links:
                link.cancel()

        asyncio.run(watch())
        return gauges


@contextmanager
def hurried_server(folder: Path, plan: Plan) -> Iterator[Hurried]:
    """Its store is `store` in the folder, and what it logs goes to `serve.log` there."""
    simulation = Simulation(plan)
    write_files(simulation, folder / "network", None)
    cd11 = {"port": 0, "stations": [{"name": "*", "network": simulation.sites[0].id.partition(".")[0]}]}
    (folder / "acquisition.json").write_text(json.dumps({"parameters": {"cd11": cd11}}))
    seisledger(folder / "store", "run", folder / "network", "--config", folder / "acquisition.json")
    clock, command = SharedClock(folder / "clock"), [sys.executable, "-m", "benchmarks.fast_clock"]
    command += str(folder / "clock"), "serve", "--port", "0", "--store", str(folder / "store")
    with (
        (folder / "serve.log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            yield Hurried(process, clock)
        finally:
            process.send_signal(signal.SIGINT)
            for line in (folder / "serve.log").read_text().splitlines():
                if line.lower().startswith("error"):
                    print(line)
