"""The reverse of provenance: every result that rests on something, directly or through others."""

import heapq
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import select

from seisledger.domain.detections import SECOND_LOOK
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import ALWAYS, HOUR, Span, iso
from seisledger.infrastructure.log import EventLog
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, EVENTS, MASKS, ReadModel
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.graph import unknown
from seisledger.projections.provenance.links import SOURCE, Links
from seisledger.projections.provenance.versions import Version
from seisledger.projections.subjects.studies import STUDIES
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.projections.view import View

# No step reads data further than this from its result's time.
_REACH = 48 * HOUR
_LONGEST_READ = 12 * HOUR
_PAGE = 2000
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_RESULTS: dict[ReadModel[Any], tuple[str | None, tuple[str, ...]]] = {
    MASKS: ("end_ns", (kinds.MASK,)),
    DETECTIONS: ("time_ns", (kinds.DETECTION,)),
    EVENTS: ("time_ns", (kinds.LOCATION, kinds.MAGNITUDES)),
    MATCHES: (None, (kinds.MATCH,)),
    TEMPLATES: (None, (kinds.TEMPLATE,)),
    STUDIES: (None, (kinds.STUDY,)),
}


class Dependent(NamedTuple):
    version: Version
    status: str
    through: Version
    """What it rests on directly: the thing that was asked about, or else another dependent."""
    is_direct: bool


def dependents_of(
    log: EventLog, view: View, object_id: str, position: int | None = None, time_ns: int | None = None
) -> Iterator[Dependent]:
    """In the log's order. `position` picks the version that held then, and `time_ns` one epoch."""
    links = Links(log, view)
    return _dependents(links, _targets(links, object_id, position, time_ns))


def _dependents(links: Links, targets: list[Version]) -> Iterator[Dependent]:
    asked = {target.id for target in targets}
    reached, names = set(asked), {target.object_id for target in targets}
    # Data are named in the results that rest on them, which spares a look at all others.
    is_named = all(target.kind in (kinds.SEGMENT, kinds.MASK, kinds.DETECTION) for target in targets)
    if targets[0].kind == kinds.SEGMENT and (packet := targets[0].value).offset is not None:
        # A result that read this packet names the first that it read of the channel.
        before = Span(packet.start_ns - _LONGEST_READ, packet.start_ns + 1)
        names.update(links.packets(packet.channel, before, links.view.position))
    # A file is logged after its picks.
    after = 0 if targets[0].kind == kinds.SOURCE else min(target.entry.position for target in targets) - 1
    span = _span_of(targets).widened(_REACH, _REACH)
    rows = heapq.merge(*(_rows(links.view, model, after, span) for model in _RESULTS))
    for position, key, state, held in rows:
        if is_named and f'"{SECOND_LOOK}:' not in state and names.isdisjoint(_QUOTED.findall(state)):
            continue
        for version in (links.versions.at(kind, key, position) for kind in held):
            if version is None or version.entry.position != position or version.id in asked:
                continue
            own = [link.version for link in (links.data if is_named else links.of)(version)]
            direct = next((each for each in own if each.id in asked), None)
            if direct is None and targets[0].kind == kinds.SOURCE:
                direct = next((each for each in own if _is_read_from(links, each, asked)), None)
            if through := direct or next((each for each in own if each.id in reached), None):
                reached.add(version.id)
                names.add(key)
                yield Dependent(version, links.versions.status(version), through, through.id in asked)


def _is_read_from(links: Links, version: Version, sources: set[str]) -> bool:
    is_read = version.kind in (kinds.EPOCH, kinds.CONFIGURATION)
    return is_read and any(link.role == SOURCE and link.version.id in sources for link in links.data(version))


def _rows(view: View, model: ReadModel[Any], after: int, span: Span) -> Iterator[tuple[int, str, str, Any]]:
    c, (time, held) = model.c, _RESULTS[model]
    near = (c[time] >= span.start_ns, c[time] <= span.end_ns) if time else ()
    statement = select(c.valid_from, c.id, c.state).where(*near, c.valid_from <= view.position)
    statement = statement.order_by(c.valid_from).limit(_PAGE)
    while page := view.rows(statement.where(c.valid_from > after)):
        yield from ((position, key, state, held) for position, key, state in page)
        after = page[-1][0]


def _span_of(targets: list[Version]) -> Span:
    spans = []
    for value in (target.value for target in targets):
        time_ns = getattr(value, "time_ns", None)
        start_ns = getattr(value, "start_ns", ALWAYS.start_ns if time_ns is None else time_ns)
        spans.append(Span(start_ns, getattr(value, "end_ns", ALWAYS.end_ns if time_ns is None else time_ns)))
    return Span(min(span.start_ns for span in spans), max(span.end_ns for span in spans))


def _targets(links: Links, object_id: str, position: int | None, time_ns: int | None) -> list[Version]:
    versions, view = links.versions, links.view
    kind = next((k for k in kinds.KINDS[1:] if k != kinds.EPOCH and versions.all(k, object_id)), None)
    if kind is None and (epochs := versions.epochs_named(object_id)):
        return _epochs(epochs, object_id, position, time_ns)
    if time_ns is not None:
        raise Refusal(f"{object_id} is no station or channel, so it has no epochs to choose among")
    if kind is None:
        return _configuration_version(links, object_id)
    if position is None:
        return versions.all(kind, object_id)
    if (version := versions.at(kind, object_id, min(position, view.position))) is None:
        raise NotFound(f"{object_id} did not yet exist at log position {position}")
    return [version]


def _epochs(epochs: list[Version], name: str, position: int | None, time_ns: int | None) -> list[Version]:
    if position is not None:
        epochs = list({each.object_id: each for each in epochs if each.entry.position <= position}.values())
    if time_ns is not None:
        epochs = [each for each in epochs if each.value.start_ns <= time_ns < each.value.end_ns]
    if not epochs:
        when = f" at log position {position}" if position is not None else ""
        raise NotFound(f"{name} had no epoch{'' if time_ns is None else f' covering {iso(time_ns)}'}{when}")
    return epochs


def _configuration_version(links: Links, number: str) -> list[Version]:
    """The configurations that changed in the commit that ends at that position."""
    view = links.view
    if not re.fullmatch(r"[0-9]{1,18}", number) or int(number) > view.position:
        raise unknown(number, view.position)
    names = (record.id for record in view.at(int(number)).each(CONFIGURATIONS))
    held = [v for name in names if (v := links.versions.at(kinds.CONFIGURATION, name, int(number)))]
    named = next((version.entry for version in held if version.entry.position == int(number)), None)
    if named is None:
        raise NotFound(
            f"log entry {number} changed no configuration; `seisledger config history` lists those"
        )
    return [v for v in held if (v.entry.recorded_ns, v.entry.author) == (named.recorded_ns, named.author)]
