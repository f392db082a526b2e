"""The read models' tables. A row held from log position `valid_from` until before `valid_to`.

A change here needs a migration in migrations/versions; a test compares the two.
"""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table, Text

OPEN = 2**62
"""The `valid_to` of a row that still holds."""

metadata = MetaData()


def temporal(name: str, *parts: Column[Any] | Index) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Text, primary_key=True),
        Column("valid_from", BigInteger, primary_key=True, index=True),
        Column("valid_to", BigInteger, nullable=False, index=True),
        *parts,
    )


def objects(name: str, *parts: Column[Any] | Index) -> Table:
    """`state` is the object's whole record as JSON; further columns are for filtering and sorting."""
    return temporal(name, Column("version", Integer), Column("state", Text), *parts)


def _channel_spans(name: str, *parts: Column[Any]) -> Table:
    return objects(
        name,
        Column("station", Text),
        Column("channel", Text),
        Column("start_ns", BigInteger, index=True),
        Column("end_ns", BigInteger),
        # The longest span bounds how early one that overlaps a time can have started.
        Column("length_s", BigInteger, index=True),
        Index(f"ix_{name}_station_start", "station", "start_ns"),
        *parts,
    )


stations = objects("stations")
configurations = objects("configurations")
parameter_sets = objects("parameter_sets")
sources = objects("sources")
suppliers = objects("suppliers")
segments = _channel_spans("segments")
masks = _channel_spans("masks", Column("kind", Text), Column("rejected", Boolean))
detections = objects(
    "detections",
    Column("station", Text),
    Column("channel", Text),
    Column("phase", Text),
    Column("time_ns", BigInteger, index=True),
    Column("pick_group", Text, index=True),
    Column("step", Text),
    Column("rejected", Boolean),
    Index("ix_detections_station_time", "station", "time_ns"),
)
events = objects(
    "events",
    Column("time_ns", BigInteger, index=True),
    Column("first_arrival_ns", BigInteger, index=True),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("depth_km", Double),
    Column("magnitude", Double),
    Column("pick_group", Text, index=True),
    Column("rejected", Boolean),
    Column("reviewed", Boolean),
    Column("completed", Boolean),
    Column("flagged", Boolean),
    Index("ix_events_reviewed", "reviewed", "first_arrival_ns"),
)
# `id` is the detection's.
associations = temporal("associations", Column("event_id", Text, index=True), Column("phase", Text))
# `id` is a table's name; all its rows lie before `end_ns` in data time.
horizons = temporal("horizons", Column("end_ns", BigInteger))

# How far the read models and each processor have come.
progress = Table(
    "progress",
    metadata,
    Column("name", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
)
