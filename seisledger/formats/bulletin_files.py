"""Reading the events of a bulletin file, for comparing. Its format is recognised by content."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from seisledger.domain.bulletins import ListedEvent
from seisledger.formats import event_json, event_table
from seisledger.formats.items import Damage, Unrecognised
from seisledger.formats.text import head_of

_log = logging.getLogger(__name__)


class BulletinFormat(Protocol):
    def recognise(self, head: bytes) -> bool: ...

    def read(self, path: Path) -> Iterator[ListedEvent | Damage]: ...


# The first to recognise a file reads it, so tables come last.
BULLETIN_FORMATS: tuple[BulletinFormat, ...] = (event_json, event_table)


def read_bulletin(path: Path) -> list[ListedEvent]:
    """Warns of each event that it leaves out."""
    head = head_of(path)
    reader = next((known for known in BULLETIN_FORMATS if known.recognise(head)), None)
    if reader is None:
        raise Unrecognised(
            f"{path} is not a bulletin; a table needs a header line with time, latitude and longitude"
        )
    events = []
    for item in reader.read(path):
        if isinstance(item, Damage):
            _log.warning("%s", item.message)
        else:
            events.append(item)
    return events
