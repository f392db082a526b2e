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
from seisledger.projections.arrivals import segments_since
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
    if round_.touched(STATIONS) or not round_.since or _rates_changed(round_):
        round_.commit([partial(set_configurations, **choose(round_)._asdict())])


def _rates_changed(round_: Round) -> bool:
    view, known = round_.view, round_.memory.keep(_rates_changed, dict[str, float | None])
    new = {(s.channel, nominal_rate(s.sample_rate_hz)) for s in segments_since(view, round_.since)}
    # More data at a channel's latest rate leave that as it is.
    doubted = {channel for channel, rate in new if known.get(channel) != rate and could_be_element(channel)}
    before = view.at(round_.since)
    rates = {channel: _latest_rate(view, channel) for channel in doubted}
    if any(_latest_rate(before, channel) != rate for channel, rate in rates.items()):
        known.clear()
        return True
    known.update(rates)
    return False


def choose(round_: Round) -> Choice:
    view = round_.view
    sensors = [
        Sensor(channel, rate, position, view.inventory.site_name(station_of(channel)))
        for channel in round_.memory.keep(_Channels, _Channels).with_data(view)
        if could_be_element(channel)
        if (position := _position(view.inventory, channel)) and (rate := _latest_rate(view, channel))
    ]
    found = recognise(sensors)
    options = (default_option({"recognised": msgspec.to_builtins(found)}),) if found else ()
    reason = f"recognised from the metadata and geometry of {len(sensors)} sensors"
    return Choice({AUTOMATIC + "arrays": options}, reason, round_.making([], []))


class _Channels:
    """Spares going through every packet for each new station."""

    def __init__(self) -> None:
        self._position, self._names = 0, set[str]()

    def with_data(self, view: View) -> list[str]:
        self._names |= {name for (name,) in view.changed(SEGMENTS, self._position, "channel")}
        self._position = view.position
        return sorted(self._names)


def _latest_rate(view: View, channel: str) -> float | None:
    c = SEGMENTS.c
    own = view.holds(SEGMENTS.table), c.station == station_of(channel), c.channel == channel
    last = view.rows(select(c.state).where(*own).order_by(c.start_ns.desc(), c.id).limit(1))
    return nominal_rate(SEGMENTS.decode(last[0][0]).sample_rate_hz) if last else None


ARRAY_LAYOUT = Processor("array-layout", (SEGMENTS, STATIONS), _run)
