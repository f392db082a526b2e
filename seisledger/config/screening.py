"""The event definition criteria, the consistency checks and screening. docs/screening.md explains each."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta

from seisledger.config.sections import Parameters, Section
from seisledger.domain.errors import Refusal
from seisledger.science.screening import Criteria

Observation = Literal["time", "azimuth", "slowness"]
_Size = Annotated[float, Meta(ge=0, le=100_000)]
_Count = Annotated[int, Meta(ge=0, le=100_000)]
ARRAY = "array"
"""Among stations, it stands for any at which array processing made the detection."""
_FIRST = ("P", "Pn", "Pb", "Pg", "Pdiff", "PKP*", "PKIKP", "PKiKP")


class Weight(Parameters, frozen=True):
    """Phases and stations are patterns; a station group's name also serves."""

    phases: tuple[str, ...] = ("*",)
    stations: tuple[str, ...] = ("*",)
    time: _Size = 0.0
    azimuth: _Size = 0.0
    slowness: _Size = 0.0


class Quorum(Parameters, frozen=True):
    """So many of these stations must have such a defining observation."""

    at_least: _Count
    stations: tuple[str, ...] = ("*",)
    phases: tuple[str, ...] = ("*",)
    observation: Observation = "time"


class Definition(Parameters, frozen=True):
    min_weight: _Size = 3.7
    weights: tuple[Weight, ...] = (
        Weight(_FIRST, (ARRAY,), 1.0, 0.4, 0.4),
        Weight(_FIRST, time=1.0, azimuth=0.2, slowness=0.2),
        Weight(("H",), time=1.54),
        Weight(("I",), time=0.8, azimuth=1.0),
        Weight(stations=(ARRAY,), time=0.7, azimuth=0.4, slowness=0.4),
        Weight(time=0.7),
    )
    """The first that fits a detection counts."""
    quorums: tuple[Quorum, ...] = (Quorum(3),)


class Residuals(Parameters, frozen=True):
    time_sigmas: _Size | None = None
    time_s: _Size | None = None
    azimuth_deg: _Size | None = None
    slowness_s_deg: _Size | None = None


class Where(Parameters, frozen=True):
    """The events that a rule is for."""

    regions: tuple[str, ...] = ()
    min_magnitude: float | None = None
    max_magnitude: float | None = None


class PhaseRule(Where, frozen=True):
    """For such events, at such stations, these phases are expected only within these bounds."""

    phases: tuple[str, ...] = ("*",)
    stations: tuple[str, ...] = ("*",)
    min_distance_deg: _Size = 0.0
    max_distance_deg: _Size = 180.0
    max_depth_km: _Size = 1000.0


class Expected(Where, frozen=True):
    stations: tuple[str, ...] = ()


class Reach(Where, frozen=True):
    max_distance_deg: _Size = 180.0


Check = Literal[
    "valid",
    "definition",
    "defining-residuals",
    "non-defining-residuals",
    "defining-flags",
    "duplicate-phases",
    "phase-order",
    "expected-phases",
    "expected-stations",
    "deep-detections",
    "deep-region",
    "ml-mb",
    "station-magnitudes",
    "reach",
]
CHECKS: tuple[Check, ...] = get_args(Check)
_Flags = Annotated[str, Meta(pattern=r"^t?a?s?\Z")]

# Flinn-Engdahl numbers: the subduction zones, the Hindu Kush, and the nests of Europe.
_DEEP = (
    *(
        "1-17",
        "53-101",
        "102-132",
        "139-141",
        "151-157",
        "158-210",
        "211-301",
        "306",
        "321",
        "358",
        "364-371",
    ),
    *("377", "385", "389-391", "398-399", "656-663", "703-707", "709-710", "713-720"),
)


class Consistency(Parameters, frozen=True):
    checks: tuple[Check, ...] = CHECKS
    corrected: tuple[Literal["defining-residuals", "defining-flags", "duplicate-phases"], ...] = ()
    """Saving makes the detections that fail these non-defining."""
    defining_residuals: Residuals = Residuals(time_sigmas=4.0, azimuth_deg=45.0, slowness_s_deg=8.0)
    non_defining_residuals: Residuals = Residuals(time_s=60.0)
    defining_flags: tuple[_Flags, ...] = ("t", "ta", "ts", "tas", "a", "as")
    order_tolerance_s: _Size = 1.0
    phases: tuple[PhaseRule, ...] = (
        PhaseRule(phases=("Pg", "Pb", "Sg", "Sb", "Rg"), max_distance_deg=20.0),
        PhaseRule(phases=("Pn", "Sn"), max_distance_deg=30.0),
        PhaseRule(phases=("Lg",), max_distance_deg=40.0, max_depth_km=80.0),
        PhaseRule(phases=("PKP*",), min_distance_deg=100.0),
    )
    expected_stations: tuple[Expected, ...] = ()
    deep_km: _Size = 100.0
    deep_detections: _Count = 6
    deep_regions: tuple[str, ...] = _DEEP
    ml_mb_difference: _Size = 1.0
    station_magnitude_difference: _Size = 1.0
    reach: tuple[Reach, ...] = (
        Reach(max_magnitude=1.0, max_distance_deg=5.0),
        Reach(max_magnitude=2.5, max_distance_deg=25.0),
    )


class ScreeningCriteria(Criteria, Parameters, frozen=True):
    def but(self, changes: Mapping[str, Any] | None) -> "ScreeningCriteria":
        """With a user's own."""
        if changes is None:
            return self
        try:
            return msgspec.convert(msgspec.to_builtins(self) | changes, ScreeningCriteria)
        except (msgspec.ValidationError, TypeError) as error:
            known = ", ".join(self.__struct_fields__)
            raise Refusal(f"screening criteria: {error}; they are an object with any of {known}") from None


DEFINITION = Section("event-definition", Definition)
CONSISTENCY = Section("consistency", Consistency)
SCREENING = Section("screening", ScreeningCriteria)
SECTIONS = (DEFINITION, CONSISTENCY, SCREENING)
