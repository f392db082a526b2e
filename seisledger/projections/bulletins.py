"""A store's bulletin at a moment, or as a stage left it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from seisledger.config.workflow import Stage, Workflow, workflow_of
from seisledger.domain.bulletins import ListedEvent, listed
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import Event, EventRecord
from seisledger.domain.time import ALWAYS, HOUR, SECOND, Span
from seisledger.projections.filters import EventFilter, during
from seisledger.projections.models import CONFIGURATIONS, EVENTS
from seisledger.projections.search import search
from seisledger.projections.shelves import bulletins_in
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.science.comparison import Comparison, Tolerance, compare

# No analyst moves an origin time further.
_MOST_MOVED = HOUR


class Bulletin(NamedTuple):
    events: list[ListedEvent]
    is_stored: bool
    """Whether a Seisledger store formed the events, so that their ids mean something."""


def around(span: Span, tolerance: Tolerance) -> Span:
    """What to read for a span, so that a pair across its edge is still found."""
    margin = round(min(tolerance.seconds, 86_400) * SECOND) if tolerance.seconds > 0 else 0
    return span.widened(margin, margin)


def compare_bulletins(a: Bulletin, b: Bulletin, tolerance: Tolerance, span: Span = ALWAYS) -> Comparison:
    wide = around(span, tolerance)
    events_a, events_b = ([event for event in side.events if wide.holds(event.time_ns)] for side in (a, b))
    pairs = compare(events_a, events_b, tolerance, a.is_stored and b.is_stored).pairs
    return Comparison([pair for pair in pairs if span.holds(pair.event.time_ns)])


def bulletin_of(store: Store, view: View, stage: str | None = None, span: Span = ALWAYS) -> Bulletin:
    """`stage` may also name an issued or a third party's bulletin, where no stage has that name."""
    if stage is not None and stage.strip().upper() not in (s.name.upper() for s in workflow_in(view).stages):
        for shelf in bulletins_in(view):
            if shelf.name == stage.strip().upper():
                found = search(view, EventFilter(bulletin=stage, start=span.start_ns, end=span.end_ns))
                events = [
                    ListedEvent(
                        e.source_id or e.id,
                        e.time_ns,
                        e.latitude,
                        e.longitude,
                        e.depth_km,
                        e.magnitude,
                        e.magnitude_type,
                    )
                    for e in found
                    if e.event_type != "not existing"
                ]
                return Bulletin(events, not shelf.is_third_party)
    return Bulletin(
        [event for record in events_of(store, view, stage, span) if (event := listed(record))], True
    )


def events_of(store: Store, view: View, stage: str | None, span: Span) -> Iterator[EventRecord]:
    """Rejected ones too. What a stage has not touched stands in it as the stages before left it."""
    workflow = workflow_in(view)
    wanted = workflow.stages[-1] if stage is None else workflow.stage(stage)
    if wanted == workflow.stages[-1]:
        yield from view.each(EVENTS, during(EVENTS.c.time_ns, span))
        return
    later = {each.name: each for each in workflow.stages[workflow.stages.index(wanted) + 1 :]}
    for record in view.each(EVENTS, during(EVENTS.c.time_ns, span.widened(_MOST_MOVED, _MOST_MOVED))):
        entries = (e for e in store.log.stream(Event.stream(record.id)) if e.position <= view.position)
        if (left := _before(later, entries)) and span.holds(left.time_ns):
            yield left


def workflow_in(view: View) -> Workflow:
    return workflow_of({record.id: record.options for record in view.each(CONFIGURATIONS)})


def _before(later: dict[str, Stage], entries: Iterable[LogEntry]) -> EventRecord | None:
    """The event without what the later stages did to it."""
    state = left = None
    for entry in entries:
        stage = later.get(entry.author.stage or "")
        if stage and stage.interactive:
            break
        # Magnitudes belong to the stage of their hypothesis, whichever computed them.
        is_own = left is state if isinstance(entry.event, Event.Sized) else stage is None
        state = entry.event.evolve(state)
        if is_own:
            left = state
    return left
