"""Issues the bulletins that are due: as events change, and as time passes."""

import asyncio
from collections.abc import Iterable, Iterator
from functools import partial

from sqlalchemy import true

from seisledger.commands.publishing import Press
from seisledger.commands.work import UnitOfWork, execute
from seisledger.config.bulletins import BULLETINS, STEP, Series
from seisledger.config.screening import DEFINITION, SCREENING
from seisledger.domain.entries import Author
from seisledger.domain.issues import IssueRecord
from seisledger.domain.time import ALWAYS, HOUR, SECOND, Span, iso
from seisledger.processors.rounds import Processor, Round
from seisledger.processors.services import Service
from seisledger.processors.standing import Standing, workflow_at
from seisledger.processors.steps import SpanView
from seisledger.projections.definition import configurations_in
from seisledger.projections.issuing import event_times, is_reviewed, period_at, periods_of, times_of
from seisledger.projections.models import CONFIGURATIONS, EVENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import AT_ONCE, Task
from seisledger.projections.subjects.bulletins import RATIOS, REGIONS
from seisledger.projections.subjects.workflow import INTERVALS
from seisledger.projections.view import View

_TICK_S = 5.0
_PER_COMMIT = 100
_UPSTREAM = ("qc", "arrays", "detection", "association", "location", "magnitude", "ps-ratio")
_READ = (BULLETINS.name, DEFINITION.name, SCREENING.name)


def _is_due(view: View, series: Series, span: Span, last: IssueRecord | None, now_ns: int) -> bool:
    age_ns = now_ns - span.end_ns
    if last and series.revise_after_s is None:
        return False
    if series.until_s is not None and age_ns >= series.until_s * SECOND:
        return False
    # A review that is over need not wait for its period to end, and nor need the revision of an early issue.
    if not last and (series.is_automatic or series.delay_s) and age_ns < series.delay_s * SECOND:
        return False
    return series.is_automatic or last is not None or is_reviewed(view, series, span)


def _issue(tasks: Iterable[Task], work: UnitOfWork) -> None:
    """Each task is a bulletin and a time. It is judged here, so that of two who try, one finds it done."""
    press, view, seen = Press(work), work.view, set[tuple[str, Span]]()
    by_name = {series.name: series for series in press.configured.bulletins}
    for task in tasks:
        if series := by_name.get(task.subject):
            span, last = period_at(view, series, task.time_ns)
            if (series.name, span) not in seen and _is_due(view, series, span, last, work.store.clock()):
                seen.add((series.name, span))
                press.issue(series, span, last)


def _unasked(view: View) -> list[Series]:
    return [series for series in BULLETINS.of(configurations_in(view)).bulletins if not series.on_request]


def _ripened(view: View, series: Series, since_ns: int, now_ns: int) -> set[int]:
    """The times of events whose period has become due in between."""
    length_ns, delay_ns = series.period_s * SECOND, series.delay_s * SECOND
    start_ns, end_ns = ((moment - delay_ns) // length_ns * length_ns for moment in (since_ns, now_ns))
    return event_times(view, Span(start_ns, end_ns)) if start_ns < end_ns else set()


def _looked_ns(store: Store, position: int) -> int:
    """The step, once past a position, has looked at the clock since that entry was recorded."""
    return store.log.entry(position).recorded_ns if position else ALWAYS.start_ns


def _changed_times(round_: Round) -> Iterator[int]:
    view = round_.view
    names = [name for (name,) in round_.changed(CONFIGURATIONS, "id")]
    everything = round_.touched(REGIONS) or any(name in _READ or name.startswith("global") for name in names)
    yield from (time_ns for (time_ns,) in round_.changed(EVENTS, "time_ns", everything=everything))
    if round_.since:
        ids = {key for (key,) in round_.changed(EVENTS, "id")}
        ids.update(key.rpartition("-")[0] for (key,) in round_.changed(RATIOS, "id"))
        # An event that was reopened and moved is still listed where it was last completed.
        yield from times_of(view, ids)
        for edges in round_.changed(INTERVALS, "start_ns", "end_ns"):
            yield from event_times(view, Span(*edges))


def _plan(round_: Round) -> None:
    view, now_ns = round_.view, round_.store.clock()
    changed, looked_ns = set(_changed_times(round_)), _looked_ns(round_.store, round_.since)
    has_reviews = bool(view.page(EVENTS, EVENTS.c.reviewed == true(), limit=1) or view.count(INTERVALS))
    for series in _unasked(view):
        if not (series.is_automatic or has_reviews):
            continue
        times = changed if isinstance(view, SpanView) else changed | _ripened(view, series, looked_ns, now_ns)
        if series.until_s is not None:
            times = {t for t in times if t >= now_ns - (series.until_s + series.period_s) * SECOND}
        for span, last in periods_of(view, series, times):
            if _is_due(view, series, span, last, now_ns):
                rested_ns = last.contents.issued_ns + (series.revise_after_s or 0) * SECOND if last else 0
                round_.plan(Task(span.start_ns, series.name), rested_ns if rested_ns > now_ns else AT_ONCE)


def _run(round_: Round) -> None:
    _plan(round_)
    # Under `serve`, an archive is worked off in slices, and half an hour's results are not worth issuing.
    busy = {task.time_ns // HOUR for task in round_.awaited(*_UPSTREAM)}
    tasks = [task for task in round_.agenda.due() if task.time_ns // HOUR not in busy]
    is_over = round_.agenda.slice()
    for first in range(0, len(tasks), _PER_COMMIT):
        share = tasks[first : first + _PER_COMMIT]
        failures = round_.failures
        round_.commit_each([(f"{share[0].subject} from {iso(share[0].time_ns)}", partial(_issue, share))])
        for task in share:
            round_.close(task, succeeded=round_.failures == failures)
        round_.report(first + len(share), len(tasks))
        if is_over():
            return


def issue_ripened(store: Store, since_ns: int | None = None) -> int:
    """Issues what time alone has made due, if the workflow has this step follow changes. Returns the time."""
    view, now_ns = store.view(), store.clock()
    stages = [stage for stage, each in workflow_at(view).sequences if each.continuous and STEP in each.steps]
    position = Standing(store).positions([STEP])[STEP]
    # Until the step has run, events may be on their way.
    if not stages or not position:
        return now_ns
    since_ns = _looked_ns(store, position) if since_ns is None else since_ns
    tasks = [
        Task(t, each.name) for each in _unasked(view) for t in sorted(_ripened(view, each, since_ns, now_ns))
    ]
    if tasks:
        execute(store, Author(f"processor:{STEP}", "the clock", stages[0].name), partial(_issue, tasks))
    return now_ns


async def _keep_time(store: Store) -> None:
    looked_ns = None
    while True:
        looked_ns = await asyncio.to_thread(issue_ripened, store, looked_ns)
        await asyncio.sleep(_TICK_S)


PUBLISHING = Processor(STEP, (EVENTS, RATIOS, INTERVALS, REGIONS, CONFIGURATIONS), _run)
SERVICES = (Service("bulletin-clock", _keep_time, step=STEP),)
