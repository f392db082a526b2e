"""Add studies."""

from sqlalchemy import BigInteger, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    create_objects(
        "studies", ("method", "subject", "position"), method=Text, subject=Text, position=BigInteger
    )
