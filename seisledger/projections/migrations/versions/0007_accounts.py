"""Add accounts, their secrets and use, receipts and the security log, and note which drafts were saved."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    create_objects("accounts", ("subject",), subject=Text)
    create_objects("receipts")
    op.create_table(
        "secrets",
        Column("id", Text, primary_key=True),
        Column("account", Text, nullable=False, index=True),
        Column("hash", Text, nullable=False, index=True),
        Column("digest", Text),
        Column("created_ns", BigInteger, nullable=False),
        Column("generation", Integer),
        Column("expires_ns", BigInteger),
    )
    op.create_table(
        "account_use",
        Column("account", Text, primary_key=True),
        Column("failures", Integer, nullable=False),
        Column("locked_until_ns", BigInteger),
        Column("last_seen_ns", BigInteger),
    )
    op.create_table(
        "security_log",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("time_ns", BigInteger, nullable=False),
        Column("kind", Text, nullable=False),
        Column("success", Boolean, nullable=False),
        *(Column(name, Text) for name in ("actor", "target", "address", "detail")),
        Column("times", BigInteger, nullable=False),
    )
    op.create_index("ix_security_log_kind", "security_log", ["kind", "success", "id"])
    op.add_column("drafts", Column("is_saved", Boolean))
    op.execute("""UPDATE drafts SET is_saved = (state LIKE '%"outcome"\\:"saved"%')""")
