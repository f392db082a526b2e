"""Frames over one TCP connection."""

import asyncio

from seisledger.domain.reception import Fault
from seisledger.formats.cd11.control import Alert, Payload
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import Frame, FrameCutter, FrameType

_READ_BYTES = 2**16
_MOST_UNSENT_BYTES = 16 * 2**20


class Link:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, creator: str) -> None:
        self._reader = reader
        self._creator = creator
        self.writer = writer
        self.cutter = FrameCutter()

    async def receive(self, patience_s: float, longest: int | None = None) -> bytes:
        """Raises TimeoutError, ConnectionError or BadFrame. Patience is for a whole frame, not for a byte."""
        if (content := self.cutter.take()) is None:
            async with asyncio.timeout(patience_s):
                while content is None:
                    if not (more := await self._reader.read(_READ_BYTES)):
                        raise ConnectionError("the peer closed the connection")
                    self.cutter.feed(more)
                    content = self.cutter.take()
                    if longest and content is None and len(self.cutter.pending) > longest:
                        raise BadFrame(f"a first frame is longer than {longest} bytes", Fault.LENGTH)
        return content

    def send(self, kind: FrameType, payload: Payload) -> None:
        if self.writer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            self.writer.transport.abort()
        if not self.writer.is_closing():
            self.writer.write(Frame(kind, self._creator, payload.encode()).encode())

    def close(self, reason: str | None = None) -> None:
        if reason:
            self.send(FrameType.ALERT, Alert(reason))
        # A peer that reads nothing must not keep the socket open.
        if self.writer.transport.get_write_buffer_size():
            self.writer.transport.abort()
        self.writer.close()
