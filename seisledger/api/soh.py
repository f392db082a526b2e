"""The state of health's queries, mutations and subscriptions."""

import asyncio
from collections.abc import AsyncGenerator
from functools import partial
from itertools import islice
from statistics import fmean

import strawberry

from seisledger.api import soh_types as types
from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.commands import soh as commands
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.soh import FLAGS, MONITORS, NetworkHealth, Reading, unit_of
from seisledger.domain.time import Span
from seisledger.processors.soh import looking_back
from seisledger.projections.filters import during, named
from seisledger.projections.following import view_after
from seisledger.projections.soh_connections import connections
from seisledger.projections.soh_rounds import latest_round, station_rounds, told_of_rounds
from seisledger.projections.store import Store
from seisledger.projections.subjects.soh import ATTENTION, CHANGES
from seisledger.projections.view import Condition, View

MOST_POINTS = 2000
MOST_INTERVALS = 10_000
_MOST_GAPS = 100
_BATCH = 500
# For the rounds of another process, and for going stale.
_LOOK_AGAIN_S = 1.0


def _shown(
    store: Store,
    view: View,
    health: NetworkHealth | None,
    station: str | None,
    group: str | None,
    is_past: bool,
) -> types.StateOfHealth:
    if health is None:
        return types.StateOfHealth(time=None, stale=True, stations=[], groups=[])
    now_ns, chosen = store.clock(), looking_back.narrowed(health, station, group)
    attention = {} if is_past else view.find(ATTENTION, (own.station for own in chosen.stations))
    links = {} if is_past else connections(store, chosen)
    return types.StateOfHealth(
        time=Time(health.time_ns),
        stale=not is_past and commands.rules_of(store, view).is_stale(health, now_ns),
        stations=[
            types.station_soh(own, attention.get(own.station), links.get(own.station), now_ns)
            for own in chosen.stations
        ],
        groups=[mirror(types.GroupSoh, own) for own in chosen.groups],
    )


def _present(store: Store, station: str | None = None, group: str | None = None) -> types.StateOfHealth:
    return _shown(store, store.view(), latest_round(store), station, group, is_past=False)


def _monitor(name: str, known: tuple[str, ...]) -> str:
    if name.upper() not in known:
        raise NotFound(f"{name[:70]} is not one of the monitors {', '.join(known)}")
    return name.upper()


def _of_subject(subject: str | None) -> list[Condition]:
    return [] if subject is None else [named(CHANGES.c.subject, subject)]


def _trend(store: Store, station: str, monitor: str, span: Span, points: int) -> types.SohTrend:
    health, index = latest_round(store), MONITORS.index(monitor)
    try:
        name = commands.station_named(health, station).station if health else station.upper()
    except NotFound:
        # It may have been watched before.
        name = station.upper()
    rounds = station_rounds(store, name, span, points)
    series: dict[str | None, list[Reading | None]] = {}
    for place, (_, own) in enumerate(rounds):
        for channel, readings in ((None, own.readings), *((c.channel, c.readings) for c in own.channels)):
            if channel not in series:
                series[channel] = [None] * len(rounds)
            series[channel][place] = readings[index]
    return types.SohTrend(
        unit=unit_of(monitor),
        times=[Time(time_ns) for time_ns, _ in rounds],
        series=[_series(channel, readings) for channel, readings in series.items()],
    )


def _series(channel: str | None, readings: list[Reading | None]) -> types.SohSeries:
    values = [reading.value if reading else None for reading in readings]
    known = [value for value in values if value is not None]
    statuses = [reading.status if reading else None for reading in readings]
    return types.SohSeries(
        channel=channel, values=values, statuses=statuses, mean=fmean(known) if known else None
    )


