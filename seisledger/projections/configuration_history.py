"""Who changed configuration, when and why, and what exactly changed."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import select

from seisledger.domain.aggregate import object_id
from seisledger.domain.configuration import Options
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import NotFound
from seisledger.projections.differences import Difference, differences
from seisledger.projections.models import CONFIGURATIONS
from seisledger.projections.store import Store
from seisledger.projections.view import View


class ConfigurationChange(NamedTuple):
    entry: LogEntry
    name: str
    reason: str
    differences: list[Difference]


def change_positions(view: View, name: str | None) -> list[int]:
    """Of the entries that changed one configuration, or any."""
    c = CONFIGURATIONS.c
    statement = select(c.valid_from).where(c.valid_from <= view.position).order_by(c.valid_from)
    positions = [row[0] for row in view.rows(statement if name is None else statement.where(c.id == name))]
    if name is not None and not positions:
        raise NotFound(f"there is no configuration named {name} at log position {view.position}")
    return positions


def change_at(store: Store, view: View, position: int) -> ConfigurationChange:
    entry = store.log.entry(position)
    name, fields = object_id(entry.event), vars(entry.event)
    before = view.at(position - 1).get(CONFIGURATIONS, name)
    found = option_differences(before.options if before else (), fields["options"])
    return ConfigurationChange(entry, name, fields["reason"], found)


def differences_between(before: View, after: View, name: str | None) -> Iterator[tuple[str, Difference]]:
    sides = [{record.id: record.options for record in view.each(CONFIGURATIONS)} for view in (before, after)]
    names = sides[0].keys() | sides[1].keys()
    if name is not None and name not in names:
        raise NotFound(f"there is no configuration named {name} at either moment")
    for known in sorted(names) if name is None else [name]:
        yield from ((known, d) for d in option_differences(sides[0].get(known, ()), sides[1].get(known, ())))


def option_differences(before: Options, after: Options) -> list[Difference]:
    """Options are told apart by name, so one that is added does not shift the others."""
    return [leaf for difference in differences(before, after) for leaf in _leaves(difference)]


def _leaves(difference: Difference) -> Iterator[Difference]:
    """What was added or removed as a whole, field by field."""
    field, before, after = difference
    whole = after if before is None else before if after is None else None
    if not whole or not isinstance(whole, dict):
        yield difference
        return
    for inner in differences(before or {}, after or {}, field):
        yield from _leaves(inner)
