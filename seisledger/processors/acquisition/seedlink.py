"""Takes in a SeedLink server's streams. A station's position moves only over what is durable."""

import asyncio
import os
from collections import deque
from collections.abc import Iterable
from contextlib import aclosing
from typing import NamedTuple

from msgspec.structs import replace
from seedlink_client import Protocol, SeedLinkError, SeedLinkPacket

from seisledger.commands.receiving import Packet, Place
from seisledger.config.acquisition import SeedLinkServer, host_and_port
from seisledger.domain.errors import Refusal
from seisledger.domain.reception import Fault
from seisledger.domain.stations import station_of
from seisledger.domain.time import from_seconds
from seisledger.formats.items import Chunk, Damage
from seisledger.formats.miniseed_stream import chunks_of
from seisledger.formats.seedlink import Client, Position
from seisledger.processors.acquisition.intake import Intake
from seisledger.processors.acquisition.monitor import Gauge

_HANDSHAKE_S, _KEEPALIVE_S = 120.0, 60.0
_GATHER_S = 0.01
_MOST_WAITING = 2000
_MOST_STATIONS = 10_000
_MINISEED = ("2", "3")


class _Taken(NamedTuple):
    stored: "asyncio.Future[Place | None] | None"
    station: str
    position: Position
    size_bytes: int


async def follow(intake: Intake, server: SeedLinkServer, gauge: Gauge) -> None:
    """One connection. Raises Refusal when it ends."""
    positions = await intake.monitor.notes_of(gauge.source, Position)
    client = Client(
        *host_and_port(server.address),
        timeout=min(_HANDSHAKE_S, server.silence_s),
        tls=server.tls,
        protocol=Protocol(str(server.protocol)) if server.protocol else None,
        keepalive=_KEEPALIVE_S,
        idle_timeout=float("inf"),
        clientname="seisledger",
        auth=_credentials(server.credentials),
    )
    session = _Session(intake, server, gauge, client, positions)
    gauge.address = server.address
    try:
        await client.connect()
        client.request(server.streams, positions, server.backfill)
        await client.negotiate()
        gauge.count("connections")
        gauge.set("connected", f"SeedLink {client.protocol.value if client.protocol else ''}")
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(session.read())
            tasks.create_task(session.take())
            tasks.create_task(session.watch_for_silence())
    except* TimeoutError:
        gauge.fault(Fault.SILENT, f"nothing came for {server.silence_s:g} s")
        raise Refusal(f"nothing came for {server.silence_s:g} s") from None
    except* (SeedLinkError, UnicodeError) as errors:
        raise Refusal(str(errors.exceptions[0])) from None
    finally:
        session.end()
        await client.close()


def _credentials(name: str | None) -> tuple[str, str] | str | None:
    if name is None:
        return None
    if not (secret := os.environ.get(variable := f"SEISLEDGER_SEEDLINK_{name}")):
        raise Refusal(f"the server's environment lacks {variable}")
    user, has_password, password = secret.partition(":")
    return (user, password) if has_password else secret


