"""Queries on drafts and on the hypotheses of an event."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import false, select, true

from seisledger.domain.drafts import Draft, DraftRecord, Step
from seisledger.domain.events import Event, EventRecord, Solved
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.review import DRAFTS
from seisledger.projections.view import Condition, View


class Past(NamedTuple):
    """A hypothesis with its last magnitudes."""

    solved: Solved
    position: int
    """Of the last entry that added to it."""
    stage: str | None


def is_open(view: View) -> Condition:
    # With this second term the index passes over the rows of every past edit.
    return (DRAFTS.c.is_open == true()) & (DRAFTS.c.valid_to > view.position)


def open_drafts(view: View) -> list[DraftRecord]:
    return list(view.each(DRAFTS, is_open(view)))


def analysts_at(view: View, event_ids: Iterable[str]) -> dict[str, list[str]]:
    drafts = open_drafts(view)
    return {key: sorted({draft.analyst for draft in drafts if key in draft.event_ids}) for key in event_ids}


def closed_since(view: View, since: int) -> list[DraftRecord]:
    """Work that starts from nothing, such as a run over one span, has not been waiting for any draft."""
    return list(view.each(DRAFTS, DRAFTS.c.valid_from > since, DRAFTS.c.is_open == false())) if since else []


def colleagues_of(draft: DraftRecord, others: Iterable[DraftRecord]) -> list[DraftRecord]:
    """Other analysts' drafts that hold one of its events or detections."""
    held = {*draft.event_ids, *draft.detection_ids}
    return [
        other
        for other in others
        if other.analyst != draft.analyst and not held.isdisjoint((*other.event_ids, *other.detection_ids))
    ]


def under_review(view: View, detection_ids: Iterable[str]) -> set[str]:
    """Those of the detections that a draft holds, or that a reviewed event rests on."""
    wanted = set(detection_ids)
    if not wanted:
        return set()
    any_reviewed = view.rows(select(EVENTS.c.id).where(EVENTS.c.reviewed == true()).limit(1))
    links = view.links(wanted) if any_reviewed else {}
    reviewed = view.existing(EVENTS, {link.event_id for link in links.values()}, EVENTS.c.reviewed == true())
    held = {key for draft in open_drafts(view) for key in draft.detection_ids}
    return (wanted & held) | {key for key, link in links.items() if link.event_id in reviewed}


def entry_of_step(store: Store, draft: DraftRecord, step: Step) -> Draft.Opened | Draft.Edited:
    event = store.log.version(Draft.stream(draft.id), step.version).event
    assert isinstance(event, Draft.Opened | Draft.Edited)
    return event


def holds_now(store: Store, draft: DraftRecord, event_id: str | None) -> bool:
    """Not if the step that brought the event in has been undone."""
    return event_id in draft.event_ids and any(
        event.id == event_id for event in entry_of_step(store, draft, draft.done[-1]).workspace.events
    )


def hypotheses_of(store: Store, view: View, event_id: str) -> dict[int, Past]:
    """By number, oldest first."""
    found: dict[int, Past] = {}
    state: EventRecord | None = None
    for entry in store.log.stream(Event.stream(event_id)):
        if entry.position > view.position:
            break
        state = entry.event.evolve(state)
        solved = Solved(state.hypothesis, state.magnitudes, state.magnitude_making)
        if isinstance(entry.event, Event.Offered):
            solved = Solved(entry.event.hypothesis)
        known = found.get(solved.hypothesis.number)
        if known is None or isinstance(entry.event, Event.Sized):
            found[solved.hypothesis.number] = Past(solved, entry.position, (known or entry.author).stage)
    return found
