"""A test that uses a store runs on both databases, unless it has one of these marks."""

import pytest

on_sqlite = pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
