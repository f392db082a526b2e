"""What reading a file yields."""

from pathlib import Path
from typing import Any, NamedTuple

from seisledger.domain.detections import Pick
from seisledger.domain.errors import Refusal
from seisledger.domain.groups import GroupRecord
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.stations import StationRecord


class Chunk(NamedTuple):
    """Bytes exactly as received that hold one channel's samples and can be decoded by themselves."""

    channel: str
    format: str
    start_ns: int
    end_ns: int
    """When the sample after the last would be due."""
    sample_rate_hz: float
    content: bytes


class Setting(NamedTuple):
    """A parameter of a processing step that came as a file, such as a velocity model."""

    step: str
    parameter: str
    value: Any
    """Plain JSON values."""


class Damage(NamedTuple):
    """A part of a file that was left out while the rest was read: its place and the cause."""

    message: str


class Companion(NamedTuple):
    """Another file that was read along with this one, and need not be read again."""

    path: Path


Item = Chunk | StationRecord | GroupRecord | Pick | BulletinEvent | Setting | Companion | Damage


class Unrecognised(Refusal):
    """The file is in no format that Seisledger reads."""


class Dependent(Unrecognised):
    """The file means nothing unless it is read as another's companion."""


class BadFile(Refusal):
    """The file's format is known, but it cannot be used."""
