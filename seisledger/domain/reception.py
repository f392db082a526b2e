"""What can go wrong with bytes that a peer sends."""

from enum import StrEnum


class Fault(StrEnum):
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
