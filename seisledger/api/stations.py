"""GraphQL types for stations and their waveforms."""

import asyncio
from collections.abc import Callable
from typing import Any

import strawberry

from seisledger.api.fields import described, mirror
from seisledger.api.scalars import Time
from seisledger.domain import stations
from seisledger.domain.time import ALWAYS, EARLIEST, LATEST
from seisledger.domain.waveforms import SegmentRecord
from seisledger.projections.subjects.groups import affiliations
from seisledger.projections.view import Stored, View


@strawberry.type(description="Counts per SI unit. Poles and zeros are [real, imaginary] in rad/s.")
class Response:
    quantity: str
    sensitivity: float
    frequency_hz: float
    poles: list[list[float]]
    zeros: list[list[float]]
    table: list[list[float]] = strawberry.field(
        description="[Hz, amplitude, phase in degrees], which multiply the poles and zeros."
    )


@strawberry.type(description="A null start or end is open.")
class SiteEpoch:
    start: Time | None
    end: Time | None
    latitude: float
    longitude: float
    elevation_m: float
    name: str | None
    reference: str | None = strawberry.field(description="The array or station that this site is a part of.")


@strawberry.type(description="A null start or end is open. A response file may give no coordinates.")
class ChannelEpoch:
    start: Time | None
    end: Time | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    channel: str
    azimuth_deg: float | None
    dip_deg: float | None
    sample_rate_hz: float | None
    response: Response | None


@strawberry.type
class Station:
    id: strawberry.ID
    version: int
    sites: list[SiteEpoch]
    channels: list[ChannelEpoch]
    find_groups: strawberry.Private[Callable[[], list[str]]]

    @described("The groups that it, or its array, has ever been in.")
    async def groups(self) -> list[str]:
        return await asyncio.to_thread(self.find_groups)


@strawberry.type(description="An object in the waveform archive.")
class Segment:
    id: strawberry.ID
    channel: str
    start: Time
    end: Time
    sample_rate_hz: float
    format: str
    sha256: str
    size_bytes: int


def station_of(stored: Stored[stations.StationRecord], view: View) -> Station:
    record = stored.record
    return Station(
        id=strawberry.ID(record.id),
        version=stored.version,
        find_groups=lambda: affiliations(view).groups_of(record, ALWAYS),
        sites=[mirror(SiteEpoch, site, **_epoch_fields(site)) for site in record.sites],
        channels=[
            mirror(ChannelEpoch, c, **_epoch_fields(c), response=c.response and mirror(Response, c.response))
            for c in record.channels
        ],
    )


def segment_of(stored: Stored[SegmentRecord], _: View) -> Segment:
    return mirror(Segment, stored.record)


def _epoch_fields(epoch: stations.SiteEpoch | stations.ChannelEpoch) -> dict[str, Any]:
    return {
        "start": epoch.start_ns if epoch.start_ns > EARLIEST else None,
        "end": epoch.end_ns if epoch.end_ns < LATEST else None,
        "latitude": epoch.position and epoch.position.latitude,
        "longitude": epoch.position and epoch.position.longitude,
        "elevation_m": epoch.position and epoch.position.elevation_m,
    }
