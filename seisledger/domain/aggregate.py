"""The base of every aggregate: an id, and one immutable state that domain events advance."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, Generic, Self, TypeVar

from eventsourcing.domain import BaseAggregate, CanInitAggregate, CanMutateAggregate, MetaDomainEvent

State = TypeVar("State")


@dataclass(frozen=True)
class DomainEvent(CanMutateAggregate[str], metaclass=MetaDomainEvent):
    """A named change. To alter one's fields, raise `class_version` and add `upcast_vN_vM(fields)`."""

    TOPIC: ClassVar[str]
    class_version: ClassVar[int] = 1

    originator_id: str
    originator_version: int
    timestamp: datetime

    def evolve(self, state: Any) -> Any:
        """The state after this change. Aggregates and read models share it, so they cannot disagree."""
        raise NotImplementedError

    def apply(self, aggregate: Any) -> None:
        aggregate.state = self.evolve(getattr(aggregate, "state", None))


class FirstEvent(CanInitAggregate[str], DomainEvent):
    originator_topic: str


class Aggregate(BaseAggregate[str], Generic[State]):
    """`TOPIC` is the kind of object; the log knows each object as `kind:id`."""

    Event = DomainEvent

    def __init__(self) -> None:
        self.TOPIC: str
        self.state: State

    @classmethod
    def stream(cls, object_id: str) -> str:
        return f"{vars(cls)['TOPIC']}:{object_id}"

    @classmethod
    def begin(cls, event_class: type[FirstEvent], object_id: str, **fields: Any) -> Self:
        return cls._create(event_class, id=cls.stream(object_id), **fields)

    @classmethod
    def resume(cls, object_id: str, version: int, state: State) -> Self:
        """From a read model's row. Were that out of date, the log would refuse what is appended."""
        aggregate = cls.__new__(cls)
        aggregate.__base_init__(cls.stream(object_id), version, DomainEvent.create_timestamp())
        aggregate.state = state
        return aggregate


def object_id(event: DomainEvent) -> str:
    return event.originator_id.partition(":")[2]
