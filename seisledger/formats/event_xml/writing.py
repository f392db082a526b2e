"""Whole documents, an event at a time."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from seisledger.domain.reports import BulletinEvent
from seisledger.formats.event_xml.elements import QUAKEML, SEISCOMP, Elements
from seisledger.formats.event_xml.mechanisms import mechanism_elements, mechanism_id
from seisledger.formats.event_xml.words import event_type, resource_id
from seisledger.formats.markup import DECLARATION, leaf, node

SEISCOMP_ROOT = '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12">'
_QUAKEML_ROOT = (
    '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">'
)


def quakeml_parts(
    events: Iterable[BulletinEvent], *, all_origins: bool = True, all_magnitudes: bool = True
) -> Iterator[bytes]:
    """QuakeML 1.2. Without `all_`, only the preferred one is written."""
    yield f'{DECLARATION}{_QUAKEML_ROOT}\n<eventParameters publicID="{resource_id("bulletin")}">\n'.encode()
    for whole in events:
        event = replace(
            whole,
            origins=whole.origins[: None if all_origins else 1],
            magnitudes=whole.magnitudes[: None if all_magnitudes else 1],
            # A mechanism refers to an origin and a magnitude of its own.
            mechanisms=whole.mechanisms if all_origins and all_magnitudes else (),
        )
        own, numbers = Elements(event, QUAKEML), range(1, len(event.magnitudes) + 1)
        children = [
            own.about(_type(event)),
            *(leaf("preferredFocalMechanismID", mechanism_id(each)) for each in event.mechanisms[:1]),
            *map(own.origin, own.origins),
            *map(own.magnitude, numbers),
            *(element for number in numbers for element in own.station_magnitudes(number)),
            *(element for each in event.mechanisms for element in mechanism_elements(each)),
            *own.picks(),
            *own.amplitudes(),
        ]
        yield (node("event", "\n  ".join(["", *children]), "\n", publicID=own.id) + "\n").encode()
    yield b"</eventParameters>\n</q:quakeml>\n"


def seiscomp_parts(events: Iterable[BulletinEvent]) -> Iterator[bytes]:
    """SeisComP XML 0.12. A magnitude lies within its origin, or else within the preferred one."""
    yield f"{DECLARATION}{SEISCOMP_ROOT}\n<EventParameters>\n".encode()
    for whole in events:
        own = Elements(whole, SEISCOMP)
        event = whole if own.origins else replace(whole, magnitudes=())
        own = own if event is whole else Elements(event, SEISCOMP)
        homes = [own.origin_of(each) or next(iter(own.origins)) for each in event.magnitudes]
        children = [*own.picks(), *own.amplitudes()]
        for key in own.origins:
            numbers = [number for number, home in enumerate(homes, 1) if home == key]
            readings = (element for number in numbers for element in own.station_magnitudes(number))
            children.append(own.origin(key, *readings, *map(own.magnitude, numbers)))
        kind = _type(event)
        about = own.about("other" if kind == "other event" else kind)
        references = (leaf("originReference", key) for key in own.origins)
        yield "\n".join([*children, node("event", about, *references, publicID=own.id), ""]).encode()
    yield b"</EventParameters>\n</seiscomp>\n"


def _type(event: BulletinEvent) -> str | None:
    return "not existing" if event.origin.status == "rejected" else event_type(event.type)
