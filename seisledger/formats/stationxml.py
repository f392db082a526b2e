"""FDSN StationXML 1.x, read leniently: a faulty element costs only itself."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from seisledger.domain.stations import ChannelEpoch, Position, SiteEpoch
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.damage import DamageList
from seisledger.formats.epochs import Epochs
from seisledger.formats.items import BadFile, Item
from seisledger.formats.positions import checked_position, known_azimuth, known_dip
from seisledger.formats.stationxml_response import number_in, read_response
from seisledger.formats.times import parse_epoch_bound
from seisledger.formats.xml_input import read_xml, root_of

_LONGEST_NAME = 200


def recognise(head: bytes) -> bool:
    return root_of(head) == "FDSNStationXML"


def read(path: Path) -> Iterator[Item]:
    epochs, damage = read_xml(path, "StationXML", ["Station"], partial(_read, path))
    if not (records := epochs.records()):
        damage.refuse_if_any()
        raise BadFile(f"{path}: this StationXML lists no stations; fetch it at the level `response`")
    yield from records
    yield from damage.items()


def _read(path: Path, stations: Iterator[Any]) -> tuple[Epochs, DamageList]:
    damage = DamageList(path)
    epochs = Epochs(damage)
    for station in stations:
        _read_station(station, epochs, damage)
    return epochs, damage


def _read_station(element: Any, epochs: Epochs, damage: DamageList) -> None:
    place, parent = f"line {element.sourceline}", element.getparent()
    network, code = "" if parent is None else parent.get("code", ""), element.get("code", "")
    try:
        station = station_id(network, code)
    except ValueError as fault:
        damage.add(place, f"a station was left out: {fault}")
        return
    site = None
    try:
        site = _position(element, None)
        name = " ".join(element.findtext("{*}Site/{*}Name", "").split())[:_LONGEST_NAME]
        epochs.add(station, SiteEpoch(site, *_span(element), name or None), place)
    except ValueError as fault:
        damage.add(place, f"the site of {station} was left out: {fault}")
    for child in element.iterfind("{*}Channel"):
        place, channel = f"line {child.sourceline}", f"a channel of {station}"
        try:
            channel = channel_id(network, code, child.get("locationCode", ""), child.get("code", ""))
            epoch = _channel(channel, child, site)
        except ValueError as fault:
            damage.add(place, f"{channel} was left out: {fault}")
            continue
        try:
            epoch = replace(epoch, response=read_response(child.find("{*}Response")))
        except ValueError as fault:
            damage.add(place, f"the response of {channel} was left out: {fault}")
        epochs.add(station, epoch, place)


def _channel(channel: str, element: Any, site: Position | None) -> ChannelEpoch:
    rate_hz = number_in(element, "SampleRate")
    return ChannelEpoch(
        channel,
        _position(element, site),
        *_span(element),
        azimuth_deg=known_azimuth(number_in(element, "Azimuth")),
        dip_deg=known_dip(number_in(element, "Dip")),
        sample_rate_hz=rate_hz if rate_hz and rate_hz > 0 else None,
    )


def _position(element: Any, site: Position | None) -> Position:
    latitude, longitude = number_in(element, "Latitude"), number_in(element, "Longitude")
    elevation_m = number_in(element, "Elevation")
    if site and (latitude is None or longitude is None or latitude == longitude == 0):
        latitude, longitude, elevation_m = site.latitude, site.longitude, elevation_m or None
    if latitude is None or longitude is None:
        raise ValueError("it has no coordinates")
    # A channel's Elevation should be the sensor's, but many repeat the ground's and give a Depth below it.
    if site and elevation_m in (None, site.elevation_m):
        depth_m = number_in(element, "Depth") or 0.0
        elevation_m = site.elevation_m - (depth_m if 0 < depth_m < 13_000 else 0.0)
    return checked_position(latitude, longitude, elevation_m or 0.0)


def _span(element: Any) -> tuple[int, int]:
    start, end = element.get("startDate", "").strip(), element.get("endDate", "").strip()
    return parse_epoch_bound(start) if start else EARLIEST, parse_epoch_bound(end) if end else LATEST
