"""Runs the workflow's sequences: announces changes on the bus, and gives each step the news that it reads."""

import asyncio
import logging
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial

from seisledger.commands.configuration import options_by_name
from seisledger.commands.work import Result
from seisledger.config.workflow import Workflow, workflow_of
from seisledger.infrastructure.bus import Bus, Inbox, Notice, connect
from seisledger.infrastructure.nats_server import private_nats_server
from seisledger.processors.reports import Reporter
from seisledger.processors.rounds import Processor, Progress, Round
from seisledger.processors.sequences import carry_out
from seisledger.processors.steps import outcome_of, step_named
from seisledger.processors.triggers import Triggers
from seisledger.projections.catalogue import MODELS
from seisledger.projections.models import CONFIGURATIONS
from seisledger.projections.progress import position_of, set_position
from seisledger.projections.runs import pending_runs
from seisledger.projections.store import Store
from seisledger.projections.subjects.workflow import RUNS
from seisledger.projections.view import View

_POLL_S = 0.05
_FIRST_RETRY_S, _LAST_RETRY_S = 5.0, 600.0
_LOCK = "processing"

_log = logging.getLogger(__name__)


class _Stopped(BaseException):
    """Not an Exception, so that it is not taken for a failed job."""


class _Reconfigured(Exception):
    """The workflow has changed, so the bus needs other consumers."""


