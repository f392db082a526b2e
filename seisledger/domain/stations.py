"""Stations, their sites and channels, each with epochs."""

from collections.abc import Sequence
from typing import Literal

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.domain.values import Value

Quantity = Literal["displacement", "velocity", "acceleration", "pressure"]


class Position(Value, frozen=True):
    """Geographic degrees, and the sensor's height above sea level."""

    latitude: float
    longitude: float
    elevation_m: float = 0.0


class Response(Value, frozen=True):
    """Counts per SI unit of `quantity`: the poles and zeros, scaled to `sensitivity` at `frequency_hz`.

    Poles and zeros are (real, imaginary) in rad/s. Digital stages count as flat.
    """

    quantity: Quantity
    sensitivity: float
    frequency_hz: float
    poles: tuple[tuple[float, float], ...] = ()
    zeros: tuple[tuple[float, float], ...] = ()
    table: tuple[tuple[float, float, float], ...] = ()
    """Frequency in Hz, amplitude and unwrapped phase in degrees, which multiply the poles and zeros."""


class SiteEpoch(Value, frozen=True):
    position: Position
    start_ns: int = EARLIEST
    end_ns: int = LATEST
    name: str | None = None
    reference: str | None = None
    """The array or station that this site is a part of, if that has another code."""


class ChannelEpoch(Value, frozen=True):
    channel: str
    """NET.STA.LOC.CHA"""
    position: Position | None
    """None where the source gave only a response."""
    start_ns: int = EARLIEST
    end_ns: int = LATEST
    azimuth_deg: float | None = None
    """Clockwise from north."""
    dip_deg: float | None = None
    """Down from horizontal, so -90 is up."""
    sample_rate_hz: float | None = None
    response: Response | None = None


class StationRecord(Value, frozen=True):
    id: str
    """NET.STA, or STA where the source gave no network."""
    sites: tuple[SiteEpoch, ...] = ()
    channels: tuple[ChannelEpoch, ...] = ()

    @property
    def last_position(self) -> Position | None:
        placed: Sequence[SiteEpoch | ChannelEpoch] = self.sites or [
            epoch for epoch in self.channels if epoch.position
        ]
        return max(placed, key=lambda epoch: epoch.start_ns).position if placed else None


def station_of(channel: str) -> str:
    network, station = channel.split(".")[:2]
    return f"{network}.{station}" if network else station


def instrument_code(channel: str) -> str:
    """A code that is not three letters long is not SEED's, and is taken for a seismometer."""
    code = channel.rpartition(".")[2]
    return code[1] if len(code) == 3 else "H"


def is_hydrophone(channel: str) -> bool:
    return channel.endswith("DH")


class Station(Aggregate[StationRecord]):
    TOPIC = "station"

    class Registered(FirstEvent):
        TOPIC = "station.registered"

        def evolve(self, state: None) -> StationRecord:
            return StationRecord(object_id(self))

    class EpochsDescribed(DomainEvent):
        TOPIC = "station.epochs-described"
        sites: tuple[SiteEpoch, ...]
        channels: tuple[ChannelEpoch, ...]

        def evolve(self, state: StationRecord) -> StationRecord:
            sites = {epoch.start_ns: epoch for epoch in (*state.sites, *self.sites)}
            channels = {
                (epoch.channel, epoch.start_ns, epoch.position is None): epoch
                for epoch in (*state.channels, *self.channels)
            }
            return StationRecord(
                state.id,
                tuple(sites[key] for key in sorted(sites)),
                tuple(channels[key] for key in sorted(channels)),
            )

    def describe(self, description: StationRecord) -> None:
        """Add new epochs. One corrects a known one with its start, unless only one has a position."""
        sites = tuple(epoch for epoch in description.sites if epoch not in self.state.sites)
        channels = tuple(epoch for epoch in description.channels if epoch not in self.state.channels)
        if sites or channels:
            self.trigger_event(self.EpochsDescribed, sites=sites, channels=channels)
