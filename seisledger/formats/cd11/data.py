"""The payload of a data frame: one subframe for each channel."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisledger.domain.reception import Fault
from seisledger.domain.time import Span
from seisledger.formats.cd11 import canadian
from seisledger.formats.cd11.canadian import Counts
from seisledger.formats.cd11.fields import (
    INT,
    MILLISECOND,
    BadFrame,
    blob,
    blob_at,
    text_field,
    text_of,
    time_field,
    time_of,
)
from seisledger.formats.cd11.frames import Signer
from seisledger.formats.cd11.status import Status

SIGNED_FROM = 8
"""Where in a subframe its signature's cover begins; it ends before the key id."""

_PAYLOAD = struct.Struct(">ii20s")
_DESCRIPTION = struct.Struct(">?BB?5s3s2s2sff20sii")
_STATUS_AT = SIGNED_FROM + _DESCRIPTION.size
_COUNTER_AND_KEY = struct.Struct(">ii")
_WIDTHS = {"s4": 4, "s3": 3, "s2": 2, "i4": 4, "i2": 2, "CD": 4}
_CD_ONE_HEADER, _CD_ONE_SIGNATURE = 20, 40
_PLAIN = Status()


class Transformation(IntEnum):
    NONE = 0
    CANADIAN_THEN_SIGNED = 1
    SIGNED_THEN_CANADIAN = 2


class Sensor(IntEnum):
    SEISMIC = 0
    HYDROACOUSTIC = 1
    INFRASOUND = 2
    WEATHER = 3


