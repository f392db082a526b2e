import base64
import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from seisledger.infrastructure.signing import PASSPHRASE_VARIABLE
from tests import small_network
from tests.command_line import CommandLine
from tests.forgery import copy_of, first, forging


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """Sixteen entries on stations, a checkpoint, some more on picks, and another."""
    folder = tmp_path_factory.mktemp("signed")
    cli, key, public, file = (
        CommandLine(folder / "store"),
        folder / "key",
        folder / "public",
        folder / "marks",
    )
    public.write_text(cli("key", "create", key).stdout)
    cli("import", small_network.write_stations(folder / "stations.csv"))
    cli("checkpoint", file, "--key", key)
    cli("import", small_network.write_picks(folder / "picks.csv", small_network.picks()))
    cli("checkpoint", file, "--key", key)
    positions = [json.loads(line)["position"] for line in file.read_text().splitlines()]
    against = "--checkpoints", file, "--public-key", public
    return SimpleNamespace(cli=cli, key=key, public=public, file=file, against=against, positions=positions)


@pytest.fixture
def copy(signed, tmp_path):
    return copy_of(signed.cli, tmp_path / "store")


def test_checkpoints_hold_and_can_be_checked_by_the_manuals_recipe(signed):
    assert "ok      checkpoints: 2 hold" in signed.cli("verify", *signed.against, "--strict").stdout
    assert "anybody can make a key" in signed.cli("verify", *signed.against[:2], "--strict", status=1).stdout
    line = json.loads(signed.file.read_text().splitlines()[0])
    message = "seisledger checkpoint\n{position}\n{hash}\n{signed}".format_map(line).encode()
    load_pem_public_key(signed.public.read_bytes()).verify(
        base64.b64decode(line["signature"]["value"]), message
    )


def test_a_fully_rehashed_log_is_caught_by_checkpoints_alone_and_never_signed(signed, copy):
    with forging(copy) as log:
        first(log, "detection.imported")[1]["pick"]["time_ns"] += 1
    copy("verify")
    one, two = signed.positions
    assert f"rewritten within entries {one + 1} to {two}" in copy("verify", *signed.against, status=1).stdout
    before = signed.file.read_bytes()
    assert "no checkpoint was added" in copy("checkpoint", signed.file, "--key", signed.key, status=1).stderr
    assert signed.file.read_bytes() == before


def test_a_tail_that_was_cut_without_a_trace_is_caught_by_checkpoints(signed, copy):
    with forging(copy) as log:
        del log[-3:]
    copy("verify")
    last = signed.positions[-1]
    assert f"ends at entry {last - 3}, but had {last}" in copy("verify", *signed.against, status=1).stdout


def test_two_swapped_entries_are_named(copy):
    with closing(sqlite3.connect(copy.folder / "ledger.sqlite")) as database, database:
        for old, new in ((20, 0), (30, 20), (0, 30)):
            database.execute("UPDATE stored_events SET rowid = ? WHERE rowid = ?", (new, old))
    assert "entry 20 is out of place: it was written as entry 30" in copy("verify", status=1).stdout


def test_a_rehashed_log_whose_entries_do_not_fit_together_is_named(copy):
    with forging(copy, rebuild=False) as log:
        log.remove(next(row for row in log if row["topic"] == "station.registered"))
    assert "do not fit together" in copy("verify", status=1).stdout


def test_a_checkpoint_that_was_altered_or_signed_by_another_does_not_count(
    signed, copy, tmp_path, monkeypatch
):
    file, trusted = tmp_path / "marks", ("--public-key", signed.public)
    file.write_text(signed.file.read_text().replace('"signed":"2', '"signed":"1'))
    assert "line 1 was altered" in copy("verify", "--checkpoints", file, *trusted, status=1).stdout
    file.write_text("")
    assert "there are none" in copy("verify", "--checkpoints", file, *trusted, status=1).stdout

    monkeypatch.setenv(PASSPHRASE_VARIABLE, "sesame")
    copy("key", "create", tmp_path / "other")
    copy("checkpoint", file, "--key", tmp_path / "other")
    assert "not with one you gave" in copy("verify", "--checkpoints", file, *trusted, status=1).stdout
    monkeypatch.delenv(PASSPHRASE_VARIABLE)
    assert "is encrypted" in copy("key", "show", "--key", tmp_path / "other", status=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_that_went_through_another_editor_still_hold(signed, tmp_path, encoding):
    for source in (signed.file, signed.public):
        (tmp_path / source.name).write_text("\n" + source.read_text(), encoding, newline="\r\n")
    signed.cli("verify", "--checkpoints", tmp_path / "marks", "--public-key", tmp_path / "public", "--strict")


def test_wrong_files_and_places_are_refused(signed):
    cli, secret = signed.cli, signed.key.read_bytes()
    assert "inside the store" in cli("checkpoint", cli.folder / "marks", "--key", signed.key, status=1).stderr
    assert "line 1 is not a checkpoint" in cli("checkpoint", signed.key, "--key", signed.key, status=1).stderr
    assert "never overwritten" in cli("key", "create", signed.key, status=1).stderr
    assert "not a public" in cli("verify", *signed.against[:3], signed.key, status=1).stderr
    assert (signed.key.read_bytes(), signed.key.stat().st_mode & 0o077) == (secret, 0)
