"""Regions by name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from seisledger.domain.errors import NotFound
from seisledger.projections.view import View
from seisledger.science import flinn_engdahl


class Area(NamedTuple):
    box: tuple[float, float, float, float]
    select: Callable[[list[Any]], list[Any]]


def area_named(view: View, name: str, share: float | None) -> Area:
    if not (numbers := flinn_engdahl.numbers_named(name)):
        raise NotFound(f"there is no region {name[:70]!r}")
    return Area(
        flinn_engdahl.bounds(numbers),
        lambda page: [e for e in page if flinn_engdahl.region_number(e.latitude, e.longitude) in numbers],
    )
