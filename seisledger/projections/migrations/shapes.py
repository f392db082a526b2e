"""What revisions share. Old revisions run this too, so what it creates must never change."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text


def create_temporal(name: str, indexed: tuple[str, ...] = (), /, **columns: Any) -> None:
    op.create_table(
        name,
        Column("id", Text, primary_key=True),
        Column("valid_from", BigInteger, primary_key=True),
        Column("valid_to", BigInteger, nullable=False),
        *(Column(column, kind) for column, kind in columns.items()),
    )
    for column in ("valid_from", "valid_to", *indexed):
        op.create_index(f"ix_{name}_{column}", name, [column])


def create_objects(name: str, indexed: tuple[str, ...] = (), /, **columns: Any) -> None:
    create_temporal(name, indexed, version=Integer, state=Text, **columns)
