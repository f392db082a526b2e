"""Sends received CD-1.1 frames on, byte for byte, so that their signatures still hold.

Nothing is noted of what was sent: the destination's acknack says what it lacks.
"""

import asyncio
import time

from sqlalchemy import select

from seisledger.commands.frames import contents_of
from seisledger.config.acquisition import ANY_STATION, Destination, host_and_port
from seisledger.domain.ranges import Ranges
from seisledger.formats.cd11.sender import Sender
from seisledger.processors.acquisition.frame_sets import FrameSet, FrameSets
from seisledger.processors.acquisition.intake import DAY, Intake
from seisledger.processors.acquisition.monitor import Gauge
from seisledger.projections.store import Store
from seisledger.projections.subjects.frames import FRAMES, sequence_column
from seisledger.projections.view import Condition

_LOOK_S, _TRIM_S = 0.5, 3600.0
_c = FRAMES.c


class _Outbox:
    def __init__(self, store: Store, frames: FrameSet, hold_days: float) -> None:
        self._store = store
        self._frames = frames
        self._hold_ns = round(hold_days * DAY)
        self._absent = Ranges()
        self.frame_set = frames.name
        self.bytes_read = 0

    @property
    def held(self) -> Ranges:
        return self._frames.stored.without(self._absent)

    def acknowledged(self, numbers: Ranges) -> None:
        pass

    async def frames(self, start: int, stop: int) -> list[bytes]:
        found = await asyncio.to_thread(self._read, start, stop)
        # Quarantined frames have a number and no bytes.
        for run in Ranges([(start, stop)]).without(Ranges((number, number + 1) for number in found)):
            self._absent.add(*run)
        self.bytes_read += sum(map(len, found.values()))
        return list(found.values())

    async def trim(self) -> None:
        """Lets go of the frames below the lowest that came lately. Gaps among them may yet be filled."""
        old = Ranges(self._frames.stored)
        lowest = await asyncio.to_thread(self._lowest_since, self._store.clock() - self._hold_ns)
        if lowest is not None:
            old.remove(lowest, 2**64)
        for run in old:
            self._absent.add(*run)

    def _lowest_since(self, time_ns: int) -> int | None:
        statement = select(_c.state).where(*self._own(), _c.received_ns >= time_ns).order_by(_c.sequence)
        rows = self._store.view().rows(statement.limit(1))
        return FRAMES.decode(rows[0][0]).sequence if rows else None

    def _read(self, start: int, stop: int) -> dict[int, bytes]:
        wanted = _c.sequence.between(sequence_column(start), sequence_column(stop - 1))
        statement = select(_c.state).where(*self._own(), wanted).order_by(_c.sequence, _c.valid_from)
        records = {(r := FRAMES.decode(state)).sequence: r for (state,) in self._store.view().rows(statement)}
        return dict(zip(records, contents_of(self._store.archive, records.values()), strict=True))

    def _own(self) -> list[Condition]:
        own = self._frames
        return [_c.station == own.station, _c.frame_set == own.name, _c.received_ns >= own.numbered_since_ns]


async def forward(intake: Intake, frame_sets: FrameSets, destination: Destination, gauge: Gauge) -> None:
    """Until cancelled."""
    started: set[FrameSet] = set()
    async with asyncio.TaskGroup() as tasks:
        while True:
            for frames in frame_sets:
                if (
                    frames not in started
                    and frames.stored
                    and {ANY_STATION, frames.station} & {*destination.stations}
                ):
                    started.add(frames)
                    own = intake.monitor.gauge("forward", gauge.source, frames.station)
                    tasks.create_task(_forward_set(intake.store, frames, destination, own))
            gauge.set("connected", "forwarding")
            await asyncio.sleep(_LOOK_S)


async def _forward_set(store: Store, frames: FrameSet, destination: Destination, gauge: Gauge) -> None:
    """A new numbering needs a new link, on which the destination learns of it."""
    gauge.address = destination.address
    while True:
        outbox = _Outbox(store, frames, destination.hold_days)
        sender = Sender(frames.station, *host_and_port(destination.address), outbox, destination.heartbeat_s)
        await outbox.trim()
        frames.listeners.add(sender.wake)
        sending = asyncio.create_task(sender.run())
        try:
            await _watch(sender, sending, outbox, frames, gauge)
        finally:
            frames.listeners.discard(sender.wake)
            sending.cancel()
            await asyncio.wait([sending])


async def _watch(
    sender: Sender, sending: "asyncio.Task[None]", outbox: _Outbox, frames: FrameSet, gauge: Gauge
) -> None:
    numbering, counted, counted_bytes, trimmed = frames.numbered_since_ns, 0, 0, time.monotonic()
    while frames.numbered_since_ns == numbering:
        if (await asyncio.wait([sending], timeout=_LOOK_S))[0]:
            sending.result()
        if sender.frames_sent > counted:
            gauge.stored("frames", outbox.bytes_read - counted_bytes, sender.frames_sent - counted)
            counted, counted_bytes = sender.frames_sent, outbox.bytes_read
        gauge.level("unacknowledged", sender.unacknowledged.size)
        if sender.is_connected or sender.last_error:
            gauge.set("connected" if sender.is_connected else "disconnected", sender.last_error)
        if time.monotonic() > trimmed + _TRIM_S:
            trimmed = time.monotonic()
            await outbox.trim()
