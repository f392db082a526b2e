import contextlib
import gzip
import hashlib
import json
import sqlite3
import tarfile
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from sqlalchemy import select

from seisledger.commands.receiving import receive
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.notes import Note
from seisledger.projections import tables
from seisledger.projections.read_only import read_store
from seisledger.projections.transfer import restore as restoring
from seisledger.projections.transfer.backup_file import BackupWriter, manifest_of, members_of
from seisledger.projections.transfer.restore import check_backup
from tests.command_line import CommandLine
from tests.databases import on_postgres
from tests.forgery import copy_of
from tests.reviewing import fingerprint, listings
from tests.streams import packets_of


@pytest.fixture(scope="module")
def backup(reviewed, tmp_path_factory):
    reviewed("backup", path := tmp_path_factory.mktemp("backup") / "store.tar")
    return path


@pytest.fixture(scope="module")
def exported(reviewed):
    return reviewed("export-log", "-", "--with-archive").stdout_bytes


def every_row(folder, url=None):
    with read_store(folder, url) as store, store.database.engine.connect() as connection:
        rows = {
            name: set(connection.execute(select(table))) for name, table in tables.metadata.tables.items()
        }
        del rows["leases"]
        return rows | {"log": store.log.read(0)}


def rewritten(backup, path, change, **manifest):
    """With a checksum that holds."""
    with path.open("wb") as file:
        writer = BackupWriter(file, replace(manifest_of(backup), **manifest))
        for name, content in members_of(backup):
            writer.add(*change(name, content))
        writer.finish()
    return path


@on_postgres
@pytest.mark.bare_database
def test_a_store_goes_to_postgres_and_back_row_for_row(reviewed, backup, cli, database_url, tmp_path):
    original = every_row(reviewed.folder)
    assert original["secrets"]
    cli("restore", backup)
    assert every_row(cli.folder, database_url) == original
    cli("backup", tmp_path / "second.tar")
    (back := CommandLine(tmp_path / "back"))("restore", tmp_path / "second.tar")
    assert every_row(back.folder) == original
    back("verify")
    cli.query('mutation { writeOperationsLog(text: "moved") { text } }')
    cli("verify")

    elsewhere = CommandLine(tmp_path / "elsewhere", database_url)
    assert "is not empty" in elsewhere("restore", backup, status=1).stderr
    assert not elsewhere.folder.exists()


def test_a_backup_under_writes_restores_and_verifies(store, cli, network, tmp_path):
    packets = iter(packets_of((network / "waveforms.mseed").read_bytes()))
    stop, writes = threading.Event(), threading.Semaphore(0)

    def write():
        for packet in packets:
            receive(store, Author("service:test", "test"), [packet])
            writes.release()
            if stop.is_set():
                break

    writer = threading.Thread(target=write)
    writer.start()
    try:
        for number in range(2):
            while writes.acquire(blocking=False):
                pass
            assert writes.acquire(timeout=120)
            cli("backup", tmp_path / f"{number}.tar")
    finally:
        stop.set()
        writer.join()
    heads = [manifest_of(tmp_path / f"{number}.tar").entries for number in range(2)]
    assert 0 < heads[0] < heads[1]
    (restored := CommandLine(tmp_path / "restored"))("restore", tmp_path / "1.tar")
    assert store.log.entry(heads[1]).hash in restored("verify").stdout


def test_a_backup_is_a_private_tar_file_and_can_leave_secrets_out(reviewed, backup, tmp_path):
    assert backup.stat().st_mode & 0o777 == 0o600
    reviewed("backup", tmp_path / "open.tar", "--without-secrets")
    with tarfile.open(backup) as whole, tarfile.open(tmp_path / "open.tar") as bare:
        assert {*whole.getnames()} - {*bare.getnames()} == {"tables/secrets/0000001.msgpack.gz"}
    assert "new password" in CommandLine(tmp_path / "new")("restore", tmp_path / "open.tar").stderr


@pytest.mark.parametrize(
    ("name", "message"), [("old", "exists"), ("store/ledger.sqlite", "part of the store")]
)
def test_a_backup_replaces_nothing_unasked(reviewed, tmp_path, name, message):
    cli = copy_of(reviewed, tmp_path / "store")
    (tmp_path / "old").write_text("precious")
    before = fingerprint(tmp_path)
    assert message in cli("backup", tmp_path / name, status=1).stderr
    assert fingerprint(tmp_path) == before


def test_a_backup_names_the_archives_faults_and_is_still_written(reviewed, tmp_path):
    cli = copy_of(reviewed, tmp_path / "store")
    lost, altered = sorted(cli.folder.glob("archive/*/*"))[:2]
    lost.unlink()
    altered.chmod(0o644)
    altered.write_bytes(b"rot")
    said = cli("backup", tmp_path / "b.tar", status=1).stderr
    assert f"{lost.name} is missing" in said
    assert f"{altered.name} was altered" in said
    assert "is whole" in cli("restore", "--check", tmp_path / "b.tar").stderr


@given(share=st.floats(0, 1, exclude_max=True))
def test_a_backup_cut_anywhere_is_refused(backup, tmp_path, share):
    content = backup.read_bytes()
    (tmp_path / "cut").write_bytes(content[: int(share * len(content))])
    with pytest.raises(Refusal, match=r"cut short|not a Seisledger backup"):
        check_backup(tmp_path / "cut", lambda *_: None)


