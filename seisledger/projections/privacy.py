"""Which log entries a reader may see.

Without READ_SECURITY: none on accounts or their subscriptions, nor others' unsaved drafts.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import false, func, select, true

from seisledger.domain.access import Permission, Principal
from seisledger.domain.entries import LogEntry
from seisledger.infrastructure.log import PAGE, EventLog
from seisledger.projections.models import ReadModel
from seisledger.projections.subjects.accounts import ACCOUNTS, RECEIPTS
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.subjects.subscriptions import STANDING
from seisledger.projections.view import Condition, View


def visible(principal: Principal, view: View, entries: Sequence[LogEntry]) -> list[LogEntry]:
    """Those of the entries, up to the view's position."""
    names = [entry.event.originator_id.partition(":") for entry in entries]
    hidden = {
        f"{model.kind}:{key}"
        for model, is_hidden in _private(principal)
        for key in view.existing(model, {key for kind, _, key in names if kind == model.kind}, is_hidden)
    }
    return [e for e in entries if e.position <= view.position and e.event.originator_id not in hidden]


def read_visible(principal: Principal, log: EventLog, view: View, after: int, limit: int) -> list[LogEntry]:
    found, size = list[LogEntry](), limit
    while len(found) < limit and after < view.position and (entries := log.read(after, size)):
        found += visible(principal, view, entries)
        after, size = entries[-1].position, min(2 * size, PAGE)
    return found[:limit]


def read_visible_back(
    principal: Principal, log: EventLog, view: View, before: int, limit: int
) -> list[LogEntry]:
    """Newest first."""
    found, size, last = list[LogEntry](), limit, min(before - 1, view.position)
    while len(found) < limit and last > 0:
        size = min(size, last)
        found += reversed(visible(principal, view, log.read(last - size, size)))
        last, size = last - size, min(2 * size, PAGE)
    return found[:limit]


def count_visible(principal: Principal, view: View) -> int:
    """An object's version is the number of its entries."""
    sums = (
        select(func.sum(model.c.version)).where(view.holds(model.table), is_hidden)
        for model, is_hidden in _private(principal)
    )
    return view.position - sum(int(view.rows(statement)[0][0] or 0) for statement in sums)


def _private(principal: Principal) -> list[tuple[ReadModel[Any], Condition]]:
    principal.require(Permission.READ)
    if principal.may(Permission.READ_SECURITY):
        return []
    unsaved = (DRAFTS.c.is_saved == false()) & (DRAFTS.c.analyst != principal.actor)
    return [(ACCOUNTS, true()), (RECEIPTS, true()), (STANDING, true()), (DRAFTS, unsaved)]
