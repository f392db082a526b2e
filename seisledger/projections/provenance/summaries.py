"""A version in one line."""

from seisledger.domain.configuration import ConfigurationRecord, ParameterRecord
from seisledger.domain.stations import ChannelEpoch, Position, SiteEpoch
from seisledger.domain.time import LATEST, iso
from seisledger.projections.history import describe
from seisledger.projections.provenance.versions import Version


def summary_of(version: Version) -> str:
    match value := version.value:
        case ParameterRecord():
            return value.plugin
        case ConfigurationRecord():
            return value.reason
        case SiteEpoch():
            return _place(value.position) + _until(value)
        case ChannelEpoch(response=response):
            gain = (
                f"{response.sensitivity:g} counts per SI unit of {response.quantity}"
                if response
                else "no response"
            )
            return ", ".join([*([_place(value.position)] if value.position else []), gain]) + _until(value)
    return describe(value) or "no magnitudes"


def _place(position: Position) -> str:
    return f"at {position.latitude:g}, {position.longitude:g}, {position.elevation_m:g} m"


def _until(epoch: SiteEpoch | ChannelEpoch) -> str:
    return f", until {iso(epoch.end_ns)}" if epoch.end_ns < LATEST else ""
