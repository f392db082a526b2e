"""Studies of any method in GraphQL. The built-in methods also have typed fields, in their own modules."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.journals import either_way
from seisledger.api.paging import DEFAULT_PAGE, Connection, Node
from seisledger.api.provenance import Making, making_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.studies import CAUSE, Overrides, StudyRecord
from seisledger.processors.studies import Method, conduct, method_named, request_of
from seisledger.projections.subjects.studies import STUDIES, latest_study, studies_of
from seisledger.projections.view import Stored, View


@strawberry.type(description="A question put to the stored data, with its answer.")
class Study:
    id: ID
    method: str
    subject: str | None
    request: JSON
    overrides: JSON
    result: JSON | None = strawberry.field(description="As stored; times are nanoseconds since 1970.")
    summary: str = strawberry.field(description="The result in one line, or else why there is none.")
    making: Making | None


def study_of(record: StudyRecord, view: View) -> Study:
    return mirror(Study, record, making=making_of(record.making, view))


def _stored(stored: Stored[StudyRecord], view: View) -> Study:
    return study_of(stored.record, view)


async def conducted(info: Info, method: Method[Any, Any], request: Any, overrides: Any = None) -> str:
    """For a mutation: conducts a study, and returns its id."""
    try:
        laid_over = msgspec.convert(overrides or {}, Overrides)
    except msgspec.ValidationError:
        raise Refusal('overrides must be like {"location": {"default_depth_km": 5}}') from None
    command = partial(conduct, method=method, request=request, overrides=laid_over)
    return await session_of(info).execute(CAUSE + method.name, command)


async def shown(
    info: Info,
    method: Method[Any, Any],
    node: Callable[[Any, Study], Node],
    key: str | None,
    as_of: str | None = None,
    subject: str | None = None,
) -> Node | None:
    """A study without a result raises its reason."""
    view = await session_of(info).view(as_of)
    if key is None:
        record = await asyncio.to_thread(latest_study, view, method.name, subject)
    else:
        stored = await session_of(info).stored(view, STUDIES, key)
        record = stored.record if stored else None
    if record is None or record.method != method.name:
        return None
    return node(record.result_as(method.result), study_of(record, view))


@strawberry.type
class StudyQueries:
    @allowed(Permission.READ, "By the log position that they read.")
    async def studies(
        self,
        info: Info,
        method: str | None = None,
        subject: str | None = None,
        newest_first: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Study]:
        page = first, after, newest_first
        return await either_way(info, STUDIES, lambda _: studies_of(method, subject), _stored, page, as_of)

    @allowed(Permission.READ)
    async def study(self, info: Info, id: ID, as_of: AsOf | None = None) -> Study | None:
        return await one(info, STUDIES, _stored, id, as_of)


@strawberry.type
class StudyMutations:
    @allowed(Permission.STUDY, "Conducts a study, logs it, and returns when it is done.")
    async def run_study(
        self, info: Info, method: str, request: JSON | None = None, overrides: JSON | None = None
    ) -> Study | None:
        chosen = method_named(method)
        key = await conducted(info, chosen, request_of(chosen, request or {}), overrides)
        return await one(info, STUDIES, _stored, key, None)


QUERIES = (StudyQueries,)
MUTATIONS = (StudyMutations,)
