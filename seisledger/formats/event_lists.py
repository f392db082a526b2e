"""Events without their arrivals, for spreadsheets and maps: CSV, GeoJSON (RFC 7946) and KML 2.2."""

import csv
import html
import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import msgspec

from seisledger.domain.reports import BulletinEvent
from seisledger.domain.time import iso
from seisledger.formats.markup import DECLARATION, leaf, node

_OF_ORIGIN = (
    *("author", "mode", "status", "defining_stations", "defining_phases", "rms_s", "azimuthal_gap_deg"),
    *("time_error_s", "depth_error_km"),
)
_OF_ELLIPSE = ("semi_major_km", "semi_minor_km", "strike_deg", "probability")
COLUMNS = (
    *("event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "event_type"),
    *("region", *_OF_ORIGIN, *_OF_ELLIPSE, "restraints", "comments"),
)


def inert(value: Any) -> Any:
    """Text must not become a formula in a spreadsheet."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def row_of(event: BulletinEvent) -> dict[str, Any]:
    origin, size = event.origin, event.magnitude
    values = (
        *(event.id, iso(origin.time_ns), origin.latitude, origin.longitude, origin.depth_km),
        *((size.value, size.type) if size else (None, None)),
        *(event.type, event.region),
        *(getattr(origin, name) for name in _OF_ORIGIN),
        *(getattr(origin.ellipse, name, None) for name in _OF_ELLIPSE),
        *(" ".join(origin.restraints) or None, " | ".join(event.comments) or None),
    )
    return dict(zip(COLUMNS, values, strict=True))


def csv_parts(events: Iterable[BulletinEvent]) -> Iterator[bytes]:
    for row in chain([COLUMNS], (tuple(row_of(event).values()) for event in events)):
        csv.writer(line := io.StringIO()).writerow(map(inert, row))
        yield line.getvalue().encode()


def geojson_parts(events: Iterable[BulletinEvent]) -> Iterator[bytes]:
    """A point's third coordinate is its height in metres, so negative at depth."""
    yield b'{"type":"FeatureCollection","features":['
    for number, event in enumerate(events):
        origin = event.origin
        height = [] if origin.depth_km is None else [round(-1000 * origin.depth_km, 3) + 0.0]
        point = {"type": "Point", "coordinates": [origin.longitude, origin.latitude, *height]}
        geometry = None if origin.latitude is None else point
        feature = {"type": "Feature", "id": event.id, "geometry": geometry, "properties": row_of(event)}
        yield (b",\n" if number else b"\n") + msgspec.json.encode(feature)
    yield b"\n]}\n"


def kml_parts(events: Iterable[BulletinEvent], title: str) -> Iterator[bytes]:
    """Viewers show names and values as HTML, so they are escaped for that too."""
    yield f'{DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n'.encode()
    yield f"<Document>{leaf('name', title)}\n".encode()
    for event in events:
        row, origin, size = row_of(event), event.origin, event.magnitude
        label = (f"{size.type or 'M'} {size.value:.1f} " if size else "") + (event.region or event.id)
        values = (
            node("Data", leaf("value", _shown(value)), name=name)
            for name, value in row.items()
            if value is not None
        )
        scale = round(min(max(0.4 + 0.25 * (size.value if size else 0), 0.4), 2.5), 2)
        place = None if origin.latitude is None else f"{origin.longitude:.6f},{origin.latitude:.6f}"
        placemark = node(
            "Placemark",
            leaf("name", _shown(label)),
            node("TimeStamp", leaf("when", row["time"])),
            node("Style", node("IconStyle", leaf("scale", scale))),
            node("ExtendedData", *values),
            node("Point", leaf("coordinates", place)),
        )
        yield f"{placemark}\n".encode()
    yield b"</Document>\n</kml>\n"


def _shown(value: object) -> str:
    return html.escape(str(value), quote=False)
