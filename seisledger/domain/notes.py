"""What people write in the operations log."""

from seisledger.domain.aggregate import Aggregate, FirstEvent, object_id
from seisledger.domain.values import Value


class NoteRecord(Value, frozen=True):
    id: str
    text: str
    subject: str | None = None


class Note(Aggregate[NoteRecord]):
    TOPIC = "note"

    class Written(FirstEvent):
        TOPIC = "note.written"
        text: str
        subject: str | None

        def evolve(self, state: None) -> NoteRecord:
            return NoteRecord(object_id(self), self.text, self.subject)
