"""CSS response files: stages of poles and zeros (paz), or of frequency, amplitude and phase (fap).

They give only a shape. The `instrument` table gives the scale.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from seisledger.domain.stations import Response, instrument_code, is_hydrophone
from seisledger.formats.items import BadFile, Dependent, Item
from seisledger.formats.response_tables import MOST_FREQUENCIES, product, thinned, usable_rows
from seisledger.formats.responses import MOST_ROOTS, Roots, amplitude, finite_number
from seisledger.formats.text import head_lines, head_of, read_text
from seisledger.science.geodesy import Floats
from seisledger.science.response import DERIVATIVES, counts_per_nm, relative_gain

MOST_STAGES = 50

_STAGE = re.compile(
    r"\s*(theoretical|measured)\s+([0-9]{1,4})\s+(?:\S+\s+){0,4}?(paz|fap|fir|iir|delay)\b", re.IGNORECASE
)


class Shape(NamedTuple):
    poles: Roots
    zeros: Roots
    sign: float
    table: Floats
    """Rows of frequency, the logarithm of the amplitude, and unwrapped phase in radians; perhaps none."""


class _Stage(NamedTuple):
    kind: str
    lines: list[tuple[int, list[str]]]
    """Each with its number in the file, the heading first."""


def recognise(head: bytes) -> bool:
    lines = (line for line in head_lines(head) if line.strip() and not line.lstrip().startswith("#"))
    return bool(_STAGE.match(next(lines, "")))


def read(path: Path) -> Iterator[Item]:
    raise Dependent(f"{path}: a CSS response is read with the instrument table that names it, and none does")


def read_shape(path: Path) -> Shape:
    """Raises BadFile. Digital filters count as flat, as in other formats."""
    if not path.is_file() or not recognise(head_of(path)):
        raise BadFile(f"{path}: {'not a CSS response file' if path.exists() else 'there is no such file'}")
    poles, zeros, sign, tables = Roots(), Roots(), 1.0, []
    for kind, lines in _stages(path):
        numbers = _Numbers(lines)
        try:
            if kind == "paz":
                sign *= math.copysign(1, numbers.row(1)[0])
                poles += tuple((x, y) for x, y in numbers.counted(2, MOST_ROOTS - len(poles + zeros)))
                zeros += tuple((x, y) for x, y in numbers.counted(2, MOST_ROOTS - len(poles + zeros)))
            elif kind == "fap":
                tables.append(_table(np.array(numbers.counted(3, MOST_FREQUENCIES)).reshape(-1, 3)))
        except ValueError as fault:
            raise BadFile(f"{path} line {numbers.line}: {fault}") from None
    if not (poles or zeros or tables):
        raise BadFile(f"{path}: it has no paz or fap stage")
    return Shape(poles, zeros, sign, product(tables))


def calibrated(shape: Shape, channel: str, calib: float, period_s: float) -> Response | None:
    """`calib` is nm a count at the period; for pressure Pa, or a hydrophone's µPa. Raises ValueError.

    None for a channel that senses neither ground motion nor pressure.
    """
    if not (1e-20 < abs(calib) < 1e20 and 1e-6 < period_s < 1e6):
        raise ValueError(f"a calibration of {calib:g} at {period_s:g} s cannot scale a response")
    frequency_hz, kind = 1 / period_s, instrument_code(channel)
    poles, zeros, table = shape.poles, list(shape.zeros), shape.table.copy()
    if kind == "D":
        response = Response("pressure", (1e6 if is_hydrophone(channel) else 1.0) / calib, frequency_hz)
    elif kind in "HLPNG":
        # The files are for displacement, while other formats, and our checks, use what the sensor senses.
        response = Response("acceleration" if kind in "NG" else "velocity", 1e9 / calib, frequency_hz)
        for _ in range(DERIVATIVES[response.quantity]):
            response = replace(response, sensitivity=response.sensitivity * period_s / math.tau)
            if (0.0, 0.0) in zeros:
                zeros.remove((0.0, 0.0))
            elif len(table):
                table[:, 1:] -= np.column_stack((np.log(table[:, 0]), np.full(len(table), np.pi / 2)))
            else:
                poles += ((0.0, 0.0),)
    else:
        return None
    is_covered = not len(table) or table[0, 0] <= frequency_hz <= table[-1, 0]
    if not is_covered or not amplitude(poles, tuple(zeros), frequency_hz):
        raise ValueError(f"the response has no amplitude at the calibration period of {period_s:g} s")
    return replace(
        response,
        sensitivity=response.sensitivity * shape.sign,
        poles=poles,
        zeros=tuple(zeros),
        table=thinned(table, frequency_hz),
    )


def calibration(response: Response, channel: str) -> tuple[float, float]:
    """The `calib` and period with which `calibrated` gives this sensitivity back."""
    frequency_hz = np.array([response.frequency_hz or 1.0])
    if response.quantity == "pressure":
        gain = (
            relative_gain(response, frequency_hz)
            * response.sensitivity
            / (1e6 if is_hydrophone(channel) else 1)
        )
    else:
        gain = counts_per_nm(response, frequency_hz)
    return 1 / float(abs(gain[0])), 1 / float(frequency_hz[0])


def response_file(response: Response) -> str:
    """Of ground displacement or of pressure, scaled to 1 at the calibration period."""
    zeros = response.zeros + ((0.0, 0.0),) * DERIVATIVES.get(response.quantity, 0)
    size = amplitude(response.poles, zeros, response.frequency_hz or 1.0)
    lines = [
        "theoretical  1   instrument paz Seisledger",
        f"{math.copysign(1 / size, response.sensitivity)!r}",
    ]
    for roots in (response.poles, zeros):
        lines += [str(len(roots)), *(f"{x!r} {y!r} 0.0 0.0" for x, y in roots)]
    if response.table:
        lines += ["theoretical  2   instrument fap Seisledger", str(len(response.table))]
        lines += [f"{frequency!r} {gain!r} {phase!r} 0.0 0.0" for frequency, gain, phase in response.table]
    return "\n".join(lines) + "\n"


def _stages(path: Path) -> list[_Stage]:
    """Where a stage is given in theory and as measured, the measurement."""
    stages: dict[tuple[str, int], list[_Stage]] = {}
    lines: list[tuple[int, list[str]]] = []
    for number, line in enumerate(read_text(path).lines, 1):
        if heading := _STAGE.match(line):
            lines = []
            key = heading[1].lower(), int(heading[2])
            stages.setdefault(key, []).append(_Stage(heading[3].lower(), lines))
            if sum(map(len, stages.values())) > MOST_STAGES:
                raise BadFile(f"{path} line {number}: a response may have {MOST_STAGES} stages")
        if words := line.partition("#")[0].split():
            lines.append((number, words))
    return [
        stage
        for (source, sequence), alike in stages.items()
        if source == "measured" or ("measured", sequence) not in stages
        for stage in alike
    ]


class _Numbers:
    def __init__(self, lines: list[tuple[int, list[str]]]) -> None:
        self.line = lines[0][0]
        self._lines = iter(lines[1:])

    def row(self, width: int) -> list[float]:
        self.line, words = next(self._lines, (self.line, []))
        if len(words) < width:
            raise ValueError(f"the line needs {width} numbers" if words else "the stage is cut short")
        return [finite_number(word, "value") for word in words[:width]]

    def counted(self, width: int, most: int) -> list[list[float]]:
        count = self.row(1)[0]
        if not (count.is_integer() and 0 <= count <= most):
            raise ValueError(f"{count:g} is not a count of lines up to {most}")
        return [self.row(width) for _ in range(int(count))]


def _table(rows: Floats) -> Floats:
    frequency, amplitudes, phase = usable_rows(rows).T
    log_frequency, log_amplitude = np.log(frequency), np.log(amplitudes)
    if not _is_in_radians(phase, np.gradient(log_amplitude, log_frequency)):
        phase = np.radians(phase)
    return np.column_stack((frequency, log_amplitude, np.unwrap(phase)))


def _is_in_radians(phase: Floats, slope: Floats) -> bool:
    """Many files hold radians under a heading that says degrees.

    A sensor's phase is near 90 degrees times the slope of its amplitude (Bode), which tells the two apart.
    """
    if abs(phase).max() > 2 * np.pi + 1e-3:
        return False
    as_radians, as_degrees = (abs(np.cos(p - slope * np.pi / 2).sum()) for p in (phase, np.radians(phase)))
    return bool(as_radians > as_degrees)
