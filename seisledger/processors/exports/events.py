"""Formats of events."""

from collections.abc import Iterable

from seisledger.formats.event_lists import csv_parts, geojson_parts, kml_parts
from seisledger.formats.event_xml.writing import quakeml_parts, seiscomp_parts
from seisledger.formats.ims.bulletin_output import bulletin_parts
from seisledger.processors.exports.base import Streamed
from seisledger.projections.exporting import Request
from seisledger.projections.tensors import with_mechanisms


class QuakeMl(Streamed):
    """Events in QuakeML 1.2."""

    def parts(self, request: Request) -> Iterable[bytes]:
        return quakeml_parts(with_mechanisms(request.view, request.found()))


class SeisComp(Streamed):
    """Events in SeisComP XML 0.12."""

    def parts(self, request: Request) -> Iterable[bytes]:
        return seiscomp_parts(request.reports())


class Ims1(Streamed):
    """Events as an IMS1.0 (ISF) bulletin."""

    media_type, suffix, version = "text/plain", ".txt", "IMS1.0"

    def parts(self, request: Request) -> Iterable[bytes]:
        return bulletin_parts(request.reports(), self.version, _title(request))


class Ims2(Ims1):
    """Events as an IMS2.0 bulletin."""

    version = "IMS2.0"


class Csv(Streamed):
    """Events as a table."""

    media_type, suffix = "text/csv", ".csv"

    def parts(self, request: Request) -> Iterable[bytes]:
        return csv_parts(request.reports(arrivals=False))


class GeoJson(Streamed):
    """Events as GeoJSON points."""

    media_type, suffix = "application/geo+json", ".geojson"

    def parts(self, request: Request) -> Iterable[bytes]:
        return geojson_parts(request.reports(arrivals=False))


class Kml(Streamed):
    """Events as KML placemarks."""

    media_type, suffix = "application/vnd.google-earth.kml+xml", ".kml"

    def parts(self, request: Request) -> Iterable[bytes]:
        return kml_parts(request.reports(arrivals=False), _title(request))


def _title(request: Request) -> str:
    return f"{(request.wanted.bulletin or '').upper() or 'events'} at log position {request.view.position}"
