"""What to simulate. Everything else follows from a plan and its seed."""

from enum import IntEnum
from typing import Literal

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.stations import Position
from seisledger.domain.time import parse_iso
from seisledger.domain.values import Value

Scale = Literal["local", "regional", "global"]
DEFAULT_START_NS = parse_iso("2024-03-14")

_LIMITS = {
    "stations": (0, 999),
    "arrays": (0, 99),
    "infrasound": (0, 99),
    "hydroacoustic": (0, 99),
    "seed": (0, 2**32 - 1),
    "sample_rate_hz": (10, 250),
    "events_per_day": (0, 100_000),
    "swarm_per_day": (0, 100_000),
    "least_magnitude": (-1, 8),
    "explosion_share": (0, 1),
    "faults_per_day": (0, 1000),
    "scatter": (0, 3),
    "noise_level": (0, 1),
}
_MOST_CHANNELS_PER_STATION = 9


class Source(Value, frozen=True):
    """An earthquake or explosion."""

    id: str
    time_s: float
    """Since the start of the simulation."""
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    kind: Literal["earthquake", "explosion"] = "earthquake"
    strike_deg: float = 0.0
    in_swarm: bool = False


class Plan(Value, frozen=True):
    stations: int = 10
    """Three-component stations; arrays of each kind come on top."""
    seed: int = 1
    scale: Scale = "local"
    start_ns: int = DEFAULT_START_NS
    """Only labels the samples: another start gives the same ones."""
    arrays: int = 0
    infrasound: int = 0
    hydroacoustic: int = 0
    channels: int | None = None
    """In all, at the three-component stations. Beyond three each, they get further sensors."""
    sample_rate_hz: int = 40
    events_per_day: float | None = None
    swarm_per_day: float = 0.0
    least_magnitude: float | None = None
    explosion_share: float = 0.1
    faults_per_day: float = 0.0
    """At each site."""
    scatter: float = 1.0
    """Scales how far times and amplitudes stray from the model; 0 makes them exact."""
    noise_level: float | None = None
    """0 is Peterson's low-noise model and 1 the high one. By default each station has its own."""
    positions: tuple[Position, ...] = ()
    """Where the first stations stand, instead of at random."""
    sources: tuple[Source, ...] = ()
    """Events besides the random ones."""

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise Refusal(
                    f"a simulation's {name.replace('_', ' ')} must be {least} to {most}, not {value}"
                )
        if not self.stations + self.arrays + self.infrasound + self.hydroacoustic:
            raise Refusal("a simulation needs at least one station or array")
        fewest, most = 3 * self.stations, _MOST_CHANNELS_PER_STATION * self.stations
        if self.channels is not None and not fewest <= self.channels <= most:
            raise Refusal(f"{self.stations} stations take {fewest} to {most} channels, not {self.channels}")


class Draw(IntEnum):
    """Each use of chance has a stream of its own, so that changing one leaves the others as they were."""

    SITE = 1
    FAULT_ZONES = 2
    BACKGROUND = 3
    SWARM = 4
    PATHS = 5
    CODA = 6
    ELEMENT_CODA = 7
    NOISE = 8
    SLOW_NOISE = 9
    FAULTS = 10


def chance(seed: int, draw: Draw, *keys: int) -> np.random.Generator:
    return np.random.default_rng([seed, draw, *keys])
