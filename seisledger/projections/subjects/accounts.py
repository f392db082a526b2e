"""Read models of accounts and receipts, and the tables of what is kept out of the log."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table, Text

from seisledger.domain.accounts import AccountRecord
from seisledger.domain.receipts import ReceiptRecord
from seisledger.projections import tables
from seisledger.projections.models import ReadModel

ACCOUNTS = ReadModel(
    "account",
    tables.objects("accounts", Column("subject", Text, index=True)),
    AccountRecord,
    lambda account: {"subject": account.subject},
)
RECEIPTS = ReadModel("receipt", tables.objects("receipts"), ReceiptRecord)
MODELS = (ACCOUNTS, RECEIPTS)

# A password's or token's row counts only while its account names it, so the log has the last word.
secrets = Table(
    "secrets",
    tables.metadata,
    Column("id", Text, primary_key=True),
    Column("account", Text, nullable=False, index=True),
    Column("hash", Text, nullable=False, index=True),
    Column("digest", Text),
    Column("created_ns", BigInteger, nullable=False),
    # These two only for a login, which the log does not know.
    Column("generation", Integer),
    Column("expires_ns", BigInteger),
)
account_use = Table(
    "account_use",
    tables.metadata,
    Column("account", Text, primary_key=True),
    Column("failures", Integer, nullable=False),
    Column("locked_until_ns", BigInteger),
    Column("last_seen_ns", BigInteger),
)
security_log = Table(
    "security_log",
    tables.metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("time_ns", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("success", Boolean, nullable=False),
    Column("actor", Text),
    Column("target", Text),
    Column("address", Text),
    Column("detail", Text),
    Column("times", BigInteger, nullable=False),
    Index("ix_security_log_kind", "kind", "success", "id"),
)
