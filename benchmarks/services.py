"""FDSN text, a large waveform request and many subscriptions, against a real `serve` on loopback."""

import argparse
import asyncio
import io
import json
import signal
import statistics
import subprocess
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import obspy
import psutil
import websockets

from benchmarks.catalogue import catalogue
from benchmarks.figures import Section, figure
from benchmarks.running import SEISLEDGER
from seisledger.commands import accounts
from seisledger.commands.reports import store_reports
from seisledger.commands.secrets import new_token
from seisledger.commands.subscriptions import Order, new_subscription, subscribe
from seisledger.commands.work import execute
from seisledger.domain.access import Role
from seisledger.domain.entries import Author
from seisledger.domain.reports import BulletinEvent, ReportedMagnitude, ReportedOrigin
from seisledger.domain.time import HOUR
from seisledger.domain.waveforms import SegmentRecord, WaveformSegment, segment_id
from seisledger.projections.filters import EventFilter
from tests.fdsn import configure
from tests.served import embedded_store
from tests.subscribers import web_server

SECTION = Section(
    title="Outside users",
    method="A real `serve --public` on loopback, with processing off. Events are made up, 2,000 a day. Each "
    "subscription has its own external account and criteria; clients and a mock webhook share the machine.",
    seconds=230,
)
AUTHOR = Author("user:benchmark", "benchmark")
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextmanager
def served(folder):
    command = [*SEISLEDGER, "--store", folder, "serve", "--port", "0", "--public"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1].removesuffix("/graphql")
            yield url, psutil.Process(process.pid)
        finally:
            process.send_signal(signal.SIGINT)


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def without_processing(store):
    """Only the services are measured here."""
    configure(store, "workflow", {"stages": [{"name": "Review", "interactive": True}]})


def events_as_text(folder, days, count):
    with catalogue(folder, days) as store:
        without_processing(store)
    with served(folder) as (url, server):
        times = []
        for _ in range(6):
            began, used = time.perf_counter(), cpu_s(server)
            with _direct.open(f"{url}/fdsnws/event/1/query?format=text&limit={count}") as reply:
                lines = reply.read().count(b"\n") - 1
            times.append((time.perf_counter() - began, cpu_s(server) - used))
        assert lines == count, lines
        wall_s, used_s = (statistics.median(each) for each in zip(*times[1:], strict=True))
        measured = f"{wall_s:.2f} s, with {used_s:.2f} s of CPU; the first request {times[0][0]:.2f} s"
        figure(f"{count:,} events as FDSN text, of {days} days", measured, "10,000 in under 1 s", wall_s < 1)