def test_bad_backups_and_targets_are_refused_before_anything_is_written(reviewed, backup, network, tmp_path):
    content, target = bytearray(backup.read_bytes()), CommandLine(tmp_path / "new")
    content[content.index(b"archive/") + 600] ^= 1
    (tmp_path / "flipped").write_bytes(content)

    def forged(name, content):
        is_log = name.startswith("log/")
        return name, gzip.compress(
            gzip.decompress(content).replace(b"quarry", b"QUARRY")
        ) if is_log else content

    cases = {
        tmp_path / "flipped": "checksum does not match",
        network / "stations.csv": "not a Seisledger backup",
        rewritten(backup, tmp_path / "newer", lambda *same: same, revision="9999"): "newer Seisledger",
        rewritten(backup, tmp_path / "later", lambda *same: same, version=2): "newer Seisledger",
        rewritten(backup, tmp_path / "forged", forged): "altered",
        rewritten(backup, tmp_path / "astray", lambda _, same: ("archive/../../x", same)): "it holds",
    }
    for path, message in cases.items():
        assert message in target("restore", path, status=1).stderr
        assert not target.folder.exists()
    before = fingerprint(reviewed.folder)
    assert "is not empty" in reviewed("restore", backup, status=1).stderr
    assert fingerprint(reviewed.folder) == before


@pytest.mark.bare_database
def test_a_restore_that_fails_halfway_leaves_nothing_in_the_way(backup, cli, database_url, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "insert_entries", full)
        assert "No space" in cli("restore", backup, status=1).stderr
    assert not cli.folder.exists()
    assert "no store" in cli("events", status=1).stderr
    cli("restore", backup)


def test_the_exported_log_can_be_checked_as_the_manual_says(reviewed):
    heading, *lines = reviewed("export-log", "-").stdout_bytes.splitlines()
    previous = "0" * 64
    for line in lines:
        row, entry = json.loads(line), line[line.index(b',"entry":') + 9 : -1]
        named = f"{previous}\n{row['stream']}\n{row['version']}\n{row['topic']}\n"
        previous = hashlib.sha256(named.encode() + entry).hexdigest()
        assert row["hash"] == previous
    assert (json.loads(heading)["entries"], json.loads(heading)["last_hash"]) == (len(lines), previous)
    assert b"sl_" not in b"".join(lines)


@pytest.mark.bare_database
def test_an_imported_log_is_the_same_store(reviewed, exported, cli, tmp_path):
    # As a Windows shell would have saved it.
    (tmp_path / "log.jsonl").write_text(exported.decode() + "\n", encoding="utf-16", newline="\r\n")
    cli("import-log", tmp_path / "log.jsonl")
    assert cli("export-log", "-", "--with-archive").stdout_bytes == exported
    assert listings(cli) == listings(reviewed)
    cli("verify")


def test_a_damaged_log_file_is_refused_with_its_line(exported, tmp_path):
    lines, target = exported.splitlines(keepends=True), CommandLine(tmp_path / "new")
    cases = {
        b"".join(lines[:-1]): "cut short",
        exported[:-20]: f"line {len(lines)}: cut short",
        gzip.compress(exported, 1)[:-20]: "cut short",
        b"".join([*lines[:-2], lines[-1], lines[-2]]): f"line {len(lines) - 1}: log entry",
        exported.replace(b"quarry", b"QUARRY"): "altered",
        exported.replace(b'"base64":"', b'"base64":"AAAA', 1): "line 2: archive object",
        exported.replace(b'"version":1', b'"version":2', 1): "newer Seisledger",
        b"".join(lines[1:]): "not a Seisledger log",
        b"": "not a Seisledger log",
    }
    for content, message in cases.items():
        (tmp_path / "log").write_bytes(content)
        assert message in target("import-log", tmp_path / "log", status=1).stderr
        assert not target.folder.exists()


def test_reading_neither_projects_nor_writes(store, cli, database_url, monkeypatch):
    monkeypatch.setattr("seisledger.projections.read_only._PATIENCE_S", 0)
    author = Author("user:test", "test")
    store.log.append(
        Note.begin(Note.Written, "one", text="unprojected", subject=None).collect_events(), author
    )
    with read_store(cli.folder, database_url) as reader:
        assert [entry.position for entry in reader.history("one", reader.view())] == [1]
        assert reader.view().position == 1
    assert every_row(cli.folder, database_url)["notes"] == set()
    with (
        pytest.raises(Refusal, match=r"read.?only"),
        read_store(cli.folder, database_url) as reader,
        reader.database.engine.begin() as connection,
    ):
        connection.execute(tables.progress.delete())


def test_a_store_from_a_newer_version_is_not_read(reviewed, tmp_path):
    cli = copy_of(reviewed, tmp_path / "store")
    with contextlib.closing(sqlite3.connect(cli.folder / "ledger.sqlite")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    for command in (("backup", tmp_path / "out"), ("replay", "--to", tmp_path / "out")):
        assert "newer Seisledger" in cli(*command, status=1).stderr
        assert not (tmp_path / "out").exists()
