"""State of health, in GMS's words: what each monitor reads, and the changes that are logged."""

from enum import StrEnum
from typing import Literal

import msgspec

from seisledger.domain.aggregate import Aggregate, FirstEvent
from seisledger.domain.values import Value


class Status(StrEnum):
    """From worst to best."""

    BAD = "BAD"
    MARGINAL = "MARGINAL"
    GOOD = "GOOD"


FLAGS = (
    "ENV_AUTHENTICATION_SEAL_BROKEN",
    "ENV_BACKUP_POWER_UNSTABLE",
    "ENV_CALIBRATION_UNDERWAY",
    "ENV_CLIPPED",
    "ENV_CLOCK_DIFFERENTIAL_TOO_LARGE",
    "ENV_DEAD_SENSOR_CHANNEL",
    "ENV_DIGITIZER_ANALOG_INPUT_SHORTED",
    "ENV_DIGITIZER_CALIBRATION_LOOP_BACK",
    "ENV_DIGITIZING_EQUIPMENT_OPEN",
    "ENV_EQUIPMENT_HOUSING_OPEN",
    "ENV_EQUIPMENT_MOVED",
    "ENV_GPS_RECEIVER_OFF",
    "ENV_GPS_RECEIVER_UNLOCKED",
    "ENV_MAIN_POWER_FAILURE",
    "ENV_VAULT_DOOR_OPENED",
    "ENV_ZEROED_DATA",
)
BIT = {flag: 1 << index for index, flag in enumerate(FLAGS)}
LAG, TIMELINESS, MISSING = "LAG", "TIMELINESS", "MISSING"
CLOCK_DIFFERENCE = "ENV_CLOCK_DIFFERENTIAL_IN_MICROSECONDS"
JUDGED = (LAG, TIMELINESS, MISSING, *FLAGS)
MONITORS = (*JUDGED, CLOCK_DIFFERENCE)
"""Stored readings are in this order, so add only at the end."""


def unit_of(monitor: str) -> str:
    return "s" if monitor in (LAG, TIMELINESS) else "us" if monitor == CLOCK_DIFFERENCE else "%"


class Packet(msgspec.Struct, frozen=True, gc=False):
    """One channel's subframe or record."""

    first_ns: int
    last_ns: int
    """Of its last sample, not of the one after."""
    period_ns: int
    received_ns: int | None
    reported: int = 0
    """The flags that its format carries, as a sum of `BIT`s."""
    raised: int = 0
    clock_difference_us: int | None = None


class Reading(msgspec.Struct, frozen=True, array_like=True, gc=False):
    value: float | None
    """In the monitor's unit; None if the window has no data."""
    status: Status | None
    """None for the clock difference, which is not judged."""


Readings = tuple[Reading | None, ...]
"""For each of `MONITORS`; None for one that does not apply."""


def by_monitor(readings: Readings) -> dict[str, Reading]:
    return {monitor: reading for monitor, reading in zip(MONITORS, readings, strict=False) if reading}


class ChannelHealth(msgspec.Struct, frozen=True, array_like=True):
    channel: str
    status: Status
    readings: Readings
    sample_rate_hz: float | None
    first_sample_ns: int | None
    last_sample_ns: int | None
    changed_ns: dict[str, int]
    """When each monitor's status last changed, unless it has been good all along."""


class StationHealth(msgspec.Struct, frozen=True, array_like=True):
    station: str
    status: Status
    readings: Readings
    capabilities: dict[str, Status]
    """By group."""
    mean_lag_s: float | None
    mean_missing_percent: float | None
    timeliness_s: float | None
    """Of its newest channel."""
    flagged_percent: float | None
    channels: tuple[ChannelHealth, ...]


class GroupHealth(msgspec.Struct, frozen=True, array_like=True):
    group: str
    capability: Status
    status: Status
    """The worst of its stations."""
    stations: tuple[str, ...]


class NetworkHealth(msgspec.Struct, frozen=True):
    """The outcome of one round."""

    time_ns: int
    stations: tuple[StationHealth, ...]
    groups: tuple[GroupHealth, ...]


Kind = Literal["station", "group"]


class ChangeRecord(Value, frozen=True):
    """A station's status or one of its monitors' changed, or a group's capability."""

    id: str
    kind: Kind
    subject: str
    time_ns: int
    status: Status
    previous: Status | None
    monitors: dict[str, Status]
    """Those that are not good."""
    members: tuple[str, ...]
    """The first few channels or stations that are not good."""


class StatusChange(Aggregate[ChangeRecord]):
    """Each is an object of its own, so that no station's history has to be read to add to it."""

    TOPIC = "soh"

    class Noticed(FirstEvent):
        TOPIC = "soh.status-changed"
        change: ChangeRecord

        def evolve(self, state: None) -> ChangeRecord:
            return self.change
