"""When, where and how large: Poisson times, Gutenberg-Richter sizes, and places on a few fault zones."""

import math
from typing import NamedTuple

import numpy as np

from seisledger.science.geodesy import KM_PER_DEG, destination
from seisledger.simulation.network import CENTRE, radius_km
from seisledger.simulation.plan import Draw, Plan, Source, chance

CELL_S = 300
"""Events are drawn for each such stretch of time by itself, so that any time can be asked for first."""


class _Habit(NamedTuple):
    events_per_day: float
    least_magnitude: float
    largest_magnitude: float
    deepest_km: float


_HABITS = {
    "local": _Habit(240, 1.5, 6.0, 18),
    "regional": _Habit(144, 2.8, 7.0, 30),
    "global": _Habit(96, 4.8, 8.0, 60),
}
_ZONES = 8
_SWARM_WIDTH_KM = 2.0


class Sizes(NamedTuple):
    ml: float
    mb: float
    ms: float


def sizes(source: Source) -> Sizes:
    """ML and mb saturate above 6. Small, deep and explosive sources make weak surface waves."""
    short_period = min(source.magnitude, 6 + 0.35 * (source.magnitude - 6))
    ms = min(source.magnitude, 1.4 * source.magnitude - 2.2) - max(source.depth_km - 50, 0) / 150
    return Sizes(short_period, short_period, ms - (source.kind == "explosion"))


class Seismicity:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._habit = plan, _HABITS[plan.scale]
        self._reach_deg = radius_km(plan) / KM_PER_DEG * (1 if plan.scale == "global" else 0.75)
        random = chance(plan.seed, Draw.FAULT_ZONES)
        self._zones = [(*self._anywhere(random), random.uniform(0, 180)) for _ in range(_ZONES)]

    def cell(self, index: int) -> list[Source]:
        plan = self._plan
        per_day = self._habit.events_per_day if plan.events_per_day is None else plan.events_per_day
        sources = [source for source in plan.sources if source.time_s // CELL_S == index]
        for draw, rate in ((Draw.BACKGROUND, per_day), (Draw.SWARM, plan.swarm_per_day)):
            random = chance(plan.seed, draw, index)
            times_s = CELL_S * (index + np.sort(random.random(random.poisson(rate * CELL_S / 86400))))
            swarm = draw is Draw.SWARM
            for count, time_s in enumerate(times_s.tolist()):
                name = f"{'swarm' if swarm else 'event'}-{index}-{count}"
                sources.append(self._source(name, math.floor(time_s * 1000) / 1000, swarm, random))
        return sorted(sources, key=lambda source: source.time_s)

    def _source(self, name: str, time_s: float, swarm: bool, random: np.random.Generator) -> Source:
        least = self._plan.least_magnitude
        least = self._habit.least_magnitude if least is None else least
        # A b-value of 1, cut off at the largest size.
        tail = 10 ** min(least - self._habit.largest_magnitude, -0.5)
        magnitude = round(least - math.log10(random.uniform(tail, 1)), 2)
        if not swarm and random.random() < self._plan.explosion_share:
            latitude, longitude = self._anywhere(random)
            magnitude = min(magnitude, least + 1.5)
            return Source(name, time_s, round(latitude, 4), round(longitude, 4), 0.0, magnitude, "explosion")
        latitude, longitude, strike_deg = self._zones[0 if swarm else random.integers(_ZONES)]
        width_deg = _SWARM_WIDTH_KM / KM_PER_DEG if swarm else 0.15 * self._reach_deg
        along = destination(latitude, longitude, random.normal(0, width_deg), strike_deg)
        latitude, longitude = map(
            float, destination(*along, random.normal(0, width_deg / 4), strike_deg + 90)
        )
        depth_km = random.uniform(6, 10) if swarm else random.uniform(2, self._habit.deepest_km)
        if self._plan.scale == "global" and not swarm and random.random() < 0.2:
            depth_km = random.uniform(70, 650)
        place = round(latitude, 4), round(longitude, 4), round(depth_km, 2)
        return Source(name, time_s, *place, magnitude, strike_deg=round(strike_deg), in_swarm=swarm)

    def _anywhere(self, random: np.random.Generator) -> tuple[float, float]:
        arc = math.acos(random.uniform(math.cos(math.radians(self._reach_deg)), 1))
        latitude, longitude = destination(*CENTRE, math.degrees(arc), random.uniform(0, 360))
        return float(latitude), float(longitude)
