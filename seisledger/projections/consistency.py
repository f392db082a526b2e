"""Checks that an event hypothesis holds together, and fits what is known of such events."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from seisledger.config.screening import CHECKS, CONSISTENCY, Residuals, Where
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import Finding
from seisledger.domain.locations import Association, Origin
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.screening import Inconsistency
from seisledger.projections.definition import OBSERVATIONS, Definer, configurations_in, defines, is_like
from seisledger.projections.regions import lies_in
from seisledger.projections.reports import detections_as_used
from seisledger.projections.view import View
from seisledger.science.flinn_engdahl import region_name

_DEPTHS_KM = (-9.0, 750.0)
_Faults = Iterator[tuple[str, Sequence[Association]]]


def inconsistencies(
    view: View,
    finding: Finding,
    magnitudes: Sequence[Magnitude],
    unsaved: Mapping[str, DetectionRecord] | None = None,
    checks: Sequence[str] | None = None,
) -> tuple[Inconsistency, ...]:
    """By the configured checks, or by those named. `unsaved` are a draft's own versions of detections."""
    if unknown := [name for name in checks or () if name not in CHECKS]:
        raise Refusal(f"there is no check {unknown[0][:70]!r}; there are {', '.join(CHECKS)}")
    if finding.location is None:
        return (Inconsistency("valid", f"it is not located: {finding.unlocated_reason}"),)
    stored = detections_as_used(view, finding.associations).values()
    detections = {record.id: record for record in stored} | dict(unsaved or {})
    examination = _Examination(view, finding, finding.location.origin, magnitudes, detections)
    found = []
    for name in dict.fromkeys(examination.rules.checks if checks is None else checks):
        try:
            for text, culprits in getattr(examination, name.replace("-", "_"))():
                found.append(Inconsistency(name, text, tuple(a.detection_id for a in culprits)))
        # A region that configuration names and nobody has drawn must not keep an analyst from saving.
        except NotFound as error:
            found.append(Inconsistency(name, f"it could not be checked: {error}"))
    return tuple(found)


