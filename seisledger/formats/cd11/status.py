"""What a digitiser says of itself beside each channel's samples."""

import struct
from enum import IntFlag
from typing import NamedTuple

from seisledger.formats.cd11.fields import BadFrame, time_field, time_of

_LAYOUT = struct.Struct(">BI3x20si")


class StatusFlag(IntFlag):
    """Status bytes 1 to 4 as one number, under GMS's names."""

    DEAD_SENSOR_CHANNEL = 0x01 << 24
    ZEROED_DATA = 0x02 << 24
    CLIPPED = 0x04 << 24
    CALIBRATION_UNDERWAY = 0x08 << 24
    EQUIPMENT_HOUSING_OPEN = 0x01 << 16
    DIGITIZING_EQUIPMENT_OPEN = 0x02 << 16
    VAULT_DOOR_OPENED = 0x04 << 16
    AUTHENTICATION_SEAL_BROKEN = 0x08 << 16
    EQUIPMENT_MOVED = 0x10 << 16
    CLOCK_DIFFERENTIAL_TOO_LARGE = 0x01 << 8
    GPS_RECEIVER_OFF = 0x02 << 8
    GPS_RECEIVER_UNLOCKED = 0x04 << 8
    DIGITIZER_ANALOG_INPUT_SHORTED = 0x08 << 8
    DIGITIZER_CALIBRATION_LOOP_BACK = 0x10 << 8
    MAIN_POWER_FAILURE = 0x01
    BACKUP_POWER_UNSTABLE = 0x02


NO_FLAGS = StatusFlag(0)
_DEFINED = sum(StatusFlag)

MASKED_AS = {
    "flat": StatusFlag.DEAD_SENSOR_CHANNEL | StatusFlag.ZEROED_DATA,
    "clipped": StatusFlag.CLIPPED,
    "calibration": StatusFlag.CALIBRATION_UNDERWAY
    | StatusFlag.DIGITIZER_CALIBRATION_LOOP_BACK
    | StatusFlag.DIGITIZER_ANALOG_INPUT_SHORTED,
    "timing": StatusFlag.CLOCK_DIFFERENTIAL_TOO_LARGE
    | StatusFlag.GPS_RECEIVER_OFF
    | StatusFlag.GPS_RECEIVER_UNLOCKED,
}
"""The flags that speak of the samples, by kind of mask. Doors and power are for the state of health."""


class Status(NamedTuple):
    flags: StatusFlag = NO_FLAGS
    last_sync_ns: int | None = None
    clock_difference_us: int = 0

    def encode(self) -> bytes:
        sync = b"" if self.last_sync_ns is None else time_field(self.last_sync_ns)
        return _LAYOUT.pack(1, self.flags, sync, self.clock_difference_us)


def decode_status(content: bytes) -> Status | None:
    """None for any but the one known layout."""
    if len(content) != _LAYOUT.size or content[0] != 1:
        return None
    _, flags, sync, difference_us = _LAYOUT.unpack(content)
    try:
        sync_ns = time_of(sync) if sync[0] else None
    except BadFrame:
        sync_ns = None
    return Status(StatusFlag(flags & _DEFINED) if flags else NO_FLAGS, sync_ns, difference_us)
