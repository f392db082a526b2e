"""One term of the holder of `processing`: it announces changes, and gives each step its news."""

import asyncio
from collections.abc import Callable
from functools import partial

from seisledger.domain.controls import ProcessorControl
from seisledger.domain.runs import StepOutcome
from seisledger.domain.time import iso
from seisledger.infrastructure.bus import Bus, Notice
from seisledger.processors.agenda import Agenda
from seisledger.processors.memory import Memory
from seisledger.processors.reports import Reporter
from seisledger.processors.roles import to_the_end
from seisledger.processors.rounds import Processor, Progress, Round
from seisledger.processors.sharing import Sharing
from seisledger.processors.standing import Standing, attempted_name, following, workflow_at
from seisledger.processors.steps import outcome_of, step_named
from seisledger.projections.catalogue import MODELS
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS
from seisledger.projections.progress import position_of, set_position
from seisledger.projections.shares import take_back_all
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import plans_of
from seisledger.projections.subjects.cluster import CONTROLS, paused_in
from seisledger.projections.subjects.workflow import RUNS
from seisledger.projections.view import View

_POLL_S = 0.05


class Reconfigured(Exception):
    """The workflow has changed, so the bus needs other consumers."""


class Term:
    def __init__(
        self,
        store: Store,
        bus: Bus,
        memory: Memory,
        progress: Progress,
        paced: bool,
        offer: Callable[[list[str]], object],
    ) -> None:
        """It starts from the stored positions and agendas. It blocks."""
        self._store, self._bus, self._memory, self._progress = store, bus, memory, progress
        # First, so that no worker of a former holder writes after the view is taken.
        take_back_all(store.database)
        self._sharing = Sharing(store, lambda: bus.carries_shares, offer)
        view = store.view()
        self.workflow = workflow_at(view)
        self.reporters = [
            Reporter(store, stage, sequence)
            for stage, sequence in self.workflow.sequences
            if sequence.continuous
        ]
        steps = following(self.workflow)
        self.kinds = {name: [model.kind for model in step_named(name).listens_to] for name in steps}
        self._since = Standing(store).positions(steps)
        with store.database.engine.connect() as connection:
            clock = store.clock if paced else None
            self._agendas = {name: Agenda(plans_of(connection, name), clock) for name in steps}
        # The stream is refilled from where the slowest step stood.
        self._published = min(self._since.values(), default=view.position)
        self._announced: dict[str, int] = {}
        self._unread = self.may_have_runs = self._has_advanced = True
        self.has_new_samples = False
        self.failed: set[str] = set()
        """The steps that failed outside any task, so that their position cannot move on."""
        self.paused: set[str] = set()
        self._obey(view)

    @property
    def is_failing(self) -> bool:
        return any(self._is_failing(name) for name in self._agendas if name not in self.paused)

    @property
    def has_work(self) -> bool:
        return self._sharing.is_waiting or any(map(self._has_due, self._agendas))

    async def follow_changes(self, on_cancel: Callable[[], object]) -> bool:
        """One pass over the steps. Returns whether there was anything to do."""
        busy = self._sharing.is_waiting and await to_the_end(partial(self._collect, not self._has_advanced))
        busy |= await self._announce()
        if not busy and not self._unread and not any(map(self._has_due, self._agendas)):
            self._has_advanced = False
            return False
        self._has_advanced = busy
        for reporter in self.reporters:
            offered, steps = self._published, reporter.sequence.steps
            for step in map(step_named, steps):
                notices = await self._bus.notices(step.name)
                if step.name not in self.paused and (
                    self._has_news(step.name, notices) or self._has_due(step.name)
                ):
                    await to_the_end(partial(self._work, step, reporter), on_cancel)
                    busy |= await self._announce()
                await self._bus.acknowledge(step.name)
            settled = min((self._settled(name, offered) for name in steps), default=offered)
            reporter.passed(offered, settled, failing=any(map(self._is_failing, steps)))
        self._unread = busy
        # Tasks that are due may all be waiting for those that workers have.
        return self._has_advanced or not self._sharing.is_waiting

    async def drain(self) -> None:
        """Waits for the shares that workers have begun."""
        while self._sharing.is_waiting:
            await to_the_end(partial(self._collect, is_idle=True))
            await asyncio.sleep(_POLL_S)

    def _is_failing(self, name: str) -> bool:
        return name in self.failed or self._agendas[name].has_failures

    def _has_due(self, name: str) -> bool:
        return name not in self.paused and self._agendas[name].has_due()

    def _has_news(self, name: str, notices: list[Notice]) -> bool:
        """The relay's own record makes up for notices that the bus has lost."""
        announced = (self._announced.get(kind, 0) for kind in self.kinds[name])
        return max((0, *(notice.position for notice in notices), *announced)) > self._since[name]

    def _settled(self, name: str, offered: int) -> int:
        is_held_up = name in self.paused and self._has_news(name, [])
        return self._agendas[name].settled(min(offered, self._since[name]) if is_held_up else offered)

    async def _announce(self) -> bool:
        notices = await to_the_end(self._news)
        await self._bus.publish(notices)
        return bool(notices)

    def _news(self) -> list[Notice]:
        view = self._store.view()
        after, self._published = self._published, view.position
        if after == view.position:
            return []
        changes = dict(zip((model.kind for model in MODELS), view.last_changes(*MODELS), strict=True))
        if changes[CONFIGURATIONS.kind] > after and workflow_at(view) != self.workflow:
            raise Reconfigured
        if changes[CONTROLS.kind] > after:
            self._obey(view)
        self._announced = changes
        self.has_new_samples |= changes[SEGMENTS.kind] > after
        self.may_have_runs |= max(changes[RUNS.kind], changes[CONTROLS.kind]) > after
        return [Notice(kind, after, position) for kind, position in changes.items() if position > after]

    def _obey(self, view: View) -> None:
        self.paused = paused_in(view)
        for name in view.existing(CONTROLS, self._agendas):
            entries = self._store.log.stream(ProcessorControl.stream(name))
            with self._store.database.writing() as connection:
                obeyed = position_of(connection, f"{name}-ordered")
                for entry in entries:
                    if entry.position > obeyed and isinstance(entry.event, ProcessorControl.RetryRequested):
                        self._agendas[name].retry(entry.event.task_subject)
                self._agendas[name].save(connection, name)
                set_position(connection, f"{name}-ordered", entries[-1].position)

    def _collect(self, is_idle: bool) -> bool:
        """Returns whether any share came back."""
        returned = list(self._sharing.collect(is_idle))
        for share, outcome in returned:
            self._agendas[share.step].take_back(share.tasks, outcome.done, outcome.failed)
        if returned:
            with self._store.database.writing() as connection:
                for name in {share.step for share, _ in returned}:
                    self._agendas[name].save(connection, name)
        for share, outcome in returned:
            first = next(
                (f"{task.subject} from {iso(task.time_ns)}: {why}" for task, why in outcome.failed), None
            )
            reporter = next(each for each in self.reporters if share.step in each.sequence.steps)
            summary = StepOutcome(share.step, outcome.entries, len(outcome.failed), first)
            reporter.note(summary, behind=self._is_failing(share.step))
        return bool(returned)

    def _work(self, step: Processor, reporter: Reporter) -> None:
        name, view = step.name, self._store.view()
        # What a paused step has left is not about to be done, so none waits for it.
        agendas = {key: agenda for key, agenda in self._agendas.items() if key not in self.paused}
        since, stage = self._since[name], reporter.stage.name
        round_ = Round(name, self._store, view, since, self._progress, stage, None, agendas, self._memory)
        if step.is_spread:
            round_.share_out = partial(self._sharing.hand_out, name, round_.author, round_.agenda)
        outcome = outcome_of(step, round_)
        self._has_advanced |= bool(round_.closed or round_.appended)
        if outcome.failures > round_.failures_put_off:
            self.failed.add(name)
        # Passing over its own entries spares the step a second look at them.
        own_end = view.position + round_.appended
        self._since[name] = own_end if self._store.log.head() == own_end else view.position
        with self._store.database.writing() as connection:
            round_.agenda.save(connection, name)
            set_position(connection, attempted_name(name), self._since[name])
            if name not in self.failed:
                set_position(connection, name, self._since[name])
        reporter.note(outcome, behind=self._is_failing(name))
