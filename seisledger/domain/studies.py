"""Studies: questions put to the stored data, each with its answer or the reason why there is none."""

from typing import Any, TypeVar

import msgspec

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.values import Making, Value

STUDY_PREFIX = "std"
CAUSE = "study "
"""With the method's name, the cause of every entry that a study on request writes."""

Overrides = dict[str, dict[str, Any]]
"""Parameters by step, laid over the configured ones."""
Typed = TypeVar("Typed")


class Inconclusive(Refusal):
    """The data do not answer the question. A study records this as its outcome."""


class StudyRecord(Value, frozen=True):
    id: str
    """It follows from the method, the request and the overrides."""
    method: str
    subject: str | None
    """The event or channel that it is about, if it is about one."""
    request: dict[str, Any]
    overrides: Overrides
    result: dict[str, Any] | None
    summary: str
    """The result in one line, or else why there is none."""
    making: Making

    def result_as(self, kind: type[Typed]) -> Typed:
        if self.result is None:
            raise Inconclusive(self.summary)
        return msgspec.convert(self.result, kind)


class Study(Aggregate[StudyRecord]):
    TOPIC = "study"

    class Concluded(FirstEvent):
        TOPIC = "study.concluded"
        study: StudyRecord

        def evolve(self, state: None) -> StudyRecord:
            return self.study

    class Repeated(DomainEvent):
        """The same question, with another answer."""

        TOPIC = "study.repeated"
        study: StudyRecord

        def evolve(self, state: StudyRecord) -> StudyRecord:
            return self.study
