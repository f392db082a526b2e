"""The payloads of the frames that carry no samples."""

import struct
from ipaddress import IPv4Address
from typing import NamedTuple

from seisledger.domain.ranges import Ranges
from seisledger.domain.reception import Fault
from seisledger.formats.cd11.data import Data, decode_data
from seisledger.formats.cd11.fields import (
    INT,
    BadFrame,
    blob,
    blob_at,
    text_field,
    text_of,
    time_field,
    time_of,
)
from seisledger.formats.cd11.frames import DATA_TYPES, Frame, FrameType

STATION_NAME = 1
"""The one known kind of option."""
MOST_GAPS = 1000
"""In one acknack; some peers cope with no more."""

_CONNECTION = struct.Struct(">HH8s4s4sIHIH")
_ACKNACK = struct.Struct(">20sQQi")
_GAP = struct.Struct(">QQ")
_COMMAND = struct.Struct(">8s5s3s2s2x20s")
_ALL_ONES = 2**64 - 1
_NOWHERE = "0.0.0.0"


class Connection(NamedTuple):
    """A request names the station and its address; a response, the receiver and where to send data."""

    name: str
    kind: str = "IMS"
    address: str = _NOWHERE
    port: int = 0
    second_address: str = _NOWHERE
    second_port: int = 0
    service: str = "TCP"
    major: int = 1
    minor: int = 1

    def encode(self) -> bytes:
        names = text_field(self.name, 8), text_field(self.kind, 4), text_field(self.service, 4)
        first, second = int(IPv4Address(self.address)), int(IPv4Address(self.second_address))
        return _CONNECTION.pack(self.major, self.minor, *names, first, self.port, second, self.second_port)


class Options(NamedTuple):
    options: tuple[tuple[int, bytes], ...]

    @property
    def station(self) -> str | None:
        return next((text_of(value[:9]) for kind, value in self.options if kind == STATION_NAME), None)

    def encode(self) -> bytes:
        return INT.pack(len(self.options)) + b"".join(INT.pack(k) + blob(value) for k, value in self.options)


class Acknack(NamedTuple):
    """From a sender, what it holds; from a receiver, what it has stored."""

    frame_set: str
    lowest: int = 0
    highest: int = _ALL_ONES
    gaps: tuple[tuple[int, int], ...] = ()
    """Each the first missing number and the next present one."""

    @classmethod
    def of(cls, frame_set: str, numbers: Ranges) -> "Acknack":
        """Of too many gaps, the last takes in the rest: a frame is sent twice rather than never."""
        if not numbers:
            return cls(frame_set)
        gaps = numbers.gaps()
        if len(gaps) > MOST_GAPS:
            gaps[MOST_GAPS - 1 :] = [(gaps[MOST_GAPS - 1][0], gaps[-1][1])]
        return cls(frame_set, numbers.start, numbers.stop - 1, tuple(gaps))

    @property
    def numbers(self) -> Ranges:
        found = Ranges()
        if self.highest != _ALL_ONES:
            start = self.lowest
            for missing, present in sorted(self.gaps):
                found.add(start, min(missing, self.highest + 1))
                start = max(start, present)
            found.add(start, self.highest + 1)
        return found

    def encode(self) -> bytes:
        head = _ACKNACK.pack(text_field(self.frame_set, 20), self.lowest, self.highest, len(self.gaps))
        return head + b"".join(_GAP.pack(*gap) for gap in self.gaps)


class Alert(NamedTuple):
    """Whoever sends one is closing the link."""

    message: str

    def encode(self) -> bytes:
        return blob(self.message.encode("ascii", "replace"))


class Command(NamedTuple):
    station: str
    site: str
    channel: str
    location: str
    time_ns: int
    command: str
    response: str | None = None

    def encode(self) -> bytes:
        names = map(text_field, self[:4], (8, 5, 3, 2))
        texts = (text for text in (self.command, self.response) if text is not None)
        head = _COMMAND.pack(*names, time_field(self.time_ns))
        return head + b"".join(blob(text.encode("ascii", "replace")) for text in texts)


Payload = Connection | Options | Data | Acknack | Alert | Command


def decode_payload(frame: Frame) -> Payload:
    payload = frame.payload
    try:
        if frame.type in DATA_TYPES:
            return decode_data(payload)
        match frame.type:
            case FrameType.CONNECTION_REQUEST | FrameType.CONNECTION_RESPONSE:
                return _connection(payload)
            case FrameType.OPTION_REQUEST | FrameType.OPTION_RESPONSE:
                return _options(payload)
            case FrameType.ACKNACK:
                return _acknack(payload)
            case FrameType.ALERT:
                return Alert(text_of(blob_at(payload, 0, len(payload), "alert's text")[0]))
            case FrameType.COMMAND_REQUEST | FrameType.COMMAND_RESPONSE:
                return _command(payload, frame.type == FrameType.COMMAND_RESPONSE)
    except struct.error:
        raise BadFrame(f"a frame of type {frame.type} is cut short", Fault.LENGTH) from None
    raise BadFrame(f"the frame type {frame.type} is unknown")


def _connection(payload: bytes) -> Connection:
    major, minor, name, kind, service, first, port, second, second_port = _CONNECTION.unpack_from(payload)
    addresses = str(IPv4Address(first)), port, str(IPv4Address(second)), second_port
    return Connection(text_of(name), text_of(kind), *addresses, text_of(service), major, minor)


def _options(payload: bytes) -> Options:
    options, place = [], 4
    for _ in range(INT.unpack_from(payload)[0]):
        (kind,) = INT.unpack_from(payload, place)
        value, place = blob_at(payload, place + 4, len(payload), "option")
        options.append((kind, value))
    return Options(tuple(options))


def _acknack(payload: bytes) -> Acknack:
    name, lowest, highest, count = _ACKNACK.unpack_from(payload)
    gaps = payload[_ACKNACK.size :][: max(count, 0) * _GAP.size]
    if len(gaps) != count * _GAP.size:
        raise BadFrame(f"an acknack states {count} gaps in {len(gaps)} bytes", Fault.LENGTH)
    return Acknack(text_of(name), lowest, highest, tuple(_GAP.iter_unpack(gaps)))


def _command(payload: bytes, is_response: bool) -> Command:
    station, site, channel, location, time = _COMMAND.unpack_from(payload)
    text, place = blob_at(payload, _COMMAND.size, len(payload), "command")
    response = None
    if is_response:
        # GMS leaves out the filler after the texts.
        bare = _COMMAND.size + 4 + len(text)
        is_bare = INT.unpack_from(payload, bare)[0] == len(payload) - bare - 4
        response = text_of(blob_at(payload, bare if is_bare else place, len(payload), "response")[0])
    names = text_of(station), text_of(site), text_of(channel), text_of(location)
    return Command(*names, time_of(time), text_of(text), response)
