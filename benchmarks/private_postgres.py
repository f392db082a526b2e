"""A PostgreSQL server of one's own on loopback, which may be killed and paused."""

import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import psycopg

from benchmarks.lines import HOST

USER, DATABASE = "seisledger", "seisledger"
_PATIENCE_S = 120


def binaries() -> Path | None:
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


def _as_owner() -> dict[str, Any]:
    """The server refuses to run as root."""
    if os.geteuid():
        return {}
    owner = pwd.getpwnam("nobody")
    return {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []}


def run_binary(name: str, *arguments: object) -> None:
    command = [f"{binaries()}/{name}", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd="/", **_as_owner())


@contextmanager
def server_folder() -> Iterator[Path]:
    """A temporary folder in which the server's user may write."""
    with tempfile.TemporaryDirectory(prefix="seisledger-postgres-") as name:
        if owner := _as_owner():
            os.chown(name, owner["user"], owner["group"])
        yield Path(name)


def free_port() -> int:
    """Below those that the system gives to outgoing connections, so that a restart finds it still free."""
    while True:
        with suppress(OSError), socket.create_server((HOST, 20_000 + secrets.randbelow(12_000))) as listener:
            return int(listener.getsockname()[1])


class Postgres:
    """`url` is that of an ordinary user who owns the database; `admin_url` is the superuser's."""

    def __init__(self, data: Path, password: str | None = None) -> None:
        self.data, self.port, self.password = data, free_port(), password or secrets.token_hex(12)
        self.url = self.url_at(self.port)
        self.admin_url = f"postgresql://postgres:{self.password}@{HOST}:{self.port}/postgres"
        self._process: subprocess.Popen[bytes] | None = None

    def url_at(self, port: int) -> str:
        return f"postgresql://{USER}:{self.password}@{HOST}:{port}/{DATABASE}"

    def create(self) -> None:
        """Makes the data folder and the empty database, and leaves the server running."""
        secret = self.data.with_suffix(".password")
        secret.write_text(self.password)
        secret.chmod(0o644)
        access = "-U", "postgres", "-A", "scram-sha-256", "--pwfile", secret
        run_binary("initdb", "-D", self.data, *access, "--no-sync", "--locale", "C", "-E", "UTF8")
        self.start()
        with psycopg.connect(self.admin_url, autocommit=True) as connection:
            connection.execute(f"CREATE USER {USER} PASSWORD '{self.password}'")
            connection.execute(f"CREATE DATABASE {DATABASE} OWNER {USER}")

    def start(self, *settings: str) -> None:
        """Returns once it answers. Settings look like `fsync=off`."""
        own = f"port={self.port}", f"listen_addresses={HOST}", "unix_socket_directories="
        options = (f"--{setting}" for setting in (*own, "dynamic_shared_memory_type=mmap", *settings))
        command = [f"{binaries()}/postgres", "-D", str(self.data), *options]
        log, deadline = self.data.with_suffix(".log"), time.monotonic() + _PATIENCE_S
        with log.open("ab") as file:
            self._process = subprocess.Popen(command, stdout=file, stderr=file, cwd="/", **_as_owner())
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(psycopg.OperationalError), psycopg.connect(self.admin_url, connect_timeout=5):
                return
            time.sleep(0.05)
        raise RuntimeError(f"PostgreSQL did not start: {log.read_text()[-500:]}")

    def send(self, number: signal.Signals) -> list[psutil.Process]:
        """To all of its processes. The first is held still meanwhile, so that it starts no others."""
        assert self._process
        first = psutil.Process(self._process.pid)
        first.suspend()
        family = [*first.children(), first]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        return family

    def kill(self) -> None:
        assert self._process
        family = self.send(signal.SIGKILL)
        self._process.wait()
        # A new server refuses to start while any of them is attached to the shared memory.
        for process in family:
            with suppress(psutil.NoSuchProcess):
                while process.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(0.005)

    def stop(self) -> None:
        if self._process and self._process.poll() is None:
            self.send(signal.SIGCONT)
            self._process.send_signal(signal.SIGINT)
            self._process.wait()


@contextmanager
def private_postgres() -> Iterator[Postgres]:
    with server_folder() as folder:
        server = Postgres(folder / "data")
        try:
            server.create()
            yield server
        finally:
            server.stop()
