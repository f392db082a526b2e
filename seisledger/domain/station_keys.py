"""The public keys with which stations sign their data."""

from collections.abc import Sequence

from msgspec.structs import replace

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.domain.values import Value


class StationKeyRecord(Value, frozen=True):
    id: str
    station: str
    """As it names itself in CD-1.1."""
    key_id: int
    """The number by which its signatures name the key."""
    algorithm: str
    public_key: str
    """PEM: the key, or the certificate that it came in."""
    start_ns: int = EARLIEST
    end_ns: int = LATEST
    """It vouches for data recorded in this span."""
    replaced_by: str | None = None
    retirement: str | None = None


class StationKey(Aggregate[StationKeyRecord]):
    TOPIC = "station-key"

    class Registered(FirstEvent):
        TOPIC = "station-key.registered"
        key: StationKeyRecord

        def evolve(self, state: None) -> StationKeyRecord:
            return self.key

    class Replaced(DomainEvent):
        TOPIC = "station-key.replaced"
        successor: str

        def evolve(self, state: StationKeyRecord) -> StationKeyRecord:
            return replace(state, replaced_by=self.successor)

    class Retired(DomainEvent):
        TOPIC = "station-key.retired"
        end_ns: int
        reason: str

        def evolve(self, state: StationKeyRecord) -> StationKeyRecord:
            return replace(state, end_ns=self.end_ns, retirement=self.reason)


def lacks_successor(key: StationKeyRecord, all_keys: Sequence[StationKeyRecord]) -> bool:
    """Whether data will fail once it expires. A renewal keeps the number; a replacement is named."""
    return not key.retirement and not any(
        (other.id == key.replaced_by or (other.station, other.key_id) == (key.station, key.key_id))
        and other.start_ns <= key.end_ns < other.end_ns
        for other in all_keys
    )
