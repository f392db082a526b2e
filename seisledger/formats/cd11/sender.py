"""The sending end of a link: it connects, sends, and sends again whatever the receiver lacks."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from seisledger.domain.ranges import Ranges
from seisledger.formats.cd11.control import STATION_NAME, Acknack, Alert, Connection, Options, decode_payload
from seisledger.formats.cd11.data import Data, Subframe
from seisledger.formats.cd11.fields import MILLISECOND, BadFrame, text_field
from seisledger.formats.cd11.frames import Frame, FrameType, Signer, decode_frame
from seisledger.formats.cd11.link import Link

_FRAMES_AT_ONCE = 64
_FIRST_ACKNACK_S = 5.0
_FIRST_RETRY_S = 0.1


class Outbox(Protocol):
    """The frames of one frame set that can be sent."""

    @property
    def frame_set(self) -> str: ...

    @property
    def held(self) -> Ranges: ...

    async def frames(self, start: int, stop: int) -> list[bytes]:
        """Those still held of these sequence numbers."""

    def acknowledged(self, numbers: Ranges) -> None:
        """The receiver has all of these."""


class MemoryOutbox:
    """A station's buffer: it numbers frames, and keeps each until it is acknowledged or crowded out."""

    def __init__(
        self,
        station: str,
        first_sequence: int | None = None,
        most_frames: int = 100_000,
        signer: Signer | None = None,
    ) -> None:
        """By default numbering starts at the time in microseconds, so that a restart repeats no number."""
        self._station = station
        self._next = time.time_ns() // 1000 if first_sequence is None else first_sequence
        self._most_frames = most_frames
        self._signer = signer
        self._frames: dict[int, bytes] = {}
        self.frame_set = f"{station}:0"
        self.held = Ranges()

    def add(self, subframes: Sequence[Subframe]) -> bytes:
        """Returns the frame that it made."""
        start_ns = min(subframe.start_ns for subframe in subframes)
        duration_ms = (max(subframe.span.end_ns for subframe in subframes) - start_ns) // MILLISECOND
        payload = Data(start_ns, duration_ms, tuple(subframes)).encode()
        content = Frame(FrameType.DATA, self._station, payload, sequence=self._next).encode(self._signer)
        self.put(self._next, content)
        return content

    def put(self, sequence: int, content: bytes) -> None:
        """A frame made elsewhere."""
        self._frames[sequence] = content
        self.held.add(sequence, sequence + 1)
        self._next = max(self._next, sequence + 1)
        if len(self._frames) > self._most_frames:
            self.acknowledged(Ranges([(self.held.start, self.held.start + 1)]))

    async def frames(self, start: int, stop: int) -> list[bytes]:
        return [self._frames[number] for number in range(start, stop) if number in self._frames]

    def acknowledged(self, numbers: Ranges) -> None:
        left = self.held.without(numbers)
        # The newest stays: a receiver takes a falling highest number for a restart.
        if self.held:
            left.add(self.held.stop - 1, self.held.stop)
        for run in self.held.without(left):
            for number in range(*run):
                del self._frames[number]
        self.held = left


