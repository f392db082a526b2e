"""The read models of intervals and of sequences' runs."""

from sqlalchemy import BigInteger, Column, Index, Text

from seisledger.domain.intervals import IntervalRecord
from seisledger.domain.runs import RunRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel

_intervals = tables.objects(
    "intervals",
    Column("stage", Text),
    Column("start_ns", BigInteger),
    Column("end_ns", BigInteger),
    Index("ix_intervals_stage_end", "stage", "end_ns"),
)
_runs = tables.objects(
    "runs",
    Column("sequence", Text),
    Column("stage", Text),
    Column("trigger", Text),
    Column("status", Text, index=True),
    Column("position", BigInteger, index=True),
    Column("start_ns", BigInteger),
    Column("end_ns", BigInteger, index=True),
)


def _interval_columns(record: IntervalRecord) -> Columns:
    return {"stage": record.stage, "start_ns": record.start_ns, "end_ns": record.end_ns}


def _run_columns(record: RunRecord) -> Columns:
    start_ns, end_ns = record.span or (None, None)
    return {
        "sequence": record.sequence,
        "stage": record.stage,
        "trigger": record.trigger.value,
        "status": record.status.value,
        "position": record.position,
        "start_ns": start_ns,
        "end_ns": end_ns,
    }


INTERVALS = ReadModel("interval", _intervals, IntervalRecord, _interval_columns, "end_ns")
RUNS = ReadModel("run", _runs, RunRecord, _run_columns, "position")
MODELS = (INTERVALS, RUNS)
