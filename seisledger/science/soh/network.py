"""One round: from each channel's packets to the stations and their groups."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from seisledger.domain.soh import (
    JUDGED,
    MISSING,
    MONITORS,
    TIMELINESS,
    ChannelHealth,
    GroupHealth,
    NetworkHealth,
    Reading,
    StationHealth,
    Status,
    by_monitor,
)
from seisledger.domain.time import SECOND
from seisledger.science.soh.monitors import ChannelRules, History, Measured, measure
from seisledger.science.soh.rollups import RANK, Rollup, worst


class ChannelPlan(NamedTuple):
    channel: str
    names: tuple[str, ...]
    """All that a configuration may call it."""
    rules: ChannelRules
    counts_for: Collection[str]
    """The monitors for which its station looks at it."""
    capability: Mapping[str, Rollup]
    """By group. A channel without one does not count towards its station's."""


class StationPlan(NamedTuple):
    station: str
    names: tuple[str, ...]
    channels: Sequence[ChannelPlan]
    rolled_up: tuple[str, ...]
    capability: Mapping[str, Rollup]
    """For each group that it is in."""


class Plan(NamedTuple):
    stations: Sequence[StationPlan]
    groups: Mapping[str, Rollup]


def assess(
    plan: Plan, histories: Mapping[str, History], now_ns: int, before: NetworkHealth | None = None
) -> NetworkHealth:
    """With the round `before`, each channel says when its monitors last changed."""
    earlier = {
        own.channel: own for station in (before.stations if before else ()) for own in station.channels
    }
    stations = tuple(_station(own, histories, now_ns, earlier) for own in plan.stations)
    groups = []
    for group, rollup in plan.groups.items():
        members = [
            (own, health)
            for own, health in zip(plan.stations, stations, strict=True)
            if group in own.capability
        ]
        if members:
            named = [(own.names, health.capabilities[group]) for own, health in members]
            groups.append(
                GroupHealth(
                    group,
                    rollup.of(partial(_called, named)),
                    worst({health.status for _, health in members}),
                    tuple(own.station for own, _ in members),
                )
            )
    return NetworkHealth(now_ns, stations, tuple(groups))


def _station(
    plan: StationPlan, histories: Mapping[str, History], now_ns: int, earlier: Mapping[str, ChannelHealth]
) -> StationHealth:
    channels, measured = [], list[Measured]()
    for own in plan.channels:
        history = histories.get(own.channel) or History()
        measured.append(measure(history, own.rules, now_ns))
        channels.append(_channel(own, history, measured[-1].readings, now_ns, earlier.get(own.channel)))
    pairs = [(own, each.readings) for own, each in zip(plan.channels, measured, strict=True)]
    readings = {
        monitor: max(found, key=_badness)
        for monitor in MONITORS
        if (found := [read[monitor] for own, read in pairs if monitor in read and monitor in own.counts_for])
    }
    capabilities = {}
    for group, rollup in plan.capability.items():
        named = [
            (own.names, own.capability[group].of(partial(_monitors, read)))
            for own, read in pairs
            if group in own.capability
        ]
        capabilities[group] = rollup.of(partial(_called, named))

    def values(monitor: str) -> list[float]:
        counted = (read.get(monitor) for own, read in pairs if monitor in own.counts_for)
        return [reading.value for reading in counted if reading and reading.value is not None]

    lags_ns, missing = [lag for each in measured for lag in each.lags_ns], values(MISSING)
    reported = sum(each.flags_reported for each in measured)
    return StationHealth(
        plan.station,
        worst(_monitors(readings, plan.rolled_up)),
        tuple(map(readings.get, MONITORS)),
        capabilities,
        fmean(lags_ns) / SECOND if lags_ns else None,
        fmean(missing) if missing else None,
        min(values(TIMELINESS), default=None),
        100 * sum(each.flags_raised for each in measured) / reported if reported else None,
        tuple(channels),
    )


def _channel(
    plan: ChannelPlan,
    history: History,
    readings: Mapping[str, Reading],
    now_ns: int,
    earlier: ChannelHealth | None,
) -> ChannelHealth:
    were, changed_ns = (by_monitor(earlier.readings), dict(earlier.changed_ns)) if earlier else ({}, {})
    for monitor, reading in readings.items():
        if reading.status and reading.status is not (
            were[monitor].status if monitor in were else Status.GOOD
        ):
            changed_ns[monitor] = now_ns
    return ChannelHealth(
        plan.channel,
        worst(_monitors(readings, plan.rules.rolled_up)),
        tuple(map(readings.get, MONITORS)),
        history.sample_rate_hz,
        history.first_sample_ns,
        history.last_sample_ns,
        changed_ns,
    )


def _badness(reading: Reading) -> tuple[int, float]:
    """The worst status, then the largest value; for the clock difference, the furthest from zero."""
    if reading.status is None:
        return 0, abs(reading.value or 0)
    return -RANK[reading.status], float("-inf") if reading.value is None else reading.value


def _monitors(readings: Mapping[str, Reading], names: Iterable[str] | None) -> list[Status | None]:
    return [
        readings[name].status if name in readings else None for name in (JUDGED if names is None else names)
    ]


def _called(
    members: Sequence[tuple[tuple[str, ...], Status]], names: tuple[str, ...] | None
) -> Sequence[Status | None]:
    if names is None:
        return [status for _, status in members]
    wanted = set(names)
    absent = wanted.difference(*(own for own, _ in members))
    return [*(status for own, status in members if not wanted.isdisjoint(own)), *(None for _ in absent)]
