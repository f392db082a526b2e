"""The archive in a shared folder, on S3, and in two copies."""

import errno
import select
import shutil
import socket
from contextlib import closing

import pytest

import seisledger
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.formats.miniseed_headers import find_records
from seisledger.formats.miniseed_stream import chunks_of
from seisledger.infrastructure.archive import Archive, name_of
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from tests.command_line import CommandLine
from tests.mock_s3 import mock_s3


class WithArchive(CommandLine):
    def __init__(self, folder, *copies):
        super().__init__(folder)
        self._place += [f"--archive={copy}" for copy in copies]


@pytest.fixture(scope="module")
def s3():
    with mock_s3() as mock:
        yield mock


@pytest.fixture(scope="module")
def on_s3(s3, network, tmp_path_factory):
    bucket = s3.new_bucket()
    cli = WithArchive(tmp_path_factory.mktemp("s3") / "store", s3.url(bucket))
    cli("run", network)
    return cli, bucket


@pytest.fixture
def folders(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    return tmp_path / "a", tmp_path / "b"


@pytest.mark.long
def test_a_store_on_s3_is_recomputed_replayed_and_gives_evidence(s3, on_s3, tmp_path):
    cli, bucket = on_s3
    assert s3.keys(bucket) and not (cli.folder / "archive").exists()
    cli("verify", "--recompute", "--strict")
    cli("replay", "--to", tmp_path / "again")
    cli("compare", "now", tmp_path / "again", "--check")
    (tmp_path / "public.pem").write_text(cli("key", "create", tmp_path / "key.pem").stdout)
    event, bundle = cli.rows("events")[0]["event_id"], tmp_path / "event.zip"
    cli("export", "--format", "evidence", event, "--key", tmp_path / "key.pem", "-o", bundle)
    CommandLine(tmp_path / "none")("verify", bundle, "--public-key", tmp_path / "public.pem", "--strict")
    with seisledger.open(cli.folder, archive=s3.url(bucket)) as ledger:
        assert len(ledger.waveforms("XX.S0..HHZ", "2000-01-01", "2100-01-01"))


@pytest.mark.long
def test_a_backup_moves_between_s3_and_folders(s3, on_s3, folders, tmp_path):
    cli, bucket = on_s3
    cli("backup", tmp_path / "backup")
    other = s3.new_bucket()
    for restored in (CommandLine(tmp_path / "own"), WithArchive(tmp_path / "two", folders[0], s3.url(other))):
        restored("restore", tmp_path / "backup")
        restored("verify", "--strict")
    assert s3.keys(other) == s3.keys(bucket)


def test_forgetting_the_archive_does_not_split_it(on_s3, tmp_path):
    cli, _ = on_s3
    (tmp_path / "more.csv").write_text("station,latitude,longitude\nNEW,1,2\n")
    forgetful = CommandLine(cli.folder)
    assert "name it with --archive" in forgetful("import", tmp_path / "more.csv", status=1).output
    assert not (cli.folder / "archive").exists()
    assert forgetful.rows("events") == cli.rows("events")


def test_packets_are_read_from_s3_and_an_altered_object_is_mended(s3, network, folders, tmp_path):
    content, bucket = (network / "waveforms.mseed").read_bytes(), s3.new_bucket()
    records = [content[at : at + size] for at, size in find_records(content)[["offset", "length"]].tolist()][
        :5
    ]
    with closing(SqliteDatabase(tmp_path / "log")) as database:
        store = Store(database, Archive(tmp_path / "archive", [s3.url(bucket), str(folders[0])]))
        receive(store, Author("test", "test"), [Packet(c.content, [c], c.end_ns) for c in chunks_of(records)])
        segments = list(store.view().each(SEGMENTS))

    def read(*copies):
        archive = Archive(tmp_path / "archive", copies)
        return sorted(archive.content(segment) for segment in segments)

    (key,) = s3.keys(bucket)
    assert read(s3.url(bucket)) == sorted(records)
    s3.client.put_object(Bucket=bucket, Key=key, Body=b"altered")
    with pytest.raises(Refusal, match="was altered"):
        read(s3.url(bucket))
    assert read(s3.url(bucket), str(folders[0])) == sorted(records)
    both = WithArchive(tmp_path, s3.url(bucket), folders[0])
    assert "was given 1 of 1" in both("archive", "sync", "--deep").stdout
    assert read(s3.url(bucket)) == sorted(records)


def test_a_copy_that_was_away_is_caught_up(network, folders, tmp_path):
    a, b = folders
    cli = WithArchive(tmp_path / "store", a, b.as_uri())
    b.rmdir()
    assert "archive sync" in cli("import", network).stderr
    assert not b.exists()
    b.mkdir()
    assert f"{b} lacks" in cli("verify", "--strict", status=1).stdout
    cli("archive", "sync", "--check", status=1)
    cli("archive", "sync")
    cli("archive", "sync", "--check")
    shutil.rmtree(a)
    assert f"{a} cannot be reached" in cli("verify").stdout
    WithArchive(cli.folder, b)("verify", "--strict")


def test_a_write_fails_only_if_every_copy_does(folders, tmp_path, monkeypatch):
    archive, tried = Archive(tmp_path, list(map(str, folders))), []

    def full(name, content):
        tried.append(content)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(archive.copies[0], "write", full)
    assert [archive.get(archive.put(content)) for content in (b"1", b"2")] == [b"1", b"2"]
    assert tried == [b"1"]
    monkeypatch.setattr(archive.copies[1], "write", full)
    with pytest.raises(OSError, match="No space"):
        archive.put(b"3")


def test_an_object_that_is_sound_nowhere_is_named(folders, tmp_path):
    sha256 = Archive(tmp_path, [str(folders[0])]).put(b"content")
    (path := folders[0] / name_of(sha256)).unlink()
    path.write_bytes(b"altered")
    assert sha256 in WithArchive(tmp_path, *folders)("archive", "sync", status=1).stderr
    assert not list(folders[1].iterdir())


def test_a_bad_archive_is_refused_in_one_line_without_secrets(s3, network, tmp_path, monkeypatch):
    def refusal(address):
        (line,) = WithArchive(tmp_path / "store", address)("import", network, status=1).output.splitlines()
        assert "hunter2" not in line and "dummy-secret" not in line
        assert not (tmp_path / "store").exists()
        return line

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        deaf = f"s3://bucket?endpoint=http://127.0.0.1:{closed.getsockname()[1]}"
        assert "Could not connect" in refusal(deaf)
    assert "mount or make it" in refusal(tmp_path / "unmounted")
    assert "must be a folder" in refusal("ftp://me:hunter2@127.0.0.1/")
    assert "keep keys out" in refusal(s3.url("me:hunter2@bucket"))
    assert "where a name is" in refusal(s3.url("bucket") + "&secret=hunter2")
    assert "name its server" in refusal("s3://bucket/prefix")
    assert "NoSuchBucket" in refusal(s3.url("absent"))
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    assert "there are no keys" in refusal(s3.url("bucket"))


def test_stray_files_do_not_upset_the_merged_listing(folders, tmp_path):
    archive = Archive(tmp_path, list(map(str, folders)))
    names = [name_of(archive.put(content)) for content in (b"1", b"2")]
    (folders[0] / "readme.txt").touch()
    assert list(archive.names()) == sorted([*names, "readme.txt"])


@pytest.mark.parametrize("profile", ["", "role_arn = arn:aws:iam::1:role/a\ncredential_source = Environment"])
def test_only_the_endpoint_is_contacted_whatever_the_environment_offers(s3, profile, tmp_path, monkeypatch):
    """Every other service that botocore knows of is a socket of this test's own, which must stay unused."""
    bucket = s3.new_bucket()
    with socket.create_server(("127.0.0.1", 0)) as other, socket.socket(type=socket.SOCK_DGRAM) as monitor:
        monitor.bind(("127.0.0.1", 0))
        elsewhere = f"http://127.0.0.1:{other.getsockname()[1]}"
        for name in ("EC2_METADATA_SERVICE_ENDPOINT", "CONTAINER_CREDENTIALS_FULL_URI", "ENDPOINT_URL"):
            monkeypatch.setenv(f"AWS_{name}", elsewhere)
        (tmp_path / "config").write_text(f"[profile own]\ndefaults_mode = auto\n{profile}\n")
        for name, value in {
            "AWS_CONFIG_FILE": tmp_path / "config",
            "AWS_PROFILE": "own",
            "AWS_ENDPOINT_URL_S3": s3.endpoint,
            "AWS_CSM_ENABLED": "true",
            "AWS_CSM_PORT": monitor.getsockname()[1],
            "http_proxy": elsewhere,
            "no_proxy": "",
        }.items():
            monkeypatch.setenv(name, str(value))
        Archive(tmp_path, [f"s3://{bucket}"]).put(b"content")
        assert len(s3.keys(bucket)) == 1
        with pytest.raises(OSError, match="there are no keys"):
            Archive(tmp_path, [f"s3://{bucket}?profile=own"]).put(b"content")
        assert select.select([other, monitor], [], [], 0)[0] == []


def test_each_copy_can_have_keys_of_its_own(s3, tmp_path, monkeypatch):
    (tmp_path / "keys").write_text("[second]\naws_access_key_id = a\naws_secret_access_key = b\n")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    Archive(tmp_path, [s3.url(bucket := s3.new_bucket()) + "&profile=second"]).put(b"content")
    assert len(s3.keys(bucket)) == 1
