"""Reads the events and the inventory of SeisComP XML, in any version."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from seisledger.formats.epochs import Epochs
from seisledger.formats.event_xml.elements import SEISCOMP
from seisledger.formats.event_xml.reading import Parts
from seisledger.formats.gathering import Gathering
from seisledger.formats.items import Item
from seisledger.formats.seiscomp.inventory import read_inventory
from seisledger.formats.xml_input import Node, read_xml, root_of


def recognise(head: bytes) -> bool:
    return root_of(head) == "seiscomp"


def read(path: Path) -> Iterator[Item]:
    return iter(read_xml(path, "SeisComP XML", ["EventParameters", "Inventory"], partial(_read, path)))


def _read(path: Path, elements: Iterator[Any]) -> list[Item]:
    found = Gathering(path)
    epochs = Epochs(found.damage)
    for element in elements:
        if element.tag.endswith("Inventory"):
            read_inventory(Node(element), epochs, found)
        else:
            _read_events(Node(element), found)
    stations = epochs.records()
    return [*stations, *found.items(may_be_empty=bool(stations))]


def _read_events(node: Node, found: Gathering) -> None:
    parts = Parts(found, SEISCOMP)
    parts.take("pick", node.each("pick"), parts.pick)
    parts.take("amplitude", node.each("amplitude"), parts.amplitude)
    parts.take("origin", node.each("origin"), parts.origin)
    events = [(each, each.texts("originReference")) for each in node.each("event")]
    # A locator's output has origins and no events.
    for event, keys in events or [(each, [each.attribute("publicID")]) for each in node.each("origin")]:
        origins = [parts.origins[key] for key in keys if key in parts.origins]
        with found.record(event.place, "event"):
            parts.event(event, keys, [key for origin in origins for key in origin.magnitude_ids], [])
    used = {key for origin in parts.origins.values() for key in origin.fits}
    found.loose += [parts.arrival(key, {}).pick for key in parts.picks if key not in used]
