"""Holding each channel's recent packets: for the present, round after round, or once for a past time."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from seisledger.config.soh import Rules
from seisledger.domain.soh import NetworkHealth, Packet
from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, MINUTE, SECOND, Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats.soh import whole
from seisledger.processors.soh.packets import Logged, Source
from seisledger.processors.soh.roster import Roster, station_names
from seisledger.science.soh.monitors import History

# A file with data this fresh comes from a running station. An older one starts no watch.
_FRESH_NS = 2 * HOUR
_AHEAD_NS = MINUTE


class Histories:
    def __init__(self, rules: Rules, roster: Roster) -> None:
        self.by_channel: dict[str, History] = defaultdict(History)
        self._rules, self._roster = rules, roster
        self._forget_ns = rules.keeping.forget_after_s * SECOND
        self._reach_ns: dict[str, int] = {}

    def remember(self, health: NetworkHealth) -> None:
        """Channels that fell silent too long ago to be found again."""
        for station in health.stations:
            for own in station.channels:
                if own.last_sample_ns is not None:
                    history = History([], own.sample_rate_hz, own.first_sample_ns, own.last_sample_ns)
                    self.by_channel[own.channel] = history

    def carry_over(self, rules: Rules, roster: Roster, now_ns: int) -> bool:
        """Go on under other rules or metadata. Returns whether the packets in hand are enough for them."""
        reaches, self._reach_ns = self._reach_ns, {}
        self._rules, self._roster = rules, roster
        self._forget_ns = rules.keeping.forget_after_s * SECOND
        return all(self._reach(name, now_ns) <= reach_ns for name, reach_ns in reaches.items())

    def recent(self, source: Source, site: str, now_ns: int) -> list[Logged]:
        start_ns = now_ns - self._reach(site, now_ns)
        return [*source.last_before(site, start_ns), *source.during(site, Span(start_ns, now_ns + HOUR))]

    def add(self, source: Source, segments: Iterable[Logged], now_ns: int) -> None:
        """As they arrive."""
        for logged in segments:
            segment = logged[0]
            if segment.end_ns < now_ns - self._forget_ns:
                continue
            received_ns = source.received_ns(logged)
            is_live = segment.received_ns is not None or abs(received_ns - segment.end_ns) <= _FRESH_NS
            if is_live or segment.channel in self.by_channel:
                self._hold(segment, self._packets(source, segment, received_ns, now_ns))

    def add_as_of(self, source: Source, segments: Iterable[Logged], time_ns: int) -> None:
        """What had arrived by then. A file that was imported later counts up to that time, with no lag."""
        for logged in segments:
            segment, received_ns = logged[0], source.received_ns(logged)
            if received_ns <= time_ns:
                self._hold(segment, self._packets(source, segment, received_ns, time_ns))
            elif segment.received_ns is None and segment.start_ns <= time_ns:
                packets = (p for p in self._packets(source, segment, None, time_ns) if p.first_ns <= time_ns)
                self._hold(segment, [replace(p, last_ns=min(p.last_ns, time_ns)) for p in packets])

    def prune(self, now_ns: int) -> None:
        for channel, history in list(self.by_channel.items()):
            oldest_ns = now_ns - self._reach(channel, now_ns)
            # One from a clock that runs ahead goes by its reception.
            history.packets = [
                p for p in history.packets if p.last_ns > oldest_ns and (p.received_ns or now_ns) > oldest_ns
            ]
            last_ns = history.last_sample_ns
            if not history.packets and (last_ns is None or last_ns < now_ns - self._forget_ns):
                del self.by_channel[channel]

    def _packets(
        self, source: Source, segment: SegmentRecord, received_ns: int | None, now_ns: int
    ) -> list[Packet]:
        if segment.end_ns <= now_ns - self._reach(segment.channel, now_ns):
            return [whole(segment, received_ns)]
        return source.packets(segment, received_ns)

    def _hold(self, segment: SegmentRecord, packets: list[Packet]) -> None:
        history = self.by_channel[segment.channel]
        history.sample_rate_hz = segment.sample_rate_hz
        history.packets += packets
        for packet in packets:
            if packet.received_ns is None or packet.last_ns < packet.received_ns + _AHEAD_NS:
                if history.first_sample_ns is None or packet.first_ns < history.first_sample_ns:
                    history.first_sample_ns = packet.first_ns
                if history.last_sample_ns is None or packet.last_ns > history.last_sample_ns:
                    history.last_sample_ns = packet.last_ns

    def _reach(self, name: str, now_ns: int) -> int:
        """Of a site or a channel."""
        if name not in self._reach_ns:
            if name.count(".") == 3:
                self._reach_ns[name] = self._reach(station_of(name), now_ns)
            else:
                self._reach_ns[name] = self._rules.reach_ns(
                    station_names(self._roster.station_of(name, now_ns))
                )
        return self._reach_ns[name]
