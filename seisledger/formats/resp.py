"""RESP: SEED's response blockettes, printed one field to a line for evalresp."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.codes import channel_id
from seisledger.formats.damage import DamageList
from seisledger.formats.epochs import Epochs
from seisledger.formats.items import BadFile, Item
from seisledger.formats.positions import checked_position
from seisledger.formats.responses import Roots, finite_number
from seisledger.formats.seed_channels import SeedChannel, seed_time
from seisledger.formats.text import head_lines, read_text

_LINE = re.compile(r"\s*B(\d{3})F(\d\d)(?:-\d\d)?(?:\s+(.*))?$", re.IGNORECASE)
_STATION, _CHANNEL, _REFERENCE, _POLYNOMIAL = 50, 52, 60, (42, 62)
# The fields that matter, by blockette. Those in the forties are dictionary entries, named by blockette 60.
_STAGE = {53: 4, 54: 4, 55: 3, 56: 3, 58: 3, 61: 3, 62: 4}
_UNIT = {41: 6, 43: 6, 44: 6, 45: 5, 53: 5, 54: 5, 55: 4, 56: 4, 61: 6}
_KIND_ZEROS_POLES = {43: (5, 10, 15), 53: (3, 9, 14)}
_LIST = {45: 8, 55: 7}
_GAIN = {48: 5, 58: 4}


@dataclass
class _Blockette:
    number: int
    line: int
    fields: dict[int, list[str]] = field(default_factory=dict)

    def text(self, number: int) -> str:
        """What follows the field's label."""
        return self.fields.get(number, [""])[0].partition(":")[2].strip()

    def value(self, number: int, name: str) -> float:
        return finite_number((self.text(number).split() or [""])[0], name)

    def optional(self, number: int, name: str) -> float | None:
        return self.value(number, name) if self.text(number) else None

    def table(self, number: int) -> list[tuple[float, float, float]]:
        """A row ends in frequency, amplitude, its error, phase and its error."""
        rows = (words[-5:] for row in self.fields.get(number, []) if len(words := row.split()) >= 5)
        return [
            (finite_number(f, "frequency"), finite_number(a, "amplitude"), finite_number(p, "phase"))
            for f, a, _, p, _ in rows
        ]

    def roots(self, counted_in: int, name: str) -> Roots:
        rows = [row.split() for row in self.fields.get(counted_in + 1, [])]
        count = self.value(counted_in, f"number of {name}s")
        if count != len(rows) or any(len(row) < 3 for row in rows):
            raise ValueError(f"it states {count:g} {name}s and lists {sum(len(row) > 2 for row in rows)}")
        return tuple((finite_number(row[1], name), finite_number(row[2], name)) for row in rows)


def recognise(head: bytes) -> bool:
    numbers = {int(found[1]) for line in head_lines(head) if (found := _LINE.match(line))}
    return {_STATION, _CHANNEL} <= numbers


def read(path: Path) -> Iterator[Item]:
    damage = DamageList(path)
    epochs, channels = Epochs(damage), list[SeedChannel]()
    station, channel, stage = _Blockette(_STATION, 0), None, 0
    for blockette in _blockettes(read_text(path).lines):
        place = f"line {blockette.line}"
        try:
            if blockette.number == _STATION:
                station, channel = blockette, None
            elif blockette.number == _CHANNEL:
                channel = None
                channels.append(channel := _channel(station, blockette, place))
            elif blockette.number == _REFERENCE and 4 in blockette.fields:
                stage = int(blockette.value(4, "stage number"))
            elif channel:
                _add(channel, blockette, stage)
        except ValueError as fault:
            if channel:
                channel.fault = channel.fault or (place, str(fault))
            else:
                damage.add(place, f"a channel was left out: {fault}")
    for each in channels:
        each.add_to(epochs, damage, is_cut_short=each is channel)
    if not (records := epochs.records()):
        damage.refuse_if_any()
        raise BadFile(f"{path}: this RESP file describes no channel")
    yield from records
    yield from damage.items()


def _blockettes(lines: list[str]) -> list[_Blockette]:
    found: list[_Blockette] = []
    for line_number, line in enumerate(lines, 1):
        if parts := _LINE.match(line):
            number, index, text = int(parts[1]), int(parts[2]), parts[3] or ""
            # Only the rows of a list repeat within a blockette, and they have no label.
            repeats = found and index in found[-1].fields and re.match(r"[A-Za-z].*:", text)
            if not found or found[-1].number != number or repeats:
                found.append(_Blockette(number, line_number))
            found[-1].fields.setdefault(index, []).append(text)
    return found


def _channel(station: _Blockette, own: _Blockette, place: str) -> SeedChannel:
    network, location = (text.strip("?") for text in (station.text(16), own.text(3)))
    # Old files write the location before the channel: 00/BHZ.
    prefix, _, code = own.text(4).rpartition("/")
    if not code:
        raise ValueError("it has no channel code (B052F04)")
    channel = SeedChannel(
        place,
        channel_id(network, station.text(3), location or prefix, code),
        seed_time(own.text(22), EARLIEST),
        seed_time(own.text(23), LATEST),
        azimuth_deg=own.optional(14, "azimuth"),
        dip_deg=own.optional(15, "dip"),
        sample_rate_hz=own.optional(18, "sample rate"),
    )
    latitude, longitude = own.optional(10, "latitude"), own.optional(11, "longitude")
    if latitude is not None and longitude is not None and (latitude or longitude):
        channel.position = checked_position(latitude, longitude, own.optional(12, "elevation") or 0.0)
    return channel


def _add(channel: SeedChannel, blockette: _Blockette, stage: int) -> None:
    number = blockette.number
    if number in _STAGE:
        stage = int(blockette.value(_STAGE[number], "stage number"))
    if number in _KIND_ZEROS_POLES:
        kind, zeros, poles = _KIND_ZEROS_POLES[number]
        roots = blockette.roots(poles, "pole"), blockette.roots(zeros, "zero")
        channel.add_roots(stage, blockette.text(_UNIT[number]), blockette.text(kind)[:1], *roots)
    elif number in _LIST:
        channel.add_list(stage, blockette.text(_UNIT[number]), blockette.table(_LIST[number]))
    elif number in _UNIT:
        channel.add_filter(stage, blockette.text(_UNIT[number]))
    elif number in _POLYNOMIAL:
        channel.add_filter(stage, "")
    elif number in _GAIN:
        gain = _GAIN[number]
        channel.add_gain(stage, blockette.value(gain, "gain"), blockette.value(gain + 1, "gain's frequency"))
