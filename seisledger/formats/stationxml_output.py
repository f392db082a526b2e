"""Writes StationXML 1.2 through ObsPy, a station at a time. Importing ObsPy is slow, so import this late."""

from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import groupby

from obspy.core import inventory as fdsn

from seisledger.domain.time import iso
from seisledger.formats.markup import DECLARATION, escaped

LEVELS = ("network", "station", "channel", "response")


def stationxml_document(
    stations: Iterable[tuple[str, fdsn.Station]], level: str, created_ns: int
) -> Iterator[bytes]:
    """Of network codes and stations, in the order of the networks. The schema demands at least one."""
    yield (
        f'{DECLARATION}<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">\n'
        f"  <Source>Seisledger</Source>\n  <Created>{iso(created_ns)}</Created>\n"
    ).encode()
    for code, members in groupby(stations, lambda pair: pair[0]):
        yield f'  <Network code="{escaped(code)}">\n'.encode()
        for _, station in members if level != "network" else ():
            yield _station(station, level)
        yield b"  </Network>\n"
    yield b"</FDSNStationXML>\n"


def _station(station: fdsn.Station, level: str) -> bytes:
    alone = fdsn.Inventory([fdsn.Network("N", [station])], source="", module=None, module_uri=None)
    alone.write(buffer := BytesIO(), format="STATIONXML", level=level)
    text = buffer.getvalue()
    return b"    " + text[text.index(b"<Station ") : text.rindex(b"</Station>")] + b"</Station>\n"
