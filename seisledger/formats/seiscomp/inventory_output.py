"""Writes a SeisComP inventory. A response becomes its analog stages and its overall gain."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby

from seisledger.domain.stations import ChannelEpoch, Response
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.event_xml.writing import SEISCOMP_ROOT
from seisledger.formats.markup import DECLARATION, leaf, node, xml_time
from seisledger.formats.responses import UNIT_NAMES, Roots, amplitude
from seisledger.formats.site_epochs import Site


def inventory_parts(sites: Iterable[Site]) -> Iterator[bytes]:
    """Of sites in the order of their networks."""
    sites = list(sites)
    channels = [epoch for site in sites for epoch in site.channels]
    responses = {r: str(n) for n, r in enumerate(dict.fromkeys(e.response for e in channels), 1) if r}
    yield f"{DECLARATION}{SEISCOMP_ROOT}\n<Inventory>\n".encode()
    for response, key in responses.items():
        yield (
            _instruments(response, key, {_rate(e) for e in channels if e.response == response}) + "\n"
        ).encode()
    for code, members in groupby(sites, lambda site: site.network):
        own = list(members)
        stations = (_station(site, number, responses) + "\n" for number, site in enumerate(own))
        start = leaf("start", xml_time(min(site.epoch.start_ns for site in own)))
        yield (node("network", start, "\n", *stations, publicID=f"Network/{code}", code=code) + "\n").encode()
    yield b"</Inventory>\n</seiscomp>\n"


def _instruments(response: Response, key: str, rates: set[Fraction]) -> str:
    """The sensor carries the whole gain. Its table is an analog filter of the datalogger."""
    scale = leaf("gainFrequency", response.frequency_hz)
    unit = leaf("unit", UNIT_NAMES[response.quantity].upper())
    chain = leaf("analogueFilterChain", f"ResponseFAP/{key}" if response.table else None)
    decimations = (
        node(
            "decimation",
            chain,
            sampleRateNumerator=str(r.numerator),
            sampleRateDenominator=str(r.denominator),
        )
        for r in sorted(rates)
    )
    roots = node(
        "responsePAZ",
        leaf("type", "A"),
        leaf("gain", response.sensitivity),
        scale,
        leaf("normalizationFactor", 1 / amplitude(response.poles, response.zeros, response.frequency_hz)),
        leaf("normalizationFrequency", response.frequency_hz),
        leaf("numberOfZeros", len(response.zeros)),
        leaf("numberOfPoles", len(response.poles)),
        leaf("zeros", _pairs(response.zeros)),
        leaf("poles", _pairs(response.poles)),
        publicID=f"ResponsePAZ/{key}",
        name=f"response-{key}",
    )
    table = node(
        "responseFAP",
        leaf("gain", 1.0),
        scale,
        leaf("numberOfTuples", len(response.table)),
        leaf("tuples", " ".join(str(value) for row in response.table for value in row)),
        publicID=f"ResponseFAP/{key}",
        name=f"table-{key}",
    )
    return (
        node("sensor", unit, publicID=f"Sensor/{key}", name=f"sensor-{key}", response=f"ResponsePAZ/{key}")
        + node(
            "datalogger", leaf("gain", 1.0), *decimations, publicID=f"Datalogger/{key}", name=f"logger-{key}"
        )
        + roots
        + (table if response.table else "")
    )


def _station(site: Site, number: int, responses: dict[Response, str]) -> str:
    epoch, key = site.epoch, f"{site.network}/{site.code}/{number}"
    locations = []
    # SeisComP knows a location by its code and start, and a depth belongs to the stream.
    places = sorted(site.channels, key=lambda each: each.channel.split(".")[2])
    for code, members in groupby(places, lambda each: each.channel.split(".")[2]):
        own = list(members)
        place = own[-1].position or epoch.position
        locations.append(
            node(
                "sensorLocation",
                _span(min(each.start_ns for each in own), max(each.end_ns for each in own)),
                leaf("latitude", place.latitude),
                leaf("longitude", place.longitude),
                leaf("elevation", max(place.elevation_m, epoch.position.elevation_m)),
                *(_stream(each, epoch.position.elevation_m, responses) for each in own),
                publicID=f"SensorLocation/{key}/{code}",
                code=code,
            )
        )
    return node(
        "station",
        _span(epoch.start_ns, epoch.end_ns),
        leaf("description", epoch.name),
        leaf("latitude", epoch.position.latitude),
        leaf("longitude", epoch.position.longitude),
        leaf("elevation", epoch.position.elevation_m),
        *locations,
        publicID=f"Station/{key}",
        code=site.code,
    )


def _stream(epoch: ChannelEpoch, ground_m: float, responses: dict[Response, str]) -> str:
    response, rate = epoch.response, _rate(epoch)
    gain, key = "", None
    if response:
        key, gain = responses[response], leaf("gain", response.sensitivity)
        gain += leaf("gainFrequency", response.frequency_hz) + leaf(
            "gainUnit", UNIT_NAMES[response.quantity].upper()
        )
    return node(
        "stream",
        _span(epoch.start_ns, epoch.end_ns),
        leaf("sampleRateNumerator", rate.numerator),
        leaf("sampleRateDenominator", rate.denominator),
        leaf("depth", max(round(ground_m - epoch.position.elevation_m, 3), 0.0) if epoch.position else 0.0),
        leaf("azimuth", epoch.azimuth_deg),
        leaf("dip", epoch.dip_deg),
        gain,
        publicID=f"Stream/{epoch.channel}/{epoch.start_ns}",
        code=epoch.channel.split(".")[3],
        datalogger=key and f"Datalogger/{key}",
        sensor=key and f"Sensor/{key}",
    )


def _span(start_ns: int, end_ns: int) -> str:
    return leaf("start", xml_time(max(start_ns, EARLIEST))) + leaf(
        "end", xml_time(end_ns) if end_ns < LATEST else None
    )


def _rate(epoch: ChannelEpoch) -> Fraction:
    return Fraction(epoch.sample_rate_hz or 0).limit_denominator(10**6)


def _pairs(roots: Roots) -> str | None:
    return " ".join(f"({x!r},{y!r})" for x, y in roots) or None
