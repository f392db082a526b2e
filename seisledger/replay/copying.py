"""Appending another log's entries, as their authors wrote them."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from msgspec.structs import replace

from seisledger.domain.aggregate import DomainEvent, FirstEvent, object_id
from seisledger.domain.configuration import Configuration
from seisledger.domain.entries import LogEntry
from seisledger.domain.errors import Conflict
from seisledger.domain.runs import SequenceRun
from seisledger.infrastructure.archive import Archive
from seisledger.projections.catalogue import MODELS
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.replay.script import objects_of
from seisledger.replay.selection import kind_of
from seisledger.replay.what_if import WhatIf

_MODEL_OF_KIND = {model.kind: model for model in MODELS}
_WRITERS = 8


def copy_entries(
    entries: Sequence[LogEntry], archive: Archive, target: Store, what_if: WhatIf
) -> list[LogEntry]:
    """They have one author. Returns those that were left out, because their object is not in the target."""
    objects = {sha256 for entry in entries for sha256 in objects_of(entry)}
    with ThreadPoolExecutor(_WRITERS) as writers:
        list(writers.map(lambda sha256: target.archive.put(archive.get(sha256)), objects))
    while True:
        view = target.view()
        versions, events, left_out = _versions(view, entries), [], []
        for entry in entries:
            version = versions.get(entry.event.originator_id, 0)
            event = _adapted(entry.event, view, what_if)
            if isinstance(event, FirstEvent) == (version == 0):
                versions[event.originator_id] = version + 1
                events.append(_remade(type(event), event, originator_version=version + 1))
            elif version == 0:
                left_out.append(entry)
        try:
            target.log.append(events, entries[0].author)
        except Conflict:
            # Only a processor that got in between is a reason to try again.
            if target.log.head() == view.position:
                raise
        else:
            return left_out


def _versions(view: View, entries: Sequence[LogEntry]) -> dict[str, int]:
    ids = defaultdict(set)
    for entry in entries:
        ids[kind_of(entry.event)].add(object_id(entry.event))
    return {
        f"{kind}:{key}": stored.version
        for kind, keys in ids.items()
        for key, stored in view.stored(_MODEL_OF_KIND[kind], keys).items()
    }


def _adapted(event: DomainEvent, view: View, what_if: WhatIf) -> DomainEvent:
    if isinstance(event, SequenceRun.Requested):
        return _remade(type(event), event, run=replace(event.run, position=view.position))
    if (
        isinstance(event, Configuration.Defined | Configuration.Replaced)
        and object_id(event) in what_if.names
    ):
        options = what_if.in_place_of(object_id(event), event.options)
        reason = f"{event.reason}; what if: {what_if}"
        return _remade(Configuration.Replaced, event, options=options, reason=reason)
    return event


def _remade(kind: type[DomainEvent], event: DomainEvent, **changes: Any) -> DomainEvent:
    return kind(**{field.name: getattr(event, field.name) for field in dataclasses.fields(kind)} | changes)
