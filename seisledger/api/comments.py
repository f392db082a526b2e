"""The GraphQL type for analysts' comments."""

import strawberry

from seisledger.api.fields import mirror
from seisledger.api.scalars import Time
from seisledger.domain.comments import CommentRecord
from seisledger.projections.view import Stored, View


@strawberry.type
class Comment:
    id: strawberry.ID
    event_id: strawberry.ID
    hypothesis: int
    author: str
    time: Time
    text: str
    recipient: str | None = strawberry.field(description="For feedback, the analyst whose hypothesis it is.")


def comment_of(stored: Stored[CommentRecord], _: View) -> Comment:
    return mirror(Comment, stored.record)
