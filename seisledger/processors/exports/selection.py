"""The stations and samples that a request asks for."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from msgspec.structs import replace

from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.groups import is_same_station
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.stations import ChannelEpoch, StationRecord, station_of
from seisledger.domain.time import MINUTE, Span, joined
from seisledger.formats.site_epochs import Site, sites_of
from seisledger.processors.exports.samples import rejoined, stored_channels, stored_traces
from seisledger.projections.exporting import Request
from seisledger.projections.models import STATIONS
from seisledger.science.traces import Recording

BEFORE_NS, AFTER_NS = MINUTE, 5 * MINUTE
"""How far an event's waveforms reach before its origin and after its last arrival."""
NO_STATION = "no station with coordinates matches the selection"

_MOST_SAMPLES = 2**22
_PATTERN = re.compile(r"[\w*?.-]{1,140}")


def span_of(request: Request) -> Span:
    return Span.between(request.wanted.start, request.wanted.end)


def has_channel(request: Request, channel: str) -> bool:
    """A pattern is CHA, LOC.CHA, STA.LOC.CHA or NET.STA.LOC.CHA."""
    codes = channel.split(".")
    for pattern in request.channels:
        if not _PATTERN.fullmatch(pattern) or len(parts := pattern.upper().split(".")) > 4:
            raise Refusal(f"{pattern[:70]!r} is not a channel like IU.ANMO.00.BH? or BHZ")
        if all(
            fnmatchcase(code, "" if p == "--" else p)
            for code, p in zip(codes[-len(parts) :], parts, strict=True)
        ):
            return _has_station(request, station_of(channel))
    return not request.channels and _has_station(request, station_of(channel))


def _has_station(request: Request, station: str) -> bool:
    pattern = (request.wanted.station or "*").strip().upper().replace("[", "[[]")
    return fnmatchcase(station if "." in pattern else station.rpartition(".")[2], pattern)


def chosen_stations(request: Request) -> Iterator[StationRecord]:
    """With the channels that match. Where events are named, the stations of their arrivals."""
    seen = (
        {a.pick.station for event in request.reports() for a in event.arrivals} if request.event_ids else None
    )
    for record in request.view.each(STATIONS):
        channels = tuple(epoch for epoch in record.channels if has_channel(request, epoch.channel))
        is_seen = seen is None or any(is_same_station(record.id, name) for name in seen)
        if is_seen and _has_station(request, record.id) and (channels or not request.channels):
            yield replace(record, channels=channels)


def chosen_sites(request: Request, stations: list[StationRecord]) -> list[Site]:
    """Those in use during the span."""
    start_ns, end_ns = span_of(request)
    return [
        site._replace(channels=[e for e in site.channels if e.start_ns < end_ns and e.end_ns > start_ns])
        for site in sites_of(stations, request.view.inventory)
        if site.epoch.start_ns < end_ns and site.epoch.end_ns > start_ns
    ]


def recordings(request: Request, per_event: bool = False) -> Iterator[tuple[Recording, BulletinEvent | None]]:
    """Without gaps, and cut where metadata change. Events' spans are joined, unless they are `per_event`."""
    view, is_empty = request.view, True
    for span, event in _spans(request, per_event):
        for channel in (name for name in stored_channels(view, span) if has_channel(request, name)):
            for held, epoch in view.inventory.channel_over(channel, span):
                if epoch and not epoch.position and (placed := view.inventory.positions(station_of(channel))):
                    epoch = replace(epoch, position=placed[0])
                for trace in rejoined(
                    stored_traces(view, request.store.archive, channel, held), _MOST_SAMPLES
                ):
                    is_empty = False
                    yield Recording(trace, epoch or _placed(request, channel, trace.start_ns)), event
    if is_empty:
        raise NotFound("no waveforms match the selection")


def _placed(request: Request, channel: str, time_ns: int) -> ChannelEpoch | None:
    """For a channel of a station that is known only by its site."""
    located = request.view.inventory.locate(station_of(channel), time_ns)
    return ChannelEpoch(channel, located[1]) if located else None


def _spans(request: Request, per_event: bool) -> list[tuple[Span, BulletinEvent | None]]:
    if not request.event_ids:
        return [(span_of(request), None)]
    spans: list[tuple[Span, BulletinEvent | None]] = []
    for event in request.reports():
        times = [event.origin.time_ns, *(arrival.pick.time_ns for arrival in event.arrivals)]
        spans.append((Span(min(times), max(times)).widened(BEFORE_NS, AFTER_NS), event))
    return spans if per_event else [(span, None) for span in joined(span for span, _ in spans)]
