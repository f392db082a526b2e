"""The event definition criteria: whether enough was observed to call something an event."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

from seisledger.config.screening import ARRAY, DEFINITION, Observation
from seisledger.domain.configuration import Options
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import Finding
from seisledger.domain.locations import Association
from seisledger.domain.time import Span
from seisledger.projections.models import CONFIGURATIONS, STATIONS
from seisledger.projections.subjects.groups import Affiliations
from seisledger.projections.view import View

OBSERVATIONS: tuple[Observation, ...] = ("time", "azimuth", "slowness")


def configurations_in(view: View) -> dict[str, Options]:
    return {record.id: record.options for record in view.each(CONFIGURATIONS)}


def defines(association: Association, observation: Observation | None = None) -> bool:
    """In that observation, or in any."""
    return any(
        getattr(association, f"{name}_defining") for name in ([observation] if observation else OBSERVATIONS)
    )


def is_like(name: str | None, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name or "", pattern) for pattern in patterns)


class Roster:
    """Tells whether a station is among those that a rule names."""

    def __init__(self, view: View) -> None:
        self._view = view

    @cached_property
    def _affiliations(self) -> Affiliations:
        return Affiliations(self._view)

    def includes(self, names: Sequence[str], station: str, detection: DetectionRecord | None) -> bool:
        if "*" in names or (ARRAY in names and detection and detection.step == "array-detection"):
            return True
        patterns = [name.upper() for name in names if name != ARRAY]
        if not patterns:
            return False
        if is_like(station, patterns) or is_like(station.rpartition(".")[2], patterns):
            return True
        if detection is None:
            return False
        time_ns = detection.pick.time_ns
        located = self._view.inventory.locate(station, time_ns)
        record = located and self._view.get(STATIONS, located[0])
        groups = self._affiliations.groups_of(record, Span(time_ns, time_ns + 1)) if record else []
        return not set(groups).isdisjoint(patterns)


class Standing(NamedTuple):
    weight: float
    shortfalls: list[str]
    """None if the criteria are met."""


class Definer:
    def __init__(self, view: View, configurations: Mapping[str, Options]) -> None:
        self._criteria = DEFINITION.of(configurations)
        self.roster = Roster(view)

    def standing(self, finding: Finding, detections: Mapping[str, DetectionRecord]) -> Standing:
        criteria, roster = self._criteria, self.roster

        def fits(a: Association, phases: Sequence[str], stations: Sequence[str]) -> bool:
            return is_like(a.phase, phases) and roster.includes(
                stations, a.station, detections.get(a.detection_id)
            )

        # A phase that a station reports twice counts once.
        counted: dict[tuple[str, str | None, str], float] = {}
        for a in filter(defines, finding.associations):
            if rule := next((w for w in criteria.weights if fits(a, w.phases, w.stations)), None):
                counted |= {(a.station, a.phase, o): getattr(rule, o) for o in OBSERVATIONS if defines(a, o)}
        weight, shortfalls = round(sum(counted.values()), 6), []
        if weight < criteria.min_weight:
            shortfalls.append(
                f"its defining observations weigh {weight:g}, less than {criteria.min_weight:g}"
            )
        for quorum in criteria.quorums:
            defining = (a for a in finding.associations if defines(a, quorum.observation))
            count = len({a.station for a in defining if fits(a, quorum.phases, quorum.stations)})
            if count < quorum.at_least:
                which = "" if "*" in quorum.stations else f" of {', '.join(quorum.stations)}"
                shortfalls.append(
                    f"{count} stations{which} have a defining {quorum.observation}, not {quorum.at_least}"
                )
        return Standing(weight, shortfalls)
