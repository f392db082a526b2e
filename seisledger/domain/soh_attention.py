"""What operators have acknowledged or quieted of a station's state of health."""

from typing import NamedTuple

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.soh import StationHealth
from seisledger.domain.time import EARLIEST
from seisledger.domain.values import Value


class Quiet(Value, frozen=True):
    """No channel, or no monitor, stands for all."""

    channel: str | None
    monitor: str | None
    until_ns: int
    comment: str | None = None


class Unacknowledged(NamedTuple):
    channel: str
    monitor: str
    time_ns: int


class AttentionRecord(Value, frozen=True):
    id: str
    """The station."""
    acknowledged_ns: int = EARLIEST
    """The time of the last round whose changes were acknowledged."""
    quiets: tuple[Quiet, ...] = ()

    def quiets_at(self, time_ns: int) -> list[Quiet]:
        return [quiet for quiet in self.quiets if quiet.until_ns > time_ns]

    def unacknowledged(self, station: StationHealth, now_ns: int) -> list[Unacknowledged]:
        """A change during a quiet period shows once that is over."""
        quiet = {(each.channel, each.monitor) for each in self.quiets_at(now_ns)}
        return [
            Unacknowledged(own.channel, monitor, time_ns)
            for own in station.channels
            for monitor, time_ns in own.changed_ns.items()
            if time_ns > self.acknowledged_ns
            and quiet.isdisjoint(((own.channel, monitor), (own.channel, None), (None, monitor), (None, None)))
        ]

    def with_quiets(self, new: tuple[Quiet, ...], now_ns: int) -> tuple[Quiet, ...]:
        quiets = {(quiet.channel, quiet.monitor): quiet for quiet in (*self.quiets_at(now_ns), *new)}
        return tuple(quiets.values())


class Attention(Aggregate[AttentionRecord]):
    TOPIC = "attention"

    class Begun(FirstEvent):
        TOPIC = "attention.begun"

        def evolve(self, state: None) -> AttentionRecord:
            return AttentionRecord(object_id(self))

    class Acknowledged(DomainEvent):
        TOPIC = "attention.acknowledged"
        time_ns: int
        through_ns: int
        quiets: tuple[Quiet, ...]
        comment: str | None

        def evolve(self, state: AttentionRecord) -> AttentionRecord:
            return AttentionRecord(state.id, self.through_ns, state.with_quiets(self.quiets, self.time_ns))

    class Quieted(DomainEvent):
        TOPIC = "attention.quieted"
        time_ns: int
        quiet: Quiet

        def evolve(self, state: AttentionRecord) -> AttentionRecord:
            quiets = state.with_quiets((self.quiet,), self.time_ns)
            return AttentionRecord(state.id, state.acknowledged_ns, quiets)

    class QuietCancelled(DomainEvent):
        TOPIC = "attention.quiet-cancelled"
        quiets: tuple[Quiet, ...]

        def evolve(self, state: AttentionRecord) -> AttentionRecord:
            cancelled = set(self.quiets)
            quiets = tuple(quiet for quiet in state.quiets if quiet not in cancelled)
            return AttentionRecord(state.id, state.acknowledged_ns, quiets)
