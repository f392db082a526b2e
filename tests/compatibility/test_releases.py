"""What each kept version wrote must open whole, and what it offered must still be offered."""

import json
import tarfile

import pytest
from graphql import build_schema, find_breaking_changes

from seisledger.api.schema import schema
from tests.command_line import CommandLine
from tests.compatibility.remake import HERE, flags_of
from tests.reviewing import fingerprint, listings

RELEASES = sorted(path.parent for path in HERE.glob("*/stored.tar.xz"))
assert RELEASES


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def kept(release, tmp_path):
    with tarfile.open(release / "stored.tar.xz") as packed:
        for member in packed:
            (path := tmp_path / "kept" / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(packed.extractfile(member).read())
    return tmp_path / "kept"


def assert_listed_as_then(cli, kept):
    """Columns may have been added."""
    now = listings(cli)
    for name, rows in json.loads((kept / "listings.json").read_text()).items():
        assert rows
        assert [{key: row[key] for key in rows[0]} for row in now[name]] == rows


def test_its_store_is_read_untouched_then_migrated_and_goes_on(kept):
    cli, before = CommandLine(kept / "store"), fingerprint(kept)
    assert cli("export-log", "-").stdout_bytes == (kept / "log.jsonl").read_bytes()
    assert "1 matched (1 shifted), 1 missed" in cli("compare", "Auto Network", "AL1").stdout
    assert fingerprint(kept) == before
    assert_listed_as_then(cli, kept)
    assert [row["name"] for row in cli.rows("user", "list")] == ["first"]
    cli.query('mutation { writeOperationsLog(text: "upgraded") { text } }')
    cli("verify")


@pytest.mark.bare_database
def test_its_backup_restores(kept, cli):
    cli("restore", kept / "backup.tar")
    assert_listed_as_then(cli, kept)
    cli("verify")


def test_its_exported_log_imports(kept, tmp_path):
    cli = CommandLine(tmp_path / "imported")
    cli("import-log", kept / "log.jsonl")
    assert_listed_as_then(cli, kept)


def test_its_graphql_clients_keep_working(release):
    then = build_schema((release / "schema.graphql").read_text())
    assert [change.description for change in find_breaking_changes(then, build_schema(str(schema())))] == []


def test_its_commands_and_options_remain(release):
    assert {*(release / "commands.txt").read_text().splitlines()} - {*flags_of()} == set()