def large_waveform(folder, size_mb):
    """Hours of one 500 Hz channel, in Steim 2 records of 512 bytes."""
    samples = np.random.default_rng(1).integers(-900, 900, 500 * 3600).astype(np.int32)
    header = {"network": "XX", "station": "BIG", "channel": "CHZ", "sampling_rate": 500}
    obspy.Trace(samples, header | {"starttime": obspy.UTCDateTime(2021, 1, 1)}).write(
        file := io.BytesIO(), "MSEED", reclen=512
    )
    records, start_ns, stored = (
        np.frombuffer(file.getvalue(), np.uint8).reshape(-1, 512).copy(),
        obspy.UTCDateTime(2021, 1, 1).ns,
        [],
    )
    with embedded_store(folder) as store:
        without_processing(store)
        for hour in range(-(-size_mb * 10**6 // records.size)):
            records[:, 22:24], records[:, 24] = divmod(1 + hour // 24, 256), hour % 24
            sha256, begins = store.archive.put(records.tobytes()), start_ns + hour * HOUR
            key = segment_id("XX.BIG..CHZ", sha256)
            stored.append(
                SegmentRecord(
                    key, "XX.BIG..CHZ", begins, begins + HOUR, 500, "miniseed", sha256, records.size
                )
            )
        execute(
            store,
            AUTHOR,
            lambda work: [
                work.begin(WaveformSegment, WaveformSegment.Archived, s.id, segment=s) for s in stored
            ],
        )
    with served(folder) as (url, server):
        asked = f"{url}/fdsnws/dataselect/1/query?start=2021-01-01&end="
        _direct.open(f"{asked}2021-01-01T00:01:00").read()
        before, began, size, peaks = server.memory_info().rss, time.perf_counter(), 0, [0, 0]
        with _direct.open(f"{asked}2022-01-01") as reply:
            while part := reply.read(2**20):
                size += len(part)
                half = size > size_mb * 10**6 / 2
                peaks[half] = max(peaks[half], server.memory_info().rss - before)
        assert size == len(stored) * records.size
        grown = " and ".join(f"{peak / 1e6:.0f} MB" for peak in peaks)
        measured = (
            f"{time.perf_counter() - began:.1f} s; in its two halves, {grown} above {before / 1e6:.0f} MB"
        )
        figure(
            f"a request for {size / 1e6:,.0f} MB of waveforms",
            measured,
            "1 GB in flat memory",
            max(peaks) < 1e8,
        )


def subscriptions(folder, count, changes):
    """Each of its own external account and criteria, so that no two share their search."""
    with embedded_store(folder) as store, web_server() as hooks:
        without_processing(store)
        configure(store, "delivery", {"webhooks": [hooks.url]})

        def report(name):
            event = BulletinEvent(name, (ReportedOrigin(0, 1, 2, 3),), (ReportedMagnitude("mb", 6),))
            execute(store, AUTHOR, lambda work: store_reports(work, "THEIRS", [event]))

        report("first")
        tokens = [new_token() for _ in range(count)]
        least = [number / count for number in range(count)]
        execute(
            store,
            AUTHOR,
            lambda work: [
                accounts.add_account(work, f"u{n}", [Role.EXTERNAL], [f"XX.S{n % 10}"]) for n in range(count)
            ],
        )
        execute(
            store,
            AUTHOR,
            lambda work: [
                accounts.issue_token(work, f"u{n}", token, None, 1) for n, token in enumerate(tokens)
            ],
        )
        with served(folder) as (url, server):
            asyncio.run(over_graphql(url, server, tokens, least, report, changes))
            orders = [
                Order(hooks.url, EventFilter(bulletin="THEIRS", min_magnitude=size), owner=f"u{n}")
                for n, size in enumerate(least)
            ]
            execute(
                store, AUTHOR, lambda work: [subscribe(work, new_subscription(), each) for each in orders]
            )
            waits, used = [], cpu_s(server)
            for number in range(changes):
                began = time.perf_counter()
                report(f"standing-{number}")
                while len(hooks.received) < count:
                    assert time.perf_counter() - began < 120, f"only {len(hooks.received)} were told"
                    time.sleep(0.02)
                waits.append(time.perf_counter() - began)
                assert len({post.headers["webhook-id"] for post in hooks.take()}) == count
            show(f"{count} standing subscriptions", waits, cpu_s(server) - used)


async def over_graphql(url, server, tokens, least, report, changes):
    sockets = []
    for token, size in zip(tokens, least, strict=True):
        socket = await websockets.connect(
            f"ws{url[4:]}/graphql", subprotocols=["graphql-transport-ws"], proxy=None, ping_interval=None
        )
        query = """subscription($m: Float) {
          bulletinChanged(after: 0, criteria: {bulletin: "THEIRS", minMagnitude: $m}) { kind event { id } }
        }"""
        await socket.send(
            json.dumps({"type": "connection_init", "payload": {"Authorization": f"Bearer {token.text}"}})
        )
        await socket.recv()
        await socket.send(
            json.dumps(
                {"type": "subscribe", "id": "s", "payload": {"query": query, "variables": {"m": size}}}
            )
        )
        sockets.append(socket)

    async def all_hear():
        async with asyncio.timeout(120):
            for socket in sockets:
                assert (
                    json.loads(await socket.recv())["payload"]["data"]["bulletinChanged"]["kind"] == "ADDED"
                )

    await all_hear()
    waits, used = [], cpu_s(server)
    for number in range(changes):
        began = time.perf_counter()
        await asyncio.to_thread(report, f"socket-{number}")
        await all_hear()
        waits.append(time.perf_counter() - began)
    show(f"{len(sockets)} GraphQL subscriptions", waits, cpu_s(server) - used)
    used = cpu_s(server)
    await asyncio.sleep(5)
    share, size_mb = (cpu_s(server) - used) / 5, server.memory_info().rss / 1e6
    figure("the same at rest", f"{share:.0%} of a core, in a server of {size_mb:.0f} MB")
    await asyncio.gather(*(socket.close() for socket in sockets))


def show(what, waits, used_s):
    measured = f"all heard within {statistics.median(waits):.1f} s, for {used_s / len(waits):.1f} s of CPU"
    figure(f"a change for {what}", measured, "1,000 served")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="text, waveform or subscriptions; by default all")
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--catalogue", type=Path, help="a folder in which to keep the events, or reuse them")
    parser.add_argument("--events", type=int, default=10_000)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--subscriptions", type=int, default=1000)
    given = parser.parse_args()
    parts = {
        "text": lambda folder: events_as_text(given.catalogue or folder, given.days, given.events),
        "waveform": lambda folder: large_waveform(folder, given.megabytes),
        "subscriptions": lambda folder: subscriptions(folder, given.subscriptions, 2),
    }
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
