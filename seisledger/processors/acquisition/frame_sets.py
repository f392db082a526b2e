"""The gap lists. They follow from the log; a note of them spares reading all of it at each start."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from sqlalchemy import select

from seisledger.domain.frames import FrameRecord
from seisledger.domain.ranges import Ranges
from seisledger.domain.reception import FrameSetState
from seisledger.formats.cd11.control import Acknack
from seisledger.processors.acquisition.monitor import Monitor
from seisledger.projections.store import Store
from seisledger.projections.subjects.frames import FRAMES
from seisledger.projections.subjects.links import FRAME_SET, SERVICE, read_notes

MOST_SETS = 16
"""Of one station."""
_MOST_RUNS = 10_000
_POSITION = "frames"
_PAGE = 5000


class FrameSet:
    def __init__(self, state: FrameSetState) -> None:
        self.station, self.name = state.station, state.name
        self.stored = Ranges(state.stored)
        self.numbered_since_ns = state.numbered_since_ns
        self._sender_lowest = state.sender_lowest
        self.is_noted = True
        self.listeners: set[Callable[[], None]] = set()

    def add(self, sequence: int, received_ns: int) -> None:
        # The last number means "none" in an acknack.
        if received_ns >= self.numbered_since_ns and sequence not in self.stored and sequence < 2**64 - 1:
            self.stored.add(sequence, sequence + 1)
            if len(self.stored) > _MOST_RUNS:
                self.stored.remove(*next(iter(self.stored)))
            self._changed()

    def restart(self, now_ns: int) -> None:
        self.stored, self.numbered_since_ns, self._sender_lowest = Ranges(), now_ns, 0
        self._changed()

    def hear(self, held: Ranges) -> bool:
        """What the sender holds. Returns whether it has begun to number afresh.

        A wrong yes only has frames sent twice; a wrong no would acknowledge frames that never came.
        """
        if not held:
            return False
        if held.start != self._sender_lowest:
            self._sender_lowest, self.is_noted = held.start, False
        highest = held.stop - 1
        is_behind = bool(self.stored) and highest < self.stored.stop - 1
        return is_behind and (highest < self.stored.start or highest in self.stored)

    def acknack(self) -> Acknack:
        """Without the gaps that the sender can no longer fill, which are not claimed either."""
        runs = [run for run in self.stored if run[1] > self._sender_lowest] or list(self.stored)[-1:]
        earlier = [run for run in self.stored if run[1] <= self._sender_lowest][-1:]
        is_open = runs and runs[0][0] > self._sender_lowest
        return Acknack.of(self.name, Ranges([*earlier, *runs] if is_open else runs))

    def state(self) -> FrameSetState:
        return FrameSetState(
            self.station, self.name, tuple(self.stored), self.numbered_since_ns, self._sender_lowest
        )

    def _changed(self) -> None:
        self.is_noted = False
        for listener in self.listeners:
            listener()


class FrameSets:
    def __init__(self, store: Store) -> None:
        """Reads the store."""
        self._store = store
        self._by_station: dict[str, dict[str, FrameSet]] = defaultdict(dict)
        self._position = read_notes(store, SERVICE, int).get(_POSITION, 0)
        for state in read_notes(store, FRAME_SET, FrameSetState).values():
            self._by_station[state.station][state.name] = FrameSet(state)

    def __iter__(self) -> Iterator[FrameSet]:
        return (each for own in self._by_station.values() for each in own.values())

    def of(self, station: str) -> dict[str, FrameSet]:
        return self._by_station.get(station, {})

    def get(self, station: str, name: str) -> FrameSet:
        own = self._by_station[station]
        if name not in own:
            own[name] = FrameSet(FrameSetState(station, name))
        return own[name]

    async def catch_up(self, monitor: Monitor) -> None:
        """With the log, and then notes the lists together with the position that they cover."""
        is_behind = True
        while is_behind:
            position, records = await asyncio.to_thread(self._read)
            for record in records:
                self.get(record.station, record.frame_set).add(record.sequence, record.received_ns)
            self._position, is_behind = position, len(records) == _PAGE
            if records:
                monitor.note(SERVICE, _POSITION, position)
        for each in self:
            if not each.is_noted:
                each.is_noted = True
                monitor.note(FRAME_SET, f"{each.station} {each.name}", each.state())

    def _read(self) -> tuple[int, Sequence[FrameRecord]]:
        view, c = self._store.view(), FRAMES.c
        new = c.valid_from > self._position, c.valid_from <= view.position, c.version == 1
        rows = view.rows(select(c.valid_from, c.state).where(*new).order_by(c.valid_from).limit(_PAGE))
        return rows[-1][0] if rows else self._position, [FRAMES.decode(state) for _, state in rows]