class Sender:
    """Await `run` in a task, and call `wake` after adding to the outbox."""

    def __init__(
        self,
        station: str,
        host: str,
        port: int,
        outbox: Outbox,
        heartbeat_s: float = 30.0,
        longest_retry_s: float = 10.0,
    ) -> None:
        text_field(station, 8)
        self._station = station
        self._manager = host, port
        self._heartbeat_s = heartbeat_s
        self._patience_s = max(4 * heartbeat_s, 120.0)
        self._longest_retry_s = longest_retry_s
        self._woken = asyncio.Event()
        self._progress = asyncio.Event()
        self._stored = Ranges()
        self._sent = Ranges()
        self.outbox = outbox
        self.is_connected = False
        self.connections = 0
        self.frames_sent = 0
        self.last_error: str | None = None

    def wake(self) -> None:
        self._woken.set()

    @property
    def unacknowledged(self) -> Ranges:
        return self.outbox.held.without(self._stored)

    async def drained(self) -> None:
        """Returns once the receiver has acknowledged all that the outbox holds."""
        while self.unacknowledged:
            self._progress.clear()
            await self._progress.wait()

    async def run(self) -> None:
        """Until cancelled."""
        retry_s, task = _FIRST_RETRY_S, asyncio.current_task()
        while True:
            stored = self._stored.size
            try:
                await asyncio.create_task(self._deliver(*await self._ask_where()))
            except* (OSError, BadFrame) as errors:
                self.last_error = str(errors.exceptions[0]) or "the receiver is silent"
            # A task group that fails at the same moment swallows a cancellation.
            if task and task.cancelling():
                raise asyncio.CancelledError
            is_advancing = self._stored.size != stored
            retry_s = min(_FIRST_RETRY_S if is_advancing else 2 * retry_s, self._longest_retry_s)
            await asyncio.sleep(retry_s)

    async def _connect(self, host: str, port: int) -> Link:
        async with asyncio.timeout(self._patience_s):
            return Link(*await asyncio.open_connection(host, port), self._station)

    async def _ask_where(self) -> tuple[str, int]:
        link = await self._connect(*self._manager)
        try:
            link.send(FrameType.CONNECTION_REQUEST, Connection(self._station))
            answer = decode_payload(decode_frame(await link.receive(self._patience_s)))
        finally:
            link.close()
        if not isinstance(answer, Connection):
            raise ConnectionError(answer.message if isinstance(answer, Alert) else "no connection response")
        return self._manager[0] if answer.address == "0.0.0.0" else answer.address, answer.port

    async def _deliver(self, host: str, port: int) -> None:
        link, told = await self._connect(host, port), asyncio.Event()
        self._sent = Ranges()
        try:
            link.send(FrameType.OPTION_REQUEST, Options(((STATION_NAME, text_field(self._station, 8)),)))
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._beat(link))
                tasks.create_task(self._listen(link, told))
                # What the receiver has already need not travel again.
                with suppress(TimeoutError):
                    async with asyncio.timeout(_FIRST_ACKNACK_S):
                        await told.wait()
                await self._send(link)
        finally:
            self.is_connected = False
            link.close("the sender is closing")

    async def _beat(self, link: Link) -> None:
        """A frame still unacknowledged two heartbeats after it was sent is taken for lost."""
        older, old = Ranges(), Ranges()
        while True:
            link.send(FrameType.ACKNACK, Acknack.of(self.outbox.frame_set, self.outbox.held))
            await asyncio.sleep(self._heartbeat_s)
            self._sent = self._sent.without(older)
            older, old = old.without(older), Ranges(self._sent)
            self.wake()

    async def _listen(self, link: Link, told: asyncio.Event) -> None:
        while True:
            said = decode_payload(decode_frame(await link.receive(self._patience_s)))
            if isinstance(said, Alert):
                raise ConnectionError(f"the receiver closed the link: {said.message}")
            if not self.is_connected:
                self.is_connected, self.last_error = True, None
                self.connections += 1
            if isinstance(said, Acknack) and said.frame_set in (self.outbox.frame_set, "0:0"):
                self._stored = said.numbers
                self.outbox.acknowledged(self._stored)
                told.set()
                self._progress.set()

    async def _send(self, link: Link) -> None:
        while True:
            self._woken.clear()
            if not (due := self.unacknowledged.without(self._sent)):
                await self._woken.wait()
                continue
            # The newest run goes first, so that live data do not wait behind a backlog.
            start, stop = list(due)[-1]
            if self._sent and self._sent.stop > start:
                stop = min(stop, start + _FRAMES_AT_ONCE)
            else:
                start = max(start, stop - _FRAMES_AT_ONCE)
            self._sent.add(start, stop)
            frames = await self.outbox.frames(start, stop)
            link.writer.write(b"".join(frames))
            self.frames_sent += len(frames)
            await link.writer.drain()
            await asyncio.sleep(0)