class _Session:
    def __init__(
        self, intake: Intake, server: SeedLinkServer, gauge: Gauge, client: Client, known: Iterable[str]
    ) -> None:
        self._intake = intake
        self._server = server
        self._gauge = gauge
        self._client = client
        self._packets: asyncio.Queue[SeedLinkPacket] = asyncio.Queue(_MOST_WAITING)
        self._taken: deque[_Taken] = deque()
        self._known = set(known)
        self._heard_ns: dict[str, int] = {}
        self._last_heard_ns = intake.store.clock()
        self._gauges: dict[str, Gauge] = {}
        self._failure: BaseException | None = None

    async def read(self) -> None:
        task = asyncio.current_task()
        async with aclosing(self._client.collect(reconnect=False)) as packets:
            async for packet in packets:
                # The library's wait_for can swallow a cancellation that comes together with a packet.
                if task and task.cancelling():
                    raise asyncio.CancelledError
                await self._packets.put(packet)
        raise SeedLinkError("the server ended the stream")

    async def take(self) -> None:
        while True:
            packets = [await self._packets.get()]
            await asyncio.sleep(_GATHER_S)
            packets += (self._packets.get_nowait() for _ in range(min(self._packets.qsize(), 500)))
            self._last_heard_ns = self._intake.store.clock()
            records = [packet for packet in packets if packet.payload_format in _MINISEED]
            for packet, found in zip(records, chunks_of([p.payload for p in records]), strict=True):
                if isinstance(found, Chunk):
                    await self._take(packet, found)
                elif isinstance(found, Damage):
                    self._gauge.fault(Fault.MALFORMED, found.message, packet.payload)
            while (
                len(self._taken) >= _MOST_WAITING and (first := self._taken[0].stored) and not self._failure
            ):
                await asyncio.wait([first])
                self._last_heard_ns = self._intake.store.clock()

    async def _take(self, packet: SeedLinkPacket, chunk: Chunk) -> None:
        station, now_ns, stored = station_of(chunk.channel), self._intake.store.clock(), None
        name = "_".join(chunk.channel.split(".")[:2])
        gauge = self._gauge_of(name)
        self._heard_ns[name] = now_ns
        if station in self._intake.settings.off:
            gauge.set("refused", "acquisition is switched off", quietly=True)
            gauge.fault(Fault.DISABLED_STATION, "it sends while switched off", packet.payload)
        elif objection := await self._intake.objection(chunk, self._gauge.source):
            gauge.fault(*objection, packet.payload)
        else:
            gauge.set("connected")
            stored = self._intake.submit(Packet(packet.payload, [chunk], now_ns), self._gauge.source)
            stored.add_done_callback(lambda _: self._advance())
        version = self._client.protocol.value if self._client.protocol else ""
        position = Position(version, packet.seqnum or 0, min(chunk.start_ns, now_ns))
        if name not in self._known:
            # Should the link end before this packet is stored, the station is taken up again with it.
            self._known.add(name)
            self._intake.monitor.note(
                self._gauge.source, name, replace(position, sequence=position.sequence - 1)
            )
        self._taken.append(_Taken(stored, name, position, len(packet.payload)))
        self._advance()

    def _advance(self) -> None:
        """In the order of arrival, though live packets are stored before late ones."""
        while self._taken and not self._failure:
            stored, station, position, size_bytes = self._taken[0]
            if stored and not stored.done():
                return
            if stored and (error := stored.exception()):
                self._failure = error
                return
            self._taken.popleft()
            self._intake.monitor.note(self._gauge.source, station, position)
            if stored and stored.result():
                self._gauges[station].stored("packets", size_bytes)
                self._gauge.stored("packets", size_bytes)
            elif stored:
                self._gauges[station].count("duplicates")

    def _gauge_of(self, name: str) -> Gauge:
        if name not in self._gauges:
            if len(self._gauges) >= _MOST_STATIONS:
                raise Refusal(f"the server sends more than {_MOST_STATIONS} stations")
            station = name.replace("_", ".", 1).lstrip(".")
            self._gauges[name] = self._intake.monitor.gauge("seedlink", self._gauge.source, station)
        return self._gauges[name]

    async def watch_for_silence(self) -> None:
        clock, silence_s = self._intake.store.clock, self._server.silence_s
        expected = self._known & {stream.station_id for stream in self._client.streams}
        self._heard_ns = dict.fromkeys(expected, clock()) | self._heard_ns
        self._last_heard_ns = clock()
        while True:
            await asyncio.sleep(min(silence_s / 4, 1.0))
            if self._failure:
                raise Refusal(f"packets cannot be stored: {self._failure}")
            silent_ns = clock() - from_seconds(silence_s)
            if self._last_heard_ns < silent_ns:
                raise TimeoutError
            for name, heard_ns in self._heard_ns.items():
                if heard_ns < silent_ns and (gauge := self._gauge_of(name)).state != "silent":
                    gauge.count(Fault.SILENT.value)
                    gauge.set("silent", f"no packet for {silence_s:g} s")

    def end(self) -> None:
        for gauge in self._gauges.values():
            gauge.set("disconnected", "the link to its server is down", quietly=True)
