"""A processor's tasks, and which of them come next.

Without a clock every task is due at once, and a round does them all in time order. With one, as under
`serve`, a round does a slice of those that are due: live data first, then the newest hours.
"""

import time
from collections.abc import Callable, Iterable, Mapping

from sqlalchemy import Connection

from seisledger.commands.messages import storable
from seisledger.domain.time import HOUR, SECOND
from seisledger.projections.subjects.agenda import AT_ONCE, PARKED, Plan, Task, save_plans

_SLICE_S = 0.5
_FIRST_RETRY_NS = 5 * SECOND
_PARKED_AFTER = 8


class Agenda:
    def __init__(
        self,
        plans: Mapping[Task, Plan] | None = None,
        clock: Callable[[], int] | None = None,
        is_sliced: bool = True,
    ) -> None:
        self._plans = dict(plans or {})
        self._clock = clock
        self._is_sliced = is_sliced
        self._unsaved = set[Task]()
        self._out: dict[Task, Plan | None] = {}
        """Those that a worker has, each with its plan for changes that came since it was handed out."""
        self._resting = set[Task]()
        """Those that have failed since it was loaded."""

    @property
    def is_paced(self) -> bool:
        return self._clock is not None

    @property
    def now_ns(self) -> int:
        return self._clock() if self._clock else 0

    def add(self, task: Task, due_ns: int, since: int) -> None:
        """A task that is already there can only become due sooner."""
        if task in self._out:
            again = self._out[task] or Plan(due_ns, since)
            self._out[task] = again._replace(due_ns=min(again.due_ns, due_ns))
            return
        known = self._plans.get(task)
        if known is None or due_ns < known.due_ns:
            self._set(task, known._replace(due_ns=due_ns) if known else Plan(due_ns, since))
        if not self.is_paced:
            self._resting.discard(task)

    def due(self, live_from_ns: int | None = None) -> list[Task]:
        now_ns = self.now_ns
        due = [task for task, plan in self._plans.items() if self._is_due(task, plan, now_ns)]
        if not self.is_paced:
            return sorted(due)
        live_from = now_ns if live_from_ns is None else live_from_ns
        return sorted(due, key=lambda t: (1, -(t.time_ns // HOUR), t) if t.time_ns < live_from else (0, 0, t))

    def has_due(self) -> bool:
        now_ns = self.now_ns
        return any(self._is_due(task, plan, now_ns) for task, plan in self._plans.items())

    def imminent(self) -> set[Task]:
        """What later steps had better wait for."""
        now_ns = self.now_ns
        return {task for task, plan in self._plans.items() if plan.due_ns <= now_ns and not plan.failures}

    def _is_due(self, task: Task, plan: Plan, now_ns: int) -> bool:
        if task in self._out or (self.is_paced and plan.due_ns == PARKED):
            return False
        if plan.failures and task not in self._resting:
            return True
        return plan.due_ns <= now_ns if self.is_paced else task not in self._resting

    def slice(self) -> Callable[[], bool]:
        """Tells whether the slice that begins now is over."""
        ends = time.monotonic() + _SLICE_S
        return lambda: self.is_paced and self._is_sliced and time.monotonic() > ends

    def done(self, task: Task) -> None:
        if self._plans.pop(task, None):
            self._unsaved.add(task)
        self._resting.discard(task)

    def failed(self, task: Task, cause: str | None = None) -> None:
        """It is tried again at ever longer intervals, and at the next start, until it is parked."""
        plan = self._plans[task]
        wait_ns = _FIRST_RETRY_NS * 2 ** min(plan.failures, _PARKED_AFTER)
        due_ns = PARKED if plan.failures + 1 >= _PARKED_AFTER else self.now_ns + wait_ns
        self._set(task, Plan(due_ns, plan.since, plan.failures + 1, cause and storable(cause)))
        self._resting.add(task)

    def retry(self, subject: str | None) -> None:
        """The failed tasks of a subject, or all, begin afresh."""
        for task, plan in self._plans.items():
            if plan.failures and subject in (None, task.subject):
                self._set(task, Plan(AT_ONCE, plan.since))

    def plan_of(self, task: Task) -> Plan | None:
        return self._plans.get(task)

    def hand_out(self, tasks: Iterable[Task]) -> None:
        """They stay on the stored agenda, so that a crash loses none."""
        self._out |= dict.fromkeys(tasks)

    def take_back(
        self, tasks: Iterable[Task], done: Iterable[Task], failed: Iterable[tuple[Task, str]]
    ) -> None:
        again = {task: self._out.pop(task) for task in tasks}
        for task in done:
            self.done(task)
        for task, cause in failed:
            self.failed(task, cause)
        for task, plan in again.items():
            if plan:
                self.add(task, plan.due_ns, plan.since)

    @property
    def has_failures(self) -> bool:
        return any(plan.failures for plan in self._plans.values())

    def settled(self, position: int) -> int:
        """How much of the log up to a position needs nothing more."""
        return min((position, *(plan.since for plan in self._plans.values())))

    def save(self, connection: Connection, processor: str) -> None:
        changed, self._unsaved = self._unsaved, set()
        save_plans(connection, processor, changed, {t: self._plans[t] for t in changed if t in self._plans})

    def _set(self, task: Task, plan: Plan) -> None:
        self._plans[task] = plan
        self._unsaved.add(task)
