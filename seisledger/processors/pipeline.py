"""Runs the workflow's sequences: announces changes on the bus, and gives each step the news that it reads."""

import asyncio
import logging
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial

from seisledger.commands.work import Result
from seisledger.config.workflow import Workflow
from seisledger.infrastructure.bus import Bus, Inbox, Notice, connect
from seisledger.infrastructure.nats_server import private_nats_server
from seisledger.processors.agenda import Agenda
from seisledger.processors.memory import Memory
from seisledger.processors.reports import Reporter, unsettled_work
from seisledger.processors.rounds import Processor, Progress, Round
from seisledger.processors.sequences import carry_out
from seisledger.processors.standing import Standing, attempted_name, following, workflow_at
from seisledger.processors.steps import outcome_of, step_named
from seisledger.processors.triggers import Triggers
from seisledger.projections.catalogue import MODELS
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS
from seisledger.projections.progress import set_position
from seisledger.projections.runs import pending_runs
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import plans_of
from seisledger.projections.subjects.workflow import RUNS

_POLL_S = 0.05
# While streams keep the log growing, a pass over the steps for each commit would take all the time.
_STREAMING_PAUSE_S = 0.5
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
        self._standing = Standing(store)
        self._workflow = Workflow()
        self._reporters: list[Reporter] = []
        self._inboxes: dict[str, Inbox] = {}
        self._since: dict[str, int] = {}
        self._agendas: dict[str, Agenda] = {}
        self._memory = Memory()
        self._has_new_samples = False
        self._published = 0
        self._unread = False
        self._may_have_runs = True
        self._failed: set[str] = set()
        self._runs_succeeded = True

    async def run_until_idle(self) -> bool:
        """Returns whether all work succeeded. A change that failed is tried again at the next start."""
        while self._is_behind():
            try:
                async with self._in_charge(paced=False) as bus:
                    if bus:
                        while await self._cycle(bus, serving=False):
                            pass
                        for reporter in self._reporters:
                            reporter.report(final=True)
                        return not any(map(self._is_failing, self._agendas)) and self._runs_succeeded
            except _Reconfigured:
                continue
            if self._standing.has_caught_up() and not self._has_runs():
                return not self.failing()
            await asyncio.sleep(_POLL_S)
        return self._runs_succeeded

    async def run_forever(self) -> None:
        """After a failure it starts again from the stored positions, at ever longer intervals."""
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                with suppress(_Reconfigured):
                    async with self._in_charge(paced=True) as bus:
                        if bus:
                            retry_s = await self._serve_until_retry(bus, retry_s)
            except Exception as error:
                _log.error("processing stopped (%r) and starts again from the log", error)
                await asyncio.sleep(_FIRST_RETRY_S)
            await asyncio.sleep(_POLL_S)

    async def _serve_until_retry(self, bus: Bus, retry_s: float) -> float:
        """Returns the interval for the retry after this one."""
        while not self._failed:
            if not await self._serve_once(bus):
                retry_s = _FIRST_RETRY_S
        due = time.monotonic() + retry_s
        while time.monotonic() < due:
            await self._serve_once(bus)
        return min(2 * retry_s, _LAST_RETRY_S)

    async def _serve_once(self, bus: Bus) -> bool:
        self._has_new_samples = False
        busy = await self._cycle(bus, serving=True)
        if self._has_new_samples and not self._has_due():
            await asyncio.sleep(_STREAMING_PAUSE_S)
        elif not busy:
            await asyncio.sleep(_POLL_S)
        return busy

    def failing(self) -> list[str]:
        return self._standing.failing()

    def _is_failing(self, name: str) -> bool:
        return name in self._failed or self._agendas[name].has_failures

    def _has_due(self) -> bool:
        return any(agenda.has_due() for agenda in self._agendas.values())

    @asynccontextmanager
    async def _in_charge(self, paced: bool) -> AsyncIterator[Bus | None]:
        release = self._store.database.try_lock(_LOCK)
        if release is None:
            yield None
            return
        try:
            with private_nats_server() as address:
                async with connect(address) as bus:
                    view = self._store.view()
                    self._workflow = workflow_at(view)
                    self._reporters = [
                        Reporter(self._store, stage, sequence)
                        for stage, sequence in self._workflow.sequences
                        if sequence.continuous
                    ]
                    steps = following(self._workflow)
                    for step in map(step_named, steps):
                        kinds = [model.kind for model in step.listens_to]
                        self._inboxes[step.name] = await bus.inbox(step.name, kinds)
                    # The stream starts empty, and is refilled from where the slowest step stood.
                    self._since = self._standing.positions(steps)
                    with self._store.database.engine.connect() as connection:
                        clock = self._store.clock if paced else None
                        self._agendas = {name: Agenda(plans_of(connection, name), clock) for name in steps}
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
        if not busy and not self._unread and not self._has_due():
            return False
        for reporter in self._reporters:
            offered = self._published
            for step in map(step_named, reporter.sequence.steps):
                inbox = self._inboxes[step.name]
                has_news = any(notice.position > self._since[step.name] for notice in await inbox.take())
                if has_news or self._agendas[step.name].has_due():
                    await self._in_thread(partial(self._work, step, reporter))
                    busy |= await self._announce(bus)
                await inbox.acknowledge()
            steps = reporter.sequence.steps
            settled = min(self._agendas[name].settled(offered) for name in steps) if steps else offered
            reporter.passed(offered, settled, failing=any(map(self._is_failing, steps)))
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
        changes = dict(zip((model.kind for model in MODELS), view.last_changes(*MODELS), strict=True))
        if changes[CONFIGURATIONS.kind] > after and workflow_at(view) != self._workflow:
            raise _Reconfigured
        self._has_new_samples |= changes[SEGMENTS.kind] > after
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
        round_ = Round(
            name,
            self._store,
            view,
            self._since[name],
            self._report,
            reporter.stage.name,
            agendas=self._agendas,
            memory=self._memory,
        )
        outcome = outcome_of(step, round_)
        if outcome.failures > round_.failures_put_off:
            self._failed.add(name)
        # Passing over its own entries spares the step a second look at them.
        own_end = view.position + round_.appended
        self._since[name] = own_end if self._store.log.head() == own_end else view.position
        with self._store.database.writing() as connection:
            round_.agenda.save(connection, name)
            set_position(connection, attempted_name(name), self._since[name])
            if name not in self._failed:
                set_position(connection, name, self._since[name])
        reporter.note(outcome, behind=self._is_failing(name))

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

    def _is_behind(self) -> bool:
        sequences = (s for _, s in workflow_at(self._store.view()).sequences if s.continuous)
        is_unsettled = any(unsettled_work(self._store, sequence) for sequence in sequences)
        return is_unsettled or self._standing.is_behind() or self._has_runs()

    def _has_runs(self) -> bool:
        view = self._store.view()
        return self._triggers.has_unseen_data(workflow_at(view), view) or bool(pending_runs(view))
