"""Read models of bulletins, regions and P/S ratios, and the narrow table in which all events are searched."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Text

from seisledger.domain.issues import IssueRecord
from seisledger.domain.regions import RegionRecord
from seisledger.domain.reports import ReportRecord
from seisledger.domain.screening import RatioRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel

WORKING, ISSUED = "", "*"
"""The shelves of our own events as they stand, and as they were issued. A third party's is its name."""

summaries = tables.temporal(
    "summaries",
    Column("event_id", Text, index=True),
    Column("shelf", Text),
    Column("bulletin", Text),
    Column("issue", Text, index=True),
    # The log entry that left the event so.
    Column("position", BigInteger),
    Column("updated_ns", BigInteger),
    Column("time_ns", BigInteger),
    Column("latitude", Double),
    Column("longitude", Double),
    # The epicentre on the unit sphere, since not every SQLite has trigonometry.
    Column("x", Double),
    Column("y", Double),
    Column("z", Double),
    Column("depth_km", Double),
    Column("semi_major_km", Double),
    Column("semi_minor_km", Double),
    Column("strike_deg", Double),
    Column("magnitude", Double),
    # The magnitude as a whole number that is never null, to sort and page by.
    Column("size", BigInteger),
    Column("magnitude_type", Text),
    Column("event_type", Text),
    Column("mode", Text),
    Column("rejected", Boolean),
    Column("reviewed", Boolean),
    Column("completed", Boolean),
    Column("flagged", Boolean),
    Column("source_id", Text, index=True),
    Column("author", Text),
    Column("magnitude_author", Text),
    Column("region", Text),
    # JSON: a value for each type, in lower case.
    Column("magnitudes", Text),
    # Each with a space on either side.
    Column("stations", Text),
    # With what most searches ask, so that rows that fail are passed over without being read.
    Index(
        "ix_summaries_time",
        *(
            "shelf",
            "time_ns",
            "event_id",
            "valid_to",
            "size",
            "latitude",
            "longitude",
            "depth_km",
            "bulletin",
        ),
    ),
    Index("ix_summaries_size", "shelf", "size", "event_id", "time_ns", "latitude", "longitude"),
)


def _issue_columns(record: IssueRecord) -> Columns:
    return {name: getattr(record.contents, name) for name in ("bulletin", "start_ns", "end_ns")}


_issues = tables.objects(
    "issues",
    Column("bulletin", Text),
    Column("start_ns", BigInteger, index=True),
    Column("end_ns", BigInteger),
    Index("ix_issues_period", "bulletin", "start_ns", "end_ns", "valid_from", "valid_to"),
)

ISSUES = ReadModel("bulletin", _issues, IssueRecord, _issue_columns, "start_ns")
REPORTS = ReadModel("report", tables.objects("reports"), ReportRecord)
REGIONS = ReadModel("region", tables.objects("regions"), RegionRecord)
RATIOS = ReadModel("ratios", tables.objects("ratios"), RatioRecord)
MODELS = (ISSUES, REPORTS, REGIONS, RATIOS)
