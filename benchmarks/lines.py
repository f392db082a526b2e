"""A line between two programs on loopback, which can be cut."""

import asyncio
import random
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress

HOST = "127.0.0.1"


class Line:
    """Passes connections on. With `mean_bytes` it cuts each after a random number of bytes."""

    def __init__(self, far_port: int, mean_bytes: int | None = None) -> None:
        self._far_port, self._mean_bytes, self._random = far_port, mean_bytes, random.Random(1)
        self._serving: set[asyncio.Task] = set()
        self.port = self.cuts = 0

    @asynccontextmanager
    async def open(self) -> AsyncIterator["Line"]:
        async with await asyncio.start_server(self._serve, HOST, 0) as server:
            self.port = server.sockets[0].getsockname()[1]
            try:
                yield self
            finally:
                self.cut()

    def cut(self) -> None:
        for task in self._serving:
            task.cancel()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._serving.add(task := asyncio.current_task())
        task.add_done_callback(self._serving.discard)
        with suppress(OSError, asyncio.CancelledError), closing(writer):
            far_reader, far_writer = await asyncio.open_connection(HOST, self._far_port)
            most = self._random.randrange(2 * self._mean_bytes) if self._mean_bytes else sys.maxsize
            await asyncio.gather(self._pass(reader, far_writer, most), self._pass(far_reader, writer))

    async def _pass(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, most: int = sys.maxsize
    ) -> None:
        with suppress(OSError), closing(writer):
            while content := await reader.read(4096 if self._mean_bytes else 2**18):
                writer.write(content[:most])
                await writer.drain()
                if (most := most - len(content)) < 0:
                    self.cuts += 1
                    return
