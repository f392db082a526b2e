"""Follows the newest samples, and logs an onset as soon as all that it rests on has come."""

import logging
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain

from seisledger.commands.detections import record_detections
from seisledger.domain.errors import Refusal
from seisledger.domain.stations import station_of
from seisledger.domain.time import Span
from seisledger.domain.waveforms import TIMELY_NS, is_timely
from seisledger.infrastructure.outages import outage_in
from seisledger.processors.edge.search import Found, Search
from seisledger.processors.edge.tails import Tails
from seisledger.processors.memory import Memory
from seisledger.processors.rounds import Round
from seisledger.processors.standing import workflow_at
from seisledger.projections.arrivals import segments_since
from seisledger.projections.models import CONFIGURATIONS
from seisledger.projections.store import Store
from seisledger.projections.view import View

# In a burst of packets, the first station's detections do not wait for the last's.
_COMMIT_EVERY_S = 0.05

_log = logging.getLogger(__name__)


class Watch:
    def __init__(self, store: Store, search: type[Search]) -> None:
        self.position = store.view().position
        self._store = store
        self._search = search
        self._memory = Memory()
        self._tails = Tails()
        self._searched: dict[str, int] = {}
        self._ailing = set[str]()

    def advance(self) -> None:
        """Over all that has been logged since the last call."""
        view, fresh, step = self._store.view(), dict[str, Span](), self._search.STEP
        since, self.position = self.position, view.position
        for segment in segments_since(view, since):
            self._tails.add(segment)
            if is_timely(segment.end_ns, segment.received_ns):
                known = fresh.get(station := station_of(segment.channel), segment)
                fresh[station] = Span(
                    min(known.start_ns, segment.start_ns), max(known.end_ns, segment.end_ns)
                )
        stages = self._memory.derived(view, CONFIGURATIONS, _stages) if fresh else {}
        if step in stages:
            round_ = Round(step, self._store, view, since, lambda *_: None, stages[step], memory=self._memory)
            search = self._search(round_, self._tails, self._searched, with_arrays="arrays" in stages)
            self._log_all(round_, search.jobs(fresh))
        for station, span in fresh.items():
            # Also those of stations that are no longer searched.
            self._tails.forget_before(station, span.end_ns - 2 * TIMELY_NS)

    def _log_all(self, round_: Round, jobs: Iterable[tuple[str, Callable[[], Found]]]) -> None:
        found, due = Found(), 0.0
        for name, job in chain(jobs, [("", Found)]):
            try:
                found |= job()
            except Refusal:
                # The hourly processors meet the same cause, and report it.
                pass
            except Exception as error:
                if outage_in(error):
                    raise
                if name not in self._ailing:
                    self._ailing.add(name)
                    _log.exception("live detection failed for %s; its hours are still processed", name)
            if found and (not name or time.monotonic() > due):
                round_.commit([partial(record_detections, found=found, earlier=())])
                found, due = Found(), time.monotonic() + _COMMIT_EVERY_S


def _stages(view: View) -> dict[str, str]:
    """Of each step that follows changes."""
    sequences = workflow_at(view).sequences
    return {
        step: stage.name for stage, sequence in sequences if sequence.continuous for step in sequence.steps
    }
