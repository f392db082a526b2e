"""The stages' intervals in GraphQL."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from functools import partial
from itertools import islice
from typing import Annotated

import strawberry
from cachetools import LRUCache
from strawberry import ID

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, connection, resume
from seisledger.api.runs import SequenceRun, run_of, workflow_at
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.commands import intervals as commands
from seisledger.commands.configuration import options_by_name
from seisledger.commands.work import UnitOfWork
from seisledger.config.workflow import Stage, workflow_of
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.intervals import IntervalStatus
from seisledger.domain.review import Status
from seisledger.domain.time import Span
from seisledger.projections.intervals import (
    Board,
    IntervalState,
    intervals_over,
    intervals_touched,
    require_few,
)
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.workflow import INTERVALS, RUNS
from seisledger.projections.view import SortKey, View

_REMEMBERED = 1000
_ForceReason = Annotated[
    str | None,
    strawberry.argument(description="Why to go ahead although events are incomplete or others are at work."),
]

strawberry.enum(IntervalStatus)


@strawberry.type(description="A span of data time in one stage. An event belongs to that of its origin time.")
class Interval:
    id: ID
    stage: str
    start: Time
    end: Time
    status: IntervalStatus
    active_analysts: list[str]
    allocated_to: str | None
    completed_by: str | None
    event_count: int
    complete_event_count: int = strawberry.field(description="Those that analysts completed in this stage.")
    for_another_look: list[ID] = strawberry.field(description="Events that changed or appeared after review.")
    runs: list[SequenceRun]


def _interval_of(state: IntervalState) -> Interval:
    return mirror(
        Interval,
        state.record,
        status=state.status,
        active_analysts=state.record.active,
        event_count=sum(state.events.values()),
        complete_event_count=state.events.get(Status.COMPLETE, 0),
        for_another_look=state.for_another_look,
        runs=[run_of(run) for run in state.runs],
    )


async def _stage(view: View, name: str) -> Stage:
    return (await workflow_at(view)).stage(name)


async def _over(info: Info, stage: str, span: Span, as_of: str | None = None) -> list[Interval]:
    view = await session_of(info).view(as_of)
    known = await _stage(view, stage)
    board = Board(session_of(info).store, view, known)
    records = intervals_over(view, known, span, include_empty=True)
    return await asyncio.to_thread(lambda: [_interval_of(board.state(record)) for record in records])


async def _change(
    info: Info, stage: str, span: Span, command: Callable[[UnitOfWork], None]
) -> list[Interval]:
    session = session_of(info)
    await session.execute(info.field_name, command, (await _stage(await session.view(None), stage)).name)
    return await _over(info, stage, span)


async def _change_one(
    info: Info, stage: str, time: int, command: Callable[..., None], **more: object
) -> Interval:
    return (
        await _change(info, stage, Span(time, time + 1), partial(command, stage=stage, time_ns=time, **more))
    )[0]


@strawberry.type
class IntervalQueries:
    @allowed(
        Permission.READ, "Those that overlap the span, by start. An empty one has no data and no history."
    )
    async def intervals(
        self,
        info: Info,
        stage: str,
        start: Time | None = None,
        end: Time | None = None,
        include_empty: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Interval]:
        view, key = await resume(info, "interval", first, after, as_of)
        known, span = (
            await _stage(view, stage),
            Span.between(start, end),
        )
        if include_empty:
            require_few(known, span)
        resumed = key[0] if key else span.start_ns
        if not isinstance(resumed, int) or resumed < span.start_ns:
            raise Refusal("that cursor is not from this list of intervals")
        board = Board(session_of(info).store, view, known)
        records = islice(intervals_over(view, known, Span(resumed, span.end_ns), include_empty), first + 1)
        found: list[tuple[SortKey, Interval]] = await asyncio.to_thread(
            lambda: [((record.end_ns, ""), _interval_of(board.state(record))) for record in records]
        )
        return connection(
            "interval",
            view,
            found,
            first,
            lambda: sum(1 for _ in intervals_over(view, known, span, include_empty)),
        )

    @allowed(Permission.READ, "The one that holds a time.")
    async def interval(self, info: Info, stage: str, time: Time, as_of: AsOf | None = None) -> Interval:
        return (await _over(info, stage, Span(time, time + 1), as_of))[0]


@strawberry.type
class IntervalMutations:
    @allowed(Permission.REVIEW, "Makes you an active analyst of the interval that holds a time.")
    async def open_interval(self, info: Info, stage: str, time: Time) -> Interval:
        return await _change_one(info, stage, time, commands.open_interval)

    @allowed(Permission.REVIEW, "Stops your work on an interval without completing it.")
    async def leave_interval(self, info: Info, stage: str, time: Time) -> Interval:
        return await _change_one(info, stage, time, commands.leave_interval)

    @allowed(Permission.REVIEW, "Also sets off the sequences that wait for the stage.")
    async def complete_interval(
        self, info: Info, stage: str, time: Time, force_reason: _ForceReason = None
    ) -> Interval:
        return await _change_one(info, stage, time, commands.complete_interval, force_reason=force_reason)

    @allowed(Permission.REVIEW, "Takes back an interval's completion, and opens it to you.")
    async def reopen_interval(self, info: Info, stage: str, time: Time, reason: str) -> Interval:
        return await _change_one(info, stage, time, commands.reopen_interval, reason=reason)

    @allowed(Permission.REVIEW, "Gives each interval that the span overlaps to an analyst, or to nobody.")
    async def allocate_intervals(
        self, info: Info, stage: str, start: Time, end: Time, analyst: str | None = None
    ) -> list[Interval]:
        span = Span(start, end)
        return await _change(
            info, stage, span, partial(commands.allocate_intervals, stage=stage, span=span, analyst=analyst)
        )

    @allowed(Permission.REVIEW, "Completes every interval that the span overlaps, or none.")
    async def complete_stage(
        self, info: Info, stage: str, start: Time, end: Time, force_reason: _ForceReason = None
    ) -> list[Interval]:
        span = Span(start, end)
        return await _change(
            info,
            stage,
            span,
            partial(commands.complete_stage, stage=stage, span=span, force_reason=force_reason),
        )


@strawberry.type
class IntervalSubscriptions:
    @allowed(
        Permission.READ,
        "An interval as it now is, whenever its analysts, events or runs have changed it.",
        subscription=True,
    )
    async def interval_changed(
        self, info: Info, stage: str | None = None, after: LogPosition | None = None
    ) -> AsyncGenerator[Interval, None]:
        session, sent = session_of(info), LRUCache[str, IntervalState](_REMEMBERED)
        view = await session.view(None if after is None else str(after))
        if stage is not None:
            await _stage(await session.view(None), stage)
        while True:
            since, view = view.position, await session.view_after(view.position)
            for state in await asyncio.to_thread(_touched, session.store, view, stage, since):
                if sent.get(state.record.id) != state:
                    sent[state.record.id] = state
                    yield _interval_of(state)


def _touched(store: Store, view: View, name: str | None, since: int) -> list[IntervalState]:
    if not any(view.has_changed(model, since) for model in (INTERVALS, RUNS, EVENTS)):
        return []
    workflow, states = workflow_of(options_by_name(view)), list[IntervalState]()
    for stage in workflow.stages if name is None else [workflow.stage(name)]:
        states += map(Board(store, view, stage).state, intervals_touched(view, stage, since))
    return states


QUERIES = (IntervalQueries,)
MUTATIONS = (IntervalMutations,)
SUBSCRIPTIONS = (IntervalSubscriptions,)
