"""Named groups of stations, such as the primary ones."""

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.domain.values import Value


class Membership(Value, frozen=True):
    station: str
    start_ns: int = EARLIEST
    end_ns: int = LATEST


class GroupRecord(Value, frozen=True):
    id: str
    """The group's name."""
    description: str | None = None
    members: tuple[Membership, ...] = ()

    def stations_at(self, time_ns: int) -> list[str]:
        return sorted({m.station for m in self.members if m.start_ns <= time_ns < m.end_ns})


def is_same_station(one: str, other: str) -> bool:
    """A name without a network stands for that code in any."""
    return one == other or one.rpartition(".")[2] == other or other.rpartition(".")[2] == one


class StationGroup(Aggregate[GroupRecord]):
    TOPIC = "group"

    class Formed(FirstEvent):
        TOPIC = "group.formed"

        def evolve(self, state: None) -> GroupRecord:
            return GroupRecord(object_id(self))

    class Described(DomainEvent):
        TOPIC = "group.described"
        description: str

        def evolve(self, state: GroupRecord) -> GroupRecord:
            return GroupRecord(state.id, self.description, state.members)

    class MembershipsStated(DomainEvent):
        TOPIC = "group.memberships-stated"
        members: tuple[Membership, ...]

        def evolve(self, state: GroupRecord) -> GroupRecord:
            members = {(m.station, m.start_ns): m for m in (*state.members, *self.members)}
            return GroupRecord(state.id, state.description, tuple(members[key] for key in sorted(members)))

    def describe(self, description: GroupRecord) -> None:
        """Add members. A membership corrects a known one of its station with its start."""
        if description.description not in (None, self.state.description):
            self.trigger_event(self.Described, description=description.description)
        known = set(self.state.members)
        if members := tuple(member for member in description.members if member not in known):
            self.trigger_event(self.MembershipsStated, members=members)
