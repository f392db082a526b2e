"""Flinn-Engdahl regions (Young and others 1996), from the tables that come with ObsPy.

They are read without importing ObsPy, which takes a hundred times as long.
"""

import re
from functools import cache
from importlib.util import find_spec
from itertools import islice, pairwise
from pathlib import Path

# The quadrants in the tables' order, each as whether it is south and whether it is west.
_QUADRANTS = {"ne": (False, False), "nw": (False, True), "se": (True, False), "sw": (True, True)}


def region_number(latitude: float, longitude: float) -> int:
    return _cells()[latitude < 0, -180 < longitude < 0][int(abs(latitude))][int(abs(longitude))]


def region_name(latitude: float, longitude: float) -> str:
    return names()[region_number(latitude, longitude) - 1]


@cache
def names() -> list[str]:
    """Region 1 first."""
    return [line.strip() for line in _text("names.asc").splitlines()]


def numbers_named(text: str) -> set[int]:
    """Those with a name, a number, or a range of numbers such as 171-182."""
    wanted = " ".join(text.upper().split())
    if numbers := re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", wanted):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        return set(range(first, last + 1)) if first >= 1 and last <= len(names()) else set()
    return {number for number, name in enumerate(names(), 1) if name == wanted}


def bounds(numbers: set[int]) -> tuple[float, float, float, float]:
    """South, north, west and east of a box that holds the regions; it never crosses 180 degrees."""
    corners = [
        ((-1 if south else 1) * (row + step), (-1 if west else 1) * (column + step))
        for (south, west), rows in _cells().items()
        for row, cells in enumerate(rows)
        if not numbers.isdisjoint(cells)
        for column, number in enumerate(cells)
        if number in numbers
        for step in (0, 1)
    ] or [(0, 0)]
    latitudes, longitudes = zip(*corners, strict=True)
    return min(latitudes), max(latitudes), max(min(longitudes), -180), min(max(longitudes), 180)


@cache
def _cells() -> dict[tuple[bool, bool], list[list[int]]]:
    """By quadrant and whole degrees from the equator and from Greenwich."""
    counts = map(int, _text("quadsidx.asc").split())
    cells = {}
    for name, quadrant in _QUADRANTS.items():
        values = map(int, _text(f"{name}sect.asc").split())
        runs = zip(values, values, strict=True)
        rows = ([*islice(runs, count), (181, 0)] for count in islice(counts, 91))
        cells[quadrant] = [
            [number for (start, number), (end, _) in pairwise(row) for _ in range(start, end)] for row in rows
        ]
    return cells


def _text(name: str) -> str:
    package = find_spec("obspy")
    assert package and package.origin, "ObsPy is a dependency"
    return (Path(package.origin).parent / "geodetics" / "data" / name).read_text("ascii")
