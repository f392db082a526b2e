"""What each monitor reads on one channel."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from seisledger.domain.soh import (
    BIT,
    CLOCK_DIFFERENCE,
    FLAGS,
    LAG,
    MISSING,
    TIMELINESS,
    Packet,
    Reading,
    Status,
)
from seisledger.domain.time import SECOND, Span

_MILLISECOND = SECOND // 1000
_NO_DATA = Reading(None, Status.MARGINAL)


class Window(NamedTuple):
    interval_ns: int
    back_off_ns: int
    from_first_sample: bool = False
    """Whether the time before a channel was first heard is left out. GMS counts it as missing."""

    def at(self, now_ns: int, first_sample_ns: int | None) -> Span:
        end_ns = now_ns - self.back_off_ns
        if self.from_first_sample and first_sample_ns is not None:
            return Span(max(end_ns - self.interval_ns, first_sample_ns), end_ns)
        return Span(end_ns - self.interval_ns, end_ns)


class Thresholds(NamedTuple):
    good: float
    marginal: float

    def judge(self, value: float) -> Reading:
        if value < 0 or value > max(self.good, self.marginal):
            return Reading(value, Status.BAD)
        return Reading(value, Status.GOOD if value <= self.good else Status.MARGINAL)


@dataclass(frozen=True)
class ChannelRules:
    windows: Mapping[str, Window]
    thresholds: Mapping[str, Thresholds]
    rolled_up: tuple[str, ...]

    @cached_property
    def flags_by_window(self) -> dict[Window, list[str]]:
        windows = {self.windows[flag] for flag in FLAGS}
        return {window: [flag for flag in FLAGS if self.windows[flag] == window] for window in windows}


@dataclass
class History:
    """A channel's recent packets, in any order, and the ends of all that it ever sent."""

    packets: list[Packet] = field(default_factory=list)
    sample_rate_hz: float | None = None
    first_sample_ns: int | None = None
    last_sample_ns: int | None = None


class Measured(NamedTuple):
    readings: dict[str, Reading]
    lags_ns: list[int]
    flags_raised: int
    flags_reported: int


def overlapping(packets: Sequence[Packet], window: Span) -> list[Packet]:
    start_ns, end_ns = window
    return [packet for packet in packets if packet.last_ns > start_ns and packet.first_ns < end_ns]


def missing_percent(packets: Sequence[Packet], window: Span) -> float:
    """Of packets that overlap the window. Each run of them counts one sample period more, in whole ms."""
    start_ns, end_ns = window
    present_ns, reached_ns = 0, start_ns - 1
    for first_ns, last_ns, period_ns in sorted((p.first_ns, p.last_ns, p.period_ns) for p in packets):
        if first_ns == last_ns:
            continue
        last_ns = last_ns if last_ns < end_ns else end_ns
        if first_ns > reached_ns or reached_ns < start_ns:
            present_ns += period_ns - period_ns % _MILLISECOND
            reached_ns = first_ns if first_ns > start_ns else start_ns
        if last_ns > reached_ns:
            present_ns += last_ns - reached_ns
            reached_ns = last_ns
    return max(0.0, 100 * (end_ns - start_ns - present_ns) / (end_ns - start_ns))


def measure(history: History, rules: ChannelRules, now_ns: int) -> Measured:
    """Monitors that do not apply are left out: flags that the channel does not report, and a file's lag."""
    selected: dict[Window, list[Packet]] = {}

    def inside(window: Window) -> list[Packet]:
        if window not in selected:
            selected[window] = overlapping(history.packets, window.at(now_ns, history.first_sample_ns))
        return selected[window]

    thresholds, readings = rules.thresholds, dict[str, Reading]()
    packets = inside(rules.windows[LAG])
    if lags_ns := [p.received_ns - p.last_ns for p in packets if p.received_ns is not None]:
        readings[LAG] = thresholds[LAG].judge(max(lags_ns) / SECOND)
    elif not packets:
        readings[LAG] = _NO_DATA

    # A packet from a clock that runs ahead counts for as long as it is held, but is not remembered.
    newest_ns = max([packet.last_ns for packet in history.packets], default=history.last_sample_ns)
    if newest_ns is None:
        readings[TIMELINESS] = _NO_DATA
    else:
        newest_ns = max(newest_ns, history.last_sample_ns or newest_ns)
        readings[TIMELINESS] = thresholds[TIMELINESS].judge((now_ns - newest_ns) / SECOND)

    window = rules.windows[MISSING].at(now_ns, history.first_sample_ns)
    if window.start_ns < window.end_ns:
        readings[MISSING] = thresholds[MISSING].judge(missing_percent(inside(rules.windows[MISSING]), window))

    all_raised = all_reported = 0
    if known := reduce(or_, {packet.reported for packet in history.packets}, 0):
        for flag_window, flags in rules.flags_by_window.items():
            kinds = Counter([(packet.reported, packet.raised) for packet in inside(flag_window)]).items()
            for flag in flags:
                if known & (bit := BIT[flag]):
                    reported = raised = 0
                    for (carried, set_), count in kinds:
                        reported += count if carried & bit else 0
                        raised += count if set_ & bit else 0
                    readings[flag] = thresholds[flag].judge(100 * raised / reported) if reported else _NO_DATA
                    all_raised, all_reported = all_raised + raised, all_reported + reported
        clocks = {packet.clock_difference_us for packet in inside(rules.windows[CLOCK_DIFFERENCE])}
        if differences := sorted(difference for difference in clocks if difference is not None):
            readings[CLOCK_DIFFERENCE] = Reading(float(max(differences, key=abs)), None)
    return Measured(readings, lags_ns, all_raised, all_reported)
