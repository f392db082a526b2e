"""Every kind of object that the log holds: each aggregate that a module of the domain defines."""

from typing import Any

from seisledger.domain.aggregate import Aggregate
from seisledger.domain.discovery import modules_of

AGGREGATES: tuple[type[Aggregate[Any]], ...] = tuple(
    member
    for module in modules_of("seisledger.domain")
    for member in vars(module).values()
    if isinstance(member, type) and Aggregate in member.__bases__ and member.__module__ == module.__name__
)
