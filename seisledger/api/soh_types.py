"""GraphQL types for the state of health."""

import strawberry
from strawberry import ID

from seisledger.api.fields import described, mirror
from seisledger.api.scalars import LogPosition, Time
from seisledger.domain import soh
from seisledger.domain.reception import LinkState
from seisledger.domain.soh_attention import AttentionRecord
from seisledger.projections.view import Stored, View

strawberry.enum(soh.Status, name="SohStatus")


@strawberry.type
class SohReading:
    monitor: str
    value: float | None = strawberry.field(description="Null if the monitor's window has no data.")
    unit: str
    status: soh.Status | None = strawberry.field(description="Null for the clock difference.")


def _readings(readings: soh.Readings) -> list[SohReading]:
    return [
        mirror(SohReading, reading, monitor=monitor, unit=soh.unit_of(monitor))
        for monitor, reading in soh.by_monitor(readings).items()
    ]


@strawberry.type
class ChannelSoh:
    channel: str
    status: soh.Status
    last_sample: Time | None
    readings: strawberry.Private[soh.Readings]

    @described("Those that apply to it.")
    def monitors(self) -> list[SohReading]:
        return _readings(self.readings)


@strawberry.type
class SohCapability:
    group: str
    status: soh.Status


@strawberry.type(description="When a monitor's status last changed.")
class UnacknowledgedChange:
    channel: str
    monitor: str
    time: Time


@strawberry.type(description="A null channel or monitor stands for all.")
class QuietPeriod:
    channel: str | None
    monitor: str | None
    until: Time
    comment: str | None


@strawberry.type
class SohConnection:
    state: str = strawberry.field(description="connected, silent, refused or disconnected")
    protocol: str
    since: Time
    last_data: Time | None


@strawberry.type
class StationSoh:
    station: str
    status: soh.Status = strawberry.field(description="The worst of its monitors.")
    connection: SohConnection | None = strawberry.field(description="Its best link now, if it has any.")
    mean_lag_s: float | None
    mean_missing_percent: float | None
    timeliness_s: float | None = strawberry.field(description="Of its newest channel.")
    flagged_percent: float | None = strawberry.field(description="Of all flags in all packets.")
    health: strawberry.Private[soh.StationHealth]
    attention: strawberry.Private[AttentionRecord]
    now_ns: strawberry.Private[int]

    @described("For each monitor, the worst channel's reading.")
    def monitors(self) -> list[SohReading]:
        return _readings(self.health.readings)

    @described("For each group that it is in.")
    def capabilities(self) -> list[SohCapability]:
        return [
            SohCapability(group=group, status=status) for group, status in self.health.capabilities.items()
        ]

    @described("Every channel that is watched.")
    def channels(self) -> list[ChannelSoh]:
        return [mirror(ChannelSoh, channel) for channel in self.health.channels]

    @described("Whether `unacknowledged` has any.")
    def needs_acknowledgement(self) -> bool:
        return bool(self.attention.unacknowledged(self.health, self.now_ns))

    @described("Without those that are quieted.")
    def unacknowledged(self) -> list[UnacknowledgedChange]:
        return [
            mirror(UnacknowledgedChange, c) for c in self.attention.unacknowledged(self.health, self.now_ns)
        ]

    @described("Those that are not over.")
    def quiet_periods(self) -> list[QuietPeriod]:
        return [mirror(QuietPeriod, quiet) for quiet in self.attention.quiets_at(self.now_ns)]


def station_soh(
    health: soh.StationHealth, attention: AttentionRecord | None, link: LinkState | None, now_ns: int
) -> StationSoh:
    return mirror(
        StationSoh,
        health,
        health=health,
        attention=attention or AttentionRecord(health.station),
        connection=link and mirror(SohConnection, link),
        now_ns=now_ns,
    )


@strawberry.type
class GroupSoh:
    group: str
    capability: soh.Status
    status: soh.Status = strawberry.field(description="The worst of its stations.")
    stations: list[str]


@strawberry.type
class StateOfHealth:
    time: Time | None = strawberry.field(description="Of the round; null if there has been none.")
    stale: bool = strawberry.field(description="Whether the next round is long overdue.")
    stations: list[StationSoh]
    groups: list[GroupSoh]


@strawberry.type
class SohMonitorStatus:
    monitor: str
    status: soh.Status


@strawberry.type(
    description="A log entry: a station's status or a monitor's changed, or a group's capability."
)
class SohChange:
    id: ID
    position: LogPosition
    kind: str = strawberry.field(description="station or group")
    subject: str
    time: Time
    status: soh.Status
    previous: soh.Status | None
    monitors: list[SohMonitorStatus] = strawberry.field(description="Those that are not good.")
    members: list[str] = strawberry.field(description="Up to ten channels or stations that are not good.")


def change_of(stored: Stored[soh.ChangeRecord], _: View) -> SohChange:
    monitors = [SohMonitorStatus(monitor=name, status=own) for name, own in stored.record.monitors.items()]
    return mirror(SohChange, stored.record, position=stored.key[0], monitors=monitors)


@strawberry.type
class SohSeries:
    channel: str | None = strawberry.field(description="Null for the station.")
    values: list[float | None]
    statuses: list[soh.Status | None]
    mean: float | None


@strawberry.type(description="Each series has a value for each time.")
class SohTrend:
    unit: str
    times: list[Time]
    series: list[SohSeries]


@strawberry.type(description="From a first to a last sample, over which a flag stayed raised or lowered.")
class EnvironmentInterval:
    channel: str
    monitor: str
    start: Time
    end: Time
    raised: bool


@strawberry.type
class DataGap:
    start: Time
    end: Time


@strawberry.type
class ChannelAvailability:
    station: str
    channel: str
    percent: float
    gap_count: int
    gaps: list[DataGap] = strawberry.field(description="The first hundred.")
