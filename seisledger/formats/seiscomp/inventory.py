"""Stations from a SeisComP inventory."""

import math
import re

from seisledger.domain.stations import ChannelEpoch, Position, Response, SiteEpoch
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.epochs import Epochs
from seisledger.formats.gathering import Gathering, plain
from seisledger.formats.positions import checked_position, known_azimuth, known_dip
from seisledger.formats.response_tables import listed
from seisledger.formats.responses import Roots, Stage, finite_number, reduced, unit_named
from seisledger.formats.times import parse_epoch_bound
from seisledger.formats.xml_input import Node

_PAIR = re.compile(r"\(([^,()]*),([^,()]*)\)")
_SHARED = ("sensor", "datalogger", "responsePAZ", "responseFAP")


def read_inventory(inventory: Node, epochs: Epochs, found: Gathering) -> None:
    shared = {each.attribute("publicID"): each for name in _SHARED for each in inventory.each(name)}
    for network in inventory.each("network"):
        for station in network.each("station"):
            with found.record(station.place, "station"):
                codes = network.attribute("code"), station.attribute("code")
                site = SiteEpoch(
                    _position(station, None, 0), *_span(station), plain(station.text("description"), 200)
                )
                epochs.add(station_id(*codes), site, station.place)
                for location in station.each("sensorLocation"):
                    for stream in location.each("stream"):
                        with found.record(stream.place, "channel"):
                            name = channel_id(*codes, location.attribute("code"), stream.attribute("code"))
                            position = _position(location, site.position, stream.number("depth") or 0)
                            response = None
                            with found.record(stream.place, f"response of {name}"):
                                response = _response(stream, shared)
                            epochs.add(
                                station_id(*codes), _channel(name, position, stream, response), stream.place
                            )


def _channel(name: str, position: Position, stream: Node, response: Response | None) -> ChannelEpoch:
    samples, seconds = stream.number("sampleRateNumerator"), stream.number("sampleRateDenominator")
    rate_hz = samples / seconds if samples and seconds and samples > 0 and seconds >= 1 else None
    azimuth_deg, dip_deg = known_azimuth(stream.number("azimuth")), known_dip(stream.number("dip"))
    return ChannelEpoch(name, position, *_span(stream), azimuth_deg, dip_deg, rate_hz, response)


def _position(node: Node, site: Position | None, depth_m: float) -> Position:
    latitude, longitude, elevation_m = map(node.number, ("latitude", "longitude", "elevation"))
    if site and (latitude is None or longitude is None):
        latitude, longitude = site.latitude, site.longitude
    if latitude is None or longitude is None:
        raise ValueError("it has no coordinates")
    # As in StationXML: the sensor's height, unless it repeats the ground's.
    if site and elevation_m in (None, site.elevation_m):
        elevation_m = site.elevation_m - (depth_m if 0 < depth_m < 13_000 else 0.0)
    return checked_position(latitude, longitude, elevation_m or 0.0)


def _span(node: Node) -> tuple[int, int]:
    start, end = node.text("start"), node.text("end")
    return parse_epoch_bound(start) if start else EARLIEST, parse_epoch_bound(end) if end else LATEST


def _response(stream: Node, shared: dict[str, Node]) -> Response | None:
    sensor, logger = (shared.get(stream.attribute(name), Node()) for name in ("sensor", "datalogger"))
    stated = unit_named(stream.text("gainUnit"))
    if not (unit := unit_named(sensor.text("unit")) or stated):
        return None
    rate = [stream.text(f"sampleRate{part}") for part in ("Numerator", "Denominator")]
    keys = [sensor.attribute("response")]
    for each in logger.each("decimation"):
        if [each.attribute(f"sampleRate{part}") for part in ("Numerator", "Denominator")] == rate:
            keys += (each.text("analogueFilterChain") or "").split()
    stages = [_stage(shared[key]) for key in keys if key and key in shared]
    overall = Stage((), (), stream.number("gain") or 0.0, abs(stream.number("gainFrequency") or 0.0))
    if not stages and not overall.gain:
        return None
    return reduced([*stages, Stage(gain=logger.number("gain") or 0.0)], unit, overall, stated)


def _stage(node: Node) -> Stage:
    scale = {"A": 1.0, "B": math.tau}.get((node.text("type") or "A").upper())
    numbers = [finite_number(word, "tuple") for word in (node.text("tuples") or "").split()]
    return Stage(
        _roots(node.text("poles"), scale),
        _roots(node.text("zeros"), scale),
        node.number("gain") or 0.0,
        abs(node.number("gainFrequency") or 0.0),
        listed(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=False)) if numbers else None,
    )


def _roots(text: str | None, scale: float | None) -> Roots:
    """A digital stage has no scale, and counts as flat."""
    pairs = _PAIR.findall(text or "")
    return (
        tuple((finite_number(x, "root") * scale, finite_number(y, "root") * scale) for x, y in pairs)
        if scale
        else ()
    )
