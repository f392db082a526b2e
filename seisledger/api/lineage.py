"""GraphQL for provenance, its reverse, and differences."""

import asyncio
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import msgspec
import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, connection, resume
from seisledger.api.provenance import LogEntry, Making, entry_of, making_of
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.projections import differences
from seisledger.projections.provenance import dependents, graph
from seisledger.projections.provenance.changes import KINDS, changes_between, solved_as
from seisledger.projections.provenance.documents import as_json, as_prov
from seisledger.projections.provenance.summaries import summary_of
from seisledger.projections.provenance.text import as_text
from seisledger.projections.provenance.versions import Version
from seisledger.projections.view import View

MAX_NODES = 10_000


@strawberry.type(description="One version of a result, or of something that a result rests on.")
class Versioned:
    id: ID = strawberry.field(description="kind:objectId@position")
    kind: str
    object_id: ID
    status: str = strawberry.field(description="current, replaced or withdrawn")
    version: strawberry.Private[Version]
    view: strawberry.Private[View]

    @strawberry.field
    def summary(self) -> str:
        return summary_of(self.version)

    @described("The log entry that made it, with its actor, stage and cause.")
    def entry(self) -> LogEntry:
        return entry_of(self.version.entry)

    @described("As stored; times are nanoseconds since 1970.")
    def value(self) -> JSON:
        return JSON(msgspec.json.decode(msgspec.json.encode(self.version.value)))

    @strawberry.field
    def making(self) -> Making | None:
        return making_of(self.version.making, self.view)


@strawberry.type
class ProvenanceLink:
    role: str = strawberry.field(
        description="input, mask, guide, earlier, metadata, source, parameters, software or configuration"
    )
    id: ID


@strawberry.type(description="What had come for a span of data time when a step read its inputs, and since.")
class DataArrived:
    read: Time
    start: Time
    end: Time
    stations: int
    segments: int
    later_segments: int
    detections: int | None
    later_detections: int | None


@strawberry.type
class ProvenanceNode(Versioned):
    links: list[ProvenanceLink]
    arrived: DataArrived | None


@strawberry.type
class Provenance:
    position: LogPosition
    is_whole: bool = strawberry.field(description=f"False if cut at `depth`, or at {MAX_NODES} nodes.")
    found: strawberry.Private[graph.Provenance]
    view: strawberry.Private[View]

    @strawberry.field
    def roots(self) -> list[ID]:
        return [ID(root.id) for root in self.found.roots]

    @described("Nearest the roots first; of all kinds unless some are named.")
    def nodes(self, kinds: list[str] | None = None) -> list[ProvenanceNode]:
        return [
            _node(n, self.view) for n in self.found.nodes.values() if not kinds or n.version.kind in kinds
        ]

    @described("As `seisledger explain` prints it.")
    async def text(self) -> str:
        return await asyncio.to_thread(lambda: "\n".join(as_text(self.found)))

    @described("As `seisledger explain --format json` prints it.")
    async def json(self) -> JSON:
        return JSON(await asyncio.to_thread(as_json, self.found))

    @described("W3C PROV-JSON.")
    async def prov(self) -> JSON:
        return JSON(await asyncio.to_thread(as_prov, self.found))


@strawberry.type
class Dependent(Versioned):
    through: ID = strawberry.field(description="The version that it rests on directly.")
    is_direct: bool


@strawberry.type
class FieldDifference:
    field: str
    before: JSON | None
    after: JSON | None
    change: float | None = strawberry.field(description="After minus before; in seconds for times.")


@strawberry.type
class ObjectChange:
    kind: str
    object_id: ID
    what: str = strawberry.field(description="added, changed or removed")
    summary: str
    differences: list[FieldDifference]


@strawberry.input
class HypothesisRef:
    event_id: ID
    number: int | None = strawberry.field(default=None, description="The preferred one if left out.")


def _versioned(version: Version, status: str, view: View) -> dict[str, Any]:
    identity = {"id": version.id, "kind": version.kind, "object_id": version.object_id}
    return identity | {"status": status, "version": version, "view": view}


