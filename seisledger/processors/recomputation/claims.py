"""What log entries claim to have computed."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from seisledger.config.steps import AUTOMATIC
from seisledger.domain.aggregate import object_id
from seisledger.domain.configuration import Configuration
from seisledger.domain.detections import SignalDetection
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import Event
from seisledger.domain.qc import QcMask
from seisledger.domain.values import Making
from seisledger.infrastructure.entry_codec import fields_of
from seisledger.projections.models import DETECTIONS, MASKS
from seisledger.projections.view import View

MASK, DETECTION, LOCATION, MAGNITUDES, CONFIGURATION = KINDS = (
    "mask",
    "detection",
    "location",
    "magnitudes",
    "configuration",
)


class Claim(NamedTuple):
    kind: str
    entry: LogEntry
    value: Any
    """A Mask, a Pick, a Finding, magnitudes or a configuration's options."""
    making: Making | None

    @property
    def object_id(self) -> str:
        return object_id(self.entry.event)

    def __str__(self) -> str:
        name = f"{self.kind} of event" if self.kind in (LOCATION, MAGNITUDES) else self.kind
        return f"{name} {self.object_id} (log entry {self.entry.position})"


def claims_in(entries: Iterable[LogEntry], view: View) -> Iterator[Claim]:
    for entry in entries:
        for kind, value, making in _claimed(entry, view):
            yield Claim(kind, entry, value, making)


def _claimed(entry: LogEntry, view: View) -> Iterator[tuple[str, Any, Making | None]]:
    event, key = entry.event, object_id(entry.event)
    match event:
        case QcMask.Raised():
            yield MASK, event.mask, event.making
        case QcMask.RaisedAgain() if mask := view.at(entry.position).get(MASKS, key):
            yield MASK, mask.mask, event.making
        case SignalDetection.Detected():
            yield DETECTION, event.pick, event.making
        case SignalDetection.Remeasured() | SignalDetection.FoundAgain():
            # Without a making it is an imported pick's correction, unless it never was imported.
            before, after = (view.at(entry.position - back).get(DETECTIONS, key) for back in (1, 0))
            if before and after and (after.making or before.making):
                yield DETECTION, after.pick, event.making
        case Event.Formed() | Event.Revised():
            yield LOCATION, event.hypothesis.finding, event.hypothesis.making
        case Event.Sized():
            yield MAGNITUDES, event.magnitudes, event.making
        case Configuration.Defined() | Configuration.Replaced() if key.startswith(AUTOMATIC):
            yield CONFIGURATION, event.options, event.making
        case _ if isinstance(making := fields_of(event).get("making"), Making):
            yield event.TOPIC, None, making
