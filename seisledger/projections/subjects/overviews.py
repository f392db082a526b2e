"""The extremes of each channel and hour, kept so that long spans are drawn without decoding them."""

from sqlalchemy import BigInteger, Column, LargeBinary, Table, Text

from seisledger.projections import tables

overviews = Table(
    "overviews",
    tables.metadata,
    Column("channel", Text, primary_key=True),
    Column("start_ns", BigInteger, primary_key=True),
    # The log position up to which its segments are included.
    Column("position", BigInteger, nullable=False),
    Column("first_sample_ns", BigInteger, nullable=False),
    Column("extremes", LargeBinary, nullable=False),
)
