"""Where the stations stand and what they record with."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from seisledger.domain.stations import ChannelEpoch, Position, Response, SiteEpoch, StationRecord
from seisledger.science.geodesy import KM_PER_DEG, destination, even_points
from seisledger.simulation.plan import Draw, Plan, chance

NETWORK = "SY"
"""The FDSN's code for synthetic seismograms."""
CENTRE = (35.9275, -106.4572)

Medium = Literal["ground", "air", "water"]

COUNTS_PER_VOLT = 2**24 / 40
# Nominal figures of common instruments: a 120 s seismometer of 1500 V/(m/s), an accelerometer of 2 g
# at 20 V, a microbarometer of 20 mV/Pa above 0.01 Hz, and a hydrophone that hears from 1 Hz.
_BROADBAND = Response(
    "velocity",
    1500 * COUNTS_PER_VOLT,
    1.0,
    poles=((-0.037004, 0.037016), (-0.037004, -0.037016), (-251.33, 0.0)),
    zeros=((0.0, 0.0), (0.0, 0.0)),
)
_ACCELEROMETER = Response(
    "acceleration", 10 / 9.80665 * COUNTS_PER_VOLT, 1.0, poles=((-981.0, 1009.0), (-981.0, -1009.0))
)
_BAROMETER = Response("pressure", 0.02 * COUNTS_PER_VOLT, 1.0, poles=((-0.0628, 0.0),), zeros=((0.0, 0.0),))
_HYDROPHONE = Response("pressure", 1800.0, 10.0, poles=((-6.283, 0.0),), zeros=((0.0, 0.0),))
_ORIENTATIONS = (("Z", 0.0, -90.0), ("N", 0.0, 0.0), ("E", 90.0, 0.0))
_SENSORS = (("", "H", _BROADBAND), ("", "N", _ACCELEROMETER), ("10", "H", _BROADBAND))


class Channel(NamedTuple):
    id: str
    axis: int
    """Up, north or east; 0 for pressure."""
    response: Response


class Site(NamedTuple):
    """A three-component station, or one element of an array."""

    number: int
    code: str
    station: str
    """Its own code, or its array's."""
    reference: int
    """The number of the station's first site."""
    position: Position
    medium: Medium
    sample_rate_hz: int
    channels: tuple[Channel, ...]
    noise_level: float
    amplification: float
    """log10, at a scatter of 1."""

    @property
    def id(self) -> str:
        return f"{NETWORK}.{self.code}"

    def record(self) -> StationRecord:
        epochs = []
        for channel in self.channels:
            _, azimuth_deg, dip_deg = (
                _ORIENTATIONS[channel.axis] if self.medium == "ground" else ("", 0.0, 0.0)
            )
            epochs.append(
                ChannelEpoch(
                    channel.id,
                    self.position,
                    azimuth_deg=azimuth_deg,
                    dip_deg=dip_deg,
                    sample_rate_hz=float(self.sample_rate_hz),
                    response=channel.response,
                )
            )
        return StationRecord(
            self.id, (SiteEpoch(self.position, name=f"Simulated {self.station}"),), (*epochs,)
        )


class _Design(NamedTuple):
    prefix: str
    medium: Medium
    rings: tuple[tuple[int, float], ...]
    """How many elements stand at each radius in km."""


_SINGLE = _Design("S", "ground", ((1, 0.0),))
_SEISMIC_ARRAY = _Design("A", "ground", ((1, 0.0), (3, 0.5), (5, 1.5)))
_INFRASOUND_ARRAY = _Design("I", "air", ((1, 0.0), (3, 0.15), (3, 0.7)))
_TRIAD = _Design("H", "water", ((3, 1.15),))


def radius_km(plan: Plan) -> float:
    """Of the area that holds the stations, which grows with their number."""
    root = math.sqrt(max(plan.stations + plan.arrays, 4))
    return {"local": 15 * root, "regional": min(100 * root, 1200), "global": 180 * KM_PER_DEG}[plan.scale]