@strawberry.type
class SohQuery:
    @allowed(
        Permission.READ, "The latest round; or, with `at`, one computed for that time from the waveforms."
    )
    async def state_of_health(
        self, info: Info, station: str | None = None, group: str | None = None, at: Time | None = None
    ) -> types.StateOfHealth:
        store = session_of(info).store
        if at is None:
            return await asyncio.to_thread(_present, store, station, group)
        view = await session_of(info).view(None)
        health = await asyncio.to_thread(looking_back.health_at, store, view, at, station)
        return _shown(store, view, health, station, group, is_past=True)

    @allowed(Permission.READ, "The logged changes of a station or group, or of all; oldest first.")
    async def soh_changes(
        self,
        info: Info,
        subject: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[types.SohChange]:
        where = [*_of_subject(subject), during(CHANGES.c.time_ns, Span.between(start, end))]
        return await page_of(info, CHANGES, lambda _: where, types.change_of, first, after, as_of)

    @allowed(
        Permission.READ, "A monitor's values at a station and each of its channels, thinned to `points`."
    )
    async def soh_trend(
        self,
        info: Info,
        station: str,
        monitor: str,
        start: Time | None = None,
        end: Time | None = None,
        points: int = 500,
    ) -> types.SohTrend:
        if not 1 <= points <= MOST_POINTS:
            raise Refusal(f"points must be between 1 and {MOST_POINTS}")
        store, monitor = session_of(info).store, _monitor(monitor, MONITORS)
        return await asyncio.to_thread(_trend, store, station, monitor, Span.between(start, end), points)

    @allowed(Permission.READ, "When a station's flags were raised; by default over the last day of data.")
    async def environment_intervals(
        self,
        info: Info,
        station: str,
        start: Time | None = None,
        end: Time | None = None,
        monitor: str | None = None,
        include_lowered: bool = False,
        as_of: AsOf | None = None,
    ) -> list[types.EnvironmentInterval]:
        store, view = session_of(info).store, await session_of(info).view(as_of)
        wanted = FLAGS if monitor is None else (_monitor(monitor, FLAGS),)

        def read() -> list[types.EnvironmentInterval]:
            span = looking_back.last_day(view, start, end, store.clock())
            found = (
                mirror(types.EnvironmentInterval, interval, channel=channel)
                for channel, interval in looking_back.environment(store, view, span, station)
                if interval.monitor in wanted and (interval.raised or include_lowered)
            )
            if len(intervals := list(islice(found, MOST_INTERVALS + 1))) > MOST_INTERVALS:
                raise Refusal(
                    f"there are over {MOST_INTERVALS:,} intervals; shorten the span or name a monitor"
                )
            return intervals

        return await asyncio.to_thread(read)

    @allowed(
        Permission.READ, "How much of a span each channel has samples for; by default the last day of data."
    )
    async def availability(
        self,
        info: Info,
        station: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        as_of: AsOf | None = None,
    ) -> list[types.ChannelAvailability]:
        store, view = session_of(info).store, await session_of(info).view(as_of)
        span = await asyncio.to_thread(looking_back.last_day, view, start, end, store.clock())
        return [
            mirror(
                types.ChannelAvailability,
                own,
                gap_count=len(own.gaps),
                gaps=[mirror(types.DataGap, gap) for gap in own.gaps[:_MOST_GAPS]],
            )
            for own in await asyncio.to_thread(looking_back.availability, store, view, span, station)
        ]


async def _stations(info: Info, names: list[str]) -> list[types.StationSoh]:
    present = await asyncio.to_thread(_present, session_of(info).store)
    return [own for own in present.stations if own.station in names]


@strawberry.type
class SohMutation:
    @allowed(
        Permission.CONTROL,
        "Acknowledges the stations' changes up to the round of `through`, and quiets those monitors a while. "
        "Returns the stations that had any.",
    )
    async def acknowledge_soh(
        self, info: Info, stations: list[str], comment: str | None = None, through: Time | None = None
    ) -> list[types.StationSoh]:
        command = partial(commands.acknowledge, stations=stations, comment=comment, through_ns=through)
        return await _stations(info, await session_of(info).execute("acknowledgeSoh", command))

    @allowed(
        Permission.CONTROL, "Changes need no acknowledgement meanwhile. No channel or monitor means all."
    )
    async def quiet_soh(
        self,
        info: Info,
        station: str,
        duration_s: float,
        channel: str | None = None,
        monitor: str | None = None,
        comment: str | None = None,
    ) -> types.StationSoh | None:
        command = partial(
            commands.quiet,
            station=station,
            channel=channel,
            monitor=monitor,
            duration_s=duration_s,
            comment=comment,
        )
        return next(iter(await _stations(info, [await session_of(info).execute("quietSoh", command)])), None)

    @allowed(Permission.CONTROL, "Ends the quiet periods of a channel or monitor, or all of a station's.")
    async def cancel_soh_quiet(
        self, info: Info, station: str, channel: str | None = None, monitor: str | None = None
    ) -> types.StationSoh | None:
        command = partial(commands.cancel_quiet, station=station, channel=channel, monitor=monitor)
        name = await session_of(info).execute("cancelSohQuiet", command)
        return next(iter(await _stations(info, [name])), None)


async def _until_attended(store: Store, position: int) -> None:
    """Returns once an operator has acted after that position."""
    while True:
        view = await view_after(store, position)
        if await asyncio.to_thread(view.has_changed, ATTENTION, position):
            return
        position = view.position


@strawberry.type
class SohSubscription:
    @allowed(
        Permission.READ,
        "The state of health now, and again after each round, each operator's action, and on going stale.",
        subscription=True,
    )
    async def soh_updated(
        self, info: Info, station: str | None = None, group: str | None = None
    ) -> AsyncGenerator[types.StateOfHealth, None]:
        store, told = session_of(info).store, None

        def news() -> tuple[int, object, types.StateOfHealth | None]:
            view, health = store.view(), latest_round(store)
            is_stale = commands.rules_of(store, view).is_stale(health, store.clock())
            marks = health and health.time_ns, is_stale, view.last_change(ATTENTION)
            state = None if marks == told else _shown(store, view, health, station, group, is_past=False)
            return view.position, marks, state

        with told_of_rounds(store) as saved:
            while True:
                saved.clear()
                position, told, state = await asyncio.to_thread(news)
                if state:
                    yield state
                waits = [
                    asyncio.create_task(saved.wait()),
                    asyncio.create_task(_until_attended(store, position)),
                ]
                try:
                    await asyncio.wait(waits, timeout=_LOOK_AGAIN_S, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    for task in waits:
                        task.cancel()

    @allowed(Permission.READ, "Each logged change, from now or from after a log position.", subscription=True)
    async def soh_changed(
        self, info: Info, subject: str | None = None, after: LogPosition | None = None
    ) -> AsyncGenerator[types.SohChange, None]:
        session = session_of(info)
        position = (await session.view(None if after is None else str(after))).position
        while True:
            view = await view_after(session.store, position)
            where = CHANGES.c.valid_from > position, *_of_subject(subject)
            page = await asyncio.to_thread(view.page, CHANGES, *where, limit=_BATCH)
            for stored in page:
                yield types.change_of(stored, view)
            position = int(page[-1].key[0]) if len(page) == _BATCH else view.position


QUERIES = (SohQuery,)
MUTATIONS = (SohMutation,)
SUBSCRIPTIONS = (SohSubscription,)
