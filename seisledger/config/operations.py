"""Which of people's activities the operations log shows beside their notes."""

from fnmatch import fnmatchcase
from functools import cache

from seisledger.config.sections import Parameters, Section
from seisledger.domain.aggregate import Aggregate, DomainEvent
from seisledger.domain.discovery import modules_of
from seisledger.domain.errors import Refusal
from seisledger.domain.notes import Note

# Named one by one: drafts are private, accounts are for the security log, and data come in bulk.
# They are indexed as they are projected, so adding a kind that stores already hold takes a migration.
_KINDS = (
    "note",
    "configuration",
    "interval",
    "run",
    "event",
    "mask",
    "switch",
    "processor",
    "attention",
    "group",
    "bulletin",
    "region",
)


@cache
def activity_types() -> frozenset[str]:
    modules_of("seisledger.domain")
    topics = {
        member.TOPIC
        for aggregate in Aggregate.__subclasses__()
        for member in vars(aggregate).values()
        if isinstance(member, type) and issubclass(member, DomainEvent) and hasattr(member, "TOPIC")
    }
    return frozenset(topic for topic in topics if topic.partition(".")[0] in _KINDS) - {
        "interval.defined",
        "attention.begun",
        "processor.taken-under-control",
    }


class OperationsLog(Parameters, frozen=True):
    activities: tuple[str, ...] = (
        "attention.*",
        "bulletin.*",
        "configuration.*",
        "interval.completed",
        "interval.reopened",
        "processor.*",
        "run.*",
        "switch.switched-*",
    )
    """Types of log entry, with `*` for any text."""

    @property
    def types(self) -> set[str]:
        return {Note.Written.TOPIC, *(topic for pattern in self.activities for topic in matching(pattern))}


def matching(pattern: str) -> set[str]:
    return {topic for topic in activity_types() if fnmatchcase(topic, pattern)}


def _require_known(log: OperationsLog) -> None:
    if unknown := [pattern for pattern in log.activities if not matching(pattern)]:
        known = ", ".join(sorted(activity_types()))
        raise Refusal(f"configuration operations-log: no activity is like {unknown[0]!r}; there are {known}")


OPERATIONS_LOG = Section("operations-log", OperationsLog, on_load=_require_known)
SECTIONS = (OPERATIONS_LOG,)
