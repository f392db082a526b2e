"""What a controller has switched on or off for a station."""

from typing import Literal

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Value

Use = Literal["acquisition", "processing", "network"]
"""Receiving a station's data; detecting in them; and building events from its detections."""


class SwitchRecord(Value, frozen=True):
    id: str
    """NET.STA, or STA for the station of that code in any network."""
    off: tuple[Use, ...] = ()
    reason: str = ""
    """Of the last change."""


class StationSwitch(Aggregate[SwitchRecord]):
    TOPIC = "switch"

    class TakenUnderControl(FirstEvent):
        TOPIC = "switch.taken-under-control"

        def evolve(self, state: None) -> SwitchRecord:
            return SwitchRecord(object_id(self))

    class SwitchedOff(DomainEvent):
        TOPIC = "switch.switched-off"
        use: Use
        reason: str

        def evolve(self, state: SwitchRecord) -> SwitchRecord:
            return replace(state, off=tuple(sorted({*state.off, self.use})), reason=self.reason)

    class SwitchedOn(DomainEvent):
        TOPIC = "switch.switched-on"
        use: Use
        reason: str

        def evolve(self, state: SwitchRecord) -> SwitchRecord:
            return replace(state, off=tuple(use for use in state.off if use != self.use), reason=self.reason)

    def set(self, use: Use, is_on: bool, reason: str) -> None:
        if is_on == (use in self.state.off):
            self.trigger_event(self.SwitchedOn if is_on else self.SwitchedOff, use=use, reason=reason)


class SwitchedOff:
    """Answers `station in ...`. A missing network, on either side, matches any."""

    def __init__(self, stations: frozenset[str] = frozenset()) -> None:
        self.stations = stations
        self._codes = {station.rpartition(".")[2] for station in stations}

    def __contains__(self, station: str) -> bool:
        network, _, code = station.rpartition(".")
        return station in self.stations or code in (self.stations if network else self._codes)

    def __bool__(self) -> bool:
        return bool(self.stations)
