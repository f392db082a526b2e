"""The field types that all frames share. Numbers are big-endian."""

import re
import struct
from datetime import date
from functools import lru_cache

from seisledger.domain.errors import Refusal
from seisledger.domain.reception import Fault
from seisledger.domain.time import ALWAYS, SECOND, to_datetime

MILLISECOND = SECOND // 1000
INT = struct.Struct(">i")

_TIME = re.compile(rb"(\d{4})(\d{3}) (\d\d):(\d\d):(\d\d)\.(\d{1,3})[\0 ]*")
_EPOCH_DAY = date(1970, 1, 1).toordinal()


class BadFrame(Refusal):
    def __init__(self, cause: str, fault: Fault = Fault.MALFORMED) -> None:
        super().__init__(cause)
        self.fault = fault


def padded(length: int) -> int:
    return length + -length % 4


def text_of(field: bytes) -> str:
    """What is not printable becomes `?`, so that a peer's text is safe to log and to store."""
    text = field.strip(b"\0 ").decode("ascii", "replace")
    return text if text.isascii() and text.isprintable() else re.sub(r"[^ -~]", "?", text)


def text_field(text: str, length: int) -> bytes:
    if len(text) > length or not text.isascii():
        raise BadFrame(f"{text!r} does not fit a CD-1.1 field of {length} ASCII characters")
    return text.encode().ljust(length, b"\0")


def blob(content: bytes) -> bytes:
    return INT.pack(len(content)) + content + bytes(-len(content) % 4)


def blob_at(content: bytes, place: int, stop: int, name: str) -> tuple[bytes, int]:
    """Its bytes, and the place after its filler."""
    if place + 4 > stop:
        raise BadFrame(f"the {name} is missing", Fault.LENGTH)
    (length,) = INT.unpack_from(content, place)
    place += 4
    if not 0 <= length <= stop - place:
        raise BadFrame(f"the {name} states {length} bytes where {stop - place} are left", Fault.LENGTH)
    return content[place : place + length], place + length + -length % 4


@lru_cache(maxsize=4096)
def time_of(field: bytes) -> int:
    """`YYYYDDD HH:MM:SS.mmm`"""
    if match := _TIME.fullmatch(field):
        year, day, hour, minute, second = map(int, match.groups()[:5])
        if second == 60:
            raise BadFrame(f"the time {text_of(field)} lies in second 60", Fault.SECOND_60)
        if year and hour < 24 and minute < 60 and second < 60:
            ordinal = date(year, 1, 1).toordinal() + day - 1
            seconds = (((ordinal - _EPOCH_DAY) * 24 + hour) * 60 + minute) * 60 + second
            time_ns = seconds * SECOND + int(match[6].ljust(3, b"0")) * MILLISECOND
            if day and ordinal <= date(year, 12, 31).toordinal() and ALWAYS.holds(time_ns):
                return time_ns
    raise BadFrame(f"{text_of(field)!r} is no time in the years 1700 to 2249", Fault.TIME)


@lru_cache(maxsize=256)
def time_field(time_ns: int) -> bytes:
    """To the nearest millisecond."""
    moment = to_datetime((time_ns + MILLISECOND // 2) // MILLISECOND * MILLISECOND)
    return f"{moment:%Y%j %H:%M:%S}.{moment.microsecond // 1000:03}".encode()
