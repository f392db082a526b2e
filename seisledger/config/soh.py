"""The rules for the state of health: GMS's configurations where they are loaded, and otherwise our own."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from seisledger.config import soh_schema as gms
from seisledger.config.options import Selectors
from seisledger.config.resolver import Resolver
from seisledger.config.sections import Parameters, Section
from seisledger.domain.errors import Refusal
from seisledger.domain.soh import FLAGS, JUDGED, LAG, MISSING, MONITORS, TIMELINESS, NetworkHealth
from seisledger.domain.time import MINUTE
from seisledger.science.soh.monitors import ChannelRules, Thresholds, Window
from seisledger.science.soh.rollups import Rollup

_Seconds = Annotated[int, Meta(ge=0, le=3660 * 86_400)]

_INTERVAL_NS, _MISSING_BACK_OFF_NS = 10 * MINUTE, 2 * MINUTE
_THRESHOLDS = {
    LAG: Thresholds(120, 300),
    TIMELINESS: Thresholds(300, 900),
    MISSING: Thresholds(2, 10),
    **dict.fromkeys(FLAGS, Thresholds(0, 75)),
}
# An open door or a mains failure needs a visit, but the samples are still of use.
_SPOILING = (
    "ENV_CALIBRATION_UNDERWAY",
    "ENV_CLOCK_DIFFERENTIAL_TOO_LARGE",
    "ENV_DEAD_SENSOR_CHANNEL",
    "ENV_DIGITIZER_ANALOG_INPUT_SHORTED",
    "ENV_DIGITIZER_CALIBRATION_LOOP_BACK",
    "ENV_ZEROED_DATA",
)
_CHANNEL_CAPABILITY = Rollup("WORST_OF", (LAG, TIMELINESS, MISSING, *_SPOILING), skips_absent=True)
MAJORITY = Rollup("HALF_OF")


class Keeping(Parameters, frozen=True):
    settle_s: _Seconds = 300
    """How long an improvement must last before it is logged."""
    forget_after_s: _Seconds = 30 * 86_400
    """A channel whose last sample is older is no longer watched."""
    keep_rounds_s: _Seconds = 6 * 3600
    keep_trends_s: _Seconds = 30 * 86_400
    """For one round in ten minutes."""


KEEPING = Section("soh", Keeping)
SECTIONS = (KEEPING,)


def nanoseconds(duration: timedelta) -> int:
    return duration // timedelta(microseconds=1) * 1000


class Rules:
    """Under one version of the configuration. Raises Refusal for options that tie or make no sense."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._typed: dict[tuple[object, ...], Any] = {}
        self._channels: dict[tuple[bool, ...], ChannelRules] = {}
        self._channel_tests = [
            test
            for named in (gms.WINDOWS, gms.THRESHOLDS, gms.CHANNEL_ROLLUP)
            for option in resolver.options(named.name)
            for test in option.constraints
            if test.criterion in ("StationName", "ChannelName")
        ]
        self.keeping = KEEPING.resolve(resolver)
        self.period_ns = nanoseconds(self._get(gms.CONTROL, {}).reprocessing_period)
        self.display: gms.Display = self._get(gms.DISPLAY, {})
        self.stale_after_ns = nanoseconds(self.display.soh_station_stale_duration)
        self.group_names: tuple[str, ...] | None = self._get(gms.GROUP_NAMES, {}).station_group_names

    def is_stale(self, health: NetworkHealth | None, now_ns: int) -> bool:
        return health is None or now_ns - health.time_ns > self.stale_after_ns

    def channel(self, selectors: Selectors) -> ChannelRules:
        """Channels that pass the same constraints share their rules."""
        key = tuple(test.passes(selectors[test.criterion]) for test in self._channel_tests)
        if key not in self._channels:
            self._channels[key] = ChannelRules(
                {monitor: self._window(monitor, selectors) for monitor in MONITORS},
                {monitor: self._thresholds(monitor, selectors) for monitor in JUDGED},
                self.rolled_up(gms.CHANNEL_ROLLUP, selectors),
            )
        return self._channels[key]

    def rolled_up(self, named: gms.Named, selectors: Selectors) -> tuple[str, ...]:
        monitors: tuple[str, ...] | None = self._get(named, selectors).soh_monitor_types_for_rollup
        return JUDGED if monitors is None else monitors

    def channel_lists(self, selectors: Selectors) -> Mapping[str, gms.ChannelList]:
        lists: Mapping[str, gms.ChannelList] = self._get(gms.CHANNEL_LISTS, selectors)
        return lists

    def capability(self, named: gms.Named, selectors: Selectors) -> Rollup:
        operator = self._get(named, selectors).operator
        if operator is None:
            return _CHANNEL_CAPABILITY if named is gms.CHANNEL_CAPABILITY else MAJORITY
        if (key := (id(operator),)) not in self._typed:
            self._typed[key] = operator.rollup()
        rollup: Rollup = self._typed[key]
        return rollup

    def merge_tolerance_ns(self, selectors: Selectors) -> int:
        return nanoseconds(self._get(gms.MERGING, selectors).merge_tolerance)

    def reach_ns(self, station: tuple[str, ...]) -> int:
        """No window of the station's channels begins longer ago than this."""
        name = gms.WINDOWS.name
        options = [*self._resolver.options(name), *self._resolver.winners(name, {})]
        written = [
            _converted(gms.WINDOWS, self._resolver.expand(name, option))
            for option in options
            if all(test.passes(station) for test in option.constraints if test.criterion == "StationName")
        ]
        intervals = (nanoseconds(own.calculation_interval) for own in written if own.calculation_interval)
        back_offs = (nanoseconds(own.back_off_duration) for own in written if own.back_off_duration)
        return max([_INTERVAL_NS, *intervals]) + max([_MISSING_BACK_OFF_NS, *back_offs])

    def check(self, name: str, cases: Iterable[Selectors]) -> None:
        """That a configuration resolves for each of those selectors, with any monitor."""
        named = gms.GMS_CONFIGURATIONS[name]
        for option in self._resolver.options(name):
            _converted(named, self._resolver.expand(name, option))
            for test in option.constraints:
                try:
                    if test.criterion not in gms.CRITERIA:
                        raise ValueError(f"{test.criterion} is not one of {', '.join(gms.CRITERIA)}")
                    if test.type != "STRING":
                        raise ValueError(f"{test.criterion} takes a STRING constraint")
                    gms.require_monitors(test.values if test.criterion == "MonitorType" else ())
                except ValueError as error:
                    raise Refusal(f"configuration {name}, option {option.name}: {error}") from None
        for selectors in cases:
            if named is gms.THRESHOLDS:
                for monitor in JUDGED:
                    if selectors.get("MonitorType", monitor) == monitor:
                        self._thresholds(monitor, selectors)
            else:
                self._get(named, selectors)

    def _window(self, monitor: str, selectors: Selectors) -> Window:
        written: gms.Windows = self._get(gms.WINDOWS, _with_monitor(selectors, monitor))
        interval, back_off = written.calculation_interval, written.back_off_duration
        usual_back_off_ns = _MISSING_BACK_OFF_NS if monitor == MISSING else 0
        return Window(
            _INTERVAL_NS if interval is None else nanoseconds(interval),
            usual_back_off_ns if back_off is None else nanoseconds(back_off),
            from_first_sample=written == gms.Windows(),
        )

    def _thresholds(self, monitor: str, selectors: Selectors) -> Thresholds:
        written: gms.Limits = self._get(gms.THRESHOLDS, _with_monitor(selectors, monitor))
        values = []
        for value, usual in zip(msgspec.structs.astuple(written), _THRESHOLDS[monitor], strict=True):
            is_duration = monitor in (LAG, TIMELINESS)
            number = value.total_seconds() if isinstance(value, timedelta) else value
            if value is not None and (isinstance(value, timedelta) != is_duration or number < 0):
                wanted = "a duration such as PT5M" if is_duration else "a percentage"
                raise Refusal(f"configuration {gms.THRESHOLDS.name}: a threshold of {monitor} is {wanted}")
            values.append(usual if value is None else number)
        return Thresholds(*values)

    def _get(self, named: gms.Named, selectors: Selectors) -> Any:
        winners = self._resolver.winners(named.name, selectors)
        key = (named.name, *map(id, winners))
        if key not in self._typed:
            values: dict[str, Any] = {}
            for option in winners:
                values |= self._resolver.expand(named.name, option)
            self._typed[key] = _converted(named, values)
        return self._typed[key]


def _with_monitor(selectors: Selectors, monitor: str) -> Selectors:
    value_type = "PERCENT" if monitor in (MISSING, *FLAGS) else "DURATION"
    return {**selectors, "MonitorType": monitor, "sohValueType": value_type}


def _converted(named: gms.Named, values: Mapping[str, Any]) -> Any:
    try:
        gms.require_monitors(values if named is gms.CHANNEL_LISTS else ())
        return msgspec.convert(values, named.shape)
    except (msgspec.ValidationError, ValueError, RecursionError) as error:
        raise Refusal(f"configuration {named.name}: {error}") from None
