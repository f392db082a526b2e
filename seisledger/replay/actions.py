"""Doing analysts' actions again: each is a command, so its locations and magnitudes are computed afresh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from seisledger.commands.publishing import publish
from seisledger.commands.review import drafts, events
from seisledger.commands.review.saving import Stale
from seisledger.commands.work import Result, UnitOfWork, execute
from seisledger.domain.aggregate import object_id
from seisledger.domain.comments import Comment
from seisledger.domain.drafts import Draft
from seisledger.domain.edits import Include, Refresh
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.events import Event
from seisledger.domain.issues import Issue
from seisledger.domain.studies import Study
from seisledger.processors.review.drafting import edit_draft, open_draft, save_draft
from seisledger.processors.studies import conduct, method_named, request_of
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.replay.copying import copy_entries
from seisledger.replay.counterparts import Counterparts
from seisledger.replay.selection import kind_of
from seisledger.replay.what_if import WhatIf

_COMMANDED = (
    *("draft.", "comment.", "parameters.", "event.completed", "event.reopened", "event.preferred"),
    *("event.built", "event.saved", "event.rejected", "bulletin.", "study."),
    *("detection.picked", "detection.amended", "detection.rejected", "detection.associated"),
)
"""Entries whose topics begin so come from the commands below. Others, such as masks, are copied."""


@dataclass
class _OpenDraft:
    id: str
    done: list[bool] = field(default_factory=list)
    undone: list[bool] = field(default_factory=list)
    """Whether each edit succeeded here, so that undoing one that did not leaves the others alone."""


class Actions:
    def __init__(self, source: Store, target: Store) -> None:
        self._source, self._target = source, target
        self._drafts: dict[str, _OpenDraft] = {}

    @cached_property
    def _recorded(self) -> View:
        return self._source.view()

    def repeat(self, commit: Sequence[LogEntry]) -> Iterator[str]:
        """Yields why, for each action that cannot be done here."""
        for is_commanded, group in groupby(commit, lambda entry: entry.event.TOPIC.startswith(_COMMANDED)):
            if not is_commanded:
                for entry in copy_entries(list(group), self._source.archive, self._target, WhatIf()):
                    yield _left_out(entry, f"there is no {entry.event.originator_id.replace(':', ' ', 1)}")
                continue
            for entry in group:
                try:
                    self._repeat(
                        entry, Counterparts(self._recorded.at(entry.position - 1), self._target.view())
                    )
                except Refusal as refusal:
                    yield _left_out(entry, str(refusal))

    def _repeat(self, entry: LogEntry, here: Counterparts) -> None:
        """What a saved draft wrote to events and detections follows from saving it again."""
        event, key = entry.event, object_id(entry.event)
        if isinstance(event, Draft.Opened):
            edit = here.edit(event.edit) if event.edit else None
            event_id, number = (edit.event_id, edit.hypothesis) if isinstance(edit, Include) else (None, None)
            draft_id = self._do(entry, lambda work: open_draft(work, event_id, event.stage, number, key))
            self._drafts[key] = _OpenDraft(draft_id)
        elif kind_of(event) == "draft":
            if key not in self._drafts:
                raise Refusal("its draft could not be opened")
            self._continue_draft(entry, self._drafts[key], here)
        elif isinstance(event, Event.Completed):
            self._do(entry, lambda work: events.complete_event(work, here.event(key), event.stage))
        elif isinstance(event, Event.Reopened):
            self._do(
                entry,
                lambda work: events.reopen_event(work, here.event(key), event.stage, event.reason, None),
            )
        elif isinstance(event, Event.Preferred):
            preferred = here.hypothesis(key, event.solved.hypothesis.number)
            self._do(
                entry,
                lambda work: events.prefer_hypothesis(work, here.event(key), preferred, event.stage, None),
            )
        elif isinstance(event, Issue.Issued | Issue.Revised):
            self._do(
                entry, lambda work: publish(work, event.contents.bulletin, event.contents.span, event.reason)
            )
        elif isinstance(event, Study.Concluded | Study.Repeated):
            method = method_named(event.study.method)
            request = request_of(method, here.request(event.study.request))
            self._do(entry, lambda work: conduct(work, method, request, event.study.overrides))
        elif isinstance(event, Comment.Written):
            said = event.comment
            about = here.event(said.event_id), here.hypothesis(said.event_id, said.hypothesis)
            self._do(entry, lambda work: events.write_comment(work, *about, said.text, bool(said.recipient)))

    def _continue_draft(self, entry: LogEntry, draft: _OpenDraft, here: Counterparts) -> None:
        event = entry.event
        if isinstance(event, Draft.Edited):
            draft.done.append(False)
            draft.undone.clear()
            self._do(entry, lambda work: edit_draft(work, draft.id, here.edit(event.edit)))
            draft.done[-1] = True
        elif isinstance(event, Draft.Undone) and draft.done:
            draft.undone.append(draft.done.pop())
            if draft.undone[-1]:
                self._do(entry, lambda work: drafts.undo(work, draft.id))
        elif isinstance(event, Draft.Redone) and draft.undone:
            draft.done.append(draft.undone.pop())
            if draft.done[-1]:
                self._do(entry, lambda work: drafts.redo(work, draft.id))
        elif isinstance(event, Draft.Saved):
            try:
                self._save(entry, draft.id, event.note)
            except Refusal:
                self._do(entry, lambda work: drafts.revoke(work, draft.id))
                raise
        elif isinstance(event, Draft.Discarded):
            self._do(entry, lambda work: drafts.revoke(work, draft.id))

    def _save(self, entry: LogEntry, draft_id: str, note: str | None) -> None:
        try:
            self._do(entry, lambda work: save_draft(work, draft_id, note))
        except Stale:
            self._do(entry, lambda work: edit_draft(work, draft_id, Refresh()))
            self._do(entry, lambda work: save_draft(work, draft_id, note))

    def _do(self, entry: LogEntry, command: Callable[[UnitOfWork], Result]) -> Result:
        return execute(self._target, entry.author, command)


def _left_out(entry: LogEntry, cause: str) -> str:
    return f"log entry {entry.position} ({entry.event.TOPIC} by {entry.author.actor}) was left out: {cause}"
