"""Reads QuakeML 1.2."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from seisledger.formats.event_xml.elements import QUAKEML
from seisledger.formats.event_xml.reading import Parts
from seisledger.formats.gathering import Gathering
from seisledger.formats.items import Item
from seisledger.formats.xml_input import Node, read_xml, root_of


def recognise(head: bytes) -> bool:
    return root_of(head) == "quakeml"


def read(path: Path) -> Iterator[Item]:
    return read_xml(path, "QuakeML", ["event"], partial(_read, path)).items()


def _read(path: Path, elements: Iterator[Any]) -> Gathering:
    found = Gathering(path)
    for node in map(Node, elements):
        parts = Parts(found, QUAKEML)
        parts.take("pick", node.each("pick"), parts.pick)
        parts.take("amplitude", node.each("amplitude"), parts.amplitude)
        parts.take("origin", node.each("origin"), parts.origin)
        parts.take("station magnitude", node.each("stationMagnitude"), parts.station_magnitude)
        parts.take("magnitude", node.each("magnitude"), parts.magnitude)
        origins = [*parts.origins, *(each.attribute("publicID") for each in node.each("origin"))]
        with found.record(node.place, "event"):
            parts.event(node, origins, list(parts.magnitudes), list(parts.picks))
    return found
