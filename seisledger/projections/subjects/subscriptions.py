"""The read model of standing subscriptions, and the tables of their deliveries and of outsiders' usage."""

from sqlalchemy import BigInteger, Boolean, Column, Integer, Table, Text

from seisledger.domain.subscriptions import SubscriptionRecord
from seisledger.projections import tables
from seisledger.projections.models import ReadModel

STANDING = ReadModel(
    "subscription",
    tables.objects("subscriptions", Column("account", Text, index=True), Column("cancelled", Boolean)),
    SubscriptionRecord,
    lambda record: {"account": record.owner, "cancelled": record.cancelled},
)
MODELS = (STANDING,)

destinations = Table(
    "destinations",
    tables.metadata,
    Column("id", Text, primary_key=True),
    Column("address", Text, nullable=False),
    Column("secret", Text, nullable=False),
)
deliveries = Table(
    "deliveries",
    tables.metadata,
    Column("id", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("due_ns", BigInteger, nullable=False),
    Column("until", BigInteger),
    Column("failures", Integer, nullable=False),
    Column("fault", Text),
    Column("delivered_ns", BigInteger),
    Column("messages", BigInteger, nullable=False),
)
# Where the store lay when it was told to send. No backup holds it.
sending = Table("sending", tables.metadata, Column("place", Text, primary_key=True))
usage = Table(
    "usage",
    tables.metadata,
    Column("day", Integer, primary_key=True, autoincrement=False),
    Column("payer", Text, primary_key=True),
    Column("requests", BigInteger, nullable=False),
    Column("bytes", BigInteger, nullable=False),
)
