"""The subscription that tells an analyst of colleagues, feedback and flagged events."""

import asyncio
from collections.abc import AsyncGenerator

import strawberry

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import LogPosition
from seisledger.domain.access import Permission
from seisledger.projections.following import view_after
from seisledger.projections.notices import NoticeKind, notices_for

_BATCH = 100

strawberry.enum(NoticeKind, name="ReviewNoticeKind")


@strawberry.type
class ReviewNotice:
    position: LogPosition
    kind: NoticeKind
    actor: str
    event_ids: list[strawberry.ID]
    text: str


@strawberry.type
class NoticeSubscriptions:
    @allowed(
        Permission.REVIEW,
        "Colleagues who join, leave or change an event in your drafts; feedback for you; and events that "
        "processing has flagged. From now, or from after a log position.",
        subscription=True,
    )
    async def review_notices(
        self, info: Info, after: LogPosition | None = None
    ) -> AsyncGenerator[ReviewNotice, None]:
        session = session_of(info)
        position = (await session.view(None if after is None else str(after))).position
        while True:
            view = await view_after(session.store, position)
            notices, position = await asyncio.to_thread(
                notices_for, session.principal.actor, session.store, view, position, _BATCH
            )
            for notice in notices:
                yield mirror(ReviewNotice, notice)
