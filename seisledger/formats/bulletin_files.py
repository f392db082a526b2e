"""Reading a file as a bulletin. Its format is recognised by content."""

import logging
from collections.abc import Iterator
from pathlib import Path

from seisledger.domain.bulletins import ListedEvent
from seisledger.domain.reports import BulletinEvent, ReportedMagnitude, ReportedOrigin
from seisledger.domain.time import iso
from seisledger.formats import event_json, event_table
from seisledger.formats.gathering import plain
from seisledger.formats.items import Damage, Item, Unrecognised
from seisledger.formats.reading import formats, read_file
from seisledger.formats.text import head_of

_log = logging.getLogger(__name__)


def bulletin_items(path: Path) -> Iterator[Item]:
    """As `read_file`, but mere lists of events are read too."""
    if (events := _list_in(path)) is None:
        yield from read_file(path)
    else:
        yield from (item if isinstance(item, Damage) else _reported(item) for item in events)


def read_bulletin(path: Path) -> list[ListedEvent]:
    """For comparing. Warns of each event that it leaves out."""
    events, is_bulletin = [], (listing := _list_in(path)) is not None
    is_known = any(known.recognise(head_of(path)) for known in formats())
    for item in listing or (read_file(path) if is_known else ()):
        if isinstance(item, Damage):
            _log.warning("%s", item.message)
        elif isinstance(item, ListedEvent):
            events.append(item)
        elif isinstance(item, BulletinEvent):
            is_bulletin, origin = True, item.origin
            size = (item.magnitude.value, item.magnitude.type) if item.magnitude else (None, None)
            if item.type != "not existing" and origin.status != "rejected":
                events.append(
                    ListedEvent(
                        item.id, origin.time_ns, origin.latitude, origin.longitude, origin.depth_km, *size
                    )
                )
    if not is_bulletin:
        raise Unrecognised(
            f"{path} is not a bulletin; a table needs a header line with time, latitude and longitude"
        )
    return events


def _list_in(path: Path) -> Iterator[ListedEvent | Damage] | None:
    head = head_of(path)
    if event_json.recognise(head):
        return event_json.read(path)
    return event_table.read(path) if event_table.recognise(head) else None


def _reported(event: ListedEvent) -> BulletinEvent:
    origin = ReportedOrigin(event.time_ns, event.latitude, event.longitude, event.depth_km)
    size = (
        ()
        if event.magnitude is None
        else (ReportedMagnitude(plain(event.magnitude_type, 32), event.magnitude),)
    )
    # A row without an id is named by its line, which another file has too.
    key = None if event.id.startswith("line ") else plain(event.id, 200)
    return BulletinEvent(key or iso(event.time_ns), (origin,), size)
