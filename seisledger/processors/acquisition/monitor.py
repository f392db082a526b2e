"""Counts what happens on each link, and writes it down twice a second. No link waits for that."""

import asyncio
import hashlib
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

from seisledger.commands.messages import post_message
from seisledger.commands.work import UnitOfWork, execute
from seisledger.domain.entries import Author
from seisledger.domain.messages import Severity
from seisledger.domain.reception import Connectedness, Fault, LinkProtocol, LinkState
from seisledger.domain.values import derive_id
from seisledger.projections.store import Store
from seisledger.projections.subjects import quarantine
from seisledger.projections.subjects.links import ALIVE, LINK, SERVICE, Note, read_notes, write_notes
from seisledger.projections.subjects.quarantine import Quarantined

AUTHOR = Author("service:acquisition", "acquisition")

_QUIET_S, _FLAP_S = 3600.0, 300.0
_MOST_UNWRITTEN_BYTES = 8 * 2**20
"""For each link."""

_log = logging.getLogger(__name__)


class _Message(NamedTuple):
    severity: Severity
    text: str
    subject: str | None
    key: str


class _Refused(NamedTuple):
    item: Quarantined
    content: bytes
    then: Callable[[], None] | None


class Gauge:
    """One link's state as it is now."""

    def __init__(self, monitor: "Monitor", first: LinkState) -> None:
        self._monitor = monitor
        self._first = first
        self._counters = Counter(first.counters)
        self._since_ns = first.since_ns
        self._reported: dict[str, float] = {}
        self._is_down = self._is_missed = False
        self.name, self.source = first.name, first.source
        self.state: Connectedness = "disconnected"
        self.detail: str | None = None
        self.address = first.address
        self.last_data_ns = first.last_data_ns

    def count(self, counter: str, amount: int = 1) -> None:
        self._counters[counter] += amount
        self._monitor.touch(self)

    def level(self, counter: str, amount: int) -> None:
        if amount != self._counters[counter]:
            self.count(counter, amount - self._counters[counter])

    def stored(self, counter: str, size_bytes: int, amount: int = 1) -> None:
        self.count(counter, amount)
        self._counters["bytes"] += size_bytes
        self.last_data_ns = self._monitor.store.clock()

    def set(self, state: Connectedness, detail: str | None = None, *, quietly: bool = False) -> None:
        """A link that goes down is reported, and then so is its return."""
        if (state, detail) == (self.state, self.detail):
            return
        if state != self.state:
            self._since_ns = self._monitor.store.clock()
        self.state, self.detail = state, detail and _printable(detail)
        self._is_down = state != "connected" and not quietly
        self._monitor.touch(self)
        self.announce()

    def announce(self) -> None:
        """A link that flaps is reported at intervals, but the last word on it is always true."""
        key = f"{self.name} down"
        if self._is_missed and self.state == "connected":
            self._is_missed = False
            self._monitor.post(
                _Message(Severity.INFO, f"{self.name} is connected again", self._first.station, key)
            )
        elif self._is_down and not self._is_missed:
            self._is_missed = self._report("down", f"{self.name} is {self.state}: {self.detail}", _FLAP_S)

    def fault(
        self, fault: Fault, cause: str, content: bytes = b"", then: Callable[[], None] | None = None
    ) -> None:
        """Counted, reported and its bytes kept. `then` is called once they are written, if ever."""
        self.count(fault.value)
        self._report(fault.value, f"{self.name}: {fault.value}: {cause}")
        if content:
            item_id = derive_id("bad", self.name, hashlib.sha256(content).hexdigest())
            named = item_id, self._monitor.store.clock(), self.name, fault.value, _printable(cause)
            self._monitor.quarantine(_Refused(Quarantined(*named, len(content)), content, then))

    def _report(self, topic: str, text: str, quiet_s: float = _QUIET_S) -> bool:
        if time.monotonic() < self._reported.get(topic, 0):
            return False
        self._reported[topic] = time.monotonic() + quiet_s
        self._monitor.post(_Message(Severity.WARNING, text, self._first.station, f"{self.name} {topic}"))
        return True

    def snapshot(self) -> LinkState:
        first = self._first
        now = self.state, self._since_ns, self.detail, self.address, self.last_data_ns, dict(self._counters)
        return LinkState(first.name, first.protocol, first.source, first.station, *now)