class _Examination:
    """Each check is the method of its name."""

    def __init__(
        self,
        view: View,
        finding: Finding,
        origin: Origin,
        magnitudes: Sequence[Magnitude],
        detections: Mapping[str, DetectionRecord],
    ) -> None:
        configurations = configurations_in(view)
        self.rules = CONSISTENCY.of(configurations)
        self._view, self._definer = view, Definer(view, configurations)
        self._finding, self._origin, self._magnitudes, self._detections = (
            finding,
            origin,
            magnitudes,
            detections,
        )
        self._place = origin.time_ns, origin.latitude, origin.longitude
        self._defining = [a for a in finding.associations if defines(a)]
        self._by_station = defaultdict(list)
        for association in finding.associations:
            self._by_station[association.station].append(association)

    def valid(self) -> _Faults:
        origin = self._origin
        if not _DEPTHS_KM[0] <= origin.depth_km <= _DEPTHS_KM[1]:
            yield f"a depth of {origin.depth_km:.0f} km cannot be", ()
        for a in self._finding.associations:
            record = self._detections.get(a.detection_id)
            if record is None or record.rejection:
                yield f"{_name(a)} is {'rejected' if record else 'missing'}", [a]
            elif record.pick.time_ns < origin.time_ns:
                yield f"{_name(a)} comes before the origin time", [a]
            elif defines(a) and not a.phase:
                yield f"{_name(a)} defines, but has no phase", [a]
        for magnitude in self._magnitudes:
            if not any(station.defining for station in magnitude.stations):
                yield f"no station defines its {magnitude.type}", ()

    def definition(self) -> _Faults:
        return ((text, ()) for text in self._definer.standing(self._finding, self._detections).shortfalls)

    def defining_residuals(self) -> _Faults:
        return self._residuals(self.rules.defining_residuals, True)

    def non_defining_residuals(self) -> _Faults:
        return self._residuals(self.rules.non_defining_residuals, False)

    def _residuals(self, limits: Residuals, defining: bool) -> _Faults:
        for a in self._finding.associations:
            sigma = math.hypot(a.pick_sigma_s or 0, a.model_sigma_s or 0)
            times = limits.time_s, limits.time_sigmas * sigma if limits.time_sigmas and sigma else None
            for observation, residual, limit, unit in zip(
                OBSERVATIONS,
                (a.time_residual_s, a.azimuth_residual_deg, a.slowness_residual_s_deg),
                (
                    min((t for t in times if t is not None), default=None),
                    limits.azimuth_deg,
                    limits.slowness_s_deg,
                ),
                ("s", "degrees", "s/degree"),
                strict=True,
            ):
                if defines(a, observation) == defining and limit is not None and abs(residual or 0) > limit:
                    yield (
                        f"the {observation} of {_name(a)} is off by {residual:.2f} {unit}, over {limit:.2f}",
                        [a],
                    )

    def defining_flags(self) -> _Faults:
        for a in self._defining:
            flags = [observation for observation in OBSERVATIONS if defines(a, observation)]
            if "".join(flag[0] for flag in flags) not in self.rules.defining_flags:
                yield f"{_name(a)} defines by {' and '.join(flags)}, which is not allowed", [a]

    def duplicate_phases(self) -> _Faults:
        """Names all but the one that fits best."""
        for station, own in self._by_station.items():
            for phase in dict.fromkeys(a.phase for a in own if a.time_residual_s is not None):
                alike = (a for a in own if a.phase == phase and a.time_residual_s is not None)
                same = sorted(alike, key=lambda a: (not defines(a), abs(a.time_residual_s or 0)))
                if len(same) > 1:
                    yield f"{station} has {phase} {len(same)} times", same[1:]

    def phase_order(self) -> _Faults:
        for own in self._by_station.values():
            timed = sorted(
                ((record.pick.time_ns - self._origin.time_ns) / 1e9, index, a.time_residual_s)
                for index, a in enumerate(own)
                if a.time_residual_s is not None and (record := self._detections.get(a.detection_id))
            )
            for (first_s, first, first_off), (second_s, second, second_off) in combinations(timed, 2):
                if (first_s - first_off) - (second_s - second_off) > self.rules.order_tolerance_s:
                    early, late = own[first], own[second]
                    yield f"{_name(early)} comes before {late.phase}, but is due after it", [early, late]

    def expected_phases(self) -> _Faults:
        depth_km = self._origin.depth_km
        for rule in filter(self._applies, self.rules.phases):
            for a in self._finding.associations:
                distance, record = a.distance_deg, self._detections.get(a.detection_id)
                if distance is None or not is_like(a.phase, rule.phases):
                    continue
                fits = (
                    rule.min_distance_deg <= distance <= rule.max_distance_deg
                    and depth_km <= rule.max_depth_km
                )
                if not fits and self._definer.roster.includes(rule.stations, a.station, record):
                    yield (
                        f"{_name(a)} is not expected at {distance:.1f} degrees from {depth_km:.0f} km deep",
                        [a],
                    )

    def expected_stations(self) -> _Faults:
        seen = {name for station in self._by_station for name in (station, station.rpartition(".")[2])}
        for rule in filter(self._applies, self.rules.expected_stations):
            if missing := [name for name in rule.stations if name.upper() not in seen]:
                yield f"{', '.join(missing)} should have seen such an event", ()

    def deep_detections(self) -> _Faults:
        count, least = len(self._defining), self.rules.deep_detections
        if self._origin.depth_km > self.rules.deep_km and count < least:
            yield f"it is {self._origin.depth_km:.0f} km deep on {count} defining detections, not {least}", ()

    def deep_region(self) -> _Faults:
        if self._origin.depth_km > self.rules.deep_km and not lies_in(
            self._view, self.rules.deep_regions, self._place
        ):
            where = region_name(*self._place[1:])
            yield (
                f"it is {self._origin.depth_km:.0f} km deep in {where}, outside the regions of deep events",
                (),
            )

    def ml_mb(self) -> _Faults:
        values = {magnitude.type: magnitude.value for magnitude in self._magnitudes}
        if {"ML", "mb"} <= values.keys() and abs(values["ML"] - values["mb"]) > self.rules.ml_mb_difference:
            yield f"ML is {values['ML']:.1f}, but mb {values['mb']:.1f}", ()

    def station_magnitudes(self) -> _Faults:
        for magnitude in self._magnitudes:
            for each in magnitude.stations:
                is_far = abs(each.value - magnitude.value) > self.rules.station_magnitude_difference
                if each.defining and not each.upper_bound and is_far:
                    read = [
                        a
                        for a in self._by_station.get(each.station, ())
                        if a.detection_id == each.detection_id
                    ]
                    yield (
                        f"{magnitude.type} is {each.value:.1f} at {each.station}, but {magnitude.value:.1f}",
                        read,
                    )

    def reach(self) -> _Faults:
        limit = min((rule.max_distance_deg for rule in self.rules.reach if self._applies(rule)), default=180)
        if far := [a for a in self._defining if (a.distance_deg or 0) > limit]:
            yield f"so small an event is not seen beyond {limit:g} degrees, as at {far[0].station}", far

    def _applies(self, rule: Where) -> bool:
        size = self._magnitudes[0].value if self._magnitudes else None
        if rule.min_magnitude is not None and (size is None or size < rule.min_magnitude):
            return False
        if rule.max_magnitude is not None and (size is None or size > rule.max_magnitude):
            return False
        return not rule.regions or lies_in(self._view, rule.regions, self._place)


def _name(association: Association) -> str:
    return f"{association.phase or 'an onset'} at {association.station}"
