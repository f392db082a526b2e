"""Log entries as people read them."""

from typing import Any

import msgspec

from seisledger.domain.aggregate import DomainEvent
from seisledger.domain.comments import CommentRecord
from seisledger.domain.detections import Pick
from seisledger.domain.events import EventHypothesis, Solved
from seisledger.domain.issues import Contents
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.messages import MessageRecord
from seisledger.domain.qc import Mask
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.runs import RunRecord, StepOutcome
from seisledger.domain.screening import StationRatio
from seisledger.domain.stations import ChannelEpoch, SiteEpoch
from seisledger.domain.studies import StudyRecord
from seisledger.domain.templates import Match, Template
from seisledger.domain.time import iso
from seisledger.domain.waveforms import SegmentRecord, SourceRecord
from seisledger.infrastructure.entry_codec import fields_of

_SHOWN_ELSEWHERE = ("analyst", "stage", "draft_id", "public_key", "signature")


def data_of(event: DomainEvent) -> Any:
    """The entry's own fields, as stored."""
    return msgspec.json.decode(msgspec.json.encode(fields_of(event)))


def summary_of(event: DomainEvent) -> str:
    shown = (value for name, value in fields_of(event).items() if name not in _SHOWN_ELSEWHERE)
    return "; ".join(text for value in shown if (text := describe(value)))


def describe(value: Any) -> str | None:
    match value:
        case str():
            return value
        case EventHypothesis(number=number, finding=finding):
            if finding.location is None:
                return f"hypothesis {number}, not located: {finding.unlocated_reason}"
            origin = finding.location.origin
            place = f"{origin.latitude:.3f}, {origin.longitude:.3f}, {origin.depth_km:.1f} km"
            count = len(finding.associations)
            return f"hypothesis {number}: {iso(origin.time_ns)} at {place}, {count} detections"
        case Solved():
            return "; ".join(filter(None, map(describe, (value.hypothesis, value.magnitudes))))
        case Contents():
            return f"revision {value.revision}, {len(value.lines)} events from {iso(value.start_ns)}"
        case BulletinEvent():
            return f"event {value.id} at {iso(value.origin.time_ns)}, {len(value.arrivals)} arrivals"
        case (StationRatio(), *_):
            return f"P/S at {len(value)} stations"
        case CommentRecord():
            return f"on hypothesis {value.hypothesis}: {value.text}"
        case MessageRecord():
            return f"{value.severity}: {value.text}"
        case Template():
            return f"template {value.name}, of the signal at {iso(value.master.time_ns)}"
        case Match():
            strength = f"correlation {value.correlation:.2f} where {value.threshold:.2f} was needed"
            return f"like {value.template_id} at {iso(value.time_ns)}, {strength}"
        case StudyRecord():
            return f"{value.method}: {value.summary}"
        case RunRecord():
            return f"sequence {value.sequence} on {value.trigger}: {value.reason}"
        case (StepOutcome(), *_):
            return ", ".join(f"{o.step}: {o.entries} entries, {o.failures} failures" for o in value)
        case Pick():
            return f"{value.phase or 'onset'} on {value.channel or value.station} at {iso(value.time_ns)}"
        case Mask():
            return f"{value.kind} on {value.channel}, {iso(value.start_ns)} to {iso(value.end_ns)}"
        case SegmentRecord():
            return f"{value.channel}, {iso(value.start_ns)} to {iso(value.end_ns)}, sha256 {value.sha256}"
        case SourceRecord():
            return f"{value.name}, sha256 {value.sha256}"
        case (Magnitude(), *_):
            return ", ".join(f"{magnitude.type} {magnitude.value:.2f}" for magnitude in value)
        case (SiteEpoch(), *_):
            return f"site epochs: {len(value)}"
        case (ChannelEpoch(), *_):
            return f"channel epochs: {len(value)}"
    return None
