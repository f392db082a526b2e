"""What log entries claim to have computed."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from seisledger.config.steps import AUTOMATIC
from seisledger.domain.aggregate import object_id
from seisledger.domain.configuration import Configuration
from seisledger.domain.detections import SignalDetection
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import Event, EventRecord, Solved
from seisledger.domain.qc import QcMask
from seisledger.domain.screening import Ratios
from seisledger.domain.studies import Study, StudyRecord
from seisledger.domain.templates import CorrelationTemplate, TemplateMatch
from seisledger.domain.values import Making
from seisledger.infrastructure.entry_codec import fields_of
from seisledger.infrastructure.log import EventLog
from seisledger.projections.models import DETECTIONS, MASKS
from seisledger.projections.view import View

MASK, DETECTION, LOCATION, MAGNITUDES, CONFIGURATION, RATIOS, TEMPLATE, MATCH, STUDY = KINDS = (
    "mask",
    "detection",
    "location",
    "magnitudes",
    "configuration",
    "ratios",
    "template",
    "match",
    "study",
)


class Claim(NamedTuple):
    kind: str
    entry: LogEntry
    value: Any
    """The result: a Mask, a Pick, a Finding, magnitudes, a study's outcome, and so on."""
    making: Making | None

    @property
    def object_id(self) -> str:
        return object_id(self.entry.event)

    def __str__(self) -> str:
        name = f"{self.kind} of event" if self.kind in (LOCATION, MAGNITUDES) else self.kind
        return f"{name} {self.object_id} (log entry {self.entry.position})"


def claims_in(entries: Iterable[LogEntry], log: EventLog, view: View) -> Iterator[Claim]:
    for entry in entries:
        for kind, value, making in _claimed(entry, log, view):
            yield Claim(kind, entry, value, making)


def _claimed(entry: LogEntry, log: EventLog, view: View) -> Iterator[tuple[str, Any, Making | None]]:
    event, key = entry.event, object_id(entry.event)
    match event:
        case QcMask.Raised():
            yield MASK, event.mask, event.making
        case QcMask.RaisedAgain() if mask := view.at(entry.position).get(MASKS, key):
            yield MASK, mask.mask, event.making
        case SignalDetection.Detected():
            yield DETECTION, event.pick, event.making
        case SignalDetection.Picked() | SignalDetection.Amended() if event.making:
            yield DETECTION, event.pick, event.making
        case SignalDetection.Remeasured() | SignalDetection.FoundAgain():
            # Without a making it is an imported pick's correction, unless it never was imported.
            before, after = (view.at(entry.position - back).get(DETECTIONS, key) for back in (1, 0))
            if before and after and (after.making or before.making):
                yield DETECTION, after.pick, event.making
        case Event.Formed() | Event.Revised() | Event.Rebuilt() | Event.Extended():
            yield LOCATION, event.hypothesis.finding, event.hypothesis.making
        case Event.Relocated() | Event.Offered():
            yield LOCATION, event.hypothesis.finding, event.hypothesis.making
        case Event.RevisedBeneath():
            yield LOCATION, event.finding, event.making
        case Event.Built() | Event.Saved() | Event.Preferred():
            yield from _unless_repeated(event.solved, log, entry)
        case Event.Sized():
            yield MAGNITUDES, event.magnitudes, event.making
        case Ratios.Measured() | Ratios.Remeasured():
            yield RATIOS, event.stations, event.making
        case CorrelationTemplate.Defined() | CorrelationTemplate.Redefined():
            # One that somebody asked for is an input.
            if event.making:
                yield TEMPLATE, event.template, event.making
        case TemplateMatch.Found() | TemplateMatch.Remeasured():
            yield MATCH, event.match, event.making
        case Study.Concluded() | Study.Repeated():
            yield STUDY, outcome_of(event.study), event.study.making
        case Configuration.Defined() | Configuration.Replaced() if key.startswith(AUTOMATIC):
            yield CONFIGURATION, event.options, event.making
        case _ if isinstance(making := fields_of(event).get("making"), Making):
            yield event.TOPIC, None, making


def outcome_of(study: StudyRecord) -> dict[str, Any]:
    """With lists by index, so that each number in them is compared on its own."""

    def indexed(value: Any) -> Any:
        if isinstance(value, list):
            return {str(index): indexed(member) for index, member in enumerate(value)}
        return {key: indexed(member) for key, member in value.items()} if isinstance(value, dict) else value

    return {"reason": study.summary} if study.result is None else {"result": indexed(study.result)}


def _unless_repeated(
    solved: Solved, log: EventLog, entry: LogEntry
) -> Iterator[tuple[str, Any, Making | None]]:
    """What an analyst took over unchanged is judged at the entry that made it."""
    hypothesis, alike, state = solved.hypothesis, list[EventRecord](), None
    for earlier in log.stream(entry.event.originator_id)[: entry.event.originator_version - 1]:
        state = earlier.event.evolve(state)
        known = state
        if isinstance(earlier.event, Event.Offered):
            known = EventRecord(state.id, earlier.event.hypothesis)
        if (known.finding, known.hypothesis.making) == (hypothesis.finding, hypothesis.making):
            alike.append(known)
    if not alike:
        yield LOCATION, hypothesis.finding, hypothesis.making
    sized = solved.magnitudes, solved.magnitude_making
    if any(sized) and sized not in ((each.magnitudes, each.magnitude_making) for each in alike):
        yield MAGNITUDES, *sized
