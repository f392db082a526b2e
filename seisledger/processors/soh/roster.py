"""Which channels are watched, which station and groups each belongs to, and under which rules."""

from collections import defaultdict
from collections.abc import Mapping

from seisledger.config import soh_schema as gms
from seisledger.config.options import Selectors
from seisledger.config.soh import MAJORITY, Rules
from seisledger.domain.groups import is_same_station
from seisledger.domain.inventory import Inventory
from seisledger.domain.soh import MONITORS
from seisledger.domain.stations import StationRecord, station_of
from seisledger.domain.time import Span
from seisledger.projections.models import STATIONS
from seisledger.projections.subjects.groups import GROUPS, Affiliations
from seisledger.projections.subjects.switches import switched_off
from seisledger.projections.view import View
from seisledger.science.soh.monitors import History
from seisledger.science.soh.network import ChannelPlan, Plan, StationPlan

EVERY_STATION = "ALL"
# A record of a slower channel can take longer to fill than the windows allow for.
_SLOWEST_COUNTED_HZ = 4.0
_ALL_MONITORS = frozenset(MONITORS)


def station_names(station: str) -> tuple[str, ...]:
    return station, station.rpartition(".")[2]


def selectors_of(station: str, channel: str) -> Selectors:
    """GMS calls a channel STATION.SITE.CODE."""
    _, site, _, code = channel.split(".")
    names = station_names(station)
    return {"StationName": names, "ChannelName": (channel, code, f"{names[-1]}.{site}.{code}")}


class Roster:
    """The metadata of one view. As in GMS, an array's sites are one station."""

    def __init__(self, view: View) -> None:
        self._records = {record.id: record for record in view.each(STATIONS)}
        self._inventory = Inventory(self._records.values())

    def station_of(self, site: str, time_ns: int) -> str:
        record = self._record(site, time_ns)
        sites = [own for own in record.sites if own.start_ns <= time_ns] or record.sites
        return (sites[-1].reference if sites else None) or record.id

    def selects(self, name: str | None, site: str, time_ns: int) -> bool:
        """Whether a name that somebody typed is the site's, or its station's."""
        return name is None or any(
            is_same_station(name.upper(), own) for own in (site, self.station_of(site, time_ns))
        )

    def running(self, span: Span) -> list[str]:
        return sorted(
            {
                epoch.channel
                for record in self._records.values()
                for epoch in record.channels
                if epoch.start_ns < span.end_ns and epoch.end_ns > span.start_ns
            }
        )

    def identity(self, channel: str, time_ns: int) -> tuple[str, ...]:
        """Equal for a channel's name in the data and in metadata that have no network, or the reverse."""
        return self._record(station_of(channel), time_ns).id, *channel.split(".")[2:]

    def plan(self, view: View, rules: Rules, heard: Mapping[str, History], now_ns: int) -> Plan:
        now, affiliations = Span(now_ns, now_ns + 1), Affiliations(view)
        defined = [group.id for group in view.each(GROUPS)]
        listed = rules.group_names
        shown = list(dict.fromkeys((EVERY_STATION, *defined) if listed is None else map(str.upper, listed)))
        off = switched_off(view, "acquisition")

        def groups_of(site: str) -> list[str]:
            return [g for g in affiliations.groups_of(self._record(site, now_ns), now) if g in shown]

        channels = {c for c, history in heard.items() if history.packets or not self._is_closed(c, now_ns)}
        if listed is not None:
            known = {self.identity(channel, now_ns) for channel in channels}
            silent = (c for c in self.running(now) if self.identity(c, now_ns) not in known)
            channels.update(channel for channel in silent if groups_of(station_of(channel)))
        by_station, groups = defaultdict(list), defaultdict[str, set[str]](set)
        for channel in sorted(channels):
            site = station_of(channel)
            if site not in off and (station := self.station_of(site, now_ns)) not in off:
                by_station[station].append(channel)
                groups[station].update(groups_of(site), {EVERY_STATION}.intersection(shown) - {*defined})
        return Plan(
            [
                _station(rules, name, by_station[name], sorted(groups[name]), heard)
                for name in sorted(by_station)
            ],
            {group: rules.capability(gms.GROUP_CAPABILITY, {"StationGroupName": group}) for group in shown},
        )

    def _record(self, site: str, time_ns: int) -> StationRecord:
        located = self._inventory.locate(site, time_ns)
        return self._records.get(located[0] if located else site) or StationRecord(site)

    def _is_closed(self, channel: str, now_ns: int) -> bool:
        """By real metadata: a SAC file's header also ends, but has no response."""
        epochs = self._inventory.epochs(channel)
        return any(epoch.response for epoch in epochs) and all(epoch.end_ns <= now_ns for epoch in epochs)


def _station(
    rules: Rules, station: str, channels: list[str], groups: list[str], heard: Mapping[str, History]
) -> StationPlan:
    own = {"StationName": station_names(station)}
    capability = {g: rules.capability(gms.STATION_CAPABILITY, {**own, "StationGroupName": g}) for g in groups}
    lists = rules.channel_lists(own)
    only = {
        monitor: {name.upper() for name in given.channels}
        for monitor, given in lists.items()
        if given.channels_mode != "USE_ALL"
    }
    rates = {c: rate for c in channels if c in heard and (rate := heard[c].sample_rate_hz)}
    slow = {channel for channel, rate in rates.items() if rate < _SLOWEST_COUNTED_HZ}
    plans = []
    for channel in channels:
        selectors = selectors_of(station, channel)
        is_left_out = channel in slow and len(slow) < len(channels)
        counts_for = _ALL_MONITORS.intersection(lists) if is_left_out else _ALL_MONITORS
        if unlisted := [m for m, names in only.items() if names.isdisjoint(selectors["ChannelName"])]:
            counts_for = counts_for.difference(unlisted)
        rollups = {
            group: rules.capability(gms.CHANNEL_CAPABILITY, {**selectors, "StationGroupName": group})
            for group in groups
            if not (is_left_out and capability[group] is MAJORITY)
        }
        plans.append(
            ChannelPlan(channel, selectors["ChannelName"], rules.channel(selectors), counts_for, rollups)
        )
    return StationPlan(
        station, own["StationName"], plans, rules.rolled_up(gms.STATION_ROLLUP, own), capability
    )
