"""Sends a simulation over SeedLink or CD-1.1, at the pace of the clock or faster."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple

from pymseed import MS3Record

from seisledger.domain.time import LATEST, SECOND, Span
from seisledger.formats.cd11.data import Sensor, Subframe, subframe_of
from seisledger.formats.cd11.sender import MemoryOutbox, Sender
from seisledger.formats.cd11.status import Status
from seisledger.simulation.packets import Delivery, deliveries, miniseed
from seisledger.simulation.records import Block, Simulation
from seisledger.simulation.seedlink.ring import Record
from seisledger.simulation.seedlink.server import SeedLinkServer

_SENSORS = {"ground": Sensor.SEISMIC, "air": Sensor.INFRASOUND, "water": Sensor.HYDROACOUSTIC}
_FRAMES_KEPT = 720
_POLL_S = 0.05


class Schedule(NamedTuple):
    packet_ns: int = 10 * SECOND
    end_ns: int | None = None
    speed: float | None = None
    """Times real time, from when the receiver is ready, and never faster than it takes the data.

    None sends each packet when the clock shows its end, whether or not anybody listens.
    """
    on_sent: Callable[[Span], None] = lambda span: None
    skip_ns: int = 0
    """How much of the simulation's beginning is left out."""


def seedlink_server(simulation: Simulation, capacity: int = 100_000, v4: bool = True) -> SeedLinkServer:
    return SeedLinkServer([site.id.replace(".", "_") for site in simulation.sites], capacity, v4)


async def stream_seedlink(simulation: Simulation, server: SeedLinkServer, schedule: Schedule) -> None:
    """Returns once the last record is in the server's buffer."""
    if schedule.speed:
        await server.room(0)
    async for delivery in _paced(simulation, schedule):
        records = await asyncio.to_thread(seedlink_records, delivery.blocks)
        if schedule.speed:
            await server.room(len(records))
        server.publish(records, delivery.complete_ns)
    server.publish([], LATEST)


def seedlink_records(blocks: list[Block]) -> list[Record]:
    records = []
    for block in blocks:
        for row, channel in enumerate(block.site.channels):
            network, station, location, code = channel.id.split(".")
            start_ns, contents = block.start_ns, miniseed(block, row)
            for content, following in zip(contents, [*contents[1:], None], strict=True):
                end_ns = MS3Record.parse(following).starttime if following else block.end_ns
                records.append(
                    Record(f"{network}_{station}", location, code, Span(start_ns, end_ns), content)
                )
                start_ns = end_ns
    return records


def cd11_senders(simulation: Simulation, host: str, port: int) -> dict[str, Sender]:
    """An array is one station, whose frames hold all its elements."""
    names = dict.fromkeys(site.station for site in simulation.sites)
    return {name: Sender(name, host, port, MemoryOutbox(name, most_frames=_FRAMES_KEPT)) for name in names}


async def stream_cd11(simulation: Simulation, senders: dict[str, Sender], schedule: Schedule) -> None:
    """Returns once every frame has been acknowledged."""
    async with asyncio.TaskGroup() as tasks:
        links = [tasks.create_task(sender.run()) for sender in senders.values()]
        while schedule.speed and not any(sender.is_connected for sender in senders.values()):
            await asyncio.sleep(_POLL_S)
        async for delivery in _paced(simulation, schedule):
            for station, subframes in await asyncio.to_thread(cd11_frames, delivery.blocks):
                sender = senders[station]
                while schedule.speed and sender.unacknowledged.size >= _FRAMES_KEPT - 1:
                    await asyncio.sleep(_POLL_S)
                assert isinstance(sender.outbox, MemoryOutbox)
                sender.outbox.add(subframes)
                sender.wake()
        for sender in senders.values():
            await sender.drained()
        for link in links:
            link.cancel()


def cd11_frames(blocks: list[Block]) -> list[tuple[str, list[Subframe]]]:
    """Each frame's station and subframes. A wrong clock reports its error, but raises no flag."""
    frames = defaultdict(list)
    for block in blocks:
        site, true_ns = block.site, block.start_ns - block.clock_error_ns
        status = Status(last_sync_ns=true_ns, clock_difference_us=block.clock_error_ns // 1000)
        for channel, counts in zip(site.channels, block.counts, strict=True):
            _, _, location, code = channel.id.split(".")
            timed = block.start_ns, site.sample_rate_hz, counts
            frames[site.station, true_ns].append(
                subframe_of(site.code, code, location, *timed, status, _SENSORS[site.medium])
            )
    return [(station, subframes) for (station, _), subframes in frames.items()]


async def _paced(simulation: Simulation, schedule: Schedule) -> AsyncIterator[Delivery]:
    """Each is made ahead of its time, in a thread, so that the links stay responsive."""
    began_s, start_ns = time.monotonic(), simulation.plan.start_ns + schedule.skip_ns
    coming, sent_ns = deliveries(simulation, schedule.packet_ns, schedule.end_ns, schedule.skip_ns), start_ns
    while delivery := await asyncio.to_thread(next, coming, None):
        if schedule.speed:
            wait_s = (delivery.due_ns - start_ns) / SECOND / schedule.speed - (time.monotonic() - began_s)
        else:
            wait_s = (delivery.due_ns - time.time_ns()) / SECOND
        await asyncio.sleep(wait_s)
        yield delivery
        schedule.on_sent(Span(sent_ns, delivery.due_ns))
        sent_ns = delivery.due_ns
