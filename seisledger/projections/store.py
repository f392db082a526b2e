"""A store: one log, its archive and its read models."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from seisledger.domain.comments import Comment
from seisledger.domain.drafts import Draft
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import parse_iso
from seisledger.infrastructure.aggregates import AGGREGATES
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.log import EventLog
from seisledger.projections.migrations import migrate
from seisledger.projections.projector import Projector
from seisledger.projections.subjects.review import COMMENTS
from seisledger.projections.view import View


class Store:
    def __init__(
        self, database: Database, archive: Path | Archive, clock: Callable[[], int] = time.time_ns
    ) -> None:
        migrate(database)
        self.database = database
        self.clock = clock
        self.archive = archive if isinstance(archive, Archive) else Archive(archive)
        self.log = EventLog(database.recorder, clock)
        self.projector = Projector(database, self.log)

    def view(self, as_of: str | None = None) -> View:
        """The present, or the past: `as_of` is a log position or the ISO 8601 time of recording."""
        present = self.projector.catch_up()
        if as_of is None:
            return present
        if re.fullmatch(r"[0-9]{1,30}", as_of.strip()):
            if int(as_of) > present.position:
                raise Refusal(
                    f"the log ends at position {present.position}, before {as_of}; "
                    "for a time, write it like 2026-01-31T12:00:00Z"
                )
            return present.at(int(as_of))
        try:
            time_ns = parse_iso(as_of)
        except ValueError:
            raise Refusal(
                f"{as_of!r} is neither a log position nor a time like 2026-01-31T12:00:00Z"
            ) from None
        # Times are shown to the microsecond, and an entry's own shown time must include that entry.
        return present.at(self.log.position_at(time_ns + 499))

    def history(self, object_id: str, view: View) -> list[LogEntry]:
        """The entries of the object with that id, whatever its kind, or with that `kind:id`.

        An event's history includes its comments, and the steps of each draft that was saved to it.
        """
        streams = [object_id, *(aggregate.stream(object_id) for aggregate in AGGREGATES)]
        entries = [entry for stream in streams for entry in self.log.stream(stream)]
        known = [entry for entry in entries if entry.position <= view.position]
        if not known:
            raise NotFound(f"nothing has the id {object_id!r} at log position {view.position}")
        events = [entry.event for entry in known if entry.event.TOPIC.startswith("event.")]
        related = {Draft.stream(key) for event in events if (key := getattr(event, "draft_id", None))}
        if events:
            comments = view.each(COMMENTS, COMMENTS.c.event_id == events[0].originator_id.partition(":")[2])
            related.update(Comment.stream(comment.id) for comment in comments)
        known += (e for stream in related for e in self.log.stream(stream) if e.position <= view.position)
        return sorted(known, key=lambda entry: entry.position)