class Pipeline:
    """One process at a time does a store's processing; another waits, and takes over if that one ends."""

    def __init__(self, store: Store, progress: Progress = lambda *_: None) -> None:
        self._store = store
        self._progress = progress
        self._stopping = threading.Event()
        self._triggers = Triggers(store)
        self._workflow = Workflow()
        self._reporters: list[Reporter] = []
        self._inboxes: dict[str, Inbox] = {}
        self._since: dict[str, int] = {}
        self._published = 0
        self._unread = False
        self._may_have_runs = True
        self._failed: set[str] = set()
        self._runs_succeeded = True

    async def run_until_idle(self) -> bool:
        """Returns whether all work succeeded. A change that failed is tried again at the next start."""
        while self._is_behind(attempted=False):
            try:
                async with self._in_charge() as bus:
                    if bus:
                        while await self._cycle(bus, serving=False):
                            pass
                        for reporter in self._reporters:
                            reporter.report(final=True)
                        return not self._failed and self._runs_succeeded
            except _Reconfigured:
                continue
            if not self._is_behind(attempted=True):
                return not self._is_behind(attempted=False)
            await asyncio.sleep(_POLL_S)
        return self._runs_succeeded

    async def run_forever(self) -> None:
        """After a failure it starts again from the stored positions, at ever longer intervals."""
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                with suppress(_Reconfigured):
                    async with self._in_charge() as bus:
                        if bus:
                            retry_s = await self._serve_until_retry(bus, retry_s)
            except Exception as error:
                _log.error("processing stopped (%r) and starts again from the log", error)
                await asyncio.sleep(_FIRST_RETRY_S)
            await asyncio.sleep(_POLL_S)

    async def _serve_until_retry(self, bus: Bus, retry_s: float) -> float:
        """Returns the interval for the retry after this one."""
        while not self._failed:
            if not await self._cycle(bus, serving=True):
                retry_s = _FIRST_RETRY_S
                await asyncio.sleep(_POLL_S)
        due = time.monotonic() + retry_s
        while time.monotonic() < due:
            if not await self._cycle(bus, serving=True):
                await asyncio.sleep(_POLL_S)
        return min(2 * retry_s, _LAST_RETRY_S)

    def failing(self) -> list[str]:
        """The steps, in any process, whose last attempt at the changes left something undone."""
        steps = _following(_workflow(self._store.view()))
        done, attempted = self._positions(steps, attempted=False), self._positions(steps, attempted=True)
        return [name for name in done if attempted[name] > done[name]]

    @asynccontextmanager
    async def _in_charge(self) -> AsyncIterator[Bus | None]:
        release = self._store.database.try_lock(_LOCK)
        if release is None:
            yield None
            return
        try:
            with private_nats_server() as address:
                async with connect(address) as bus:
                    view = self._store.view()
                    self._workflow = _workflow(view)
                    self._reporters = [
                        Reporter(self._store, stage, sequence)
                        for stage, sequence in self._workflow.sequences
                        if sequence.continuous
                    ]
                    steps = _following(self._workflow)
                    for step in map(step_named, steps):
                        kinds = [model.kind for model in step.listens_to]
                        self._inboxes[step.name] = await bus.inbox(step.name, kinds)
                    # The stream starts empty, and is refilled from where the slowest step stood.
                    self._since = self._positions(steps, attempted=False)
                    self._published = min(self._since.values(), default=view.position)
                    self._unread = self._may_have_runs = True
                    self._failed.clear()
                    yield bus
        finally:
            release()

    async def _cycle(self, bus: Bus, serving: bool) -> bool:
        """Returns whether there was anything to do."""
        followed = await self._follow_changes(bus)
        ran = await self._in_thread(partial(self._run_next, serving))
        return followed or ran

    async def _follow_changes(self, bus: Bus) -> bool:
        busy = await self._announce(bus)
        if not busy and not self._unread:
            return False
        for reporter in self._reporters:
            offered = self._published
            for step in map(step_named, reporter.sequence.steps):
                inbox = self._inboxes[step.name]
                if any(notice.position > self._since[step.name] for notice in await inbox.take()):
                    await self._in_thread(partial(self._work, step, reporter))
                    busy |= await self._announce(bus)
                await inbox.acknowledge()
            reporter.passed(offered, failing=not self._failed.isdisjoint(reporter.sequence.steps))
        self._unread = busy
        return True

    async def _announce(self, bus: Bus) -> bool:
        notices = await asyncio.to_thread(self._news)
        await bus.publish(notices)
        return bool(notices)

    def _news(self) -> list[Notice]:
        view = self._store.view()
        after, self._published = self._published, view.position
        if after == view.position:
            return []
        changes = {model.kind: view.last_change(model) for model in MODELS}
        if changes[CONFIGURATIONS.kind] > after and _workflow(view) != self._workflow:
            raise _Reconfigured
        self._may_have_runs |= changes[RUNS.kind] > after
        return [Notice(kind, after, position) for kind, position in changes.items() if position > after]

    async def _in_thread(self, work: Callable[[], Result]) -> Result:
        task = asyncio.create_task(asyncio.to_thread(work))
        try:
            return await asyncio.shield(task)
        except asyncio.CancelledError:
            # Wait for it: it must not write after the lock has gone.
            self._stopping.set()
            await asyncio.gather(task, return_exceptions=True)
            raise

    def _work(self, step: Processor, reporter: Reporter) -> None:
        name, view = step.name, self._store.view()
        round_ = Round(name, self._store, view, self._since[name], self._report, reporter.stage.name)
        outcome = outcome_of(step, round_)
        if outcome.failures:
            self._failed.add(name)
        # Passing over its own entries spares the step a second look at them.
        own_end = view.position + round_.appended
        self._since[name] = own_end if self._store.log.head() == own_end else view.position
        with self._store.database.writing() as connection:
            set_position(connection, _attempted(name), self._since[name])
            if name not in self._failed:
                set_position(connection, name, self._since[name])
        reporter.note(outcome, behind=name in self._failed)

    def _run_next(self, serving: bool) -> bool:
        """One run at most, so that changes are followed between runs. Returns whether there was one."""
        for reporter in self._reporters if serving else ():
            reporter.report(final=False)
        self._may_have_runs |= self._triggers.fire(self._workflow, serving)
        waiting = pending_runs(self._store.view()) if self._may_have_runs else []
        self._may_have_runs = bool(waiting)
        if waiting:
            self._runs_succeeded &= carry_out(self._store, waiting[0], self._report)
        return bool(waiting)

    def _report(self, name: str, done: int, total: int) -> None:
        if self._stopping.is_set():
            raise _Stopped
        self._progress(name, done, total)

    def _positions(self, steps: list[str], attempted: bool) -> dict[str, int]:
        with self._store.database.engine.connect() as connection:
            return {name: position_of(connection, _attempted(name) if attempted else name) for name in steps}

    def _is_behind(self, attempted: bool) -> bool:
        workflow = _workflow(self._store.view())
        positions, view = self._positions(_following(workflow), attempted), self._store.view()
        return (
            any(_has_news(step_named(name), view, since) for name, since in positions.items())
            or self._triggers.has_unseen_data(workflow, view)
            or bool(pending_runs(view))
        )


def _workflow(view: View) -> Workflow:
    return workflow_of(options_by_name(view))


def _following(workflow: Workflow) -> list[str]:
    """The steps that follow changes."""
    return [step for _, sequence in workflow.sequences if sequence.continuous for step in sequence.steps]


def _has_news(step: Processor, view: View, since: int) -> bool:
    return any(view.has_changed(model, since) for model in step.listens_to)


def _attempted(name: str) -> str:
    return f"{name}-attempted"
