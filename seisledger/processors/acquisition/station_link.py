"""One station's data connection. A frame is acknowledged only once it is durable."""

import asyncio
from contextlib import suppress
from functools import partial

from seisledger.commands.frames import frame_packet
from seisledger.commands.receiving import Place
from seisledger.domain.frames import Verdict
from seisledger.domain.reception import Connectedness, Fault
from seisledger.domain.stations import station_of
from seisledger.formats.cd11.chunks import Part, parts_in
from seisledger.formats.cd11.control import Acknack, Alert, Options, decode_payload
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import DATA_TYPES, Frame, FrameType, decode_frame
from seisledger.formats.cd11.link import Link
from seisledger.processors.acquisition.frame_sets import MOST_SETS, FrameSet, FrameSets
from seisledger.processors.acquisition.intake import Intake, Objection

SOURCE = "cd11"

_MOST_WAITING_FRAMES, _MOST_WAITING_BYTES = 128, 2**20
_BETWEEN_ACKNACKS_S = 0.25


class StationLink:
    def __init__(
        self, intake: Intake, frame_sets: FrameSets, link: Link, station: str, network: str, peer: str
    ) -> None:
        self._intake = intake
        self._frame_sets = frame_sets
        self._link = link
        self._sets: dict[str, FrameSet] = {}
        self._has_news, self._has_room = asyncio.Event(), asyncio.Event()
        self._waiting_frames = self._waiting_bytes = 0
        self._ending: tuple[Connectedness, str] | None = None
        self.station, self.network, self.peer = station, network, peer
        self.gauge = intake.monitor.gauge("cd11", SOURCE, station)

    def end(self, reason: str, state: Connectedness = "disconnected") -> None:
        if self._ending is None:
            self._ending = state, reason
            self._link.close(reason)
            self._has_room.set()

    async def run(self, content: bytes) -> tuple[Connectedness, str]:
        """From its first frame on. Returns how it ended."""
        self.gauge.address = self.peer
        self.gauge.count("connections")
        self.gauge.set("connected")
        acknowledging = asyncio.create_task(self._acknowledge())
        try:
            while self._ending is None:
                await self._take(content)
                content = await self._next_frame()
            return self._ending
        finally:
            acknowledging.cancel()
            self.end("the receiver is stopping")
            for frame_set in self._sets.values():
                frame_set.listeners.discard(self._has_news.set)

    async def _next_frame(self) -> bytes:
        # Other stations get their turn, however much this one has sent.
        await asyncio.sleep(0)
        while self._ending is None and (
            self._waiting_frames >= _MOST_WAITING_FRAMES or self._waiting_bytes >= _MOST_WAITING_BYTES
        ):
            self._has_room.clear()
            await self._has_room.wait()
        silence_s = self._intake.settings.configured.cd11.silence_s
        try:
            return await self._link.receive(silence_s)
        except BadFrame as error:
            self.gauge.fault(error.fault, str(error), bytes(self._link.cutter.pending))
            self.end(str(error))
        except TimeoutError:
            self.gauge.fault(Fault.SILENT, f"no frame for {silence_s:g} s", bytes(self._link.cutter.pending))
            self.end(f"no frame for {silence_s:g} s", "silent")
        except OSError as error:
            self.end(str(error))
        return b""

    async def _acknowledge(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._intake.settings.configured.cd11.heartbeat_s):
                    await self._has_news.wait()
            self._has_news.clear()
            for acknack in [each.acknack() for each in self._sets.values()] or [Acknack("0:0")]:
                self._link.send(FrameType.ACKNACK, acknack)
            await asyncio.sleep(_BETWEEN_ACKNACKS_S)

    async def _take(self, content: bytes) -> None:
        try:
            frame = decode_frame(content)
            if frame.type in (*DATA_TYPES, FrameType.COMMAND_RESPONSE):
                await self._store(frame, content)
            else:
                self._answer(frame)
        except BadFrame as error:
            self.gauge.fault(error.fault, str(error), content)

    def _answer(self, frame: Frame) -> None:
        said = decode_payload(frame)
        if isinstance(said, Options) and frame.type == FrameType.OPTION_REQUEST:
            self._link.send(FrameType.OPTION_RESPONSE, said)
        elif isinstance(said, Alert):
            self.end(f"the station closed the link: {said.message[:200]}")
        elif isinstance(said, Acknack) and said.frame_set != "0:0":
            frame_set = self._frame_set(said.frame_set)
            if frame_set.hear(said.numbers):
                self._restart(frame_set, self._intake.store.clock())
            self._has_news.set()

    def _frame_set(self, name: str) -> FrameSet:
        if name not in self._sets:
            known = self._frame_sets.of(self.station)
            if name not in known and len(known) >= MOST_SETS:
                raise BadFrame(
                    f"{name!r} is one more than the {MOST_SETS} frame sets that a station may have"
                )
            self._sets[name] = self._frame_sets.get(self.station, name)
            self._sets[name].listeners.add(self._has_news.set)
        return self._sets[name]

    def _restart(self, frame_set: FrameSet, now_ns: int) -> None:
        frame_set.restart(now_ns)
        self.gauge.count("renumberings")

    async def _store(self, frame: Frame, content: bytes) -> None:
        frame_set, received_ns = self._frame_set(frame.frame_set), self._intake.store.clock()
        was_stored = frame.sequence in frame_set.stored
        parts, left_out, objections = await self._sort_out(frame)
        if objections:
            # Sending it again would not mend it, so it is acknowledged once it is in quarantine.
            settle = None if parts else partial(frame_set.add, frame.sequence, received_ns)
            self.gauge.fault(
                objections[0].fault, f"frame {frame.sequence}: {objections[0].cause}", content, settle
            )
            if not parts:
                return
        keyring = self._intake.settings.keyring
        packet, verdict = frame_packet(
            self.station, self.network, content, frame, parts, left_out, keyring, received_ns
        )

        def arrived(stored: "asyncio.Future[Place | None]") -> None:
            self._waiting_frames -= 1
            self._waiting_bytes -= len(content)
            self._has_room.set()
            if error := stored.exception():
                self.gauge.count("not-stored")
                self.end(f"frames cannot be stored ({type(error).__name__})")
                return
            if stored.result() is None:
                self.gauge.count("duplicates")
            else:
                self._count(frame, content, verdict)
                # New samples under an old number.
                if was_stored and parts and frame.sequence in frame_set.stored:
                    self._restart(frame_set, received_ns)
            frame_set.add(frame.sequence, received_ns)

        self._waiting_frames += 1
        self._waiting_bytes += len(content)
        self._intake.submit(packet, SOURCE).add_done_callback(arrived)

    async def _sort_out(self, frame: Frame) -> tuple[list[Part], list[str], list[Objection]]:
        """The parts to store, the channels left out, and why. One bad channel costs no other."""
        found, faults = parts_in(frame, self.network)
        parts, left_out, objections = [], [], [Objection(error.fault, str(error)) for error in faults]
        off = self._intake.settings.off
        for part in found:
            if off and station_of(part.chunk.channel) in off:
                left_out.append(part.chunk.channel)
            elif objection := await self._intake.objection(part.chunk, SOURCE):
                left_out.append(part.chunk.channel)
                objections.append(objection)
            else:
                parts.append(part)
        return parts, left_out, objections

    def _count(self, frame: Frame, content: bytes, verdict: Verdict) -> None:
        self.gauge.stored("frames", len(content))
        if verdict.authentication == "verified":
            self.gauge.count("verified")
        elif verdict.authentication == "failed":
            self.gauge.fault(
                Fault.UNAUTHENTICATED, f"frame {frame.sequence} is kept and masked: {verdict.cause}"
            )
