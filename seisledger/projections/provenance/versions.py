"""The versions of things that results can rest on, each with the entry that made it."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

from seisledger.domain.detections import DetectionRecord
from seisledger.domain.entries import LogEntry
from seisledger.domain.events import Event, EventRecord
from seisledger.domain.qc import MaskRecord
from seisledger.domain.stations import ChannelEpoch, SiteEpoch, Station, station_of
from seisledger.domain.studies import StudyRecord
from seisledger.domain.templates import MatchRecord, TemplateRecord
from seisledger.domain.time import EARLIEST, iso
from seisledger.domain.values import Making
from seisledger.infrastructure.log import EventLog

MAGNITUDES, LOCATION, DETECTION, MASK, MATCH = RESULTS = (
    "magnitudes",
    "location",
    "detection",
    "mask",
    "match",
)
SEGMENT, SOURCE, EPOCH, PARAMETERS, CONFIGURATION = (
    "segment",
    "source",
    "epoch",
    "parameters",
    "configuration",
)
STUDY, TEMPLATE = "study", "template"
KINDS = (*RESULTS, STUDY, TEMPLATE, SEGMENT, EPOCH, SOURCE, CONFIGURATION, PARAMETERS)
"""No other kind is ever followed, which keeps drafts and accounts out of provenance."""


class Version(NamedTuple):
    kind: str
    object_id: str
    entry: LogEntry
    value: Any
    """Magnitudes, an EventHypothesis, a Pick, a Mask, an epoch, or the object's record."""
    making: Making | None = None
    """None where nothing was computed."""

    @property
    def id(self) -> str:
        return f"{self.kind}:{self.object_id}@{self.entry.position}"


class _Held(NamedTuple):
    position: int
    version: Version | None
    rejection: str | None


class Versions:
    """Those up to one log position."""

    def __init__(self, log: EventLog, position: int) -> None:
        self._timeline = lru_cache(20_000)(partial(_timeline, log, position))
        self.epochs = lru_cache(2000)(partial(_epochs, log, position))

    def all(self, kind: str, object_id: str) -> list[Version]:
        held = (each.version for each in self._timeline(kind, object_id))
        return list({version.id: version for version in held if version}.values())

    def at(self, kind: str, object_id: str, position: int) -> Version | None:
        timeline = self._timeline(kind, object_id)
        count = bisect_right(timeline, position, key=lambda held: held.position)
        return timeline[count - 1].version if count else None

    def epoch(self, station: str, epoch: SiteEpoch | ChannelEpoch, position: int) -> Version | None:
        known = (v for v in reversed(self.epochs(station)) if v.entry.position <= position)
        return next((version for version in known if version.value == epoch), None)

    def epochs_named(self, name: str) -> list[Version]:
        """Of a station with all its channels, of a channel, or one epoch by its id."""
        code = name.partition("/")[0].upper()
        epochs = self.epochs(station_of(code) if code.count(".") == 3 else code)
        if "/" in name:
            return [epoch for epoch in epochs if epoch.object_id == name]
        return [e for e in epochs if code.count(".") != 3 or e.object_id.partition("/")[0] == code]

    def last_held(self, version: Version) -> int:
        """The last entry of its object after which it still held."""
        timeline = self._timeline(version.kind, version.object_id)
        return max(held.position for held in timeline if held.version and held.version.id == version.id)

    def status(self, version: Version) -> str:
        """current, replaced or withdrawn"""
        if version.kind == EPOCH:
            station = version.entry.event.originator_id.partition(":")[2]
            last = [v for v in self.epochs(station) if v.object_id == version.object_id][-1]
            return "current" if last.id == version.id else "replaced"
        held = self._timeline(version.kind, version.object_id)[-1]
        if held.version is None or held.version.id != version.id:
            return "replaced"
        return "withdrawn" if held.rejection else "current"


def _timeline(log: EventLog, position: int, kind: str, object_id: str) -> list[_Held]:
    stream = f"{'event' if kind in (LOCATION, MAGNITUDES) else kind}:{object_id}"
    timeline, made, state = list[_Held](), list[Version](), None
    for entry in log.stream(stream):
        if entry.position > position:
            break
        state = entry.event.evolve(state)
        if kind == LOCATION and isinstance(entry.event, Event.Offered):
            offered = entry.event.hypothesis
            made.append(Version(kind, object_id, entry, offered, offered.making))
            timeline.append(_Held(entry.position, made[-1], None))
        value, making = _part(kind, state)
        # An analyst can go back to an earlier hypothesis, or take its magnitudes over.
        known = made if kind in (LOCATION, MAGNITUDES) else made[-1:]
        version = next((v for v in known if (v.value, v.making) == (value, making)), None)
        if version is None and value is not None:
            made.append(version := Version(kind, object_id, entry, value, making))
        timeline.append(_Held(entry.position, version, getattr(state, "rejection", None)))
    return timeline


def _part(kind: str, state: Any) -> tuple[Any, Making | None]:
    match state:
        case EventRecord() if kind == LOCATION:
            return state.hypothesis, state.hypothesis.making
        case EventRecord():
            return state.magnitudes if state.magnitude_making else None, state.magnitude_making
        case DetectionRecord():
            return state.pick, state.making
        case MaskRecord():
            return state.mask, state.making
        case MatchRecord():
            return state.match, state.making
        case TemplateRecord():
            return state.template, state.making
        case StudyRecord():
            return state, state.making
    return state, None


def _epochs(log: EventLog, position: int, station: str) -> list[Version]:
    """Oldest first, corrected ones too."""

    def described() -> Iterator[Version]:
        for entry in log.stream(Station.stream(station)):
            if entry.position <= position and isinstance(entry.event, Station.EpochsDescribed):
                for site in entry.event.sites:
                    yield Version(EPOCH, _epoch_id(station, site), entry, site)
                for epoch in entry.event.channels:
                    suffix = "" if epoch.position else "/response"
                    yield Version(EPOCH, _epoch_id(epoch.channel, epoch) + suffix, entry, epoch)

    return list(described())


def _epoch_id(name: str, epoch: SiteEpoch | ChannelEpoch) -> str:
    return name if epoch.start_ns <= EARLIEST else f"{name}/{iso(epoch.start_ns).replace('.000000', '')}"
