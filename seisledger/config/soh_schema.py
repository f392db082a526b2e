"""The GMS configurations that drive the state of health, as they are written. Any key may be left out."""

from datetime import timedelta
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta

from seisledger.domain.soh import MONITORS
from seisledger.science.soh.rollups import Rollup

CRITERIA = ("StationName", "ChannelName", "MonitorType", "StationGroupName", "sohValueType")

# GMS names these too, and computes neither.
_KNOWN = {*MONITORS, "ENV_LAST_GPS_SYNC_TIME", "ENV_STATION_POWER_VOLTAGE"}
_SECOND, _DAY, _YEAR = timedelta(seconds=1), timedelta(days=1), timedelta(days=366)
_Count = Annotated[int, Meta(ge=0)]


def require_monitors(names: Any) -> None:
    if unknown := sorted(set(names or ()) - _KNOWN):
        raise ValueError(f"there is no monitor {unknown[0][:60]}; there are {', '.join(MONITORS)}")


def _require_within(name: str, duration: timedelta | None, least: timedelta, most: timedelta) -> None:
    if duration is not None and not least <= duration <= most:
        raise ValueError(f"{name} must be from {least.total_seconds():.0f} to {most.total_seconds():.0f} s")


class _Written(msgspec.Struct, frozen=True, rename="camel", forbid_unknown_fields=True):
    pass


class Control(_Written, frozen=True):
    reprocessing_period: timedelta = timedelta(seconds=20)

    def __post_init__(self) -> None:
        _require_within("reprocessingPeriod", self.reprocessing_period, _SECOND, _DAY)


class Display(_Written, frozen=True, forbid_unknown_fields=False):
    """GMS keeps its screens' settings here too."""

    acknowledgement_quiet_duration: timedelta = timedelta(minutes=5)
    available_quiet_durations: Annotated[tuple[timedelta, ...], Meta(min_length=1)] = tuple(
        timedelta(minutes=minutes) for minutes in (5, 15, 60, 1440, 10_080)
    )
    soh_station_stale_duration: timedelta = timedelta(minutes=5)

    def __post_init__(self) -> None:
        _require_within(
            "acknowledgementQuietDuration", self.acknowledgement_quiet_duration, timedelta(), _YEAR
        )
        _require_within("sohStationStaleDuration", self.soh_station_stale_duration, _SECOND, _YEAR)
        for duration in self.available_quiet_durations:
            _require_within("each of availableQuietDurations", duration, _SECOND, _YEAR)


class Merging(_Written, frozen=True, rename="kebab"):
    merge_tolerance: timedelta = _SECOND

    def __post_init__(self) -> None:
        _require_within("merge-tolerance", self.merge_tolerance, timedelta(), _DAY)


class GroupNames(_Written, frozen=True):
    station_group_names: tuple[str, ...] | None = None


class Windows(_Written, frozen=True):
    calculation_interval: timedelta | None = None
    back_off_duration: timedelta | None = None

    def __post_init__(self) -> None:
        _require_within("calculationInterval", self.calculation_interval, _SECOND, _DAY)
        _require_within("backOffDuration", self.back_off_duration, timedelta(), _DAY)


class Limits(_Written, frozen=True):
    good_threshold: float | timedelta | None = None
    marginal_threshold: float | timedelta | None = None


class RolledUp(_Written, frozen=True):
    soh_monitor_types_for_rollup: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        require_monitors(self.soh_monitor_types_for_rollup)


class ChannelList(_Written, frozen=True):
    # The guide and the program spell the second mode differently.
    channels_mode: Literal["USE_ALL", "USE_LISTED", "USE_LIST"]
    channels: tuple[str, ...] = ()


