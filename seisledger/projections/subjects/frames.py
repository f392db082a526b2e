"""The read models of received CD-1.1 frames, and of the keys that sign them."""

from sqlalchemy import BigInteger, Column, Index, Text

from seisledger.domain.frames import FrameRecord
from seisledger.domain.station_keys import StationKeyRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel
from seisledger.projections.view import Condition

_frames = tables.objects(
    "frames",
    Column("station", Text),
    Column("frame_set", Text),
    Column("sequence", BigInteger),
    Column("start_ns", BigInteger, index=True),
    Column("received_ns", BigInteger),
    Column("authentication", Text),
    Index("ix_frames_station_start", "station", "start_ns"),
    Index("ix_frames_station_sequence", "station", "sequence"),
)


def sequence_column(sequence: int) -> int:
    """The numbers have 64 bits and no sign, and the column has one."""
    return sequence - 2**63


def _columns(record: FrameRecord) -> Columns:
    return {
        "station": record.station,
        "frame_set": record.frame_set,
        "sequence": sequence_column(record.sequence),
        "start_ns": record.start_ns,
        "received_ns": record.received_ns,
        "authentication": record.verdict.authentication,
    }


FRAMES = ReadModel("frame", _frames, FrameRecord, _columns, "start_ns")
STATION_KEYS = ReadModel("station-key", tables.objects("station_keys"), StationKeyRecord)
MODELS = (FRAMES, STATION_KEYS)


def frames_where(
    station: str | None, start: int | None, end: int | None, authentication: str | None = None
) -> list[Condition]:
    c, where = FRAMES.c, list[Condition]()
    if start is not None:
        where.append(c.start_ns >= start)
    if end is not None:
        where.append(c.start_ns < end)
    if station is not None:
        where.append(c.station == station.strip().upper().rpartition(".")[2].replace("\0", ""))
    if authentication is not None:
        where.append(c.authentication == authentication)
    return where
