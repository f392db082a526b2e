"""Spreading a step's independent tasks over the workers: handing them out, and doing them."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from seisledger.domain.entries import Author
from seisledger.processors.agenda import Agenda
from seisledger.processors.memory import Memory
from seisledger.processors.rounds import Round
from seisledger.processors.steps import outcome_of, step_named
from seisledger.projections.leases import own_name
from seisledger.projections.members import members_of
from seisledger.projections.shares import Outcome, Share, claiming, finish, open_shares, take_back
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import AT_ONCE, Plan, Task

# A worker must not run dry while the holder does a slice of every step.
_SHARE_S, _SHARES_PER_WORKER = 1.0, 3
_MOST_TASKS = 200
# One that waits this long may have been lost with the stream.
_UNCLAIMED_S = 10.0
_COUNT_EVERY_S = 1.0


class _Out(NamedTuple):
    share: Share
    since: float


class Sharing:
    """For the holder of `processing`. It hands out what workers have room for, and does the rest itself."""

    def __init__(
        self, store: Store, can_offer: Callable[[], bool], offer: Callable[[list[str]], object]
    ) -> None:
        self._database = store.database
        self._can_offer, self._offer = can_offer, offer
        self._out: dict[str, _Out] = {}
        self._task_s: dict[str, float] = {}
        self._workers, self._counted = 0, -_COUNT_EVERY_S

    @property
    def is_waiting(self) -> bool:
        return bool(self._out)

    def hand_out(self, step: str, author: Author, agenda: Agenda, tasks: Sequence[Task]) -> Sequence[Task]:
        """Returns those that are left, among them always the most urgent."""
        if len(tasks) < 2 or not self._can_offer() or not (workers := self._count_workers()):
            return tasks
        own = [len(out.share.tasks) for out in self._out.values() if out.share.step == step]
        fair = (len(tasks) + sum(own)) * workers // (workers + 1) - sum(own)
        in_time = round(_SHARE_S / self._task_s.get(step, _SHARE_S / 2))
        size = max(min(in_time, _MOST_TASKS, -(-fair // workers)), 1)
        given = tasks[1 : 1 + max(min(fair, size * (_SHARES_PER_WORKER * workers - len(own))), 0)]
        stage, cause = str(author.stage), author.cause
        named = {
            f"share-{secrets.token_hex(8)}": Share(step, stage, cause, tuple(given[first : first + size]))
            for first in range(0, len(given), size)
        }
        if named:
            open_shares(self._database, named)
            agenda.hand_out(given)
            self._out |= {name: _Out(share, time.monotonic()) for name, share in named.items()}
            self._offer(list(named))
        return [tasks[0], *tasks[1 + len(given) :]]

    def collect(self, is_idle: bool) -> Iterator[tuple[Share, Outcome]]:
        """An idle holder also takes back all that nobody has begun."""
        stale = time.monotonic() - (0 if is_idle or not self._can_offer() else _UNCLAIMED_S)
        unwanted = [name for name, out in self._out.items() if out.since < stale]
        for name, outcome in take_back(self._database, unwanted).items():
            share = self._out.pop(name).share
            if outcome.done:
                self._task_s[share.step] = max(outcome.seconds / len(outcome.done), 1e-4)
            yield share, outcome

    def _count_workers(self) -> int:
        if time.monotonic() > self._counted + _COUNT_EVERY_S:
            others = (member for member in members_of(self._database) if member.name != own_name())
            self._workers, self._counted = sum(member.takes_shares for member in others), time.monotonic()
        return self._workers


def do_share(store: Store, memory: Memory, name: str) -> None:
    """The step runs as ever, on a view in which nothing is new and an agenda that holds just these tasks."""
    with claiming(store.database, name) as share:
        if share is None:
            return
        began, view = time.monotonic(), store.view()
        agenda = Agenda(
            dict.fromkeys(share.tasks, Plan(AT_ONCE, view.position)), store.clock, is_sliced=False
        )
        round_ = Round(
            share.step,
            store,
            view,
            view.position,
            lambda *_: None,
            share.stage,
            share.cause,
            {share.step: agenda},
            memory,
        )
        whole = outcome_of(step_named(share.step), round_)
        left = {task: plan for task in share.tasks if (plan := agenda.plan_of(task))}
        failed = {task: cause for task, plan in left.items() if (cause := plan.cause or whole.first_failure)}
        done = tuple(task for task in share.tasks if task not in left)
        finish(
            store.database,
            name,
            Outcome(done, tuple(failed.items()), whole.entries, time.monotonic() - began),
        )
