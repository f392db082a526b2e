"""Stations as formats list them: each epoch of a site, with the channel epochs that hold during it."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from seisledger.domain.inventory import Inventory
from seisledger.domain.stations import ChannelEpoch, SiteEpoch, StationRecord
from seisledger.domain.time import Span


class Site(NamedTuple):
    network: str
    code: str
    epoch: SiteEpoch
    channels: list[ChannelEpoch]
    """Cut to the times at which each holds."""


def sites_of(stations: Iterable[StationRecord], known: Inventory) -> Iterator[Site]:
    """By network. What has no position is left out."""
    for record in sorted(stations, key=lambda record: record.id.rpartition(".")):
        network, _, code = record.id.rpartition(".")
        for site, parts in site_epochs(record, known):
            cut = [
                replace(e, channel=name, start_ns=span.start_ns, end_ns=span.end_ns)
                for name, span, e in parts
            ]
            yield Site(network, code, site, cut)


def site_epochs(
    record: StationRecord, known: Inventory
) -> Iterator[tuple[SiteEpoch, list[tuple[str, Span, ChannelEpoch]]]]:
    """`known` holds all stations, since one file may give a position and another a response."""
    sites = record.sites or [SiteEpoch(position) for position in known.positions(record.id)[:1]]
    channels: list[list[tuple[str, Span, ChannelEpoch]]] = [[] for _ in sites]
    for name in sorted({epoch.channel for epoch in record.channels}) if sites else ():
        for span, epoch in _held(name, known):
            # A channel that lies outside every epoch of its site is listed under the last.
            during = [n for n, s in enumerate(sites) if s.start_ns < span.end_ns and s.end_ns > span.start_ns]
            for number in during or [-1]:
                start_ns = span.start_ns if number in (-1, *during[:1]) else sites[number].start_ns
                end_ns = span.end_ns if number in (-1, *during[-1:]) else sites[number + 1].start_ns
                channels[number].append((name, Span(start_ns, end_ns), epoch))
    return zip(sites, channels, strict=True)


def _held(channel: str, known: Inventory) -> list[tuple[Span, ChannelEpoch]]:
    edges = {edge for epoch in known.epochs(channel) for edge in (epoch.start_ns, epoch.end_ns)}
    parts: list[tuple[Span, ChannelEpoch]] = []
    for start_ns, end_ns in pairwise(sorted(edges)):
        if epoch := known.channel(channel, start_ns):
            if parts and parts[-1][1] == epoch:
                start_ns = parts.pop()[0].start_ns
            parts.append((Span(start_ns, end_ns), epoch))
    return parts
