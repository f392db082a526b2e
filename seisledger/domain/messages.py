"""System messages: what the system has to tell the people who run it."""

from enum import StrEnum

from seisledger.domain.aggregate import Aggregate, FirstEvent
from seisledger.domain.values import Value


class Severity(StrEnum):
    """From least to most."""

    INFO = "info"
    WARNING = "warning"
    CRITICAL = "critical"


class MessageRecord(Value, frozen=True):
    id: str
    time_ns: int
    severity: Severity
    category: str
    text: str
    subject: str | None = None
    """What it is about, such as a station or a processor."""
    key: str | None = None
    """Shared by the messages about one condition."""


class SystemMessage(Aggregate[MessageRecord]):
    TOPIC = "message"

    class Posted(FirstEvent):
        TOPIC = "message.posted"
        message: MessageRecord

        def evolve(self, state: None) -> MessageRecord:
            return self.message