class _Operator(_Written, frozen=True):
    operator_type: Literal["BEST_OF", "WORST_OF", "MIN_GOOD_OF"]
    good_threshold: _Count | None = None
    marginal_threshold: _Count | None = None

    def __post_init__(self) -> None:
        if self.operator_type == "MIN_GOOD_OF" and None in (self.good_threshold, self.marginal_threshold):
            raise ValueError("MIN_GOOD_OF needs goodThreshold and marginalThreshold")
        if all(self.operands):
            raise ValueError("an operator takes rollupOperatorOperands or a list of names, not both")

    @property
    def operands(self) -> "tuple[tuple[str, ...] | None, tuple[_Operator, ...] | None]":
        raise NotImplementedError

    def rollup(self) -> Rollup:
        names, nested = self.operands
        return Rollup(
            self.operator_type,
            tuple(name.upper() for name in names) if names else None,
            tuple(operator.rollup() for operator in nested or ()),
            self.good_threshold or 0,
            self.marginal_threshold or 0,
        )


class _OverMonitors(_Operator, frozen=True):
    soh_monitor_type_operands: tuple[str, ...] | None = None
    rollup_operator_operands: "tuple[_OverMonitors, ...] | None" = None

    @property
    def operands(self) -> tuple[tuple[str, ...] | None, tuple[_Operator, ...] | None]:
        require_monitors(self.soh_monitor_type_operands)
        return self.soh_monitor_type_operands, self.rollup_operator_operands


class _OverChannels(_Operator, frozen=True):
    channel_operands: tuple[str, ...] | None = None
    rollup_operator_operands: "tuple[_OverChannels, ...] | None" = None

    @property
    def operands(self) -> tuple[tuple[str, ...] | None, tuple[_Operator, ...] | None]:
        return self.channel_operands, self.rollup_operator_operands


class _OverStations(_Operator, frozen=True):
    station_operands: tuple[str, ...] | None = None
    rollup_operator_operands: "tuple[_OverStations, ...] | None" = None

    @property
    def operands(self) -> tuple[tuple[str, ...] | None, tuple[_Operator, ...] | None]:
        return self.station_operands, self.rollup_operator_operands


class ChannelCapability(_Written, frozen=True):
    operator: _OverMonitors | None = msgspec.field(default=None, name="sohMonitorsToChannelRollupOperator")


class StationCapability(_Written, frozen=True):
    operator: _OverChannels | None = msgspec.field(default=None, name="channelsToStationRollupOperator")


class GroupCapability(_Written, frozen=True):
    operator: _OverStations | None = msgspec.field(default=None, name="stationsToGroupRollupOperator")


class Named(NamedTuple):
    name: str
    shape: Any


CONTROL = Named("soh-control", Control)
DISPLAY = Named("ui.soh-settings", Display)
MERGING = Named("acei-merge-processor.merge-tolerance", Merging)
GROUP_NAMES = Named("soh-control.station-group-names", GroupNames)
WINDOWS = Named("soh-control.soh-monitor-timewindows", Windows)
THRESHOLDS = Named("soh-control.soh-monitor-thresholds", Limits)
CHANNEL_ROLLUP = Named("soh-control.soh-monitor-types-for-rollup-channel", RolledUp)
STATION_ROLLUP = Named("soh-control.soh-monitor-types-for-rollup-station", RolledUp)
CHANNEL_LISTS = Named("soh-control.channels-by-monitor-type", dict[str, ChannelList])
CHANNEL_CAPABILITY = Named("soh-control.channel-capability-rollup", ChannelCapability)
STATION_CAPABILITY = Named("soh-control.station-capability-rollup", StationCapability)
GROUP_CAPABILITY = Named("soh-control.station-group-capability-rollup", GroupCapability)

GMS_CONFIGURATIONS = {
    named.name: named
    for named in (
        *(CONTROL, DISPLAY, MERGING, GROUP_NAMES, WINDOWS, THRESHOLDS, CHANNEL_ROLLUP, STATION_ROLLUP),
        *(CHANNEL_LISTS, CHANNEL_CAPABILITY, STATION_CAPABILITY, GROUP_CAPABILITY),
    )
}
