"""What a request with an idempotency key came to, appended together with the entries that it made."""

from typing import Any

from seisledger.domain.aggregate import Aggregate, FirstEvent, object_id
from seisledger.domain.values import Value


class ReceiptRecord(Value, frozen=True):
    id: str
    """Follows from the actor and the key."""
    fingerprint: str
    """A hash of the mutation's name and arguments, without passwords."""
    result: Any


class Receipt(Aggregate[ReceiptRecord]):
    TOPIC = "receipt"

    class Issued(FirstEvent):
        TOPIC = "receipt.issued"
        fingerprint: str
        result: Any

        def evolve(self, state: None) -> ReceiptRecord:
            return ReceiptRecord(object_id(self), self.fingerprint, self.result)
