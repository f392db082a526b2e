"""What an analyst should be told of others' work."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from sqlalchemy import select, true

from seisledger.domain.aggregate import object_id
from seisledger.domain.comments import Comment
from seisledger.domain.drafts import DraftRecord
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import Event
from seisledger.projections.history import summary_of
from seisledger.projections.models import EVENTS
from seisledger.projections.review import colleagues_of, open_drafts
from seisledger.projections.store import Store
from seisledger.projections.subjects.review import COMMENTS, DRAFTS
from seisledger.projections.view import View


class NoticeKind(Enum):
    JOINED = "joined"
    LEFT = "left"
    CHANGED = "changed"
    FEEDBACK = "feedback"
    FLAGGED = "flagged"


class Notice(NamedTuple):
    position: int
    kind: NoticeKind
    actor: str
    event_ids: list[str]
    text: str


def notices_for(analyst: str, store: Store, view: View, after: int, limit: int) -> tuple[list[Notice], int]:
    """Those among the next entries, with the position up to which they were sought."""
    positions: list[int] = []
    for model, *where in (
        (DRAFTS, DRAFTS.c.analyst != analyst),
        (COMMENTS, COMMENTS.c.recipient == analyst),
        (EVENTS, EVENTS.c.reviewed == true()),
    ):
        began = model.c.valid_from
        statement = select(began).where(began > after, began <= view.position, *where)
        positions += (row[0] for row in view.rows(statement.order_by(began).limit(limit)))
    positions = sorted(positions)[:limit]
    found = [
        each for position in positions for each in _of(analyst, store.log.entry(position), view.at(position))
    ]
    return found, positions[-1] if len(positions) == limit else view.position


def _of(analyst: str, entry: LogEntry, then: View) -> Iterator[Notice]:
    event, actor, key = entry.event, entry.author.actor, object_id(entry.event)
    if isinstance(event, Comment.Written):
        yield Notice(entry.position, NoticeKind.FEEDBACK, actor, [event.comment.event_id], event.comment.text)
    elif isinstance(event, Event.Extended | Event.Rebuilt):
        yield Notice(entry.position, NoticeKind.FLAGGED, actor, [key], event.flag)
    elif own := [draft for draft in open_drafts(then) if draft.analyst == analyst]:
        if event.TOPIC.startswith("draft."):
            yield from _comings_and_goings(entry, own, then)
        elif actor != analyst and any(key in draft.event_ids for draft in own):
            yield Notice(
                entry.position, NoticeKind.CHANGED, actor, [key], f"{event.TOPIC}: {summary_of(event)}"
            )


def _comings_and_goings(entry: LogEntry, own: list[DraftRecord], then: View) -> Iterator[Notice]:
    """Only that a colleague is there: what they do stays private until it is saved."""
    key = object_id(entry.event)
    before, after = then.at(entry.position - 1).get(DRAFTS, key), then.get(DRAFTS, key)
    was, is_now = (
        bool(draft and not draft.outcome and colleagues_of(draft, own)) for draft in (before, after)
    )
    if after and was != is_now:
        shared = [event_id for event_id in after.event_ids if any(event_id in d.event_ids for d in own)]
        what = ", ".join(shared) or "the same detections"
        text = (
            f"{after.analyst} is working on {what} too"
            if is_now
            else f"{after.analyst} has {after.outcome} a draft on {what}"
        )
        yield Notice(
            entry.position, NoticeKind.JOINED if is_now else NoticeKind.LEFT, after.analyst, shared, text
        )
