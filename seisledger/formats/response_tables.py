"""Responses given as frequency, amplitude and phase. Arrays hold frequency, log amplitude and radians."""

import math
from collections.abc import Iterable

import numpy as np

from seisledger.science.geodesy import Floats
from seisledger.science.response import tabulated_log_gain

MOST_FREQUENCIES = 20_000
# Of the logarithm of the gain: 0.1% in amplitude, or 0.06 degrees.
_TOLERANCE = 1e-3

Rows = tuple[tuple[float, float, float], ...]


def usable_rows(rows: Floats) -> Floats:
    """Of frequency, amplitude and phase: in order, one for each frequency. Raises ValueError."""
    rows = rows[(rows[:, 0] > 1e-9) & (rows[:, 0] < 1e9) & (rows[:, 1] > 0) & (abs(rows[:, 2]) < 1e9)]
    first = np.unique(np.log(rows[:, 0]).round(9), return_index=True)[1]
    if len(first) < 2:
        raise ValueError("the stage needs two frequencies with an amplitude above zero")
    return rows[first]


def listed(rows: Iterable[tuple[float, float, float]]) -> Floats:
    """From frequency, amplitude and phase in degrees. Raises ValueError."""
    frequency, amplitude, phase_deg = usable_rows(np.array(list(rows)).reshape(-1, 3)).T
    if len(frequency) > MOST_FREQUENCIES:
        raise ValueError(f"a list may have {MOST_FREQUENCIES:,} frequencies")
    return np.column_stack((frequency, np.log(amplitude), np.unwrap(np.radians(phase_deg))))


def product(tables: list[Floats]) -> Floats:
    if len(tables) < 2:
        return tables[0] if tables else np.empty((0, 3))
    frequency = np.exp(np.unique(np.log(np.concatenate([table[:, 0] for table in tables])).round(6)))
    frequency = frequency[:: len(frequency) // MOST_FREQUENCIES + 1]
    total = np.sum([tabulated_log_gain(table, frequency) for table in tables], axis=0)
    return np.column_stack((frequency, total.real, total.imag))


def thinned(table: Floats, reference_hz: float) -> Rows:
    """Without rows that interpolation gives back, since a station's record is read often."""
    if not len(table):
        return ()
    x, gain = np.log(table[:, 0]), table[:, 1] + 1j * table[:, 2]
    gain -= np.interp(math.log(max(reference_hz, 1e-9)), x, table[:, 1])
    nearest = min(int(np.searchsorted(table[:, 0], reference_hz)), len(x) - 1)
    kept = np.zeros(len(x), bool)
    kept[[0, 1, -1, max(nearest - 1, 0), nearest]] = True
    while (wrong := abs(np.interp(x, x[kept], gain[kept]) - gain) > _TOLERANCE).any():
        edges = np.flatnonzero(kept)
        has_wrong = np.add.reduceat(wrong, edges[:-1]) > 0
        kept[((edges[:-1] + edges[1:]) // 2)[has_wrong]] = True
    return tuple(
        (
            frequency,
            float(f"{math.exp(min(max(value.real, -200), 200)):.6g}"),
            round(math.degrees(value.imag), 3),
        )
        for frequency, value in zip(table[kept, 0].tolist(), gain[kept].tolist(), strict=True)
    )
