"""Plans a step that measures events on their waveforms."""

from collections.abc import Callable

from sqlalchemy import select

from seisledger.domain.events import EventRecord
from seisledger.domain.time import MINUTE, from_seconds, joined
from seisledger.processors.changes import samples_changed
from seisledger.processors.rounds import Round
from seisledger.projections.filters import during, standing
from seisledger.projections.models import EVENTS
from seisledger.projections.subjects.agenda import AT_ONCE, Task

# What streams bring late is gathered for this long before an event is measured again.
_GATHERING = MINUTE


def plan_events(
    round_: Round, longest_s: float, everything: bool, reach_s: Callable[[EventRecord], float | None]
) -> None:
    """Those that changed, or whose samples did. `reach_s` is how long after the origin the step reads, or
    None for an event that it passes over.
    """
    view, c, now_ns = round_.view, EVENTS.c, round_.agenda.now_ns
    due = dict.fromkeys((key for (key,) in round_.changed(EVENTS, "id", everything=everything)), AT_ONCE)
    changes = samples_changed(round_) if round_.since else ()
    for span in joined(change.span.widened(from_seconds(longest_s), MINUTE) for change in changes):
        reached = select(c.id).where(view.holds(EVENTS.table), standing(EVENTS), during(c.time_ns, span))
        due = {key: now_ns + _GATHERING for (key,) in view.rows(reached)} | due
    for event in view.find(EVENTS, due).values():
        if (own_s := reach_s(event)) is not None:
            # Live, it waits until the last wave has come.
            passed_ns = event.time_ns + from_seconds(own_s) + _GATHERING
            is_live = round_.agenda.is_paced and event.time_ns <= now_ns < passed_ns
            round_.plan(Task(event.time_ns, event.id), passed_ns if is_live else due[event.id])
