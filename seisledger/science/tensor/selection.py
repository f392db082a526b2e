"""Which stations take part."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.studies import Inconclusive
from seisledger.domain.tensors import LeftOut
from seisledger.domain.time import Span, from_seconds
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth
from seisledger.science.interfaces import Listener
from seisledger.science.tensor.interface import Scene
from seisledger.science.tensor.records import Observation, Path, Unusable, Window, observe
from seisledger.science.tensor.regional import RegionalTensors, is_named

_SECTORS = 8
# Radiation patterns and basins do not explain more than this; a wrong gain does.
_LOUDEST = 8.0
_MOST_TRIED = 120


class Selection:
    def __init__(self, plugin: RegionalTensors, scene: Scene) -> None:
        self._plugin, self._scene = plugin, scene
        self._prepared = (
            {each.station: each for each in scene.prepared(plugin.prepared)} if plugin.prepared else {}
        )
        self.left_out: list[LeftOut] = []

    def observations(self, window_for: Callable[[Path], Window]) -> list[Observation]:
        """By distance. `window_for` raises Unusable. Raises Inconclusive if they are too few."""
        plugin, found = self._plugin, list[Observation]()
        for path in self._candidates()[:_MOST_TRIED]:
            try:
                found.append(self._observe(path, window_for(path)))
            except Unusable as reason:
                self.left_out.append(LeftOut(path.station, str(reason)))
            if len(found) == plugin.most_stations and not plugin.stations:
                break
        if not plugin.stations and len(found) >= 3:
            found = list(self._plausible(found))
        if len(found) < plugin.min_stations:
            raise Inconclusive(self._why_too_few(len(found)))
        return sorted(found, key=lambda each: (each.path.distance_km, each.path.station))

    def _candidates(self) -> list[Path]:
        """The nearest in each direction, then the next nearest, and so on."""
        plugin = self._plugin
        prepared = [Listener(each.station, each.position, None) for each in self._prepared.values()]
        listeners = prepared or self._scene.listeners
        for name in plugin.stations:
            if not any(is_named(each.station, [name]) for each in listeners):
                raise Refusal(f"station {name[:40]} has no waveforms or no coordinates at the event's time")
        wanted = (
            each for each in listeners if not plugin.stations or is_named(each.station, plugin.stations)
        )
        paths = (self._path(each) for each in wanted if not is_named(each.station, plugin.excluded))
        nearest, farthest = plugin.range_for(self._scene.magnitude)
        sectors: list[list[Path]] = [[] for _ in range(_SECTORS)]
        for path in sorted(paths, key=lambda each: each.distance_km):
            if nearest <= path.distance_km <= farthest:
                sectors[int(path.azimuth_deg * _SECTORS / 360) % _SECTORS].append(path)
            elif plugin.stations:
                self.left_out.append(LeftOut(path.station, f"not within {nearest:g} to {farthest:g} km"))
        turns = (filter(None, turn) for turn in zip_longest(*sectors))
        return [path for turn in turns for path in sorted(turn, key=lambda each: each.distance_km)]

    def _path(self, listener: Listener) -> Path:
        origin, place = self._scene.origin, listener.position
        distance, azimuth = distance_azimuth(
            origin.latitude, origin.longitude, place.latitude, place.longitude
        )
        back = distance_azimuth(place.latitude, place.longitude, origin.latitude, origin.longitude)[1]
        return Path(listener.station, *(round(float(x), 2) for x in (distance * KM_PER_DEG, azimuth, back)))

    def _observe(self, path: Path, window: Window) -> Observation:
        plugin, time_ns, magnitude = self._plugin, self._scene.origin.time_ns, self._scene.magnitude
        if self._prepared:
            return self._prepared[path.station].observe(path, time_ns, plugin.passband(magnitude), window)
        span = Span(*(time_ns + from_seconds(edge) for edge in plugin.read_s(path, magnitude)))
        recordings = self._scene.waveforms.recordings(path.station, span)
        min_snr = 0 if plugin.stations else plugin.min_snr
        return observe(path, recordings, time_ns, plugin.passband(magnitude), window, min_snr)

    def _plausible(self, found: Sequence[Observation]) -> Iterator[Observation]:
        """Least squares would fit a station that is far too loud, at the cost of all others."""
        sizes = [float(np.abs(each.motion).max()) * math.sqrt(each.path.distance_km) for each in found]
        for each, ratio in zip(found, np.divide(sizes, np.median(sizes)), strict=True):
            if ratio > _LOUDEST:
                self.left_out.append(LeftOut(each.path.station, f"{ratio:.0f} times as loud as the others"))
            else:
                yield each

    def _why_too_few(self, count: int) -> str:
        nearest, farthest = self._plugin.range_for(self._scene.magnitude)
        among = "of those named" if self._plugin.stations else f"at {nearest:g} to {farthest:g} km"
        reasons = Counter(each.reason for each in self.left_out).most_common(4)
        return "; ".join(
            [
                f"too few stations: {count} usable {among}, and min_stations is {self._plugin.min_stations}",
                *(f"{reason} ({self._some(reason, number)})" for reason, number in reasons),
            ]
        )

    def _some(self, reason: str, number: int) -> str:
        first = next(each.station for each in self.left_out if each.reason == reason)
        return first if number == 1 else f"{first} and {number - 1} more"
