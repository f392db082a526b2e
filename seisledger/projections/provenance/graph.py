"""From a result down to the raw data."""

from collections import deque
from typing import NamedTuple

from seisledger.domain.errors import NotFound, Refusal
from seisledger.infrastructure.log import EventLog
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.arrivals import Arrivals, Arrived
from seisledger.projections.provenance.links import Link, Links
from seisledger.projections.provenance.versions import Version, Versions
from seisledger.projections.view import View

MAX_NODES = 500_000


class Node(NamedTuple):
    version: Version
    status: str
    links: list[Link]
    """Empty for raw data, and at the edge of a graph that was cut short."""
    arrived: Arrived | None


class Provenance(NamedTuple):
    position: int
    roots: list[Version]
    nodes: dict[str, Node]
    """By their versions' ids, nearest the roots first."""
    is_whole: bool


def provenance_of(
    log: EventLog,
    view: View,
    object_id: str,
    hypothesis: int | None = None,
    *,
    depth: int | None = None,
    limit: int = MAX_NODES,
    with_arrivals: bool = True,
) -> Provenance:
    """Of an event, that of its magnitudes and its location."""
    links, arrivals = Links(log, view), Arrivals(log, view)
    roots = _roots(links.versions, view.position, object_id, hypothesis)
    waiting, seen = deque((root, 0) for root in roots), {root.id for root in roots}
    nodes, is_whole = {}, True
    while waiting:
        version, level = waiting.popleft()
        own = links.of(version)
        arrived = arrivals.of(version, own) if with_arrivals else None
        new = [link.version for link in own if link.version.id not in seen]
        if new and (level == depth or len(seen) + len(new) > limit):
            own, new, is_whole = [], [], False
        seen.update(each.id for each in new)
        waiting += ((each, level + 1) for each in new)
        nodes[version.id] = Node(version, links.versions.status(version), own, arrived)
    return Provenance(view.position, roots, nodes, is_whole)


def _roots(versions: Versions, position: int, object_id: str, hypothesis: int | None) -> list[Version]:
    if locations := versions.all(kinds.LOCATION, object_id):
        location = versions.at(kinds.LOCATION, object_id, position)
        if hypothesis is not None:
            location = next((each for each in locations if each.value.number == hypothesis), None)
        if location is None:
            raise NotFound(f"event {object_id} has hypotheses 1 to {len(locations)}, not {hypothesis}")
        last = versions.last_held(location)
        magnitudes = versions.at(kinds.MAGNITUDES, object_id, last)
        # One that was only offered never had any.
        was_preferred = versions.at(kinds.LOCATION, object_id, last) == location
        return [magnitudes, location] if magnitudes and was_preferred else [location]
    for kind in kinds.KINDS:
        if kind != kinds.EPOCH and (version := versions.at(kind, object_id, position)):
            if hypothesis is not None:
                raise Refusal(f"{object_id} is no event; for an earlier version of it, ask as of a moment")
            return [version]
    if epochs := versions.epochs_named(object_id):
        return [epoch for epoch in epochs if versions.status(epoch) == "current"]
    raise unknown(object_id, position)


def unknown(object_id: str, position: int) -> NotFound:
    return NotFound(
        f"no event, detection, mask, study, template, match, segment, station, channel, file, "
        "configuration or parameter set "
        f"has the id {object_id!r} at log position {position}"
    )
