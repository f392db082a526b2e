"""Which stations' data a round's changes affect, and when each kind of change is to be answered."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import select

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import AUTOMATIC, Steps, step_of
from seisledger.domain.inventory import Inventory
from seisledger.domain.stations import ChannelEpoch, SiteEpoch, station_of
from seisledger.domain.switches import Use
from seisledger.domain.time import ALWAYS, HOUR, LATEST, MINUTE, SECOND, Span
from seisledger.domain.waveforms import is_timely
from seisledger.processors.rounds import Round
from seisledger.processors.switching import Pauses, pauses
from seisledger.projections.arrivals import segments_since
from seisledger.projections.filters import during
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, MASKS, STATIONS, SUPPLIERS
from seisledger.projections.subjects.agenda import AT_ONCE
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.science.detection.scale import LOWEST_RATE_HZ

# Late packets come in runs, which are best processed together.
_LATE_EVERY_NS = 5 * SECOND
# Segments that start this close together count as one change.
_TOGETHER_NS = 5 * MINUTE


class Pace(Enum):
    ONCE = "a file, or a change that a person or another step made"
    LATE = "streamed, but not live"
    LIVE = "streamed as it is recorded"


class Change(NamedTuple):
    station: str
    span: Span
    pace: Pace = Pace.ONCE
    channels: frozenset[str] = frozenset()
    """Of new segments."""


def next_tick(now_ns: int, every_ns: int, phase_ns: int = 0) -> int:
    """Ticks lie on a grid, so that steps that follow each other become due together."""
    return now_ns + every_ns - (now_ns - phase_ns) % every_ns


def due_at(pace: Pace, now_ns: int, live_ns: int) -> int:
    if pace is Pace.LIVE:
        return live_ns
    return next_tick(now_ns, _LATE_EVERY_NS) if pace is Pace.LATE else AT_ONCE


def all_data(round_: Round, within: Mapping[str, Span] | None = None) -> list[Change]:
    """Where there are waveforms: anywhere, or `within` a span for each of some stations."""
    if within is None:
        return [Change(station, span) for station, span in round_.view.recorded()]
    return [
        Change(station, Span(max(span.start_ns, wanted.start_ns), min(span.end_ns, wanted.end_ns)))
        for station, wanted in within.items()
        for _, span in round_.view.recorded(station, wanted)
    ]


def arrivals(round_: Round) -> list[Change]:
    if not round_.since:
        return all_data(round_)
    together: dict[tuple[str, int, Pace], tuple[int, int, set[str]]] = {}
    for segment in segments_since(round_.view, round_.since):
        pace = Pace.ONCE if segment.received_ns is None else Pace.LATE
        if is_timely(segment.end_ns, segment.received_ns):
            pace = Pace.LIVE
        key = station_of(segment.channel), segment.start_ns // _TOGETHER_NS, pace
        start_ns, end_ns, channels = together.get(key) or (segment.start_ns, segment.end_ns, set())
        channels.add(segment.channel)
        together[key] = min(start_ns, segment.start_ns), max(end_ns, segment.end_ns), channels
    return [
        Change(station, Span(start_ns, end_ns), pace, frozenset(channels))
        for (station, _, pace), (start_ns, end_ns, channels) in together.items()
    ]


def samples_changed(round_: Round) -> list[Change]:
    """Where segments have come or masks have changed."""
    changes = arrivals(round_)
    for station, *edges in round_.changed(MASKS, "station", "start_ns", "end_ns") if round_.since else ():
        # Of a long one, only where there are data: it may run for years.
        span = Span(*edges)
        is_short = span.end_ns - span.start_ns <= HOUR
        changes += [Change(station, span)] if is_short else all_data(round_, {station: span})
    return changes


def provisional(round_: Round, step: str) -> list[Change]:
    """Detections from the live edge, which their hour must confirm even if it has seen their data."""
    if not round_.since:
        return []
    c = DETECTIONS.c
    new = select(c.state).where(c.valid_from > round_.since, c.valid_from <= round_.view.position)
    records = (DETECTIONS.decode(state) for (state,) in round_.view.rows(new.where(c.step == step)))
    return [
        Change(record.pick.station, Span(record.pick.time_ns, record.pick.time_ns), Pace.LIVE)
        for record in records
        if record.making and record.making.at_edge and not record.rejection
    ]


def redescribed(round_: Round, stations: Iterable[str] | None = None) -> dict[str, Span]:
    """Of these stations, or of all that supply data: from when to when their metadata now say otherwise."""
    # Metadata without a network apply to any, so stations are compared by their codes.
    changed = {name for (name,) in round_.changed(STATIONS, "id")} if round_.since else set()
    if not changed:
        return {}
    codes, past = {name.rpartition(".")[2] for name in changed}, round_.view.at(round_.since)
    epochs: dict[str, list[SiteEpoch | ChannelEpoch]] = {code: [] for code in codes}
    for view in (past, round_.view):
        for record in view.each(STATIONS):
            epochs.get(record.id.rpartition(".")[2], []).extend((*record.sites, *record.channels))
    found = {}
    for name in _suppliers(round_) if stations is None else stations:
        if (code := name.rpartition(".")[2]) in codes and (
            spans := list(_differing(name, epochs[code], past.inventory, round_.view.inventory))
        ):
            found[name] = Span(spans[0].start_ns, spans[-1].end_ns)
    return found


def picks_redescribed(round_: Round) -> set[tuple[int, str | None]]:
    """The time and group of each detection whose station's metadata now say otherwise for that time."""
    if not round_.since or not round_.touched(STATIONS):
        return set()
    c, view = DETECTIONS.c, round_.view
    stations = (station for (station,) in view.rows(select(c.station).distinct()))
    return {
        (time_ns, group)
        for station, span in redescribed(round_, stations).items()
        for time_ns, group in view.rows(
            select(c.time_ns, c.pick_group).where(
                view.holds(DETECTIONS.table), c.station == station, during(c.time_ns, span)
            )
        )
    }