class Subframe(NamedTuple):
    site: str
    channel: str
    location: str
    start_ns: int
    duration_ms: int
    sample_count: int
    data: bytes
    transformation: int = Transformation.NONE
    data_type: str = "s4"
    sensor: int = Sensor.SEISMIC
    status: bytes = b""
    has_calibration: bool = False
    calib: float = 0.0
    calper: float = 0.0
    counter: int = 0
    is_signed: bool = False
    key_id: int = 0
    signature: bytes = b""
    key_offset_shift: int = 0
    """How far the stated offset of the key id is from the true one. Stations disagree, so nothing uses it."""

    @property
    def sample_rate_hz(self) -> float:
        return self.sample_count * 1000 / self.duration_ms

    @property
    def span(self) -> Span:
        return Span(self.start_ns, self.start_ns + self.duration_ms * MILLISECOND)

    def check_samples(self) -> None:
        """Raises BadFrame unless `samples` will succeed."""
        if self.transformation in (1, 2):
            canadian.check(self._compressed(), self.sample_count)
        elif self.transformation:
            raise BadFrame(f"transformation {self.transformation} (Steim, or unknown) is not supported")
        elif self.data_type not in _WIDTHS:
            raise BadFrame(f"the data type {self.data_type!r} is unknown")
        elif not 0 <= len(self.data) - self.sample_count * _WIDTHS[self.data_type] <= 3:
            raise BadFrame(f"{len(self.data)} bytes are not {self.sample_count} samples", Fault.LENGTH)

    def samples(self) -> Counts:
        if self.transformation in (1, 2):
            return canadian.decompress(self._compressed(), self.sample_count)
        self.check_samples()
        if self.data_type == "s3":
            wide = np.zeros((self.sample_count, 4), np.uint8)
            wide[:, :3] = np.frombuffer(self.data, np.uint8, 3 * self.sample_count).reshape(-1, 3)
            return wide.view(">i4")[:, 0].astype(np.int32) >> 8
        return np.frombuffer(self.data, _dtype(self.data_type), self.sample_count).astype(np.int32)

    def uncompressed(self) -> "Subframe":
        """With the samples written out in the stated type, and all else as it is."""
        samples = self.samples()
        if self.data_type == "s3":
            return self._replace(data=samples.astype(">i4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes())
        return self._replace(data=samples.astype(_dtype(self.data_type)).tobytes())

    def signed(self, signer: Signer) -> "Subframe":
        marked = self._replace(is_signed=True, key_id=signer.key_id)
        seen = marked.uncompressed() if self.transformation == Transformation.SIGNED_THEN_CANADIAN else marked
        return marked._replace(signature=signer.sign(seen.covered()))

    def covered(self) -> bytes:
        """From the channel's description to the counter."""
        description = _DESCRIPTION.pack(
            self.is_signed,
            self.transformation,
            self.sensor,
            self.has_calibration,
            text_field(self.site, 5),
            text_field(self.channel, 3),
            text_field(self.location, 2),
            text_field(self.data_type, 2),
            self.calib,
            self.calper,
            time_field(self.start_ns),
            self.duration_ms,
            self.sample_count,
        )
        return description + blob(self.status) + blob(self.data) + INT.pack(self.counter)

    def encode(self) -> bytes:
        covered = self.covered()
        key_offset = (SIGNED_FROM + len(covered) + self.key_offset_shift) & 0xFFFFFFFF
        rest = key_offset.to_bytes(4) + covered + INT.pack(self.key_id) + blob(self.signature)
        return INT.pack(len(rest)) + rest

    def _compressed(self) -> bytes:
        if self.data_type != "CD":
            return self.data
        return self.data[_CD_ONE_HEADER + _CD_ONE_SIGNATURE * self.is_signed :]


def _dtype(data_type: str) -> str:
    return f"{'<' if data_type.startswith('i') else '>'}i{_WIDTHS.get(data_type, 4)}"


def subframe_of(
    site: str,
    channel: str,
    location: str,
    start_ns: int,
    sample_rate_hz: float,
    samples: ArrayLike,
    status: Status = _PLAIN,
    sensor: int = Sensor.SEISMIC,
) -> Subframe:
    """Compressed if the samples fill whole blocks, as other receivers demand. They must last whole ms."""
    counts = np.asarray(samples).astype(np.int32)
    duration_ms = len(counts) * 1000 / sample_rate_hz
    if not len(counts) or abs(duration_ms - round(duration_ms)) > 1e-6 * duration_ms:
        raise BadFrame(f"{len(counts)} samples at {sample_rate_hz:g} Hz do not last whole milliseconds")
    if len(counts) % canadian.BLOCK:
        data, transformation = counts.astype(">i4").tobytes(), Transformation.NONE
    else:
        data, transformation = canadian.compress(counts), Transformation.CANADIAN_THEN_SIGNED
    named = site, channel, location, start_ns, round(duration_ms), len(counts)
    return Subframe(*named, data, transformation, "s4", sensor, status.encode())


class Data(NamedTuple):
    start_ns: int
    duration_ms: int
    subframes: tuple[Subframe, ...]
    names: bytes | None = None
    """The list of channels as sent, which may disagree with the subframes; by default made from them."""

    def encode(self) -> bytes:
        names = self.names
        if names is None:
            names = b"".join(
                text_field(s.site, 5) + text_field(s.channel, 3) + text_field(s.location, 2)
                for s in self.subframes
            )
        head = _PAYLOAD.pack(len(self.subframes), self.duration_ms, time_field(self.start_ns))
        return b"".join((head, blob(names), *(subframe.encode() for subframe in self.subframes)))


def decode_data(payload: bytes) -> Data:
    subframes = tuple(decode_subframe(payload[start:stop]) for start, stop in subframe_places(payload))
    _, duration_ms, start = _PAYLOAD.unpack_from(payload)
    names, _ = blob_at(payload, _PAYLOAD.size, len(payload), "list of channels")
    return Data(time_of(start), duration_ms, subframes, names)


def subframe_places(payload: bytes) -> list[tuple[int, int]]:
    """Where each starts and stops in a data frame's payload."""
    _, start = blob_at(payload, _PAYLOAD.size, len(payload), "list of channels")
    places, (stated,) = list(places_in(payload, start)), INT.unpack_from(payload)
    if len(places) != stated:
        raise BadFrame(f"the frame states {stated} channels and holds {len(places)}", Fault.LENGTH)
    return places


def places_in(content: bytes, start: int = 0) -> Iterator[tuple[int, int]]:
    """Of subframes that lie end to end."""
    while start < len(content):
        left = len(content) - start - 4
        length = INT.unpack_from(content, start)[0] if left >= 0 else 0
        if not _STATUS_AT <= length <= left:
            raise BadFrame(f"a subframe states {length} bytes where {left} are left", Fault.LENGTH)
        yield start, start + 4 + length
        start += 4 + length


def decode_subframe(content: bytes) -> Subframe:
    stop = len(content)
    status, place = blob_at(content, _STATUS_AT, stop, "channel status")
    data, place = blob_at(content, place, stop, "block of samples")
    signature, _ = blob_at(content, place + _COUNTER_AND_KEY.size, stop, "subframe's signature")
    counter, key_id = _COUNTER_AND_KEY.unpack_from(content, place)
    is_signed, transformation, sensor, has_calibration, *names, calib, calper, start, duration_ms, count = (
        _DESCRIPTION.unpack_from(content, SIGNED_FROM)
    )
    if count < 0 or duration_ms < (count > 0):
        raise BadFrame(f"a subframe states {count} samples in {duration_ms} ms")
    site, channel, location, data_type = map(text_of, names)
    return Subframe(
        site,
        channel,
        location,
        time_of(start),
        duration_ms,
        count,
        data,
        transformation,
        data_type,
        sensor,
        status,
        has_calibration,
        calib,
        calper,
        counter,
        is_signed,
        key_id,
        signature,
        INT.unpack_from(content, 4)[0] - place - 4,
    )


def covered_as_sent(content: bytes, subframe: Subframe) -> bytes:
    """Like `covered`, but with the sender's own filler and spelling."""
    length = _DESCRIPTION.size + len(blob(subframe.status)) + len(blob(subframe.data)) + INT.size
    return content[SIGNED_FROM : SIGNED_FROM + length]
