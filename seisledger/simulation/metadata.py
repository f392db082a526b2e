"""The simulated stations as StationXML."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from obspy import UTCDateTime
from obspy.core import inventory

from seisledger.domain.stations import ChannelEpoch, Response, StationRecord
from seisledger.simulation.network import COUNTS_PER_VOLT, NETWORK

_UNITS = {"velocity": "m/s", "acceleration": "m/s**2", "pressure": "Pa"}
_OPENED = UTCDateTime(1970, 1, 1)


def write_stationxml(stations: Sequence[StationRecord], path: Path) -> None:
    """The same stations always give the same bytes, whenever their records start."""
    described = []
    for station in stations:
        site = station.sites[0]
        place = site.position.latitude, site.position.longitude, site.position.elevation_m
        channels = [_channel(epoch, place) for epoch in station.channels]
        code = station.id.partition(".")[2]
        described.append(
            inventory.Station(code, *place, channels, inventory.Site(site.name), start_date=_OPENED)
        )
    network = inventory.Network(NETWORK, described, description="Simulated: none of these stations exist")
    whole = inventory.Inventory([network], "Seisledger", created=_OPENED, module=None, module_uri=None)
    with path.open("wb") as file:
        whole.write(file, format="STATIONXML")


def _channel(epoch: ChannelEpoch, place: tuple[float, float, float]) -> inventory.Channel:
    assert epoch.response and epoch.sample_rate_hz
    _, _, location, code = epoch.channel.split(".")
    return inventory.Channel(
        code,
        location,
        *place,
        depth=0,
        azimuth=epoch.azimuth_deg,
        dip=epoch.dip_deg,
        sample_rate=epoch.sample_rate_hz,
        start_date=_OPENED,
        response=_response(epoch.response, epoch.sample_rate_hz),
    )


def _response(response: Response, rate_hz: float) -> inventory.Response:
    """A sensor and a digitiser."""
    units, at_hz = _UNITS[response.quantity], response.frequency_hz
    poles, zeros = ([complex(*root) for root in roots] for roots in (response.poles, response.zeros))
    s = 2j * np.pi * at_hz
    sensor = inventory.PolesZerosResponseStage(
        *(1, response.sensitivity / COUNTS_PER_VOLT, at_hz, units, "V"),
        *("LAPLACE (RADIANS/SECOND)", at_hz, zeros, poles),
        normalization_factor=abs(np.prod(s - np.array(poles)) / np.prod(s - np.array(zeros))),
    )
    digitiser = inventory.CoefficientsTypeResponseStage(
        *(2, COUNTS_PER_VOLT, at_hz, "V", "count", "DIGITAL"),
        numerator=[1.0],
        denominator=[],
        decimation_input_sample_rate=rate_hz,
        decimation_factor=1,
        decimation_offset=0,
        decimation_delay=0,
        decimation_correction=0,
    )
    sensitivity = inventory.InstrumentSensitivity(response.sensitivity, at_hz, units, "count")
    return inventory.Response(instrument_sensitivity=sensitivity, response_stages=[sensor, digitiser])
