"""What the CD-1.1 codec and the receiver cost, in CPU time, without processing.

python -m benchmarks.receiver_speed [--stations 300] [--frames 6]
"""

import argparse
import asyncio
import logging
import multiprocessing
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.figures import Section, figure
from seisledger.commands.configuration import load_configurations
from seisledger.commands.work import execute
from seisledger.config.steps import default_option
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND
from seisledger.formats.cd11 import chunks
from seisledger.formats.cd11.data import Subframe, subframe_of
from seisledger.formats.cd11.frames import decode_frame
from seisledger.formats.cd11.sender import MemoryOutbox, Sender
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.acquisition.service import acquire
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.links import links

SECTION = Section(
    title="The CD-1.1 receiver",
    method="CPU time of the codec, and of the receiver without processing. Frames hold 10 s of seven "
    "channels at 40 Hz, and come over sockets from another process.",
    seconds=20,
)
_RATE_HZ, _FRAME_S, _CHANNELS = 40, 10, ("BHZ", "BHN", "BHE", "SHZ", "SHN", "SHE", "BDF")


def _subframes(station: str, start_ns: int, random: np.random.Generator) -> list[Subframe]:
    samples = random.normal(0, 50, (len(_CHANNELS), _RATE_HZ * _FRAME_S)).cumsum(axis=1)
    return [
        subframe_of(station, code, "", start_ns, _RATE_HZ, own)
        for code, own in zip(_CHANNELS, samples, strict=True)
    ]


def _codec() -> None:
    random, count = np.random.default_rng(1), 6 * 3600 // _FRAME_S
    samples = random.normal(0, 50, count * _RATE_HZ * _FRAME_S).cumsum().reshape(count, -1)
    frame = MemoryOutbox("A").add(_subframes("A", 0, random))
    chunks.decode(chunks.parts_in(decode_frame(frame))[0][0].chunk.content, "")
    times = [time.process_time()]
    content = b"".join(
        subframe_of("A", "BHZ", "", n * _FRAME_S * SECOND, _RATE_HZ, own).encode()
        for n, own in enumerate(samples)
    )
    times.append(time.process_time())
    chunks.decode(content, ".A..BHZ")
    times.append(time.process_time())
    for _ in range(1000):
        chunks.parts_in(decode_frame(frame))
    written_s, read_s, checked_ms = np.diff([*times, time.process_time()])
    figure("six hours of a channel, encoded", f"{written_s:.2f} s", "under 1 s", written_s < 1)
    figure("the same, decoded", f"{read_s:.2f} s", "under 1 s", read_s < 1)
    figure("a frame, checked and taken apart", f"{checked_ms:.2f} ms")


def _send(port: int, stations: int, frames: int) -> None:
    async def send() -> None:
        random, start_ns = np.random.default_rng(2), (time.time_ns() // SECOND - frames * _FRAME_S) * SECOND
        outboxes = {f"S{number}": MemoryOutbox(f"S{number}") for number in range(stations)}
        senders = [Sender(name, "127.0.0.1", port, outbox) for name, outbox in outboxes.items()]
        tasks = [asyncio.create_task(sender.run()) for sender in senders]
        for number in range(frames):
            for (name, outbox), sender in zip(outboxes.items(), senders, strict=True):
                outbox.add(_subframes(name, start_ns + number * _FRAME_S * SECOND, random))
                sender.wake()
            for sender in senders:
                await sender.drained()
        for task in tasks:
            task.cancel()

    asyncio.run(send())


async def _receive(store: Store, stations: int, frames: int) -> float:
    receiving = asyncio.create_task(acquire(store))
    while not (ports := [link.address for link in links(store) if link.address]):
        await asyncio.sleep(0.05)
    arguments = int(ports[0].rpartition(":")[2]), stations, frames
    sending, began = (
        multiprocessing.get_context("spawn").Process(target=_send, args=arguments),
        time.process_time(),
    )
    sending.start()
    await asyncio.to_thread(sending.join)
    used_s = time.process_time() - began
    receiving.cancel()
    await asyncio.wait([receiving])
    return used_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stations", type=int, default=300)
    parser.add_argument("--frames", type=int, default=6)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    _codec()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(SqliteDatabase(Path(folder, "ledger.sqlite"))) as database,
    ):
        store = Store(database, Path(folder, "archive"))
        configured = {"acquisition": (default_option({"cd11": {"port": 0, "stations": [{"name": "*"}]}}),)}
        execute(
            store,
            Author("benchmark", "setup"),
            partial(load_configurations, configurations=configured, reason="speed"),
        )
        used_s, count = (
            asyncio.run(_receive(store, options.stations, options.frames)),
            options.stations * options.frames,
        )
        assert store.view().count(SEGMENTS) == count * len(_CHANNELS)
    share = used_s / (options.frames * _FRAME_S)
    figure("a frame, from socket to acknowledgement", f"{1000 * used_s / count:.2f} ms")
    figure(
        f"{options.stations} stations, {options.stations * len(_CHANNELS):,} channels",
        f"{share:.0%} of a core",
    )


if __name__ == "__main__":
    main()
