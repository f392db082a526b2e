"""Which epochs of stations and channels a request to fdsnws-station selects."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Station
from obspy.core.inventory.util import DataAvailability
from obspy.geodetics import locations2degrees

from seisledger.api.fdsn.service import Asked
from seisledger.domain.selections import Selection, Selections
from seisledger.domain.time import EARLIEST, LATEST, Span
from seisledger.projections.holdings import extent_of, recorded_channels
from seisledger.projections.models import STATIONS
from seisledger.projections.station_export import obspy_stations

_SLACK_DEG = 1e-9


def found_stations(asked: Asked) -> Iterator[tuple[str, Station]] | None:
    values, search = asked.values, _Search(asked)
    since = values["updatedafter"]
    changed = [] if since is None else [STATIONS.c.valid_from > asked.store.log.position_at(since)]
    records = [
        record
        for record in asked.view.each(STATIONS, *changed)
        if search.wanted.at(record.id) and (values["includerestricted"] or asked.is_public(record.id))
    ]
    found = obspy_stations(asked.view, asked.archive if search.lists_channels else None, records, search.keep)
    first = next(found, None)
    return None if first is None else chain([first], found)


class _Search:
    def __init__(self, asked: Asked) -> None:
        self._asked, self._values = asked, asked.values
        self.wanted = Selections(asked.selections)
        self.lists_channels = asked.values["level"] in ("channel", "response")

    def keep(self, station: Station, network: str) -> Station | None:
        name, values = f"{network}.{station.code}".removeprefix("."), self._values
        if not is_in_place(values, station.latitude, station.longitude):
            return None
        selections = self.wanted.at(name)
        if not station.channels:
            station.channels = self._undescribed(station, name)
        station.total_number_of_channels = len(station.channels)
        station.channels = [
            channel
            for channel in station.channels
            if (not self.lists_channels or self._is_within_bounds(channel))
            and any(self._takes(each, f"{network}.{station.code}", channel) for each in selections)
        ]
        station.selected_number_of_channels = len(station.channels)
        is_itself_wanted = not values["matchtimeseries"] and any(
            each.location.is_any and each.channel.is_any and _shared(each.span, station)
            for each in selections
        )
        if self.lists_channels:
            # A station of which only the place is known is listed at every level.
            is_wanted = station.channels or (
                is_itself_wanted and not station.total_number_of_channels and self._is_within_bounds(station)
            )
        else:
            is_wanted = (station.channels or is_itself_wanted) and self._is_within_bounds(station)
        if not is_wanted:
            return None
        for node in (station, *station.channels):
            node.restricted_status = "open" if self._asked.is_public(name) else "closed"
        if values["includeavailability"] and self.lists_channels:
            for channel in station.channels:
                self._add_availability(f"{network}.{station.code}", channel)
        return station

    def _undescribed(self, station: Station, name: str) -> list[Channel]:
        """Clients find waveforms through channels, and a table of stations names none."""
        place = station.latitude, station.longitude, station.elevation
        return [
            Channel(
                *channel.split(".")[:1:-1],
                *place,
                0,
                start_date=station.start_date,
                end_date=station.end_date,
            )
            for channel in recorded_channels(self._asked.view, name, _epoch(station))
        ]

    def _takes(self, selection: Selection, station: str, channel: Channel) -> bool:
        span = _shared(selection.span, channel)
        if span is None or not selection.takes(channel.location_code, channel.code):
            return False
        return not self._values["matchtimeseries"] or self._extent(station, channel, span) is not None

    def _extent(self, station: str, channel: Channel, span: Span) -> Span | None:
        return extent_of(self._asked.view, f"{station}.{channel.location_code}.{channel.code}", span)

    def _add_availability(self, station: str, channel: Channel) -> None:
        if extent := self._extent(station, channel, _epoch(channel)):
            channel.data_availability = DataAvailability(*(UTCDateTime(ns=edge) for edge in extent))

    def _is_within_bounds(self, node: Station | Channel) -> bool:
        values = self._values
        return all(
            (values[f"{name}before"] is None or edge < values[f"{name}before"])
            and (values[f"{name}after"] is None or edge > values[f"{name}after"])
            for name, edge in zip(("start", "end"), _epoch(node), strict=True)
        )


def _epoch(node: Station | Channel) -> Span:
    return Span(
        node.start_date.ns if node.start_date else EARLIEST, node.end_date.ns if node.end_date else LATEST
    )


def _shared(span: Span, node: Station | Channel) -> Span | None:
    """The standard counts an epoch's last instant as a part of it."""
    epoch = _epoch(node)
    shared = Span(max(span.start_ns, epoch.start_ns), min(span.end_ns, epoch.end_ns + 1))
    return shared if shared.start_ns < shared.end_ns else None


def is_in_place(values: Mapping[str, Any], latitude: float, longitude: float) -> bool:
    def bound(name: str, default: float) -> float:
        return default if values[name] is None else float(values[name])

    if not bound("minlatitude", -90) <= latitude <= bound("maxlatitude", 90):
        return False
    west, east = bound("minlongitude", -180), bound("maxlongitude", 180)
    # A pole lies on every meridian.
    if (
        east - west < 360
        and abs(latitude) < 90
        and (longitude - west + _SLACK_DEG) % 360 > (east - west) % 360 + 2 * _SLACK_DEG
    ):
        return False
    distance_deg = float(locations2degrees(bound("latitude", 0), bound("longitude", 0), latitude, longitude))
    return bound("minradius", 0) - _SLACK_DEG <= distance_deg <= bound("maxradius", 180) + _SLACK_DEG
