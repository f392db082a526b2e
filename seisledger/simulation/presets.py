"""The test scenarios of "Realistic Seismic Signal Detection Simulation for GMS Testing", section 8.

Sources and origin times are the paper's. Its arrival times and signal-to-noise ratios do not follow from
them, so here they come from the Earth model. It names two or three stations; more are added to locate with.
"""

from typing import NamedTuple

from seisledger.domain.stations import Position
from seisledger.domain.time import HOUR, MINUTE, SECOND, parse_iso
from seisledger.science.geodesy import KM_PER_DEG, destination
from seisledger.simulation.network import CENTRE
from seisledger.simulation.plan import Plan, Scale, Source

_LEAD_S = 300
_FIRST_STATION = Position(*CENTRE, 1845.0)


class Preset(NamedTuple):
    plan: Plan
    duration_ns: int


def _plan(origin: str, source: Source, scale: Scale, stations: int, first: Position) -> Plan:
    return Plan(
        stations,
        scale=scale,
        start_ns=parse_iso(origin) - _LEAD_S * SECOND,
        events_per_day=0,
        scatter=0,
        positions=(first,),
        sources=(source,),
    )


_REGIONAL = Source("regional-earthquake", _LEAD_S, 35.0, -106.0, 10.0, 5.2, strike_deg=20)
_TELESEISM = Source("teleseism", _LEAD_S, 40.0, -120.0, 50.0, 6.5, strike_deg=20)
_EXPLOSION = Source("explosion", _LEAD_S, 37.0, -105.0, 0.5, 4.0, "explosion")
_FAR_LATITUDE, _FAR_LONGITUDE = destination(_TELESEISM.latitude, _TELESEISM.longitude, 5000 / KM_PER_DEG, 60)
_FAR_STATION = Position(round(float(_FAR_LATITUDE), 5), round(float(_FAR_LONGITUDE), 5))

PRESETS = {
    _REGIONAL.id: Preset(_plan("2024-03-14T00:00:10", _REGIONAL, "regional", 8, _FIRST_STATION), 15 * MINUTE),
    _TELESEISM.id: Preset(
        _plan("2024-03-14T01:00:00", _TELESEISM, "global", 16, _FAR_STATION), 5 * HOUR // 4
    ),
    _EXPLOSION.id: Preset(
        _plan("2024-03-14T02:00:00", _EXPLOSION, "regional", 8, _FIRST_STATION), 15 * MINUTE
    ),
}
