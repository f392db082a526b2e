"""A frame's header and trailer, and cutting a stream into frames."""

import struct
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import anycrc

from seisledger.domain.reception import Fault
from seisledger.formats.cd11.fields import BadFrame, blob, padded, text_field, text_of

HEADER = struct.Struct(">ii8s8sQi")
LONGEST_FRAME = 4 * 2**20
LONGEST_SIGNATURE = 1024

_TRAILER = struct.Struct(">ii")
_CRC_BYTES = 8

# Not the reflected "CRC-64/ISO" of the catalogues.
crc: Callable[[bytes | memoryview], int] = anycrc.CRC(
    width=64, poly=0x1B, init=0, refin=False, refout=False, xorout=0
).calc


class FrameType(IntEnum):
    CONNECTION_REQUEST = 1
    CONNECTION_RESPONSE = 2
    OPTION_REQUEST = 3
    OPTION_RESPONSE = 4
    DATA = 5
    ACKNACK = 6
    ALERT = 7
    COMMAND_REQUEST = 8
    COMMAND_RESPONSE = 9
    CD_ONE = 13


DATA_TYPES = (FrameType.DATA, FrameType.CD_ONE)


class Signer(NamedTuple):
    key_id: int
    sign: Callable[[bytes], bytes]


class Frame(NamedTuple):
    type: int
    creator: str
    payload: bytes
    destination: str = "0"
    sequence: int = 0
    series: int = 0
    key_id: int = 0
    signature: bytes = b""

    @property
    def frame_set(self) -> str:
        return f"{self.creator}:{self.destination}"

    def encode(self, signer: Signer | None = None) -> bytes:
        names = text_field(self.creator, 8), text_field(self.destination, 8)
        body = HEADER.pack(self.type, HEADER.size + len(self.payload), *names, self.sequence, self.series)
        body += self.payload
        key_id, signature = (signer.key_id, signer.sign(body)) if signer else (self.key_id, self.signature)
        body += struct.pack(">i", key_id) + blob(signature)
        return body + crc(body).to_bytes(_CRC_BYTES)


def frame_length(content: bytes | bytearray, start: int = 0) -> int | None:
    """Of the frame that begins there; None until enough has come to tell. Raises BadFrame if it is absurd."""
    if len(content) - start < 8:
        return None
    trailer = _TRAILER.unpack_from(content, start)[1]
    if not HEADER.size <= trailer <= LONGEST_FRAME:
        raise BadFrame(f"a frame states {trailer} bytes, not {HEADER.size} to {LONGEST_FRAME}", Fault.LENGTH)
    if len(content) - start < trailer + _TRAILER.size:
        return None
    signature = _TRAILER.unpack_from(content, start + trailer)[1]
    if not 0 <= signature <= LONGEST_SIGNATURE:
        raise BadFrame(f"a signature states {signature} bytes, not 0 to {LONGEST_SIGNATURE}", Fault.LENGTH)
    return int(trailer + _TRAILER.size + padded(signature) + _CRC_BYTES)


def decode_frame(content: bytes) -> Frame:
    """Of exactly one frame's bytes."""
    if frame_length(content) != len(content):
        raise BadFrame(f"{len(content)} bytes are not one whole frame", Fault.LENGTH)
    if crc(content):
        raise BadFrame("the frame's CRC is wrong", Fault.CRC)
    kind, trailer, creator, destination, sequence, series = HEADER.unpack_from(content)
    key_id, length = _TRAILER.unpack_from(content, trailer)
    signature = content[trailer + _TRAILER.size :][:length]
    payload = content[HEADER.size : trailer]
    return Frame(kind, text_of(creator), payload, text_of(destination), sequence, series, key_id, signature)


class FrameCutter:
    """The stream has no mark to find a frame by, so after an absurd length it cannot be read on."""

    def __init__(self) -> None:
        self.pending = bytearray()

    def feed(self, content: bytes) -> None:
        self.pending += content

    def take(self) -> bytes | None:
        length = frame_length(self.pending)
        if length is None or length > len(self.pending):
            return None
        content = bytes(self.pending[:length])
        del self.pending[:length]
        return content
