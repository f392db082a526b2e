"""The rows of the `soh` tables."""

from collections import Counter
from collections.abc import Iterator, Mapping

from seisledger.cli.terminal import Column, Row
from seisledger.domain.reception import LinkState
from seisledger.domain.soh import (
    CLOCK_DIFFERENCE,
    FLAGS,
    LAG,
    MISSING,
    TIMELINESS,
    NetworkHealth,
    Readings,
    Status,
    by_monitor,
)
from seisledger.domain.soh_attention import AttentionRecord
from seisledger.domain.time import iso

_READINGS = (
    Column("timeliness_s", "Age s", 0),
    Column("lag_s", "Lag s", 1),
    Column("missing_percent", "Missing %", 1),
    Column("clock_difference_us"),
    Column("problems", "Not good"),
)
STATION_COLUMNS = (
    Column("station", "Station"),
    Column("status", "Status"),
    Column("connection", "Link"),
    Column("channels", "Channels", 0),
    *_READINGS,
    Column("attention", "Attention"),
    Column("capabilities"),
    Column("time"),
)
CHANNEL_COLUMNS = (
    Column("station", "Station"),
    Column("channel", "Channel"),
    Column("status", "Status"),
    *_READINGS,
    Column("last_sample"),
    Column("time"),
)
GROUP_COLUMNS = (
    Column("group", "Group"),
    Column("capability", "Capability"),
    Column("status", "Worst station"),
    *(Column(status.lower(), status.title(), 0) for status in reversed(Status)),
    Column("time"),
)
AVAILABILITY_COLUMNS = (
    Column("station", "Station"),
    Column("channel", "Channel"),
    Column("percent", "Available %", 2),
    Column("gaps", "Gaps", 0),
    Column("longest_gap_s", "Longest s", 2),
    Column("start"),
    Column("end"),
)
FLAG_COLUMNS = (
    Column("channel", "Channel"),
    Column("monitor", "Flag"),
    Column("start", "Start"),
    Column("end", "End"),
)


def _readings(readings: Readings) -> dict[str, object]:
    own = by_monitor(readings)
    values = {
        name: None
        if (reading := own.get(monitor)) is None or reading.value is None
        else round(reading.value, 3)
        for name, monitor in (
            ("timeliness_s", TIMELINESS),
            ("lag_s", LAG),
            ("missing_percent", MISSING),
            ("clock_difference_us", CLOCK_DIFFERENCE),
        )
    }
    problems = (
        monitor
        for monitor, reading in own.items()
        # A silent channel's flags are all unknown, which says no more than its silence.
        if reading.status in (Status.BAD, Status.MARGINAL)
        and not (reading.value is None and monitor in FLAGS)
    )
    return {**values, "problems": " ".join(problems) or None}


def station_rows(
    health: NetworkHealth,
    attention: Mapping[str, AttentionRecord] | None,
    links: Mapping[str, LinkState],
    now_ns: int,
) -> Iterator[Row]:
    """`attention` is None for a round that was computed on the spot, which nobody can acknowledge."""
    for own in health.stations:
        needs = None
        if attention is not None:
            record = attention.get(own.station) or AttentionRecord(own.station)
            needs = "quiet" if record.quiets_at(now_ns) else None
            needs = "unacknowledged" if record.unacknowledged(own, now_ns) else needs
        yield _readings(own.readings) | {
            "station": own.station,
            "status": own.status.value,
            "channels": len(own.channels),
            "connection": links[own.station].state if own.station in links else None,
            "attention": needs,
            "capabilities": " ".join(f"{group}={status}" for group, status in own.capabilities.items())
            or None,
            "time": iso(health.time_ns),
        }


def channel_rows(health: NetworkHealth) -> Iterator[Row]:
    for station in health.stations:
        for own in station.channels:
            yield _readings(own.readings) | {
                "station": station.station,
                "channel": own.channel,
                "status": own.status.value,
                "last_sample": None if own.last_sample_ns is None else iso(own.last_sample_ns),
                "time": iso(health.time_ns),
            }


def group_rows(health: NetworkHealth) -> Iterator[Row]:
    for own in health.groups:
        counts = Counter(station.capabilities.get(own.group) for station in health.stations)
        yield {
            "group": own.group,
            "capability": own.capability.value,
            "status": own.status.value,
            **{status.lower(): counts[status] for status in Status},
            "time": iso(health.time_ns),
        }