def _node(node: graph.Node, view: View) -> ProvenanceNode:
    arrived = node.arrived
    return ProvenanceNode(
        **_versioned(node.version, node.status, view),
        links=[ProvenanceLink(role=link.role, id=ID(link.version.id)) for link in node.links],
        arrived=mirror(DataArrived, arrived, start=arrived.span[0], end=arrived.span[1]) if arrived else None,
    )


def _fields(found: list[differences.Difference]) -> list[FieldDifference]:
    return [mirror(FieldDifference, difference) for difference in found]


def _counter(everything: Callable[[], Iterator[object]]) -> Callable[[], int]:
    return lambda: sum(1 for _ in everything())


@strawberry.type
class Query:
    @allowed(Permission.READ, "How an event, detection or mask came about, down to the raw data.")
    async def provenance(
        self,
        info: Info,
        id: ID,
        hypothesis: int | None = None,
        depth: int | None = None,
        as_of: AsOf | None = None,
    ) -> Provenance:
        if depth is not None and depth < 0:
            raise Refusal("depth must not be negative")
        log, view = session_of(info).store.log, await session_of(info).view(as_of)
        found = await asyncio.to_thread(
            graph.provenance_of, log, view, id, hypothesis, depth=depth, limit=MAX_NODES
        )
        return mirror(Provenance, found, found=found, view=view)

    @allowed(
        Permission.READ,
        "Every result that rests on a mask, segment, detection, file, parameter set, station, channel or "
        "configuration, or on the configuration version with that number. `version` picks it as it was at a "
        "log position, and `epoch` the metadata that cover a data time.",
    )
    async def dependents(
        self,
        info: Info,
        id: ID,
        version: LogPosition | None = None,
        epoch: Time | None = None,
        current_only: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Dependent]:
        view, key = await resume(info, "dependent", first, after, as_of)
        if key and not isinstance(key[0], int):
            raise Refusal("that cursor is not from a list of dependents")

        def everything() -> Iterator[tuple[tuple[int, str], Dependent]]:
            for each in dependents.dependents_of(session_of(info).store.log, view, id, version, epoch):
                if each.status == "current" or not current_only:
                    own = _versioned(each.version, each.status, view)
                    node = Dependent(**own, through=ID(each.through.id), is_direct=each.is_direct)
                    yield (each.version.entry.position, each.version.kind), node

        later = (pair for pair in everything() if key is None or pair[0] > (int(key[0]), key[1]))
        found = await asyncio.to_thread(lambda: list(islice(later, first + 1)))
        return connection("dependent", view, found, first, _counter(everything))

    @allowed(Permission.READ, "Two hypotheses, of one event or two, field by field.")
    async def hypothesis_diff(
        self,
        info: Info,
        before: HypothesisRef,
        after: HypothesisRef,
        making: bool = False,
        as_of: AsOf | None = None,
    ) -> list[FieldDifference]:
        store, view = session_of(info).store, await session_of(info).view(as_of)

        def compare() -> list[FieldDifference]:
            one, other = (solved_as(store, view, each.event_id, each.number) for each in (before, after))
            return _fields(differences.hypothesis_differences(one, other, making))

        return await asyncio.to_thread(compare)

    @allowed(Permission.READ, f"What differs between two moments. The kinds are {', '.join(KINDS)}.")
    async def changes(
        self,
        info: Info,
        since: AsOf,
        until: AsOf | None = None,
        kinds: list[str] | None = None,
        id: ID | None = None,
        making: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
    ) -> Connection[ObjectChange]:
        view, key = await resume(info, "change", first, after, until)
        arguments = await session_of(info).view(since), view, kinds or KINDS, id, making
        later = changes_between(*arguments, resume=(str(key[0]), key[1]) if key else None)
        found = [
            (
                (change.kind, change.object_id),
                mirror(ObjectChange, change, differences=_fields(change.differences)),
            )
            for change in await asyncio.to_thread(lambda: list(islice(later, first + 1)))
        ]
        return connection("change", view, found, first, _counter(lambda: changes_between(*arguments)))


QUERIES = (Query,)
