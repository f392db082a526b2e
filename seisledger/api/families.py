"""Similar events and families in GraphQL."""

import asyncio

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.api.studies import Study, conducted, study_of
from seisledger.domain.access import Permission
from seisledger.domain.studies import StudyRecord
from seisledger.processors.correlation import likeness
from seisledger.projections.subjects.studies import STUDIES, latest_study
from seisledger.projections.view import Stored, View


@strawberry.type
class CorrelatedEvent:
    event_id: ID
    name: str = strawberry.field(description="Its id, as its author has it.")
    time: Time
    magnitude: float | None
    family: int | None = strawberry.field(description="From 1, the largest first. Null for one on its own.")


@strawberry.type
class EventPair:
    event_id: ID
    other_id: ID
    correlation: float
    distance_km: float
    stations: JSON = strawberry.field(description="The correlation at each.")


@strawberry.type(description="Events count from 0, and each branch makes the next number.")
class Branch:
    left: int
    right: int
    correlation: float


@strawberry.type(description="The lists are empty if the study has no result; its summary says why.")
class WaveformComparison:
    study: Study
    events: list[CorrelatedEvent] = strawberry.field(description="As the dendrogram or the pairs order them.")
    pairs: list[EventPair]
    branches: list[Branch]
    threshold: float | None = strawberry.field(description="The correlation at which the tree was cut.")


def _comparison_of(record: StudyRecord, view: View) -> WaveformComparison:
    is_tree = record.result is not None and record.method == likeness.FAMILIES.name
    tree = record.result_as(likeness.Families) if is_tree else None
    found = tree or (None if record.result is None else record.result_as(likeness.Similar))
    return WaveformComparison(
        study=study_of(record, view),
        events=[mirror(CorrelatedEvent, event) for event in found.events] if found else [],
        pairs=[mirror(EventPair, pair) for pair in found.pairs] if found else [],
        branches=[mirror(Branch, branch) for branch in tree.branches] if tree else [],
        threshold=tree.threshold if tree else None,
    )


def _stored(stored: Stored[StudyRecord], view: View) -> WaveformComparison:
    return _comparison_of(stored.record, view)


async def _latest(
    info: Info, method: str, subject: str | None, as_of: str | None
) -> WaveformComparison | None:
    view = await session_of(info).view(as_of)
    record = await asyncio.to_thread(latest_study, view, method, subject)
    return _comparison_of(record, view) if record else None


@strawberry.type
class FamilyQueries:
    @allowed(Permission.READ, "The latest search for events like this one.")
    async def similar_events(
        self, info: Info, event_id: ID, as_of: AsOf | None = None
    ) -> WaveformComparison | None:
        return await _latest(info, likeness.SIMILAR.name, event_id, as_of)

    @allowed(Permission.READ, "The latest clustering.")
    async def families(self, info: Info, as_of: AsOf | None = None) -> WaveformComparison | None:
        return await _latest(info, likeness.FAMILIES.name, None, as_of)


@strawberry.type
class FamilyMutations:
    @allowed(Permission.STUDY, "Ranks the events near one by how alike their waveforms are.")
    async def find_similar_events(
        self, info: Info, event_id: ID, bulletin: str | None = None, overrides: JSON | None = None
    ) -> WaveformComparison | None:
        key = await conducted(info, likeness.SIMILAR, likeness.SimilarRequest(event_id, bulletin), overrides)
        return await one(info, STUDIES, _stored, key, None)

    @allowed(Permission.STUDY, "Clusters events by their waveforms; without ids, all of the bulletin.")
    async def find_families(
        self,
        info: Info,
        event_ids: list[ID] | None = None,
        bulletin: str | None = None,
        overrides: JSON | None = None,
    ) -> WaveformComparison | None:
        request = likeness.FamiliesRequest(tuple(event_ids or ()), bulletin)
        return await one(
            info, STUDIES, _stored, await conducted(info, likeness.FAMILIES, request, overrides), None
        )


QUERIES = (FamilyQueries,)
MUTATIONS = (FamilyMutations,)
