"""Which bulletins there are, and which rows of the search table make up each."""

from typing import NamedTuple

from sqlalchemy import and_, func, select

from seisledger.domain.errors import NotFound
from seisledger.domain.issues import bulletin_name
from seisledger.projections.subjects.bulletins import ISSUED, WORKING, summaries
from seisledger.projections.view import Condition, View

c = summaries.c


class Shelf(NamedTuple):
    name: str
    is_third_party: bool


def bulletins_in(view: View) -> list[Shelf]:
    """Those that the view may show: ours as configured, then third parties'."""
    return [Shelf(name, True) for name in third_parties(view)]


def third_parties(view: View) -> list[str]:
    """By leaps along the index."""
    names = [ISSUED]
    while name := view.rows(select(func.min(c.shelf)).where(c.shelf > names[-1]))[0][0]:
        names.append(name)
    shown = select(c.id).where(view.holds(summaries)).limit(1)
    return [name for name in names[1:] if view.rows(shown.where(c.shelf == name))]


def on_shelf(view: View, bulletin: str | None, by_id: bool = False) -> Condition:
    """Without a name, our events as the view shows them; `by_id` then adds third parties'."""
    if bulletin is None:
        return and_(c.shelf != ISSUED if by_id else c.shelf == WORKING, view.holds(summaries))
    name, known = bulletin_name(bulletin), [shelf.name for shelf in bulletins_in(view)]
    if name not in known:
        raise NotFound(f"there is no bulletin {name}; there are {', '.join(known) or 'none'}")
    return and_(c.shelf == name, view.holds(summaries))
