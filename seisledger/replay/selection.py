"""Which entries of a log are inputs, and which of those a replay takes."""

from collections.abc import Iterator
from enum import Enum, auto
from fnmatch import fnmatchcase
from typing import NamedTuple

from seisledger.config.acquisition import ACQUISITION
from seisledger.domain.aggregate import DomainEvent
from seisledger.domain.configuration import Configuration
from seisledger.domain.detections import Pick
from seisledger.domain.entries import LogEntry
from seisledger.domain.frames import ReceivedFrame
from seisledger.domain.qc import QcMask
from seisledger.domain.runs import SequenceRun, Trigger
from seisledger.domain.stations import station_of
from seisledger.domain.studies import CAUSE
from seisledger.domain.time import ALWAYS, Span
from seisledger.domain.waveforms import WaveformSegment
from seisledger.infrastructure.log import PAGE, EventLog

# Who may log in, and what was said, issued or paused that day, are no part of how the events came about.
_HOUSEKEEPING = ("processor", "account", "receipt", "subscription", "message", "bulletin")
# With it, serving a replay would connect to stations and forward data.
_CONNECTIONS = Configuration.stream(ACQUISITION.name)
_ANALYSTS_OWN = ("draft", "comment", "interval", "mask", "bulletin")


class Role(Enum):
    DATA = auto()
    """Waveforms and picks."""
    CIRCUMSTANCE = auto()
    """Every other input: metadata, configuration, switches."""
    ACTION = auto()
    """An analyst's."""
    STUDY = auto()
    """One that somebody asked for."""
    RESULT = auto()
    NONE = auto()


class Selection(NamedTuple):
    span: Span = ALWAYS
    stations: tuple[str, ...] = ()
    """Patterns for NET.STA, or for STA in any network."""
    analysts: tuple[str, ...] = ()
    """Patterns for the names of those whose actions are done again."""

    def role_of(self, entry: LogEntry) -> Role:
        role = role_of(entry)
        if role is Role.DATA and (where := _station_and_span(entry.event)) and not self._takes(*where):
            return Role.NONE
        if role is Role.ACTION and not any(fnmatchcase(name_of(entry), name) for name in self.analysts):
            return Role.NONE
        return role

    def _takes(self, station: str, span: Span) -> bool:
        if span.start_ns >= self.span.end_ns or span.end_ns <= self.span.start_ns:
            return False
        return not self.stations or any(_is_named(station, pattern.upper()) for pattern in self.stations)


def _is_named(station: str, pattern: str) -> bool:
    """A missing network, on either side, matches any."""
    if "." in station and "." in pattern:
        return fnmatchcase(station, pattern)
    return fnmatchcase(station.rpartition(".")[2], pattern.rpartition(".")[2])


def kind_of(event: DomainEvent) -> str:
    return event.TOPIC.partition(".")[0]


def name_of(entry: LogEntry) -> str:
    return entry.author.actor.removeprefix("user:")


def is_by_service(entry: LogEntry) -> bool:
    """Such as acquisition."""
    return entry.author.actor.startswith("service:")


def entries_of(log: EventLog, until: int) -> Iterator[LogEntry]:
    for after in range(0, until, PAGE):
        yield from log.read(after, min(PAGE, until - after))


def role_of(entry: LogEntry) -> Role:
    """By who wrote it, so that a new kind of entry needs no word here."""
    event, author = entry.event, entry.author
    if isinstance(event, WaveformSegment.Archived):
        return Role.DATA
    if kind_of(event) in _HOUSEKEEPING or event.originator_id == _CONNECTIONS:
        return Role.NONE
    # The clock that set off a timer is an input, as is a controller's request.
    if isinstance(event, SequenceRun.Requested) and event.run.trigger in (Trigger.TIMER, Trigger.REQUEST):
        return Role.CIRCUMSTANCE
    if author.actor.startswith("processor:"):
        return Role.RESULT
    if author.cause.startswith(CAUSE):
        return Role.STUDY if kind_of(event) == "study" else Role.RESULT
    # A mask drawn in advance, as for a calibration, is not a judgement on the data.
    if isinstance(event, QcMask.Drawn) and event.mask.end_ns > entry.recorded_ns:
        return Role.CIRCUMSTANCE
    is_judgement = author.stage or kind_of(event) in _ANALYSTS_OWN or isinstance(event, SequenceRun.Requested)
    if is_judgement and not is_by_service(entry):
        return Role.ACTION
    return Role.DATA if _station_and_span(event) else Role.CIRCUMSTANCE


def _station_and_span(event: DomainEvent) -> tuple[str, Span] | None:
    if isinstance(event, WaveformSegment.Archived):
        return station_of(event.segment.channel), Span(event.segment.start_ns, event.segment.end_ns)
    if isinstance(event, ReceivedFrame.Received):
        frame = event.frame
        station = (
            frame.station if "." in frame.station or not frame.network else f"{frame.network}.{frame.station}"
        )
        return station, Span(frame.start_ns, frame.start_ns + 1)
    pick = getattr(event, "pick", None)
    return (pick.station, Span(pick.time_ns, pick.time_ns + 1)) if isinstance(pick, Pick) else None
