"""The arrays in effect, and the processor that recognises them among the channels with data."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import msgspec
from sqlalchemy import select

from seisledger.commands.configuration import Choice, set_configurations
from seisledger.config.steps import AUTOMATIC, Steps, default_option
from seisledger.domain.inventory import Inventory
from seisledger.domain.stations import Position, station_of
from seisledger.domain.waveforms import nominal_rate
from seisledger.processors.rounds import Processor, Round
from seisledger.projections.models import SEGMENTS, STATIONS
from seisledger.projections.view import View
from seisledger.science.arrays.beams import Offset, offsets_of
from seisledger.science.arrays.layout import (
    Arrays,
    Basis,
    Definition,
    Medium,
    Sensor,
    central,
    could_be_element,
    medium_of,
    recognise,
)


class Array(NamedTuple):
    name: str
    channels: tuple[str, ...]
    basis: Basis
    reference: str
    """The channel nearest the centre. Detections belong to its station."""
    beam_channel: str
    given_offsets_km: Mapping[str, Offset] | None

    @property
    def station(self) -> str:
        return station_of(self.reference)

    @property
    def stations(self) -> list[str]:
        return sorted({station_of(channel) for channel in self.channels})

    @property
    def medium(self) -> Medium:
        return medium_of(self.reference)

    def offsets_km(self, inventory: Inventory, time_ns: int | None) -> dict[str, Offset]:
        """From the array's station, for the channels that have a position then; None is the latest."""
        if offsets := self.given_offsets_km:
            east, north, up = offsets[self.reference]
        else:
            positions = {c: at for c in self.channels if (at := _position(inventory, c, time_ns))}
            if not positions:
                return {}
            if origin := _site(inventory, self.station, time_ns):
                positions[self.station] = origin
            offsets = offsets_of(positions)[1]
            east, north, up = offsets.get(self.station, (0.0, 0.0, 0.0))
        return {c: (e - east, n - north, u - up) for c, (e, n, u) in offsets.items() if c in self.channels}


@lru_cache(maxsize=4)
def arrays_of(view: View, steps: Steps) -> Mapping[str, Array]:
    layout: Arrays = steps.resolve("arrays").plugin
    arrays: dict[str, Array] = {}
    for name, definition in layout.definitions().items():
        arrays[name] = array_of(view, name, definition, [array.beam_channel for array in arrays.values()])
    return arrays


def array_of(view: View, name: str, definition: Definition, beams_taken: Iterable[str] = ()) -> Array:
    channels, offsets, basis = definition
    if not offsets:
        positions = {c: at for c in channels if (at := _position(view.inventory, c))}
        offsets = offsets_of(positions)[1] if positions else None
    reference = central(offsets) if offsets else channels[0]
    network, station, _, code = reference.split(".")
    earlier = sum(c.startswith(f"{network}.{station}.") and c.endswith(f".{code}") for c in beams_taken)
    beam_channel = f"{network}.{station}.BEAM{earlier + 1 if earlier else ''}.{code}"
    return Array(name, channels, basis, reference, beam_channel, definition.offsets_km)


def _position(inventory: Inventory, channel: str, time_ns: int | None = None) -> Position | None:
    if time_ns is None:
        epoch = max(inventory.epochs(channel), key=lambda each: each.start_ns, default=None)
    else:
        epoch = inventory.channel(channel, time_ns)
    return (epoch and epoch.position) or _site(inventory, station_of(channel), time_ns)


def _site(inventory: Inventory, station: str, time_ns: int | None) -> Position | None:
    if time_ns is None:
        positions = inventory.positions(station)
        return positions[0] if len(set(positions)) == 1 else None
    located = inventory.locate(station, time_ns)
    return located[1] if located else None


def _run(round_: Round) -> None:
    view = round_.view
    if not round_.touched(STATIONS):
        before = view.at(round_.since)
        if all(_latest_rate(before, c) == _latest_rate(view, c) for c in _possible_elements(round_, False)):
            return
    round_.commit([partial(set_configurations, **choose(round_)._asdict())])


def choose(round_: Round) -> Choice:
    view = round_.view
    sensors = [
        Sensor(channel, rate, position, view.inventory.site_name(station_of(channel)))
        for channel in _possible_elements(round_, everything=True)
        if (position := _position(view.inventory, channel)) and (rate := _latest_rate(view, channel))
    ]
    found = recognise(sensors)
    options = (default_option({"recognised": msgspec.to_builtins(found)}),) if found else ()
    reason = f"recognised from the metadata and geometry of {len(sensors)} sensors"
    return Choice({AUTOMATIC + "arrays": options}, reason, round_.making([], []))


def _possible_elements(round_: Round, everything: bool) -> list[str]:
    return [c for (c,) in round_.changed(SEGMENTS, "channel", everything=everything) if could_be_element(c)]


def _latest_rate(view: View, channel: str) -> float | None:
    c = SEGMENTS.c
    own = view.holds(SEGMENTS.table), c.station == station_of(channel), c.channel == channel
    last = view.rows(select(c.state).where(*own).order_by(c.start_ns.desc(), c.id).limit(1))
    return nominal_rate(SEGMENTS.decode(last[0][0]).sample_rate_hz) if last else None


ARRAY_LAYOUT = Processor("array-layout", (SEGMENTS, STATIONS), _run)
