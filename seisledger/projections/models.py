"""Which table shows which aggregate, and what its filter columns hold."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import msgspec
from sqlalchemy import Table

from seisledger.domain.configuration import ConfigurationRecord, ParameterRecord
from seisledger.domain.detections import DetectionRecord
from seisledger.domain.events import EventRecord
from seisledger.domain.qc import Mask, MaskRecord
from seisledger.domain.stations import StationRecord, station_of
from seisledger.domain.time import SECOND
from seisledger.domain.values import Value
from seisledger.domain.waveforms import SegmentRecord, SourceRecord
from seisledger.projections import tables

Record = TypeVar("Record")
Columns = dict[str, Any]


class ReadModel(Generic[Record]):
    def __init__(
        self,
        kind: str,
        table: Table,
        record: type[Record],
        columns: Callable[[Record], Columns] = lambda _: {},
        order: str = "id",
    ) -> None:
        self.kind = kind
        self.table = table
        self.c = table.c
        self.columns = columns
        self.decode: Callable[[str], Record] = msgspec.json.Decoder(record).decode
        self.order = table.c[order]


class Supplier(Value, frozen=True):
    """A station that has sent waveforms at a nominal rate or, where that is None, ungrouped picks."""

    station: str
    sample_rate_hz: float | None
    hydrophone: bool = False


def _span_columns(span: SegmentRecord | Mask) -> Columns:
    return {
        "station": station_of(span.channel),
        "channel": span.channel,
        "start_ns": span.start_ns,
        "end_ns": span.end_ns,
        "length_s": (span.end_ns - span.start_ns) // SECOND + 1,
    }


def _mask_columns(record: MaskRecord) -> Columns:
    return _span_columns(record.mask) | {"kind": record.mask.kind, "rejected": bool(record.rejection)}


def _detection_columns(record: DetectionRecord) -> Columns:
    pick = record.pick
    return {
        "station": pick.station,
        "channel": pick.channel,
        "phase": pick.phase,
        "time_ns": pick.time_ns,
        "pick_group": pick.group,
        "step": record.step,
        "rejected": bool(record.rejection),
    }


def _event_columns(record: EventRecord) -> Columns:
    origin = record.finding.location.origin if record.finding.location else None
    return {
        "time_ns": record.time_ns,
        "first_arrival_ns": record.finding.first_arrival_ns,
        "latitude": origin.latitude if origin else None,
        "longitude": origin.longitude if origin else None,
        "depth_km": origin.depth_km if origin else None,
        "magnitude": record.magnitudes[0].value if record.magnitudes else None,
        "pick_group": record.group,
        "reviewed": record.review is not None,
        "completed": record.is_complete,
        "flagged": bool(record.review and record.review.flag),
        "rejected": bool(record.rejection),
    }


STATIONS = ReadModel("station", tables.stations, StationRecord)
CONFIGURATIONS = ReadModel("configuration", tables.configurations, ConfigurationRecord)
PARAMETER_SETS = ReadModel("parameters", tables.parameter_sets, ParameterRecord)
SOURCES = ReadModel("source", tables.sources, SourceRecord)
SUPPLIERS = ReadModel("supplier", tables.suppliers, Supplier)
SEGMENTS = ReadModel("segment", tables.segments, SegmentRecord, _span_columns, "start_ns")
MASKS = ReadModel("mask", tables.masks, MaskRecord, _mask_columns, "start_ns")
DETECTIONS = ReadModel("detection", tables.detections, DetectionRecord, _detection_columns, "time_ns")
EVENTS = ReadModel("event", tables.events, EventRecord, _event_columns, "time_ns")

CORE_MODELS: tuple[ReadModel[Any], ...] = (
    STATIONS,
    CONFIGURATIONS,
    PARAMETER_SETS,
    SOURCES,
    SUPPLIERS,
    SEGMENTS,
    MASKS,
    DETECTIONS,
    EVENTS,
)
