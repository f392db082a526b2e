"""What became of the events that somebody follows, between two log positions and under today's rights."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import func, select

from seisledger.domain.access import Principal
from seisledger.domain.errors import NotFound
from seisledger.projections.filters import EventFilter
from seisledger.projections.restricted import seen_by
from seisledger.projections.search import EventSummary, search
from seisledger.projections.subjects.bulletins import ISSUED, ISSUES, summaries
from seisledger.projections.view import View, batches

c = summaries.c

EVERYTHING = EventFilter(include_rejected=True, include_unlocated=True)
_EDGES = c.valid_from, c.valid_to, ISSUES.c.valid_from


class ChangeKind(StrEnum):
    ADDED = "added"
    UPDATED = "updated"
    WITHDRAWN = "withdrawn"


class Change(NamedTuple):
    kind: ChangeKind
    id: str
    time_ns: int
    event: EventSummary | None
    """None if it may no longer be shown."""


def last_touch(view: View) -> int:
    """The last entry that changed any event in any bulletin."""
    return max(view.rows(select(func.max(edge)).where(edge <= view.position))[0][0] or 0 for edge in _EDGES)


def touches_after(view: View, after: int, about: int) -> dict[int, set[str]]:
    """The events that the next entries changed, by rising position: about so many, and whole entries."""
    until = view.position
    for edge in _EDGES:
        for (beyond,) in view.rows(select(edge).where(edge > after).order_by(edge).offset(about).limit(1)):
            until = min(until, beyond)
    touched, issues = defaultdict[int, set[str]](set), ISSUES.c
    for edge in (c.valid_from, c.valid_to):
        for position, key in view.rows(select(edge, c.event_id).where(edge > after, edge <= until)):
            touched[position].add(key)
    # An issue can withdraw an earlier list's event just by leaving it out.
    issued = select(issues.valid_from, issues.start_ns, issues.end_ns)
    for position, start_ns, end_ns in view.rows(issued.where(issues.valid_from.between(after + 1, until))):
        listed = (
            c.shelf == ISSUED,
            c.time_ns >= start_ns,
            c.time_ns < end_ns,
            view.at(position).holds(summaries),
        )
        touched[position].update(key for (key,) in view.rows(select(c.event_id).where(*listed)))
    return dict(sorted(touched.items()))


class Difference:
    """As those with the same rights see a bulletin. Their own criteria are applied by `matching`."""

    def __init__(
        self,
        present: View,
        who: Principal,
        bulletin: str | None,
        after: int,
        until: int,
        ids: Collection[str],
    ) -> None:
        whole = dataclasses.replace(EVERYTHING, bulletin=bulletin)
        # What has been withdrawn is hidden from today's views of the past, so the past is asked as it was.
        self._earlier_view = seen_by(who, present.at(after))
        self.view = seen_by(who, present).at(until)
        earlier, later = _found(self._earlier_view, whole, ids), _found(self.view, whole, ids)
        self._later = {key: each for key, each in later.items() if each != earlier.get(key)}
        hidden = earlier.keys() - later.keys()
        if until < present.position:
            hidden -= _found(seen_by(who, present.at(until)), whole, hidden).keys()
        self._earlier = {key: each for key, each in earlier.items() if key in self._later or key in hidden}

    def __len__(self) -> int:
        return len(self._earlier.keys() | self._later.keys())

    def matching(self, wanted: EventFilter) -> list[Change]:
        """By origin time."""
        is_whole = dataclasses.replace(wanted, bulletin=None) == EVERYTHING
        earlier = self._earlier if is_whole else _found(self._earlier_view, wanted, self._earlier)
        later = self._later if is_whole else _found(self.view, wanted, self._later)
        changes = [
            Change(ChangeKind.UPDATED if key in earlier else ChangeKind.ADDED, key, each.time_ns, each)
            for key, each in later.items()
        ]
        changes += (
            Change(ChangeKind.WITHDRAWN, key, each.time_ns, self._later.get(key))
            for key, each in earlier.items()
            if key not in later
        )
        return sorted(changes, key=lambda change: (change.time_ns, change.id))


def _found(view: View, wanted: EventFilter, ids: Iterable[str]) -> dict[str, EventSummary]:
    try:
        return {
            each.id: each
            for batch in batches(ids)
            for each in search(view, dataclasses.replace(wanted, ids=tuple(batch)))
            if wanted.bulletin or each.source_id is None
        }
    # The bulletin or region did not yet exist.
    except NotFound:
        return {}
