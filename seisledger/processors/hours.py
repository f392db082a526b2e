"""When the hours that changes touch are processed."""

from collections.abc import Iterable

from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.processors.changes import Change, due_at, next_tick
from seisledger.processors.rounds import Round
from seisledger.processors.waveforms import MARGIN, WINDOW, StationWindow
from seisledger.projections.models import SUPPLIERS
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.view import View

# For the other channels to reach an hour's end once the first has.
_GRACE_NS = 30 * SECOND
_REFRESHES_NS = (5 * MINUTE, 10 * MINUTE, 20 * MINUTE)
_REFRESH_PER_STATION_NS = 4 * SECOND


def plan_hours(round_: Round, changes: Iterable[Change]) -> None:
    """An hour that live data are still filling is refreshed now and then, and done again once it is whole."""
    now_ns, every_ns = round_.agenda.now_ns, round_.memory.derived(round_.view, SUPPLIERS, _refresh_ns)
    refresh_ns, soon_ns = next_tick(now_ns, every_ns, MARGIN + _GRACE_NS), next_tick(now_ns, _GRACE_NS)
    for subject, span, pace, _ in changes:
        for window in span.widened(MARGIN, MARGIN).windows(WINDOW):
            live_ns = soon_ns if span.end_ns >= window.end_ns + MARGIN else refresh_ns
            round_.plan(Task(window.start_ns, subject), due_at(pace, now_ns, live_ns))


def _refresh_ns(view: View) -> int:
    """Longer in a larger network, so that refreshing takes a bounded share of the time."""
    needed_ns = len({supplier.station for supplier in view.each(SUPPLIERS)}) * _REFRESH_PER_STATION_NS
    return next((every_ns for every_ns in _REFRESHES_NS if every_ns >= needed_ns), _REFRESHES_NS[-1])


def hour_of(task: Task) -> StationWindow:
    return StationWindow(task.subject, Span(task.time_ns, task.time_ns + WINDOW))
