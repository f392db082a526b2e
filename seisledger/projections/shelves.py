"""Which bulletins there are, and which rows of the search table make up each."""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, and_, func, or_, select

from seisledger.config.bulletins import BULLETINS
from seisledger.domain.errors import NotFound
from seisledger.domain.issues import bulletin_name
from seisledger.projections.definition import configurations_in
from seisledger.projections.released import relisted
from seisledger.projections.restricted import RestrictedView
from seisledger.projections.subjects.bulletins import ISSUED, ISSUES, WORKING, summaries
from seisledger.projections.view import Condition, View

c = summaries.c
_THIRD_PARTY = "third-party"
# A view never changes, and all subscribers search the same one.
_KNOWN = WeakKeyDictionary[View, dict[tuple[str | None, bool], Condition]]()


class Shelf(NamedTuple):
    name: str
    kind: str | None
    """automatic, reviewed, screened or third-party; None for one of ours that is no longer configured."""
    released: bool

    @property
    def is_third_party(self) -> bool:
        return self.kind == _THIRD_PARTY


def bulletins_in(view: View) -> list[Shelf]:
    """Those that the view may show: ours, configured or once issued, and then third parties'."""
    is_outside = isinstance(view, RestrictedView)
    configured = view.bulletins if isinstance(view, RestrictedView) else BULLETINS.of(configurations_in(view))
    shelves = {series.name: Shelf(series.name, series.of, series.released) for series in configured.bulletins}
    for name in () if is_outside else _distinct(view, ISSUES.c.bulletin, "", view.holds(ISSUES.table)):
        shelves.setdefault(name, Shelf(name, None, False))
    for name in _distinct(view, c.shelf, ISSUED, view.unrestricted().holds(summaries)):
        shelves[name] = Shelf(name, _THIRD_PARTY, configured.releases(name))
    return [shelf for shelf in shelves.values() if shelf.released or not is_outside]


def _distinct(view: View, column: ColumnElement[str], after: str, shown: Condition) -> Iterator[str]:
    """By leaps along the column's index."""
    while after := view.rows(select(func.min(column)).where(column > after))[0][0]:
        if view.rows(select(column).where(column == after, shown).limit(1)):
            yield after


def on_shelf(view: View, bulletin: str | None, by_id: bool = False) -> Condition:
    """Without a name, our events as the view shows them; `by_id` then adds third parties'."""
    known = _KNOWN.setdefault(view, {})
    if (bulletin, by_id) not in known:
        known[bulletin, by_id] = _on_shelf(view, bulletin, by_id)
    return known[bulletin, by_id]


def _on_shelf(view: View, bulletin: str | None, by_id: bool) -> Condition:
    # Against an expression the planner cannot use the shelf's indexes, and so takes that of the ids.
    shelf = c.shelf.concat("") if by_id else c.shelf
    if bulletin is None:
        if isinstance(view, RestrictedView):
            ours = and_(shelf == ISSUED, view.last_word(summaries))
        else:
            ours = and_(shelf == WORKING, view.holds(summaries))
        return or_(ours, and_(c.source_id.concat("") != "", view.holds(summaries))) if by_id else ours
    name, known = bulletin_name(bulletin), {each.name: each.is_third_party for each in bulletins_in(view)}
    if name not in known:
        raise NotFound(f"there is no bulletin {name}; there are {', '.join(known) or 'none'}")
    if known[name]:
        return and_(shelf == name, view.holds(summaries))
    return and_(
        shelf == ISSUED, c.bulletin == name, view.holds(summaries), ~relisted(summaries, view.position, [])
    )
