"""Listens on this machine only, and takes each client through its handshake and its stream."""

import asyncio
import os
import re
import struct
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from fnmatch import fnmatchcase

from seisledger.domain.errors import Refusal
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.simulation.seedlink.info import ITEMS, ORGANISATION, SOFTWARE, info_json, info_packets
from seisledger.simulation.seedlink.requests import V3_SEQUENCES, Rejected, Request
from seisledger.simulation.seedlink.ring import Record, Ring

HOST = "127.0.0.1"
_V4_HEADER = struct.Struct("<2s2sIQB")
_LONGEST_LINE = 1024
_MOST_REQUESTS = 5000
_RECORDS_AT_ONCE = 512


class SeedLinkServer:
    def __init__(self, stations: Iterable[str], capacity: int = 100_000, v4: bool = True) -> None:
        """`stations` as NET_STA. Without `v4` it behaves as a server that knows only version 3."""
        self.ring = Ring(stations, capacity)
        self.v4 = v4
        self.started_ns = time.time_ns()
        self.complete_ns = EARLIEST
        """No more records will come from before this time."""
        self._clients: set[_Client] = set()

    @asynccontextmanager
    async def listening(self, port: int) -> AsyncIterator[int]:
        """Gives the port, which is a free one if 0 was asked for."""
        try:
            server = await asyncio.start_server(self._serve, HOST, port)
        except OSError as error:
            raise Refusal(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            server.close()
            self.disconnect_all()
            while self._clients:
                await self.ring.changed()

    def disconnect_all(self) -> None:
        for client in self._clients:
            client.writer.transport.abort()

    def publish(self, records: Sequence[Record], complete_ns: int) -> None:
        for record in records:
            self.ring.add(record)
        self.complete_ns = complete_ns
        self.ring.announce()

    async def room(self, count: int) -> None:
        """Returns once a client is streaming, and none would miss a record if so many were added."""
        while True:
            positions = [client.position for client in self._clients if client.position is not None]
            if positions and self.ring.stop - min(positions) <= max(self.ring.capacity // 2 - count, 0):
                return
            await self.ring.changed()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = _Client(self, writer)
        self._clients.add(client)
        try:
            with suppress(OSError):
                await client.converse(reader)
        finally:
            client.stop_streaming()
            writer.close()
            self._clients.remove(client)
            self.ring.announce()


class _Client:
    def __init__(self, server: SeedLinkServer, writer: asyncio.StreamWriter) -> None:
        self._server, self._ring, self.writer = server, server.ring, writer
        self._version, self._batch, self._dial_up = 3, False, False
        self._requests: list[Request] = []
        self._current = Request()
        """Until a station is named, version 3's request for all of them."""
        self._streaming: asyncio.Task[None] | None = None
        self.position: int | None = None

    def stop_streaming(self) -> None:
        if self._streaming:
            self._streaming.cancel()

    async def converse(self, reader: asyncio.StreamReader) -> None:
        pending = b""
        while len(pending) <= _LONGEST_LINE and (received := await reader.read(4096)):
            *lines, pending = re.split(rb"[\r\n]", pending + received)
            for words in filter(None, (line.decode("ascii", "replace").split() for line in lines)):
                if words[0].upper() == "BYE":
                    return
                try:
                    self._obey(words[0].upper(), words[1:])
                except Rejected as error:
                    self._reply(f"ERROR {error}" if self._version == 4 else "ERROR")
                await self.writer.drain()

    def _reply(self, line: str) -> None:
        if not self._batch:
            self.writer.write(line.encode() + b"\r\n")

    def _obey(self, verb: str, arguments: list[str]) -> None:
        match self._version, verb, arguments:
            case _, "INFO", _:
                self._inform(*(*arguments, "", "")[:2])
            case _ if self._streaming:
                pass
            case _, "HELLO", _:
                software = (
                    SOFTWARE
                    if self._server.v4
                    else SOFTWARE.replace(" SLPROTO:4.0", "").replace("4.0", "3.1")
                )
                self.writer.write(f"{software}\r\n{ORGANISATION}\r\n".encode())
            case 3, "SLPROTO", ["4.0"] if self._server.v4 and not (self._requests or self._batch):
                self._version = 4
                self._reply("OK")
            case (4, "USERAGENT", [_, *_]) | (3, "CAPABILITIES", _):
                self._reply("OK")
            case 3, "BATCH", []:
                self._reply("OK")
                self._batch = True
            case (3, "STATION", [_] | [_, _]) | (4, "STATION", [_]):
                self._name_station(arguments)
            case 4, "SELECT" | "DATA" | "END" | "ENDFETCH", _ if not self._requests:
                raise Rejected("UNEXPECTED name a STATION first")
            case 3, "SELECT", []:
                self._current.wanted, self._current.unwanted = [], []
                self._reply("OK")
            case _, "SELECT", [selector]:
                self._current.select(selector, self._version)
                self._reply("OK")
            case (4, "DATA", _) | (3, "DATA" | "FETCH", _) | (3, "TIME", [_, *_]):
                sequence, *times = [None, *arguments] if verb == "TIME" or not arguments else arguments
                self._current.begin(sequence, [text for text in times if text], self._version)
                self._dial_up |= verb == "FETCH"
                if self._requests:
                    self._reply("OK")
                else:
                    self._start([self._current])
            case (_, "END", []) | (4, "ENDFETCH", []) if self._requests:
                self._dial_up |= verb == "ENDFETCH"
                self._start(self._requests)
            case _:
                raise Rejected("UNSUPPORTED not a command that this server takes here")

    def _name_station(self, arguments: list[str]) -> None:
        pattern = arguments[0] if self._version == 4 else f"{(*arguments, '*')[1]}_{arguments[0]}"
        self._current = Request(pattern)
        if len(self._requests) >= _MOST_REQUESTS:
            raise Rejected(f"LIMIT at most {_MOST_REQUESTS} stations")
        # In version 4 a station that does not exist is no error, as it might appear later.
        if self._version == 3 and not any(fnmatchcase(name, pattern) for name in self._ring.next_sequence):
            raise Rejected("ARGUMENTS no such station")
        self._requests.append(self._current)
        self._reply("OK")

    def _inform(self, item: str, pattern: str) -> None:
        if self._version == 3:
            self.writer.write(info_packets(self._ring, item.upper(), self._server.started_ns))
        else:
            answer = info_json(self._ring, item.upper(), pattern or "*")
            kind = b"JI" if item.upper() in ITEMS else b"JE"
            self.writer.write(_V4_HEADER.pack(b"SE", kind, len(answer), 0, 0) + answer)

    def _start(self, requests: list[Request]) -> None:
        """A station goes by the first request that matches it."""
        asked = {}
        for name, coming in self._ring.next_sequence.items():
            if request := next((r for r in requests if fnmatchcase(name, r.stations)), None):
                asked[name] = request.first_sequence(coming), request
        self.position = self._ring.start
        self._streaming = asyncio.create_task(self._stream(asked, self.position))

    async def _stream(self, asked: dict[str, tuple[int, Request]], position: int) -> None:
        ring = self._ring
        end_ns = max((request.window.end_ns for _, request in asked.values()), default=LATEST)
        ring.announce()
        with suppress(OSError):
            while True:
                if position < ring.stop:
                    start = max(position, ring.start)
                    position = min(start + _RECORDS_AT_ONCE, ring.stop)
                    self.writer.write(
                        b"".join(
                            self._packet(sequence, record)
                            for sequence, record in ring.between(start, position)
                            if (ask := asked.get(record.station))
                            and sequence >= ask[0]
                            and ask[1].takes(record)
                        )
                    )
                    await self.writer.drain()
                    self.position = position
                    ring.announce()
                    await asyncio.sleep(0)
                elif self._dial_up or end_ns <= min(self._server.complete_ns, LATEST - 1):
                    self.writer.write(b"END")
                    self.writer.close()
                    return
                else:
                    await ring.changed()

    def _packet(self, sequence: int, record: Record) -> bytes:
        if self._version == 3:
            return b"SL%06X" % (sequence % V3_SEQUENCES) + record.content
        name = record.station.encode()
        return _V4_HEADER.pack(b"SE", b"2D", len(record.content), sequence, len(name)) + name + record.content
