"""Cursor paging. A cursor holds its log position, so later pages come from the same moment as the first."""

import asyncio
import base64
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Generic, TypeVar

import msgspec
import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.scalars import LogPosition
from seisledger.domain.errors import Refusal
from seisledger.projections.models import ReadModel, Record
from seisledger.projections.view import Condition, SortKey, Stored, View

DEFAULT_PAGE = 100
MAX_PAGE = 1000

Node = TypeVar("Node")
_Whole = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


@strawberry.type
class PageInfo:
    has_next_page: bool
    end_cursor: str | None


@strawberry.type
class Edge(Generic[Node]):
    cursor: str
    node: Node


@strawberry.type
class Connection(Generic[Node]):
    edges: list[Edge[Node]]
    nodes: list[Node]
    page_info: PageInfo
    position: LogPosition = strawberry.field(description="The log position that this page shows.")
    count: strawberry.Private[Callable[[], int]]

    @strawberry.field
    async def total_count(self) -> int:
        return await asyncio.to_thread(self.count)


async def page_of(
    info: Info,
    model: ReadModel[Record],
    conditions: Callable[[View], Iterable[Condition]],
    node: Callable[[Stored[Record], View], Node],
    first: int,
    after: str | None,
    as_of: str | None,
) -> Connection[Node]:
    view, key = await resume(info, model.kind, first, after, as_of)
    if key and not isinstance(key[0], model.order.type.python_type):
        raise Refusal(f"that cursor is not from a list of {model.kind}s")

    def read() -> Connection[Node]:
        where = list(conditions(view))
        found = [
            (stored.key, node(stored, view))
            for stored in view.page(model, *where, limit=first + 1, after=key)
        ]
        return connection(model.kind, view, found, first, lambda: view.count(model, *where))

    return await asyncio.to_thread(read)


def require_page_size(first: int) -> None:
    if not 0 <= first <= MAX_PAGE:
        raise Refusal(f"first must be between 0 and {MAX_PAGE}")


async def resume(
    info: Info, kind: str, first: int, after: str | None, as_of: str | None
) -> tuple[View, SortKey | None]:
    require_page_size(first)
    if after is None:
        return await session_of(info).view(as_of), None
    try:
        cursor = base64.urlsafe_b64decode(after)
        stated, position, key = msgspec.json.decode(cursor, type=tuple[str, _Whole, tuple[_Whole | str, str]])
    except (ValueError, msgspec.DecodeError):
        raise Refusal("after is not a cursor; pass a page's endCursor") from None
    if stated != kind:
        raise Refusal(f"that cursor is not from a list of {kind}s")
    return await session_of(info).view(str(position) if as_of is None else as_of), key


def connection(
    kind: str, view: View, found: Sequence[tuple[SortKey, Node]], first: int, count: Callable[[], int]
) -> Connection[Node]:
    """`found` has one more than `first` if another page follows."""
    edges = [
        Edge(
            cursor=base64.urlsafe_b64encode(msgspec.json.encode((kind, view.position, key))).decode(),
            node=node,
        )
        for key, node in found[:first]
    ]
    return Connection(
        edges=edges,
        nodes=[edge.node for edge in edges],
        page_info=PageInfo(has_next_page=len(found) > first, end_cursor=edges[-1].cursor if edges else None),
        position=LogPosition(view.position),
        count=count,
    )
