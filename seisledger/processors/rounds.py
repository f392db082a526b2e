"""What every processor is given: the changes to answer, and the means to commit results.

A processor works out which windows of data time the changes touch, computes those afresh and
appends only the difference. Doing a round twice therefore adds nothing. Windows go on the processor's
agenda first, so that it can leave some to later rounds.
"""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from seisledger.commands.configuration import options_by_name, record_parameters
from seisledger.commands.work import UnitOfWork, execute
from seisledger.config.software import running_software
from seisledger.config.steps import Step, Steps, step_of
from seisledger.domain.configuration import ParameterRecord
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.inventory import Inventory
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.infrastructure.causes import caused_by
from seisledger.infrastructure.metrics import TASK_FAILURES, TASKS
from seisledger.infrastructure.outages import first_line, outage_in
from seisledger.processors.agenda import Agenda
from seisledger.processors.memory import Memory
from seisledger.processors.precedence import give_way
from seisledger.projections.models import CONFIGURATIONS, CORE_MODELS, STATIONS, ReadModel
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import AT_ONCE, Task
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import View

STAGE = "Auto Network"
_JOBS_PER_COMMIT, _JOBS_PER_SHARE = 64, 8
# numpy, scipy and the decoders release the interpreter lock, but Python between them does not.
_MOST_THREADS = 4

Command = Callable[[UnitOfWork], object]
Job = TypeVar("Job")
Progress = Callable[[str, int, int], None]
"""Told a processor's name, its jobs done and its jobs in all. May raise to stop the work."""

_log = logging.getLogger(__name__)


