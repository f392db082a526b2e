"""What is released: whatever stands in an issued bulletin that configuration marks so."""

from sqlalchemy import ColumnElement, FromClause, and_, case, exists, false, func, or_, select

from seisledger.config.bulletins import Bulletins
from seisledger.domain.time import EARLIEST
from seisledger.projections.subjects.bulletins import ISSUED, ISSUES, summaries
from seisledger.projections.view import Condition, held_at

# Making an alias costs more than running the search. None is used within a subquery of its own.
_OTHERS, _ISSUES = summaries.alias(), ISSUES.table.alias()


def is_released(rows: FromClause, configured: Bulletins) -> Condition:
    """The one rule, for rows of the search table."""
    c = rows.c
    ours = and_(
        c.shelf == ISSUED,
        c.bulletin.in_([series.name for series in configured.released]),
        c.rejected == false(),
    )
    theirs = (
        c.shelf.startswith(name[:-1], autoescape=True) if name.endswith("*") else c.shelf == name
        for name in map(str.upper, configured.released_third_parties)
    )
    return or_(ours, and_(c.source_id.is_not(None), or_(false(), *theirs)))


def is_last_word(rows: FromClause, configured: Bulletins, position: int) -> Condition:
    """Of an event's released versions, the one to show where no bulletin is named.

    There is none once a list that replaces its own has been issued for its time without it, or once a
    reviewed bulletin has withdrawn it.
    """
    c, released = rows.c, configured.released
    names = [series.name for series in released]
    ways = []
    for rank, name in enumerate(names):
        replacing = [
            series.name for series in reversed(released) if series.is_automatic and name in series.replaces
        ]
        uncovered = [_issued_until(other, rows, position) <= c.time_ns for other in replacing]
        ways.append((c.bulletin == name, and_(*uncovered, ~relisted(rows, position, names[rank + 1 :]))))
    return and_(
        held_at(rows, position),
        c.issue.is_not(None),
        c.rejected == false(),
        case(*ways, else_=false()) if ways else false(),
    )


def relisted(rows: FromClause, position: int, better: list[str]) -> Condition:
    """In a better bulletin, or in a later issue of its own, as when it has moved into the next period."""
    other = _OTHERS
    later = and_(other.c.bulletin == rows.c.bulletin, other.c.valid_from + 0 > rows.c.valid_from)
    listed = other.c.event_id == rows.c.event_id, other.c.issue.is_not(None), held_at(other, position)
    return (
        exists()
        .where(*listed, or_(other.c.bulletin.in_(better) if better else false(), later))
        .correlate(rows)
    )


def _issued_until(bulletin: str, rows: FromClause, position: int) -> ColumnElement[int]:
    """The end of the last issue that starts by a row's time. One bulletin's issues never overlap."""
    issues = _ISSUES
    begun = issues.c.bulletin == bulletin, issues.c.start_ns <= rows.c.time_ns, held_at(issues, position)
    last = select(issues.c.end_ns).where(*begun).order_by(issues.c.start_ns.desc()).limit(1)
    return func.coalesce(last.correlate(rows).scalar_subquery(), EARLIEST)
