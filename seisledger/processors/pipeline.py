"""Runs the workflow's sequences, in whichever process holds the role `processing`."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from functools import partial

from seisledger.domain.runs import RunRecord
from seisledger.infrastructure.bus import Bus
from seisledger.infrastructure.fencing import Fenced
from seisledger.processors.memory import Memory
from seisledger.processors.reports import unsettled_work
from seisledger.processors.roles import STANDBY_S, heed_cancellation, holding, recover, to_the_end
from seisledger.processors.rounds import Progress
from seisledger.processors.sequences import carry_out
from seisledger.processors.standing import Standing, workflow_at
from seisledger.processors.term import Reconfigured, Term
from seisledger.processors.triggers import Triggers
from seisledger.projections.runs import pending_runs
from seisledger.projections.store import Store
from seisledger.projections.subjects.cluster import paused_in
from seisledger.projections.view import View

ROLE = "processing"
_POLL_S = 0.05
# While streams keep the log growing, a pass over the steps for each commit would take all the time.
_STREAMING_PAUSE_S = 0.5
_FIRST_RETRY_S, _LAST_RETRY_S = 5.0, 600.0


class _Stopped(BaseException):
    """Not an Exception, so that it is not taken for a failed job."""


class Pipeline:
    """One process at a time leads a store's processing; another waits, and takes over if that one ends."""

    def __init__(self, store: Store, progress: Progress = lambda *_: None, bus: Bus | None = None) -> None:
        """Without a bus, it starts a private one while it is in charge."""
        self._store = store
        self._progress = progress
        self._bus = bus
        self._stopping = threading.Event()
        self._triggers = Triggers(store)
        self._standing = Standing(store)
        self._memory = Memory()
        self._runs_succeeded = True
        self.is_in_charge = False

    async def run_until_idle(self) -> bool:
        """Returns whether all work succeeded. A change that failed is tried again at the next start."""
        while self._is_behind():
            try:
                async with self._in_charge(paced=False) as term:
                    if term:
                        while await self._cycle(term, serving=False):
                            pass
                        for reporter in term.reporters:
                            reporter.report(final=True)
                        return not term.is_failing and self._runs_succeeded
            except (Reconfigured, Fenced):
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
                async with self._in_charge(paced=True) as term:
                    if term:
                        retry_s = await self._serve_until_retry(term, retry_s)
                await asyncio.sleep(_POLL_S if term else STANDBY_S)
            except Reconfigured:
                continue
            except Exception as error:
                await recover(ROLE, error)

    async def _serve_until_retry(self, term: Term, retry_s: float) -> float:
        """Returns the interval for the retry after this one."""
        try:
            while not term.failed:
                if not await self._serve_once(term):
                    retry_s = _FIRST_RETRY_S
            due = time.monotonic() + retry_s
            while time.monotonic() < due:
                await self._serve_once(term)
        except asyncio.CancelledError:
            # What cannot be finished now is on the stored agendas.
            with suppress(Exception):
                if self._store.database.holds(ROLE):
                    await term.drain()
            raise
        return min(2 * retry_s, _LAST_RETRY_S)

    async def _serve_once(self, term: Term) -> bool:
        heed_cancellation()
        term.has_new_samples = False
        busy = await self._cycle(term, serving=True)
        if term.has_new_samples and not term.has_work:
            await asyncio.sleep(_STREAMING_PAUSE_S)
        elif not busy:
            await asyncio.sleep(_POLL_S)
        return busy

    def failing(self) -> list[str]:
        return self._standing.failing()

    @asynccontextmanager
    async def _in_charge(self, paced: bool) -> AsyncIterator[Term | None]:
        async with holding(self._store, ROLE) as is_held:
            if not is_held:
                yield None
                return
            async with nullcontext(self._bus) if self._bus else Bus(None, "private").running() as bus:
                loop = asyncio.get_running_loop()

                def offer(shares: list[str]) -> None:
                    asyncio.run_coroutine_threadsafe(bus.offer(shares), loop)

                # A server's rounds are short, so it finishes the one in hand when it stops.
                progress = self._progress if paced else self._report
                self._stopping.clear()
                term = await to_the_end(partial(Term, self._store, bus, self._memory, progress, paced, offer))
                await bus.listen(term.kinds)
                self.is_in_charge = True
                try:
                    yield term
                finally:
                    self.is_in_charge = False

    async def _cycle(self, term: Term, serving: bool) -> bool:
        """Returns whether there was anything to do."""
        followed = await term.follow_changes(on_cancel=self._stopping.set)
        run = await to_the_end(partial(self._next_run, term, serving))
        # One at most, so that changes are followed between runs.
        if run:
            # A run does whole spans, so no worker may have a part of them.
            await term.drain()
            carrying = partial(carry_out, self._store, run, self._report)
            self._runs_succeeded &= await to_the_end(carrying, on_cancel=self._stopping.set)
        return followed or bool(run)

    def _next_run(self, term: Term, serving: bool) -> RunRecord | None:
        for reporter in term.reporters if serving else ():
            reporter.report(final=False)
        term.may_have_runs |= self._triggers.fire(term.workflow, serving)
        waiting = _startable_runs(self._store.view()) if term.may_have_runs else []
        term.may_have_runs = bool(waiting)
        return next(iter(waiting), None)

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
        return self._triggers.has_unseen_data(workflow_at(view), view) or bool(_startable_runs(view))


def _startable_runs(view: View) -> list[RunRecord]:
    """One that has a paused step stays queued."""
    paused = paused_in(view)
    return [run for run in pending_runs(view) if paused.isdisjoint(run.steps)]
