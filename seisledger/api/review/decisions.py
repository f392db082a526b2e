"""Mutations on a stored event that need no draft, and comments."""

from collections.abc import Callable
from functools import partial

import strawberry
from strawberry import ID

from seisledger.api.comments import Comment, comment_of
from seisledger.api.context import Info, session_of
from seisledger.api.events import Event, event_of
from seisledger.api.fields import allowed
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf
from seisledger.commands.review.events import complete_event, prefer_hypothesis, reopen_event, write_comment
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.projections.models import EVENTS
from seisledger.projections.subjects.review import COMMENTS


async def _decided(info: Info, event_id: str, command: Callable[[UnitOfWork], None]) -> Event | None:
    await session_of(info).execute(info.field_name, command)
    return await one(info, EVENTS, event_of, event_id, None)


@strawberry.type
class DecisionQueries:
    @allowed(Permission.READ, "Oldest first. With a recipient, such as user:ada, the feedback for them.")
    async def comments(
        self,
        info: Info,
        event_id: ID | None = None,
        recipient: str | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Comment]:
        wanted = (COMMENTS.c.event_id, event_id), (COMMENTS.c.recipient, recipient)
        where = [column == value for column, value in wanted if value is not None]
        return await page_of(info, COMMENTS, lambda _: where, comment_of, first, after, as_of)


@strawberry.type
class DecisionMutations:
    @allowed(
        Permission.REVIEW, "Accepts the preferred hypothesis. With a version, only if nothing has changed."
    )
    async def complete_event(
        self, info: Info, event_id: ID, stage: str | None = None, version: int | None = None
    ) -> Event | None:
        return await _decided(
            info, event_id, partial(complete_event, event_id=event_id, stage=stage, version=version)
        )

    @allowed(Permission.REVIEW)
    async def reopen_event(
        self, info: Info, event_id: ID, reason: str, stage: str | None = None, version: int | None = None
    ) -> Event | None:
        command = partial(reopen_event, event_id=event_id, stage=stage, reason=reason, version=version)
        return await _decided(info, event_id, command)

    @allowed(Permission.REVIEW, "Makes a saved hypothesis the stage's preferred one, and so the event's.")
    async def prefer_hypothesis(
        self, info: Info, event_id: ID, hypothesis: int, stage: str | None = None, version: int | None = None
    ) -> Event | None:
        command = partial(
            prefer_hypothesis, event_id=event_id, number=hypothesis, stage=stage, version=version
        )
        return await _decided(info, event_id, command)

    @allowed(Permission.REVIEW, "On a hypothesis, or the preferred one. Its analyst is told of feedback.")
    async def comment(
        self, info: Info, event_id: ID, text: str, hypothesis: int | None = None, feedback: bool = False
    ) -> Comment | None:
        command = partial(write_comment, event_id=event_id, number=hypothesis, text=text, feedback=feedback)
        return await one(info, COMMENTS, comment_of, await session_of(info).execute("comment", command), None)
