"""A whole installation on loopback: three NATS nodes with a password and TLS, a server and workers."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sysconfig
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from benchmarks.certificates import write_certificate
from benchmarks.lines import HOST
from benchmarks.private_postgres import free_port
from benchmarks.running import SEISLEDGER, Measured, measure
from seisledger.infrastructure.nats_address import NatsAddress, nats_address
from seisledger.infrastructure.postgres import PostgresDatabase
from seisledger.processors.status import processors_of
from seisledger.projections.store import Store

_NODES = 3
_PATIENCE_S = 120


class Program:
    """A process that may be killed and started again. All that it says goes to one file."""

    def __init__(self, command: Sequence[object], log: Path) -> None:
        self._command, self.log = list(map(str, command)), log
        self.start()

    def start(self) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        with self.log.open("ab") as file:
            self._said_before = file.tell()
            self.process = subprocess.Popen(self._command, stdout=file, stderr=file, env=environment)

    def said_lately(self) -> str:
        """Since its last start."""
        return self.log.read_bytes()[self._said_before :].decode(errors="replace")

    def send(self, number: signal.Signals) -> None:
        self.process.send_signal(number)

    def end(self, number: signal.Signals) -> int:
        self.send(number)
        return self.process.wait(_PATIENCE_S)

    def kill(self) -> None:
        self.end(signal.SIGKILL)

    close = kill


class NatsCluster:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        folder.mkdir()
        self.password, (self.certificate, key) = secrets.token_hex(12), write_certificate(folder)
        self.ports, routes = ([free_port() for _ in range(_NODES)] for _ in range(2))
        binary, self.nodes = shutil.which("nats-server", path=sysconfig.get_path("scripts")), list[Program]()
        for number in range(_NODES):
            settings = {
                "server_name": f"node{number}",
                "listen": f"{HOST}:{self.ports[number]}",
                "authorization": {"user": "seisledger", "password": self.password},
                "tls": {"cert_file": str(self.certificate), "key_file": str(key)},
                "jetstream": {"store_dir": str(folder / str(number))},
                "cluster": {
                    "name": "private",
                    "listen": f"{HOST}:{routes[number]}",
                    "routes": [f"nats://{HOST}:{port}" for port in routes],
                },
            }
            (path := folder / f"{number}.conf").write_text(json.dumps(settings))
            node = Program([binary, "-c", path], path.with_suffix(".log"))
            self.nodes.append(stack.enter_context(closing(node)))

    def urls(self, ports: Sequence[int] = ()) -> str:
        return ",".join(f"tls://seisledger:{self.password}@{HOST}:{port}" for port in ports or self.ports)

    @property
    def address(self) -> NatsAddress:
        return nats_address(self.urls(), 5, self.certificate)


class Installation:
    def __init__(self, folder: Path, database_url: str, nats: NatsCluster, stack: ExitStack) -> None:
        self.folder, self.database_url, self.nats, self._stack = folder, database_url, nats, stack
        self.archive = folder / "archive"
        self.archive.mkdir(parents=True, exist_ok=True)
        self.programs: list[Program] = []

    def _command(self, database_url: str) -> list[str]:
        place = "--store", self.folder / "store", "--database", database_url, "--archive", self.archive
        return [*SEISLEDGER, *map(str, place)]

    def seisledger(self, *arguments: str | Path) -> Measured:
        return measure([*self._command(self.database_url), *arguments])

    def start(self, *arguments: object, database_url: str = "", nats_ports: Sequence[int] = ()) -> Program:
        """`serve` or `worker`, which may be sent by other ways to the database and the bus."""
        joining = "--nats", self.nats.urls(nats_ports), "--nats-ca", self.nats.certificate
        command = [*self._command(database_url or self.database_url), "--log-format", "json", *arguments]
        program = Program([*command, *joining], self.folder / f"{arguments[0]}-{len(self.programs)}.log")
        self.programs.append(self._stack.enter_context(closing(program)))
        return program

    @contextmanager
    def store(self) -> Iterator[Store]:
        with closing(PostgresDatabase(self.database_url)) as database:
            yield Store(database, self.archive)

    def wait_until_idle(self, patience_s: float) -> None:
        deadline = time.monotonic() + patience_s
        with self.store() as store:
            while busy := [each for each in processors_of(store) if each.lag or each.backlog or each.failing]:
                if time.monotonic() > deadline:
                    raise RuntimeError(f"processing did not catch up: {busy}")
                time.sleep(0.5)
