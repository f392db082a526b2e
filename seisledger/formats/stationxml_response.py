"""The response of a StationXML channel."""

import math
from typing import Any

from seisledger.domain.stations import Response
from seisledger.formats.response_tables import listed
from seisledger.formats.responses import Roots, Stage, reduced, unit_named
from seisledger.science.geodesy import Floats


def number_in(element: Any, name: str) -> float | None:
    """A child's number; None if it is absent, empty or not finite."""
    text = "" if element is None else (element.findtext("{*}" + name) or "").strip()
    try:
        value = float(text) if text else math.nan
    except ValueError:
        raise ValueError(f"its {name}, {text[:40]!r}, is not a number") from None
    return value if math.isfinite(value) else None


def read_response(element: Any) -> Response | None:
    """None where none is given or the input is neither motion nor pressure. Raises ValueError."""
    if element is None:
        return None
    overall, stages = element.find("{*}InstrumentSensitivity"), element.findall("{*}Stage")
    stated_unit = None if overall is None else unit_named(overall.findtext("{*}InputUnits/{*}Name"))
    sensor_unit = unit_named(element.findtext("{*}Stage/*/{*}InputUnits/{*}Name"))
    if not (unit := sensor_unit or stated_unit):
        return None
    parts = [Stage(*_roots(stage), *_gain(stage.find("{*}StageGain")), _table(stage)) for stage in stages]
    return reduced(parts, unit, Stage((), (), *_gain(overall)), stated_unit)


def _gain(element: Any) -> tuple[float, float]:
    return number_in(element, "Value") or 0.0, abs(number_in(element, "Frequency") or 0.0)


def _table(stage: Any) -> Floats | None:
    rows = [
        (
            number_in(row, "Frequency") or 0.0,
            number_in(row, "Amplitude") or 0.0,
            number_in(row, "Phase") or 0.0,
        )
        for row in stage.iterfind("{*}ResponseList/{*}ResponseListElement")
    ]
    return listed(rows) if rows else None


def _roots(stage: Any) -> tuple[Roots, Roots]:
    """A stage's analog poles and zeros, in rad/s."""
    element = stage.find("{*}PolesZeros")
    kind = "" if element is None else (element.findtext("{*}PzTransferFunctionType") or "").upper()
    if element is None or "DIGITAL" in kind:
        return (), ()
    scale = 2 * math.pi if "HERTZ" in kind else 1.0

    def root(child: Any) -> tuple[float, float]:
        real, imaginary = number_in(child, "Real"), number_in(child, "Imaginary")
        if real is None or imaginary is None or max(abs(real), abs(imaginary)) > 1e15:
            raise ValueError(f"the pole or zero on line {child.sourceline} has no usable value")
        return real * scale, imaginary * scale

    return tuple(map(root, element.iterfind("{*}Pole"))), tuple(map(root, element.iterfind("{*}Zero")))
