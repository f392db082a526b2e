"""Gives events the places that a relative relocation found."""

from seisledger.commands.work import UnitOfWork
from seisledger.domain.errors import Conflict
from seisledger.domain.events import Event, EventHypothesis, EventRecord, Finding
from seisledger.domain.values import Making
from seisledger.projections.review import hypotheses_of


def record_relocation(work: UnitOfWork, read: EventRecord, finding: Finding, making: Making) -> None:
    """An event that analysts have reviewed is only offered the hypothesis."""
    event = work.load(Event, read.id)
    if event.state.own_finding != read.own_finding:
        raise Conflict(f"event {read.id} changed while it was being relocated; ask again")
    state = event.state
    hypothesis = EventHypothesis(state.next_number, finding, making, state.hypothesis.number)
    if state.review:
        known = hypotheses_of(work.store, work.view, state.id).values()
        if all(past.solved.hypothesis.finding != finding for past in known):
            event.trigger_event(Event.Offered, hypothesis=hypothesis)
    elif finding != state.finding:
        event.trigger_event(Event.Relocated, hypothesis=hypothesis)
