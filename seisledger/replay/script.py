"""What a replay will take from a log, found before anything is written."""

import fnmatch
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from seisledger.domain.aggregate import object_id
from seisledger.domain.configuration import Configuration, Options
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.time import ALWAYS
from seisledger.projections.store import Store
from seisledger.projections.transfer.entries import KEEPING_TOPICS, require_whole
from seisledger.replay.selection import Role, Selection, entries_of, kind_of, name_of, role_of

Commit = tuple[Role, list[LogEntry]]


@dataclass
class Script:
    source: Store
    selection: Selection
    until: int
    first: LogEntry | None = None
    last: LogEntry | None = None
    """The first and last selected data or action, between which a paced replay keeps time."""
    configured_until: int | None = None
    """For a chosen span, the position after which configuration is no longer that of its time."""
    configurations: dict[str, Options] = field(default_factory=dict)
    """As they stand in the end."""

    def commits(self) -> Iterator[Commit]:
        """The entries that were recorded together, as far as they have one role."""
        roles = ((self._role_of(entry), entry) for entry in entries_of(self.source.log, self.until))
        taken = ((role, entry) for role, entry in roles if role is not Role.NONE)
        for (role, *_), group in groupby(taken, lambda pair: (pair[0], pair[1].recorded_ns, pair[1].author)):
            yield role, [entry for _, entry in group]

    def _role_of(self, entry: LogEntry) -> Role:
        role = self.selection.role_of(entry)
        is_later = self.configured_until is not None and entry.position > self.configured_until
        return Role.NONE if is_later and kind_of(entry.event) in ("configuration", "switch") else role


def script_of(source: Store, selection: Selection, until: int) -> Script:
    if selection.span.start_ns >= selection.span.end_ns:
        raise Refusal("the span must end after it starts")
    require_whole(source)
    script, processed, analysts = Script(source, selection, until), None, set[str]()
    configured: list[tuple[int, str, Options]] = []
    for entry in entries_of(source.log, until):
        role, event = selection.role_of(entry), entry.event
        if role_of(entry) is Role.ACTION:
            analysts.add(name_of(entry))
        if role is Role.DATA or (role is Role.ACTION and script.first):
            script.first, script.last, processed = script.first or entry, entry, None
        elif role is Role.RESULT and processed is None:
            processed = entry.position
        elif role is Role.CIRCUMSTANCE and isinstance(event, Configuration.Defined | Configuration.Replaced):
            configured.append((entry.position, object_id(event), event.options))
        if role in (Role.DATA, Role.CIRCUMSTANCE):
            for sha256 in objects_of(entry):
                if not source.archive.has(sha256):
                    raise Refusal(f"archive object {sha256}, of log entry {entry.position}, is missing")
    if script.first is None:
        narrowed = selection.span != ALWAYS or selection.stations
        raise Refusal(
            "the log holds no waveforms or picks" + (" of that span and those stations" if narrowed else "")
        )
    for name in selection.analysts:
        if name != "*" and not fnmatch.filter(analysts, name):
            raise Refusal(
                f"the log holds no action by {name}, only by {', '.join(sorted(analysts)) or 'processors'}"
            )
    if selection.span != ALWAYS:
        script.configured_until = processed
    last = script.configured_until or until
    script.configurations = {name: options for position, name, options in configured if position <= last}
    return script


def objects_of(entry: LogEntry) -> list[str]:
    """The archive objects that an entry rests on."""
    if not entry.event.TOPIC.endswith(KEEPING_TOPICS):
        return []
    return [sha256 for value in vars(entry.event).values() if (sha256 := getattr(value, "sha256", None))]
