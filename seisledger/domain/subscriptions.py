"""Standing subscriptions. An address can hold a secret, so the log knows only its host."""

from typing import Any

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent
from seisledger.domain.values import Value

WEBHOOK, EMAIL = "webhook", "email"
SECRET_PREFIX = "whsec_"


class SubscriptionRecord(Value, frozen=True):
    id: str
    owner: str
    """An account's name."""
    name: str
    medium: str
    host: str
    criteria: dict[str, Any]
    """Those of the event search."""
    after: int
    """The log position after which changes are told."""
    every_ns: int | None = None
    """None to tell each change as it comes."""
    cancelled: bool = False

    def due_after(self, now_ns: int) -> int:
        """Schedules lie on a grid from midnight UTC."""
        return 0 if self.every_ns is None else (now_ns // self.every_ns + 1) * self.every_ns


class StandingSubscription(Aggregate[SubscriptionRecord]):
    TOPIC = "subscription"

    class Placed(FirstEvent):
        TOPIC = "subscription.placed"
        subscription: SubscriptionRecord

        def evolve(self, state: None) -> SubscriptionRecord:
            return self.subscription

    class Cancelled(DomainEvent):
        TOPIC = "subscription.cancelled"

        def evolve(self, state: SubscriptionRecord) -> SubscriptionRecord:
            return replace(state, cancelled=True)
