"""Bulletins and their issues in GraphQL."""

import asyncio
from functools import partial

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.scalars import AsOf, LogPosition, Time
from seisledger.commands.publishing import publish
from seisledger.domain.access import Permission
from seisledger.domain.issues import IssueRecord
from seisledger.domain.time import Span
from seisledger.formats.issue_file import file_of
from seisledger.infrastructure.signing import fingerprint
from seisledger.projections.issuing import issues_of, revision_of
from seisledger.projections.shelves import bulletins_in
from seisledger.projections.subjects.bulletins import ISSUES
from seisledger.projections.view import Stored, View


@strawberry.type
class Bulletin:
    name: str
    kind: str | None = strawberry.field(
        description="automatic, reviewed, screened or third-party; null if it is no longer configured."
    )
    released: bool


@strawberry.type(description="One period of a bulletin, as it was signed.")
class BulletinIssue:
    id: ID
    bulletin: str
    start: Time
    end: Time
    revision: int
    issued: Time
    log_position: LogPosition = strawberry.field(description="The position at which it was compiled.")
    event_ids: list[ID]
    key_fingerprint: str
    record: strawberry.Private[IssueRecord]

    @described("Saved as a file, `seisledger bulletin verify` checks it.")
    def document(self) -> JSON:
        return JSON(file_of(self.record))


def _issue_of(stored: Stored[IssueRecord], _: View | None = None) -> BulletinIssue:
    record = stored.record
    return mirror(
        BulletinIssue,
        record.contents,
        id=record.id,
        event_ids=[line.event_id for line in record.contents.lines],
        key_fingerprint=fingerprint(record.public_key),
        record=record,
    )


@strawberry.type
class BulletinQueries:
    @allowed(Permission.READ_RELEASED, "Ours and third parties'. `events(bulletin:)` searches one.")
    async def bulletins(self, info: Info, as_of: AsOf | None = None) -> list[Bulletin]:
        view = await session_of(info).view(as_of)
        return [mirror(Bulletin, shelf) for shelf in await asyncio.to_thread(bulletins_in, view)]

    @allowed(Permission.READ_RELEASED, "The last revision of each that overlaps the span, by start.")
    async def bulletin_issues(
        self,
        info: Info,
        bulletin: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[BulletinIssue]:
        return await page_of(
            info, ISSUES, lambda _: issues_of(bulletin, start, end), _issue_of, first, after, as_of
        )

    @allowed(Permission.READ_RELEASED, "Its last revision, or an earlier one.")
    async def bulletin_issue(
        self, info: Info, id: ID, revision: int | None = None, as_of: AsOf | None = None
    ) -> BulletinIssue | None:
        view = await session_of(info).view(as_of)
        stored = await asyncio.to_thread(revision_of, view, id, revision)
        return _issue_of(stored) if stored else None


@strawberry.type
class BulletinMutations:
    @allowed(
        Permission.PUBLISH, "Issues or revises the periods that the span touches, if they say anything new."
    )
    async def publish_bulletin(
        self, info: Info, bulletin: str, start: Time, end: Time, reason: str | None = None
    ) -> list[BulletinIssue]:
        session = session_of(info)
        command = partial(publish, bulletin=bulletin, span=Span(start, end), reason=reason)
        issued = await session.execute("publishBulletin", command)
        found = await asyncio.to_thread((await session.view(None)).stored, ISSUES, issued)
        return [_issue_of(found[key]) for key in issued]


QUERIES, MUTATIONS = (BulletinQueries,), (BulletinMutations,)
