"""A response in any format, reduced to its analog poles and zeros and its sensitivity in SI units."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisledger.domain.stations import Quantity, Response
from seisledger.formats.response_tables import product, thinned
from seisledger.science.geodesy import Floats
from seisledger.science.response import tabulated_log_gain

MOST_ROOTS = 100
UNIT_NAMES = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s**2", "pressure": "Pa"}

Roots = tuple[tuple[float, float], ...]
Unit = tuple[Quantity, float]

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_PER_TIME: dict[str, Quantity] = {
    "": "displacement",
    "/S": "velocity",
    **dict.fromkeys(("/S2", "/S/S", "/SS"), "acceleration"),
}
_UNITS: dict[str, tuple[Quantity, float]] = {
    **{length + time: (kind, size) for length, size in _METRES.items() for time, kind in _PER_TIME.items()},
    "G": ("acceleration", 9.80665),
    "GAL": ("acceleration", 1e-2),
    "PA": ("pressure", 1.0),
    "PASCAL": ("pressure", 1.0),
    "PASCALS": ("pressure", 1.0),
    "UPA": ("pressure", 1e-6),
    "HPA": ("pressure", 1e2),
    "KPA": ("pressure", 1e3),
    "BAR": ("pressure", 1e5),
    "MBAR": ("pressure", 1e2),
    "UBAR": ("pressure", 0.1),
}
_SPELLINGS = [
    (r"[\s()*^]", ""),
    ("\u039c", "U"),
    ("\u00b2", "2"),
    ("SEC(ONDS?)?", "S"),
    ("MET(ER|RE)S?", "M"),
]


class Stage(NamedTuple):
    """Its analog poles and zeros in rad/s, and its gain at a frequency; 0 for what is not stated."""

    poles: Roots = ()
    zeros: Roots = ()
    gain: float = 0.0
    frequency_hz: float = 0.0
    table: Floats | None = None
    """Where it is given as a list."""

    def size(self, frequency_hz: float) -> float:
        size = amplitude(self.poles, self.zeros, frequency_hz)
        if self.table is None:
            return size
        return size * math.exp(min(tabulated_log_gain(self.table, np.array([frequency_hz]))[0].real, 200))


def reduced(stages: Sequence[Stage], unit: Unit, overall: Stage, stated_unit: Unit | None = None) -> Response:
    """`unit` is the first stage's input, and `stated_unit` that of the overall gain. Raises ValueError."""
    poles = tuple(pole for stage in stages for pole in stage.poles)
    zeros = tuple(zero for stage in stages for zero in stage.zeros)
    if len(poles) + len(zeros) > MOST_ROOTS:
        raise ValueError(f"it has more than {MOST_ROOTS} poles and zeros")
    sensitivity, frequency_hz = overall.gain, overall.frequency_hz
    # The poles and zeros are those of the sensor's quantity, so a sensitivity to another cannot scale them.
    if sensitivity and (stated_unit or unit)[0] == unit[0] and amplitude(poles, zeros, frequency_hz):
        unit = stated_unit or unit
    else:
        sensitivity, frequency_hz = _from_stages(stages)
    sensitivity /= unit[1]
    if not (1e-30 < abs(sensitivity) < 1e30 and amplitude(poles, zeros, frequency_hz)):
        raise ValueError("it has neither a usable sensitivity nor a gain for every stage")
    table = product([stage.table for stage in stages if stage.table is not None])
    return Response(unit[0], sensitivity, frequency_hz, poles, zeros, thinned(table, frequency_hz))


def finite_number(text: str, name: str) -> float:
    """Fortran's exponents too. Raises ValueError."""
    try:
        value = float(text.upper().replace("D", "E").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e300:
        raise ValueError(f"its {name}, {text.strip()[:40]!r}, is not a number")
    return value


def unit_named(name: str | None) -> Unit | None:
    """The quantity that a unit measures, and the unit's size in SI."""
    if (name or "").strip() == "mPa":
        return "pressure", 1e-3
    spelled = re.split(r"\s[-\u2013\u2014](?:\s|$)", (name or "").upper())[0]
    for pattern, replacement in _SPELLINGS:
        spelled = re.sub(pattern, replacement, spelled)
    return _UNITS.get(spelled)


def amplitude(poles: Roots, zeros: Roots, frequency_hz: float) -> float:
    """Of the bare poles and zeros; 0 where they cannot be scaled at this frequency."""
    omega = 2 * math.pi * frequency_hz
    above, below = (math.prod(math.hypot(x, omega - y) for x, y in roots) for roots in (zeros, poles))
    return above / below if below and math.isfinite(omega) and math.isfinite(above / below) else 0.0


def _from_stages(stages: Sequence[Stage]) -> tuple[float, float]:
    """The product of the stages' gains, each carried to one frequency; 0 if one is missing."""
    frequency_hz = next((stage.frequency_hz for stage in stages if stage.frequency_hz), 1.0)
    total = 1.0 if stages else 0.0
    for stage in stages:
        at_own = stage.size(stage.frequency_hz)
        total *= stage.gain * stage.size(frequency_hz) / at_own if at_own else 0.0
    return total, frequency_hz
