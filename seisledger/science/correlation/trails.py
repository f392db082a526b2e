"""Whether two accounts of a signal are of one event."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Origin
from seisledger.domain.templates import Onset
from seisledger.domain.time import SECOND
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth

# Onsets agree within this, and a share of the travel time; origins within the other two.
_ONSET_NS, _TRAVEL_SHARE, _MOST_ONSET_NS = SECOND, 0.03, 5 * SECOND
_ORIGIN_NS, _ORIGIN_KM = 2 * SECOND, 20.0


class Trail(NamedTuple):
    """When an event's waves reached each station."""

    onsets: Mapping[str, list[int]]
    first_ns: int
    last_ns: int
    origin: Origin | None

    def among(self, others: Mapping[str, "Trail"]) -> str | None:
        """The other that agrees best, or the first of those."""
        near = (key for key, other in others.items() if self._overlaps(other))
        shares = {key: self._agreement(others[key]) for key in near}
        best = max(shares, key=lambda key: shares[key], default=None)
        return best if best and shares[best] >= 0.5 else None

    def _overlaps(self, other: "Trail") -> bool:
        return max(self.first_ns, other.first_ns) - min(self.last_ns, other.last_ns) <= _MOST_ONSET_NS

    def _agreement(self, other: "Trail") -> float:
        """The share of the common stations at which any two onsets coincide, and 1 more for one origin.

        Phases are not compared: a template whose S lies on another event's P has seen that event.
        """
        common = self.onsets.keys() & other.onsets.keys()
        agreeing = sum(
            any(abs(a - b) <= self._tolerance_ns(a) for a in self.onsets[name] for b in other.onsets[name])
            for name in common
        )
        is_enough = agreeing >= min(2, len(self.onsets), len(other.onsets))
        return (agreeing / len(common) if common and is_enough else 0.0) + self._has_origin_of(other)

    def _tolerance_ns(self, time_ns: int) -> float:
        return min(_ONSET_NS + _TRAVEL_SHARE * (time_ns - self.first_ns), _MOST_ONSET_NS)

    def _has_origin_of(self, other: "Trail") -> bool:
        a, b = self.origin, other.origin
        if a is None or b is None or abs(a.time_ns - b.time_ns) > _ORIGIN_NS:
            return False
        apart_deg = float(distance_azimuth(a.latitude, a.longitude, b.latitude, b.longitude)[0])
        return apart_deg * KM_PER_DEG <= _ORIGIN_KM


def trail_of(arrivals: Iterable[Onset | Pick], origin: Origin | None, shift_ns: int = 0) -> Trail:
    onsets = defaultdict(list)
    for arrival in arrivals:
        # Picks often come without a network.
        onsets[arrival.station.rpartition(".")[2]].append(arrival.time_ns + shift_ns)
    if origin:
        origin = Origin(origin.time_ns + shift_ns, origin.latitude, origin.longitude, origin.depth_km)
    times = [*(time_ns for own in onsets.values() for time_ns in own), *([origin.time_ns] if origin else [])]
    return Trail(onsets, min(times, default=0), max(times, default=0), origin)
