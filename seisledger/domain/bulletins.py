"""What any bulletin says of an event, wherever it came from."""

from typing import NamedTuple

from seisledger.domain.events import EventRecord


class ListedEvent(NamedTuple):
    id: str
    time_ns: int
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None


def listed(record: EventRecord) -> ListedEvent | None:
    """None for an event that is rejected or has no location."""
    if record.rejection or not record.finding.location:
        return None
    origin = record.finding.location.origin
    size = (record.magnitudes[0].value, record.magnitudes[0].type) if record.magnitudes else (None, None)
    return ListedEvent(record.id, origin.time_ns, origin.latitude, origin.longitude, origin.depth_km, *size)
