"""Stores the events of third parties' bulletins."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.issues import bulletin_name
from seisledger.domain.reports import BulletinEvent, Report, report_id
from seisledger.domain.time import ALWAYS
from seisledger.projections.shelves import bulletins_in
from seisledger.projections.subjects.bulletins import REPORTS


class Tally(NamedTuple):
    new: int = 0
    revised: int = 0
    unchanged: int = 0


def store_reports(work: UnitOfWork, bulletin: str, events: Iterable[BulletinEvent]) -> Tally:
    """An event is known by its author's id; of two with one id the last counts. Give some 500 at a time."""
    work.require(Permission.PUBLISH)
    name = bulletin_name(bulletin)
    if any(shelf.name == name and not shelf.is_third_party for shelf in bulletins_in(work.view)):
        raise Refusal(f"{name} is one of our own bulletins; import under another name")
    given = {report_id(name, event.id): event for event in events}
    work.resume(Report, REPORTS, given)
    new = revised = 0
    for key, event in given.items():
        if fault := fault_of(event):
            raise Refusal(f"event {event.id[:70]!r} of {name} {fault}")
        if not work.holds(Report, key):
            work.begin(Report, Report.Imported, key, bulletin=name, event=event)
            new += 1
        elif (report := work.load(Report, key)).state.event != event:
            report.trigger_event(Report.Revised, event=event)
            revised += 1
    return Tally(new, revised, len(given) - new - revised)


def fault_of(event: BulletinEvent) -> str | None:
    """Why it cannot be stored. A reader can ask first, and name the line."""
    if not event.id.strip() or not event.origins:
        return "has no id or no origin"
    for origin in event.origins:
        if not ALWAYS.holds(origin.time_ns):
            return "has a time outside the years 1700 to 2249"
        if not (abs(origin.latitude or 0) <= 90 and abs(origin.longitude or 0) <= 180):
            return f"has an origin at {origin.latitude}, {origin.longitude}, which is not on the Earth"
    if not all(math.isfinite(each.value) and abs(each.value) < 99 for each in event.magnitudes):
        return "has a magnitude that cannot be"
    encoded = msgspec.json.encode(event)
    try:
        if b"\\u0000" not in encoded and msgspec.json.decode(encoded, type=BulletinEvent) == event:
            return None
    except msgspec.ValidationError as error:
        return f"has a value that cannot be stored ({error})"
    return "has a value that is neither a number nor text"