def _differing(
    name: str, epochs: list[SiteEpoch | ChannelEpoch], before: Inventory, now: Inventory
) -> Iterator[Span]:
    suffixes = {epoch.channel.split(".", 2)[2] for epoch in epochs if isinstance(epoch, ChannelEpoch)}
    channels = [f"{name if '.' in name else '.' + name}.{suffix}" for suffix in suffixes]

    def said(inventory: Inventory, time_ns: int) -> object:
        held = (inventory.channel(channel, time_ns) for channel in channels)
        return inventory.locate(name, time_ns), [e and replace(e, start_ns=0, end_ns=0) for e in held]

    edges = {*ALWAYS, *(edge for epoch in epochs for edge in (epoch.start_ns, epoch.end_ns))}
    return (Span(a, b) for a, b in pairwise(sorted(edges)) if said(before, a) != said(now, a))


def switched(round_: Round, *uses: Use) -> dict[str, Span]:
    """From when on each station's switches now say otherwise."""
    if not round_.since or not round_.touched(SWITCHES):
        return {}
    both = Pauses(round_.view.at(round_.since)), pauses(round_.view, round_.memory)
    found = {}
    for name in _suppliers(round_):
        before, now = (set(each.of(name, *uses)) for each in both)
        starts, ends = ({s[edge] for s in before} ^ {s[edge] for s in now} for edge in (0, 1))
        if before != now:
            found[name] = Span(min(starts | ends, default=ALWAYS.start_ns), LATEST)
    return found


def retuned(round_: Round, *steps: str) -> dict[str, Span]:
    """The stations whose waveforms these steps may now treat otherwise."""
    if not round_.since or not round_.reconfigured(*steps):
        return {}
    suppliers = [supplier for supplier in round_.view.each(SUPPLIERS) if supplier.sample_rate_hz]
    names = {name for (name,) in round_.changed(CONFIGURATIONS, "id")}
    chosen = AUTOMATIC + "detection"
    if any(name.startswith("global") or step_of(name) in steps for name in names - {chosen}):
        return {supplier.station: ALWAYS for supplier in suppliers}
    # A station with a new sample rate adds an option that no other station's data match.
    both = Steps(options_by_name(round_.view.at(round_.since))), round_.steps
    found = {}
    for supplier in suppliers:
        selectors = {"SampleRate": supplier.sample_rate_hz, "Hydrophone": supplier.hydrophone}
        before, now = ([o.parameters for o in each.resolver.winners(chosen, selectors)[-1:]] for each in both)
        if before != now and (supplier.sample_rate_hz or 0) >= LOWEST_RATE_HZ:
            found[supplier.station] = ALWAYS
    return found


def _suppliers(round_: Round) -> set[str]:
    return {supplier.station for supplier in round_.view.each(SUPPLIERS)}