class Round:
    is_rehearsal = False
    """Whether it only finds out what it would write."""

    def __init__(
        self,
        name: str,
        store: Store,
        view: View,
        since: int,
        progress: Progress,
        stage: str = STAGE,
        cause: str | None = None,
        agendas: Mapping[str, Agenda] | None = None,
        memory: Memory | None = None,
    ) -> None:
        self.store = store
        self.view = view
        self.since = since
        self._agendas = agendas or {name: Agenda()}
        self.agenda = self._agendas[name]
        self.memory = memory or Memory()
        if memory:
            view.last_changes(*CORE_MODELS, SWITCHES)
            view.inventory = memory.derived(view, STATIONS, _inventory)
        self.failures = 0
        self.failures_put_off = 0
        """Those that the agenda remembers, so that the processor's position can pass them."""
        self.first_failure: str | None = None
        self.appended = self.closed = 0
        self.share_out: Callable[[Sequence[Task]], Sequence[Task]] = lambda tasks: tasks
        """Hands tasks to workers, and returns those that are left."""
        self.author = Author(
            f"processor:{name}", cause or f"log entries {since + 1} to {view.position}", stage
        )
        self._name = name
        self._failed_jobs: list[tuple[object, str]] = []
        self._progress = progress
        self._used: dict[str, ParameterRecord] = {}

    def __str__(self) -> str:
        return self.author.cause

    @cached_property
    def steps(self) -> Steps:
        return self.memory.derived(self.view, CONFIGURATIONS, _steps)

    @cached_property
    def _configuration_version(self) -> int:
        return self.view.last_change(CONFIGURATIONS)

    def changed(self, model: ReadModel[Any], *columns: str, everything: bool = False) -> set[Any]:
        since = 0 if everything else self.since
        return self.view.changed(model, since, *columns) if self.view.has_changed(model, since) else set()

    def touched(self, *models: ReadModel[Any]) -> bool:
        return any(self.view.has_changed(model, self.since) for model in models)

    def reconfigured(self, *steps: str) -> bool:
        names = (name for (name,) in self.changed(CONFIGURATIONS, "id"))
        return any(name.startswith("global") or step_of(name) in steps for name in names)

    def making(
        self,
        steps: Sequence[Step],
        inputs: Iterable[str],
        masks: Iterable[str] = (),
        window: Span | None = None,
    ) -> Making:
        used, software = {step.parameters.id: step.parameters for step in steps}, running_software()
        self._used.update(used | {software.id: software})
        return Making(
            tuple(parameters.plugin for parameters in used.values()),
            tuple(used),
            self.view.position,
            self._configuration_version,
            tuple(sorted(set(inputs))),
            tuple(sorted(set(masks))),
            window and Span(*window),
            software=software.id,
        )

    def record_parameters(self, work: UnitOfWork) -> None:
        record_parameters(work, list(self._used.values()))

    def commit(self, commands: Sequence[Command]) -> None:
        def run_all(work: UnitOfWork) -> int:
            self.record_parameters(work)
            for command in commands:
                command(work)
            return sum(len(aggregate.pending_events) for aggregate in work.aggregates.values())

        if commands:
            self.appended += execute(self.store, self.author, run_all)

    def commit_each(self, results: Sequence[tuple[object, Command]]) -> None:
        """Jobs' results together; if that fails, one by one, so that the job at fault is named and alone."""
        if len(results) > 1:
            with suppress(Exception):
                return self.commit([command for _, command in results])
        for job, command in results:
            self.attempt(partial(self._commit_one, command), job)
        return None

    def _commit_one(self, command: Command, _: object) -> None:
        self.commit([command])

    def attempt(self, compute: Callable[[Job], Command | None], job: Job) -> Command | None:
        """A job that fails is reported and counted, and the others go on. An outage ends the round."""
        if self.agenda.is_paced:
            give_way()
        with caused_by(self.author, self.view.position), TASKS.labels(self._name).time():
            try:
                return compute(job)
            except Exception as error:
                if outage_in(error):
                    raise
                TASK_FAILURES.labels(self._name).inc()
                self.failures += 1
                self._failed_jobs.append((job, first_line(error)))
                self.first_failure = self.first_failure or f"{job}: {error}"
                _log.error(
                    "%s failed for %s: %s", self._name, job, error, exc_info=not isinstance(error, Refusal)
                )
                return None

    def report(self, done: int, total: int) -> None:
        self._progress(self._name, done, total)

    def plan(self, task: Task, due_ns: int = AT_ONCE) -> None:
        self.agenda.add(task, due_ns, self.since)

    def awaited(self, *processors: str) -> set[Task]:
        """The tasks that these are about to do."""
        agendas = (self._agendas[name] for name in processors if name in self._agendas)
        return {task for agenda in agendas if agenda.is_paced for task in agenda.imminent()}

    def work_off(
        self,
        tasks: Sequence[Task],
        job_of: Callable[[Task], Job],
        compute: Callable[[Job], Command | None],
        threads: bool,
    ) -> None:
        """As many of the agenda's independent tasks as this round has time for."""
        tasks, is_over = self.share_out(tasks), self.agenda.slice()
        for share in ([task] for task in tasks) if self.agenda.is_paced else [list(tasks)]:
            jobs, known = [job_of(task) for task in share], len(self._failed_jobs)
            self.work_through(jobs, compute, threads)
            failed = {id(job): cause for job, cause in self._failed_jobs[known:]}
            for task, job in zip(share, jobs, strict=True):
                self.close(task, succeeded=id(job) not in failed, cause=failed.get(id(job)))
            if is_over():
                return

    def close(self, task: Task, succeeded: bool, cause: str | None = None) -> None:
        """Without a cause, it is that of the job that failed last."""
        self.closed += 1
        if succeeded:
            self.agenda.done(task)
        else:
            self.agenda.failed(task, cause or next((why for _, why in reversed(self._failed_jobs)), None))
            self.failures_put_off += 1

    def work_through(
        self, jobs: Sequence[Job], compute: Callable[[Job], Command | None], threads: bool
    ) -> None:
        """For jobs that do not depend on each other. Results are committed in the jobs' order."""
        results: list[tuple[object, Command]] = []
        for done, command in enumerate(self._results(jobs, compute, threads), 1):
            results += [(jobs[done - 1], command)] if command else []
            if done % _JOBS_PER_COMMIT == 0 or done == len(jobs):
                self.commit_each(results)
                results = []
            self.report(done, len(jobs))

    def _results(
        self, jobs: Sequence[Job], compute: Callable[[Job], Command | None], threads: bool
    ) -> Iterator[Command | None]:
        if len(jobs) == 1:
            yield self.attempt(compute, jobs[0])
            return
        count = min(os.cpu_count() or 1, _MOST_THREADS) if threads else 1
        # Neighbouring jobs read the same segments, so on different threads they would wait for each other.
        size = min(max(len(jobs) // (4 * count), 1), _JOBS_PER_SHARE)
        shares = (jobs[first : first + size] for first in range(0, len(jobs), size))
        pool, pending = ThreadPoolExecutor(count), deque[Future[list[Command | None]]]()
        try:
            for share in shares:
                pending.append(pool.submit(lambda own: [self.attempt(compute, job) for job in own], share))
                # Enough ahead that the threads go on during a commit.
                if len(pending) > 4 * count:
                    yield from pending.popleft().result()
            for future in pending:
                yield from future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _inventory(view: View) -> Inventory:
    return view.inventory


def _steps(view: View) -> Steps:
    return Steps(options_by_name(view))


class Processor(NamedTuple):
    name: str
    listens_to: tuple[ReadModel[Any], ...]
    run: Callable[[Round], None]
    is_spread: bool = False
    """Whether workers may do the tasks that it gives to `work_off`. It must plan none without news."""
