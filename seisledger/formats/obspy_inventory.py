"""Stations as an ObsPy Inventory, with the metadata that processing uses at each time."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from msgspec.structs import replace
from obspy import UTCDateTime
from obspy.core import inventory as fdsn
from obspy.core.inventory.response import ResponseListElement

from seisledger.domain.inventory import Inventory
from seisledger.domain.stations import ChannelEpoch, Response, SiteEpoch, StationRecord
from seisledger.domain.time import EARLIEST, LATEST, Span
from seisledger.formats.markup import xml_text
from seisledger.formats.responses import UNIT_NAMES, amplitude
from seisledger.formats.site_epochs import site_epochs
from seisledger.science.response import relative_gain

Original = Callable[[ChannelEpoch], fdsn.Channel | None]
"""The channel as the file that an epoch came from describes it."""

_LISTED_FREQUENCIES = 500
_KEPT = ("description", "types", "sensor", "pre_amplifier", "data_logger", "equipments", "comments")


def to_inventory(
    stations: Iterable[StationRecord], known: Inventory, original: Original | None = None
) -> fdsn.Inventory:
    """`known` holds all stations, since one file may give a position and another a response.

    Overlapping epochs of a channel are cut to the times at which each holds. What has no position is left
    out. Without its `original`, a response is one stage of poles and zeros, and one for its table.
    """
    networks: dict[str, list[fdsn.Station]] = defaultdict(list)
    for record in stations:
        if sites := list(_sites(record, known, original or (lambda _: None))):
            networks[record.id.rpartition(".")[0]] += sites
    return fdsn.Inventory(
        [fdsn.Network(code, members) for code, members in sorted(networks.items())],
        source="Seisledger",
        module=None,
        module_uri=None,
    )


def to_response(response: Response) -> fdsn.Response:
    gain, frequency_hz, unit = response.sensitivity, response.frequency_hz, UNIT_NAMES[response.quantity]
    stage = fdsn.PolesZerosResponseStage(
        1,
        gain,
        frequency_hz,
        unit,
        "V" if response.table else "count",
        "LAPLACE (RADIANS/SECOND)",
        frequency_hz,
        zeros=[complex(*zero) for zero in response.zeros],
        poles=[complex(*pole) for pole in response.poles],
        normalization_factor=1 / amplitude(response.poles, response.zeros, frequency_hz),
    )
    return fdsn.Response(
        instrument_sensitivity=fdsn.InstrumentSensitivity(gain, frequency_hz, unit, "count"),
        response_stages=[stage, _listed(response)] if response.table else [stage],
    )


def _listed(response: Response) -> fdsn.ResponseListResponseStage:
    """Densely, since readers do not interpolate in logarithms as we do."""
    frequency_hz = np.geomspace(response.table[0][0], response.table[-1][0], _LISTED_FREQUENCIES)
    gain = relative_gain(replace(response, poles=(), zeros=()), frequency_hz)
    # They interpolate across a jump in phase too, and the format allows 360 degrees either way.
    phase = np.unwrap(np.angle(gain, deg=True), period=360)
    phase = np.fmod(phase - 360 * round((phase.max() + phase.min()) / 720), 360)
    rows = zip(frequency_hz.tolist(), abs(gain).tolist(), phase.tolist(), strict=True)
    elements = [ResponseListElement(*row) for row in rows]
    return fdsn.ResponseListResponseStage(
        2, 1.0, response.frequency_hz, "V", "count", response_list_elements=elements
    )


def _sites(record: StationRecord, known: Inventory, original: Original) -> Iterator[fdsn.Station]:
    code = record.id.rpartition(".")[2]
    for site, parts in site_epochs(record, known):
        yield fdsn.Station(
            code,
            site.position.latitude,
            site.position.longitude,
            site.position.elevation_m,
            channels=[_channel(name, epoch, span, site, original(epoch)) for name, span, epoch in parts],
            site=fdsn.Site(xml_text(site.name or code)),
            start_date=_date(site.start_ns),
            end_date=_date(site.end_ns),
        )


def _channel(
    name: str, epoch: ChannelEpoch, span: Span, site: SiteEpoch, original: fdsn.Channel | None
) -> fdsn.Channel:
    position = epoch.position or site.position
    channel = fdsn.Channel(
        name.split(".")[3],
        name.split(".")[2],
        position.latitude,
        position.longitude,
        position.elevation_m,
        depth=max(round(site.position.elevation_m - position.elevation_m, 3), 0.0),
        azimuth=epoch.azimuth_deg,
        dip=epoch.dip_deg,
        sample_rate=epoch.sample_rate_hz,
        start_date=_date(span.start_ns),
        end_date=_date(span.end_ns),
    )
    if original is not None:
        for attribute in (*_KEPT, "response"):
            setattr(channel, attribute, copy.deepcopy(getattr(original, attribute)))
    if epoch.response and not (channel.response and channel.response.response_stages):
        channel.response = to_response(epoch.response)
    return channel


def _date(time_ns: int) -> UTCDateTime | None:
    return UTCDateTime(ns=time_ns) if EARLIEST < time_ns < LATEST else None
