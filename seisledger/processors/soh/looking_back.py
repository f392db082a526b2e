"""Questions about any time, answered from the stored waveforms whether or not anybody was watching."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import func, select

from seisledger.commands.soh import rules_of
from seisledger.domain.errors import Refusal
from seisledger.domain.groups import is_same_station
from seisledger.domain.soh import NetworkHealth, Packet
from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, Span
from seisledger.formats.soh import whole
from seisledger.processors.soh.histories import Histories
from seisledger.processors.soh.packets import Source
from seisledger.processors.soh.roster import Roster, selectors_of
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.science.soh.coverage import FlagInterval, flag_intervals, gaps_in
from seisledger.science.soh.monitors import overlapping
from seisledger.science.soh.network import assess

MOST_SEGMENTS = 1_000_000


class Coverage(NamedTuple):
    station: str
    channel: str
    percent: float
    gaps: list[Span]


def health_at(store: Store, view: View, time_ns: int, station: str | None = None) -> NetworkHealth:
    """With a station, only its waveforms are read, so there is nothing to say of groups."""
    rules, roster, source = rules_of(store, view), Roster(view), Source(store, view)
    histories = Histories(rules, roster)
    for site in source.sites():
        if station is None or is_same_station(station.upper(), roster.station_of(site, time_ns)):
            histories.add_as_of(source, histories.recent(source, site, time_ns), time_ns)
    histories.prune(time_ns)
    health = assess(roster.plan(view, rules, histories.by_channel, time_ns), histories.by_channel, time_ns)
    return health if station is None else narrowed(replace(health, groups=()), station, None)


def narrowed(health: NetworkHealth, station: str | None, group: str | None) -> NetworkHealth:
    """Those stations, and the groups that they are in."""
    stations = tuple(
        own
        for own in health.stations
        if (station is None or is_same_station(own.station, station.upper()))
        and (group is None or group.upper() in own.capabilities)
    )
    theirs = {name for own in stations for name in own.capabilities if group is None or name == group.upper()}
    return NetworkHealth(health.time_ns, stations, tuple(own for own in health.groups if own.group in theirs))


def last_day(view: View, start_ns: int | None, end_ns: int | None, now_ns: int) -> Span:
    """A span whose missing end is that of the data, and whose missing start is theirs, up to a day before."""
    c = SEGMENTS.c
    if end_ns is None:
        latest = select(c.end_ns).where(view.holds(SEGMENTS.table), c.start_ns <= now_ns)
        ends = view.rows(latest.order_by(c.start_ns.desc()).limit(5000))
        end_ns = max((row[0] for row in ends), default=now_ns)
    if start_ns is None:
        day = Span(end_ns - 24 * HOUR, end_ns)
        first = select(func.min(c.start_ns)).where(
            view.holds(SEGMENTS.table), view.overlapping(SEGMENTS, day)
        )
        start_ns = max(view.rows(first)[0][0] or day.start_ns, day.start_ns)
    if start_ns >= end_ns:
        raise Refusal("the span must start before it ends, and before the data do")
    return Span(start_ns, end_ns)


def availability(store: Store, view: View, span: Span, station: str | None) -> list[Coverage]:
    """Of each channel that has samples in the span, or that the metadata have running."""
    roster, end_ns, found = Roster(view), span.end_ns - 1, dict[str, list[Span]]()
    for channel, packets in _packets(store, view, roster, span, station, with_flags=False):
        found[channel] = gaps_in(packets, span)
    known = {roster.identity(channel, end_ns) for channel in found}
    for channel in roster.running(span):
        if roster.identity(channel, end_ns) not in known and roster.selects(
            station, station_of(channel), end_ns
        ):
            found[channel] = [span]
    length_ns = span.end_ns - span.start_ns
    return sorted(
        Coverage(
            roster.station_of(station_of(channel), end_ns),
            channel,
            100 * (length_ns - sum(gap.end_ns - gap.start_ns for gap in gaps)) / length_ns,
            gaps,
        )
        for channel, gaps in found.items()
    )


def environment(
    store: Store, view: View, span: Span, station: str | None
) -> Iterator[tuple[str, FlagInterval]]:
    """By channel, then time. Each interval is made of whole packets that overlap the span."""
    rules, roster = rules_of(store, view), Roster(view)
    for channel, packets in _packets(store, view, roster, span, station, with_flags=True):
        selectors = selectors_of(roster.station_of(station_of(channel), span.end_ns - 1), channel)
        for interval in flag_intervals(overlapping(packets, span), rules.merge_tolerance_ns(selectors)):
            yield channel, interval


def _packets(
    store: Store, view: View, roster: Roster, span: Span, station: str | None, with_flags: bool
) -> Iterator[tuple[str, list[Packet]]]:
    source, count = Source(store, view), 0
    sites = [site for site in source.sites() if roster.selects(station, site, span.end_ns - 1)]
    for site in sites:
        if (count := count + source.count(site, span, MOST_SEGMENTS + 1 - count)) > MOST_SEGMENTS:
            raise Refusal(f"that span has over {MOST_SEGMENTS:,} segments; shorten it, or name a station")
    for site in sites:
        by_channel = defaultdict[str, list[Packet]](list)
        for segment, _ in source.during(site, span):
            # A streamed packet has no gap inside.
            is_read = with_flags or segment.received_ns is None
            by_channel[segment.channel] += (
                source.packets(segment, None) if is_read else [whole(segment, None)]
            )
        yield from sorted(by_channel.items())
