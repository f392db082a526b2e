"""What every processor is given: the changes to answer, and the means to commit results.

A processor works out which windows of data time the changes touch, computes those afresh and
appends only the difference. Doing a round twice therefore adds nothing.
"""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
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
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.projections.models import CONFIGURATIONS, ReadModel
from seisledger.projections.store import Store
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
    def __init__(
        self,
        name: str,
        store: Store,
        view: View,
        since: int,
        progress: Progress,
        stage: str = STAGE,
        cause: str | None = None,
    ) -> None:
        self.store = store
        self.view = view
        self.since = since
        self.failures = 0
        self.first_failure: str | None = None
        self.appended = 0
        self.author = Author(
            f"processor:{name}", cause or f"log entries {since + 1} to {view.position}", stage
        )
        self._name = name
        self._progress = progress
        self._used: dict[str, ParameterRecord] = {}

    def __str__(self) -> str:
        return self.author.cause

    @cached_property
    def steps(self) -> Steps:
        return Steps(options_by_name(self.view))

    @cached_property
    def _configuration_version(self) -> int:
        return self.view.last_change(CONFIGURATIONS)

    def changed(self, model: ReadModel[Any], *columns: str, everything: bool = False) -> set[Any]:
        return self.view.changed(model, 0 if everything else self.since, *columns)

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
        """A job that fails is reported and counted, and the others go on."""
        try:
            return compute(job)
        except Exception as error:
            self.failures += 1
            self.first_failure = self.first_failure or f"{job}: {error}"
            _log.error(
                "%s failed for %s: %s", self._name, job, error, exc_info=not isinstance(error, Refusal)
            )
            return None

    def report(self, done: int, total: int) -> None:
        self._progress(self._name, done, total)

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
        count = min(os.cpu_count() or 1, _MOST_THREADS) if threads else 1
        # Neighbouring jobs read the same segments, so on different threads they would wait for each other.
        shares = (jobs[first : first + _JOBS_PER_SHARE] for first in range(0, len(jobs), _JOBS_PER_SHARE))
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


class Processor(NamedTuple):
    name: str
    listens_to: tuple[ReadModel[Any], ...]
    run: Callable[[Round], None]
