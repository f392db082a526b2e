"""What differs between two hypotheses, or between two moments."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import select

from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import EventRecord, Solved
from seisledger.projections.differences import Difference, differences, hypothesis_differences
from seisledger.projections.history import describe
from seisledger.projections.models import (
    CONFIGURATIONS,
    DETECTIONS,
    EVENTS,
    MASKS,
    SEGMENTS,
    SOURCES,
    STATIONS,
    ReadModel,
)
from seisledger.projections.review import hypotheses_of
from seisledger.projections.store import Store
from seisledger.projections.view import View

_MODELS: dict[str, ReadModel[Any]] = {
    model.kind: model for model in (EVENTS, DETECTIONS, MASKS, CONFIGURATIONS, STATIONS, SEGMENTS, SOURCES)
}
KINDS = tuple(_MODELS)
_PAGE = 500


class Change(NamedTuple):
    kind: str
    object_id: str
    what: str
    """added, changed or removed; something is removed only when going back in time."""
    summary: str
    differences: list[Difference]
    """Empty unless it was changed."""


def solved_as(store: Store, view: View, event_id: str, number: int | None) -> Solved:
    """A hypothesis with its magnitudes; the preferred one for None."""
    if (event := view.get(EVENTS, event_id)) is None:
        raise NotFound(f"there is no event {event_id} at log position {view.position}")
    if number is None:
        return _solved(event)
    if number not in (known := hypotheses_of(store, view, event_id)):
        raise NotFound(f"event {event_id} has hypotheses 1 to {len(known)}, not {number}")
    return known[number].solved


def changes_between(
    before: View,
    after: View,
    kinds: Sequence[str] = KINDS,
    object_id: str | None = None,
    making: bool = False,
    resume: tuple[str, str] | None = None,
) -> Iterator[Change]:
    """By kind and id, from after the (kind, id) to `resume` from."""
    if unknown := {*kinds, *(resume or ())[:1]} - set(KINDS):
        raise Refusal(f"{min(unknown)} is not one of the kinds {', '.join(KINDS)}")
    first, last = sorted((before, after), key=lambda view: view.position)
    if object_id is not None and not any(last.existing(_MODELS[kind], [object_id]) for kind in kinds):
        raise NotFound(f"no {', '.join(kinds)} has the id {object_id!r} at log position {last.position}")
    for kind in (k for k in KINDS[KINDS.index(resume[0]) if resume else 0 :] if k in kinds):
        model, key = _MODELS[kind], resume[1] if resume and resume[0] == kind else ""
        c = model.c
        touched = select(c.id).distinct().where(c.valid_from > first.position, c.valid_from <= last.position)
        touched = touched if object_id is None else touched.where(c.id == object_id)
        while ids := [row[0] for row in last.rows(touched.where(c.id > key).order_by(c.id).limit(_PAGE))]:
            was, now = before.find(model, ids), after.find(model, ids)
            for key in ids:
                if key not in was or key not in now:
                    what = "added" if key in now else "removed"
                    yield Change(kind, key, what, _summary(now.get(key) or was[key]), [])
                elif found := _differences(was[key], now[key], making):
                    yield Change(kind, key, "changed", _summary(now[key]), found)


def _solved(event: EventRecord) -> Solved:
    return Solved(event.hypothesis, event.magnitudes, event.magnitude_making)


def _differences(before: Any, after: Any, making: bool) -> list[Difference]:
    if not isinstance(before, EventRecord):
        return [d for d in differences(before, after) if making or not d.field.startswith("making")]
    was, now = (
        {
            "hypothesis": e.hypothesis.number,
            "rejection": e.rejection,
            "status": e.status.value,
            "review": e.review,
        }
        for e in (before, after)
    )
    return [*differences(was, now), *hypothesis_differences(_solved(before), _solved(after), making)]


def _summary(record: Any) -> str:
    parts = [getattr(record, name, None) for name in ("pick", "mask", "reason", "rejection")]
    parts = (
        [record.hypothesis, record.magnitudes, *parts]
        if isinstance(record, EventRecord)
        else [record, *parts]
    )
    return "; ".join(text for part in parts if (text := describe(part)))
