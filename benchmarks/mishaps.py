"""What can go wrong with an installation. Each mishap lasts for as long as its context is open."""

import asyncio
import random
import signal
import subprocess
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager, suppress
from functools import partial
from pathlib import Path

import nats.errors

from benchmarks.installation import Installation, Program
from benchmarks.lines import Line
from benchmarks.private_postgres import Postgres
from seisledger.domain.errors import Refusal
from seisledger.infrastructure.nats_address import connect, disconnect

Mishap = Callable[[], AbstractAsyncContextManager[None]]
Victim = Program | Postgres


def mishaps(
    site: Installation, postgres: Postgres, lines: Sequence[Line], has_small_disk: bool, chance: random.Random
) -> dict[str, Mishap]:
    server, *workers = site.programs
    victims = {"server": [server], "worker": workers, "NATS node": site.nats.nodes, "PostgreSQL": [postgres]}
    found: dict[str, Mishap] = {
        "wipe the stream": partial(_wiped, site),
        "cut all lines": partial(_cut, lines),
    }
    for name, own in victims.items():
        found[f"kill {name}"] = lambda own=own: _killed(chance.choice(own))
        found[f"pause {name}"] = lambda own=own: _paused(chance.choice(own))
    return found | ({"fill the archive's disk": partial(_filled, site.archive)} if has_small_disk else {})


@contextmanager
def small_disk(folder: Path, mib: int) -> Iterator[bool]:
    """A file system of its own, so that filling it harms nothing else. Only root can have it."""
    mounting = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", f"size={mib}m", "tmpfs", folder], capture_output=True
    )
    try:
        yield not mounting.returncode
    finally:
        if not mounting.returncode:
            subprocess.run(["umount", "--lazy", folder], check=True)


@asynccontextmanager
async def _killed(victim: Victim) -> AsyncIterator[None]:
    await asyncio.to_thread(victim.kill)
    yield
    await asyncio.to_thread(victim.start)


@asynccontextmanager
async def _paused(victim: Victim) -> AsyncIterator[None]:
    victim.send(signal.SIGSTOP)
    yield
    victim.send(signal.SIGCONT)


@asynccontextmanager
async def _cut(lines: Sequence[Line]) -> AsyncIterator[None]:
    for line in lines:
        line.cut()
    yield


@asynccontextmanager
async def _wiped(site: Installation) -> AsyncIterator[None]:
    while not await _delete_streams(site):
        await asyncio.sleep(0.2)
    yield


async def _delete_streams(site: Installation) -> bool:
    """False while the cluster is still electing a leader, or has no stream."""
    with suppress(Refusal, nats.errors.Error):
        client = await connect(site.nats.address)
        try:
            jetstream = client.jetstream(timeout=2)
            return any([await jetstream.delete_stream(s.config.name) for s in await jetstream.streams_info()])
        finally:
            await disconnect(client)
    return False


@asynccontextmanager
async def _filled(folder: Path) -> AsyncIterator[None]:
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    yield
    (folder / "filler").unlink()
