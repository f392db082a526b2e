"""What analysts write about a hypothesis. A comment does not change its event."""

from seisledger.domain.aggregate import Aggregate, FirstEvent
from seisledger.domain.values import Value


class CommentRecord(Value, frozen=True):
    id: str
    event_id: str
    hypothesis: int
    author: str
    time_ns: int
    text: str
    recipient: str | None = None
    """For feedback, the analyst whose hypothesis it is."""


class Comment(Aggregate[CommentRecord]):
    TOPIC = "comment"

    class Written(FirstEvent):
        TOPIC = "comment.written"
        comment: CommentRecord

        def evolve(self, state: None) -> CommentRecord:
            return self.comment
