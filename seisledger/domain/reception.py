"""The state of the links over which data come and go."""

from enum import StrEnum
from typing import Literal

from seisledger.domain.values import Value

LinkProtocol = Literal["cd11", "seedlink", "folder", "sds", "forward"]
Connectedness = Literal["connected", "silent", "disconnected", "refused"]
Runs = tuple[tuple[int, int], ...]


class Fault(StrEnum):
    """What can be wrong with a peer, or with the bytes that it sends."""

    CRC = "bad-crc"
    LENGTH = "bad-length"
    MALFORMED = "malformed"
    TIME = "bad-time"
    SECOND_60 = "second-60"
    CLOCK_AHEAD = "clock-ahead"
    CLOCK_BACK = "clock-back"
    UNKNOWN_STATION = "unknown-station"
    DISABLED_STATION = "disabled-station"
    SILENT = "silent"
    UNAUTHENTICATED = "unauthenticated"


class LinkState(Value, frozen=True):
    """A port, server or folder or, with `station`, one station's share of it."""

    name: str
    protocol: LinkProtocol
    source: str
    """The entry of the configuration that it follows from."""
    station: str | None
    state: Connectedness
    since_ns: int
    detail: str | None = None
    address: str | None = None
    last_data_ns: int | None = None
    """By the receiver's clock."""
    counters: dict[str, int] = {}  # noqa: RUF012 - msgspec copies it


class FrameSetState(Value, frozen=True):
    """Which of a station's numbered frames have come."""

    station: str
    name: str
    stored: Runs = ()
    numbered_since_ns: int = 0
    """Frames received earlier belong to a numbering that the station has abandoned."""
    sender_lowest: int = 0
    """The station no longer holds the frames below it."""