def _printable(text: str) -> str:
    return text[:500] if text.isprintable() else ascii(text[:500])[1:-1]


class Monitor:
    def __init__(self, store: Store) -> None:
        """Reads the store. Counters go on from where they stood."""
        self.store = store
        self._gauges = {name: Gauge(self, link) for name, link in read_notes(store, LINK, LinkState).items()}
        self._touched = set(self._gauges)
        self._notes: dict[tuple[str, str], object] = {}
        self._being_written: dict[tuple[str, str], object] = {}
        self._in_order = threading.Lock()
        self._messages: list[_Message] = []
        self._refused: list[_Refused] = []
        self._unwritten = Counter[str]()

    def gauge(self, protocol: LinkProtocol, source: str, station: str | None = None) -> Gauge:
        name = f"{source} {station}" if station else source
        if name not in self._gauges:
            first = LinkState(name, protocol, source, station, "disconnected", self.store.clock())
            self._gauges[name] = Gauge(self, first)
            self._touched.add(name)
        return self._gauges[name]

    def keep_only(self, is_wanted: Callable[[LinkState], bool]) -> None:
        for name in [name for name, gauge in self._gauges.items() if not is_wanted(gauge.snapshot())]:
            del self._gauges[name]
            self._touched.add(name)

    def touch(self, gauge: Gauge) -> None:
        self._touched.add(gauge.name)

    def post(self, message: _Message) -> None:
        _log.log(logging.INFO if message.severity == Severity.INFO else logging.WARNING, "%s", message.text)
        self._messages.append(message)

    def quarantine(self, refused: _Refused) -> None:
        if self._unwritten[refused.item.link] < _MOST_UNWRITTEN_BYTES:
            self._unwritten[refused.item.link] += quarantine.charge(refused.content)
            self._refused.append(refused)

    def note(self, kind: str, name: str, state: object) -> None:
        self._notes[kind, name] = state

    async def notes_of(self, kind: str, shape: type[Note]) -> dict[str, Note]:
        """Those that are not written yet too."""
        unwritten: dict[tuple[str, str], Any] = self._being_written | self._notes
        found = await asyncio.to_thread(read_notes, self.store, kind, shape)
        found |= {name: state for (own, name), state in unwritten.items() if own == kind}
        return {name: state for name, state in found.items() if state is not None}

    def disconnect_all(self, reason: str) -> None:
        for gauge in self._gauges.values():
            gauge.set("disconnected", reason, quietly=True)

    async def write(self, quarantine_bytes: int) -> None:
        for gauge in self._gauges.values():
            gauge.announce()
        notes, messages, refused = self._notes, self._messages, self._refused
        notes |= {(LINK, name): self._snapshot(name) for name in self._touched}
        self._notes, self._messages, self._refused, self._touched, self._unwritten = (
            {},
            [],
            [],
            set(),
            Counter(),
        )
        if self._gauges:
            notes[SERVICE, ALIVE] = self.store.clock()
        self._being_written = notes
        try:
            if notes:
                await asyncio.to_thread(self._write, notes, refused, messages, quarantine_bytes)
        except BaseException:
            self._notes = notes | self._notes
            raise
        for each in refused:
            if each.then:
                each.then()

    def _snapshot(self, name: str) -> LinkState | None:
        return self._gauges[name].snapshot() if name in self._gauges else None

    def _write(
        self,
        notes: dict[tuple[str, str], object],
        refused: Collection[_Refused],
        messages: Sequence[_Message],
        limit: int,
    ) -> None:
        with self._in_order:
            if messages:
                execute(self.store, AUTHOR, partial(_post_all, messages))
            with self.store.database.writing() as connection:
                write_notes(connection, notes)
                quarantine.keep(connection, ((each.item, each.content) for each in refused), limit)


def _post_all(messages: Sequence[_Message], work: UnitOfWork) -> None:
    for severity, text, subject, key in messages:
        post_message(work, severity, "acquisition", text, subject=subject, key=key, quiet_s=_QUIET_S)