def build_sites(plan: Plan) -> tuple[Site, ...]:
    counts = {
        _SINGLE: plan.stations,
        _SEISMIC_ARRAY: plan.arrays,
        _INFRASOUND_ARRAY: plan.infrasound,
        _TRIAD: plan.hydroacoustic,
    }
    wanted = [(design, index) for design, count in counts.items() for index in range(count)]
    # Shuffled, so that each kind of station is spread over the whole area.
    slots = chance(plan.seed, Draw.SITE).permutation(len(wanted))
    sites: list[Site] = []
    for (design, index), slot in zip(wanted, slots.tolist(), strict=True):
        random = chance(plan.seed, Draw.SITE, slot + 1)
        centre = _place(plan, slot, len(wanted), random)
        if design is _SINGLE and index < len(plan.positions):
            centre = plan.positions[index]
        elif design is _TRIAD:
            centre = Position(centre.latitude, centre.longitude, -750.0)
        level = random.uniform(0.2, 0.5) if plan.noise_level is None else plan.noise_level
        amplification, reference = random.normal(0, 0.12), len(sites)
        station = f"S{index + 1:03}" if design is _SINGLE else f"{design.prefix}{index + 1:02}"
        rate_hz = {"ground": plan.sample_rate_hz, "air": 20, "water": 250}[design.medium]
        for element, position in enumerate(_elements(design, centre, random)):
            code = station if design is _SINGLE else f"{station}E{element}"
            channels = _channels(plan, design, code, element if design is not _SINGLE else index)
            sites.append(
                Site(
                    len(sites),
                    code,
                    station,
                    reference,
                    position,
                    design.medium,
                    rate_hz,
                    channels,
                    level,
                    amplification,
                )
            )
    return tuple(sites)


def _place(plan: Plan, slot: int, count: int, random: np.random.Generator) -> Position:
    """On a sunflower's spiral, shaken: uneven, but with no two stations close enough to pass for an array."""
    if plan.scale == "global":
        latitude, longitude = (axis[slot] for axis in even_points(count))
    else:
        arc_deg = radius_km(plan) / KM_PER_DEG * math.sqrt((slot + 0.5) / count)
        latitude, longitude = destination(*CENTRE, arc_deg, slot * 180 * (3 - math.sqrt(5)))
    shake_deg = 0.4 * min(radius_km(plan) / KM_PER_DEG, 115) / math.sqrt(count) * random.random()
    latitude, longitude = destination(latitude, longitude, shake_deg, random.uniform(0, 360))
    return Position(round(float(latitude), 5), round(float(longitude), 5), float(random.integers(20, 900)))


def _elements(design: _Design, centre: Position, random: np.random.Generator) -> Iterator[Position]:
    for count, ring_km in design.rings:
        azimuths_deg = random.uniform(0, 360) + 360 * np.arange(count) / count
        places = destination(centre.latitude, centre.longitude, ring_km / KM_PER_DEG, azimuths_deg)
        for latitude, longitude in zip(*places, strict=True):
            yield Position(round(float(latitude), 6), round(float(longitude), 6), centre.elevation_m)


def _channels(plan: Plan, design: _Design, code: str, index: int) -> tuple[Channel, ...]:
    if design.medium == "air":
        return (Channel(f"{NETWORK}.{code}..BDF", 0, _BAROMETER),)
    if design.medium == "water":
        return (Channel(f"{NETWORK}.{code}..EDH", 0, _HYDROPHONE),)
    if design is _SINGLE:
        each, rest = divmod(plan.channels or 3 * plan.stations, plan.stations)
        count = each + (index < rest)
    else:
        count = 1 if index else 3
    band = "H" if plan.sample_rate_hz >= 80 else "B"
    return tuple(
        Channel(f"{NETWORK}.{code}.{location}.{band}{instrument}{orientation[0]}", axis, response)
        for location, instrument, response in _SENSORS
        for axis, orientation in enumerate(_ORIENTATIONS)
    )[:count]
