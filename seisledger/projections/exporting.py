"""What `export` asks of a format. Formats are found among the entry points of `seisledger.export`."""

from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from typing import IO, NamedTuple, Protocol

from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.reports import BulletinEvent
from seisledger.projections.filters import EventFilter
from seisledger.projections.reports import each_record, full_events
from seisledger.projections.search import EventSummary, named_events, search
from seisledger.projections.store import Store
from seisledger.projections.view import View

ZIP = "application/zip"
"""The media type of a format of several files, which `export` unpacks into a folder."""

_GROUP = "seisledger.export"


class Request(NamedTuple):
    store: Store
    view: View
    event_ids: tuple[str, ...] = ()
    wanted: EventFilter = EventFilter()
    """Where no event is named."""
    key_file: Path | None = None
    """For `signing_key`, in formats that are signed."""
    channels: tuple[str, ...] = ()
    """Patterns, for formats of stations and waveforms."""

    def found(self) -> Iterator[EventSummary]:
        """Those that were named, rejected or not; else those wanted, by origin time."""
        if self.event_ids:
            return iter(named_events(self.view, list(self.event_ids), self.wanted.bulletin))
        return search(self.view, self.wanted)

    def events(self) -> Iterator[EventRecord]:
        """Our own among them. `reports` gives third parties' too."""
        return each_record(self.view, self.found())

    def reports(self, arrivals: bool = True) -> Iterator[BulletinEvent]:
        """Ours and third parties' alike, read as they are iterated."""
        return full_events(self.view, self.found(), arrivals)


class Exporter(Protocol):
    """Made without arguments. With a `permission`, a `media_type` and a `suffix`, it is offered over HTTP."""

    is_binary: bool

    def write(self, request: Request, file: IO[bytes]) -> None:
        """Raises Refusal. `file` is a temporary one that can be read back, and is kept only on success."""


def exporter_names() -> list[str]:
    return sorted(entry_points(group=_GROUP).names)


def exporter_named(name: str) -> Exporter:
    installed = entry_points(group=_GROUP)
    if name.lower() not in installed.names:
        raise Refusal(f"there is no export format {name}; installed: {', '.join(exporter_names())}")
    exporter: Exporter = installed[name.lower()].load()()
    return exporter
