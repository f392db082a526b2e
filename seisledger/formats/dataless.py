"""The control headers of a SEED volume, dataless or full. SEED Reference Manual 2.4, chapters 4 to 6."""

import re
from collections.abc import Iterator
from pathlib import Path

from seisledger.domain.stations import Position, SiteEpoch
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats import miniseed
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.damage import DamageList
from seisledger.formats.epochs import Epochs
from seisledger.formats.items import BadFile, Damage, Item
from seisledger.formats.positions import checked_position
from seisledger.formats.responses import Roots, finite_number
from seisledger.formats.seed_channels import SeedChannel, seed_time

LARGEST_BYTES = 2**28

_VOLUME = re.compile(rb"\d{6}V [ 0](?:05|08|10|11)")
_IDENTIFIER = re.compile(rb"[ 0](?:05|08|10)[ \d]{4}[ \d]\d\.\d([ \d]\d)")
_HEAD = re.compile(r"[ \d]{2}\d[ \d]{3}\d")
_RECORD_HEAD = 8
_UNITS, _STATION, _CHANNEL, _REFERENCE = 34, 50, 52, 60
_DICTIONARY = range(41, 50)


class _Fields:
    """Reads a blockette's fields in order."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def fixed(self, width: int) -> str:
        self._at += width
        return self._text[self._at - width : self._at]

    def variable(self) -> str:
        value = self._text[self._at :].partition("~")[0]
        self._at += len(value) + 1
        return value

    def number(self, width: int, name: str) -> float:
        return finite_number(self.fixed(width), name)

    def optional(self, width: int, name: str) -> float | None:
        text = self.fixed(width)
        return finite_number(text, name) if text.strip() else None

    def whole(self, width: int, name: str) -> int:
        return int(self.optional(width, name) or 0)

    def roots(self, name: str) -> Roots:
        rows = [_Fields(self.fixed(48)) for _ in range(min(self.whole(3, f"number of {name}s"), 999))]
        return tuple((row.number(12, name), row.number(12, name)) for row in rows)

    def table(self) -> list[tuple[float, float, float]]:
        """Frequency, amplitude and phase, without their errors."""
        rows = [self.fixed(60) for _ in range(self.whole(4, "number of frequencies"))]
        return [
            (
                finite_number(row[:12], "frequency"),
                finite_number(row[12:24], "amplitude"),
                finite_number(row[36:48], "phase"),
            )
            for row in rows
        ]

    def rest(self) -> str:
        return self._text[self._at :]


def recognise(head: bytes) -> bool:
    return bool(_VOLUME.match(head))


def read(path: Path) -> Iterator[Item]:
    if path.stat().st_size > LARGEST_BYTES:
        yield Damage(f"{path}: only the waveforms of a SEED volume over {LARGEST_BYTES >> 20} MiB are read")
        yield from miniseed.read(path)
        return
    content, damage = path.read_bytes(), DamageList(path)
    identifier = _IDENTIFIER.search(content, 0, 2**16)
    size = 2 ** int(identifier[1]) if identifier and 8 <= int(identifier[1]) <= 16 else 4096
    kinds = content[6::size]
    count = len(kinds) - len(kinds.lstrip(b"VAST "))
    volume = _Volume(damage)
    for place, number, text in _blockettes(content[: count * size], size, damage):
        volume.take(place, number, _Fields(text))
    records = volume.finish(is_cut_short=count == len(kinds) and len(content) % size > 0).records()
    if count < len(kinds):
        yield from _waveforms(path, damage, is_all=not records)
    elif not records:
        damage.refuse_if_any()
        raise BadFile(f"{path}: this dataless SEED volume describes no station")
    yield from records
    yield from damage.items()


def _waveforms(path: Path, damage: DamageList, is_all: bool) -> Iterator[Item]:
    try:
        for item in miniseed.read(path):
            # To that reader the control headers are stray bytes.
            if not (isinstance(item, Damage) and item.message.startswith(f"{path} byte 0: ")):
                yield item
    except BadFile:
        if is_all:
            raise
        damage.add("at its end", "the bytes after the control headers are no data records")


def _blockettes(content: bytes, size: int, damage: DamageList) -> Iterator[tuple[str, int, str]]:
    """Each with its place, its number and what follows its length. One may run on through many records."""
    room = size - _RECORD_HEAD
    starts = range(0, len(content), size)
    text = b"".join(content[start + _RECORD_HEAD : start + size] for start in starts).decode("latin-1")
    at = 0
    while at < len(text):
        record, within = divmod(at, room)
        place, next_record = f"byte {record * size + _RECORD_HEAD + within}", (record + 1) * room
        if text[at] in "\r\n":
            at += 1
        elif content[record * size + 6] not in b"AS" or not text[at : min(at + 3, next_record)].strip(" \0"):
            at = next_record
        elif (
            _HEAD.match(text, at)
            and 7 <= (length := int(text[at + 3 : at + 7].replace(" ", "0"))) <= len(text) - at
        ):
            yield place, int(text[at : at + 3].replace(" ", "0")), text[at + 7 : at + length]
            at += length
        else:
            damage.add(place, "a blockette is damaged or cut short; reading resumes at the next station")
            yield place, 0, ""
            fresh = (later for later in starts[record + 1 :] if content[later + 7 : later + 8] != b"*")
            at = next(fresh, len(starts) * size) // size * room


class _Volume:
    def __init__(self, damage: DamageList) -> None:
        self._damage = damage
        self._epochs = Epochs(damage)
        self._units: dict[int, str] = {}
        self._dictionary: dict[int, tuple[int, str]] = {}
        self._station: tuple[str, str, Position] | None = None
        self._channel: SeedChannel | None = None

    def take(self, place: str, number: int, fields: _Fields) -> None:
        """Number 0 stands for damage."""
        if number in (0, _STATION, _CHANNEL):
            self.finish(is_cut_short=not number)
        try:
            if number == _UNITS:
                code = fields.whole(3, "unit code")
                self._units[code] = fields.variable()
            elif number in _DICTIONARY:
                key, _ = fields.whole(4, "key"), fields.variable()
                self._dictionary[key] = number, fields.rest()
            elif number in (0, _STATION):
                self._station = None
                if number:
                    self._station = self._read_station(place, fields)
            elif number == _CHANNEL and self._station:
                self._channel = _read_channel(place, fields, *self._station)
            elif self._channel:
                self._read_response(self._channel, number, fields)
        except ValueError as fault:
            if self._channel:
                self._channel.fault = self._channel.fault or (place, str(fault))
            else:
                what = {_STATION: "a station", _CHANNEL: "a channel"}.get(number, f"a blockette {number}")
                self._damage.add(place, f"{what} was left out: {fault}")

    def finish(self, is_cut_short: bool) -> Epochs:
        if self._channel:
            self._channel.add_to(self._epochs, self._damage, is_cut_short)
        self._channel = None
        return self._epochs

    def _read_station(self, place: str, fields: _Fields) -> tuple[str, str, Position]:
        code = fields.fixed(5)
        site = checked_position(
            fields.number(10, "latitude"), fields.number(11, "longitude"), fields.number(7, "elevation")
        )
        fields.fixed(7), fields.variable(), fields.fixed(9)
        span = seed_time(fields.variable(), EARLIEST), seed_time(fields.variable(), LATEST)
        network = fields.fixed(3)[1:]
        self._epochs.add(station_id(network, code), SiteEpoch(site, *span), place)
        return network, code, site

    def _read_response(self, channel: SeedChannel, number: int, fields: _Fields) -> None:
        if number == _REFERENCE:
            for _ in range(fields.whole(2, "number of stages")):
                stage = fields.whole(2, "stage number")
                for _ in range(fields.whole(2, "number of responses")):
                    if (key := fields.whole(4, "key")) not in self._dictionary:
                        raise ValueError(f"the volume's dictionary has no response {key}")
                    entry, text = self._dictionary[key]
                    own = _Fields(text)
                    kind = own.fixed(1) if entry in (41, 42, 43, 44) else ""
                    self._read_stage(channel, {41: 61, 42: 62}.get(entry, entry + 10), stage, kind, own)
        elif number in (53, 54, 55, 56, 58, 61, 62):
            kind = fields.fixed(1) if number in (53, 54, 62) else ""
            stage = fields.whole(2, "stage number")
            if number == 61:
                fields.variable(), fields.fixed(1)
            self._read_stage(channel, number, stage, kind, fields)

    def _read_stage(self, channel: SeedChannel, number: int, stage: int, kind: str, fields: _Fields) -> None:
        if number == 58:
            channel.add_gain(stage, fields.number(12, "gain"), fields.number(12, "gain's frequency"))
        elif number == 62:
            channel.add_filter(stage, "")
        elif number in (53, 54, 55, 56, 61):
            unit = self._units.get(fields.whole(3, "unit code"), "")
            channel.add_filter(stage, unit)
            if number == 55:
                fields.fixed(3)
                channel.add_list(stage, unit, fields.table())
            if number == 53:
                fields.fixed(27)
                zeros = fields.roots("zero")
                channel.add_roots(stage, unit, kind, fields.roots("pole"), zeros)


def _read_channel(place: str, fields: _Fields, network: str, station: str, site: Position) -> SeedChannel:
    channel = channel_id(network, station, fields.fixed(2), fields.fixed(3))
    fields.fixed(7), fields.variable(), fields.fixed(6)
    latitude, longitude = fields.optional(10, "latitude") or 0.0, fields.optional(11, "longitude") or 0.0
    elevation_m, depth_m = fields.optional(7, "elevation") or 0.0, fields.optional(5, "depth") or 0.0
    if not (latitude or longitude):
        latitude, longitude, elevation_m = site.latitude, site.longitude, elevation_m or site.elevation_m
    # The elevation should be the sensor's, but many repeat the ground's and give a depth below it.
    if elevation_m == site.elevation_m and 0 < depth_m < 13_000:
        elevation_m -= depth_m
    azimuth_deg, dip_deg = fields.optional(5, "azimuth"), fields.optional(5, "dip")
    fields.fixed(6)
    rate_hz = fields.optional(10, "sample rate")
    fields.fixed(14), fields.variable()
    span = seed_time(fields.variable(), EARLIEST), seed_time(fields.variable(), LATEST)
    position = checked_position(latitude, longitude, elevation_m)
    return SeedChannel(place, channel, *span, position, azimuth_deg, dip_deg, rate_hz)
