import hashlib
import json
import zipfile
from types import SimpleNamespace

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisledger.infrastructure.signing import signing_key
from tests import audited
from tests.command_line import CommandLine
from tests.forgery import copy_of, first, forging, rehashed


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    cli, folder = audited.reviewed(tmp_path_factory), tmp_path_factory.mktemp("evidence")
    key, public, bundle = folder / "key.pem", folder / "public.pem", folder / "event.zip"
    public.write_text(cli("key", "create", key).stdout)
    event = cli.rows("events")[1]["event_id"]
    cli("export", "--format", "evidence", event, "--key", key, "-o", bundle)
    auditor = CommandLine(folder / "no-store")
    return SimpleNamespace(cli=cli, event=event, key=key, public=public, bundle=bundle, auditor=auditor)


def members_of(bundle):
    with zipfile.ZipFile(bundle) as members:
        return {name: members.read(name) for name in members.namelist()}


def packed(members, path, key=None):
    """With a key, as its owner would forge it."""
    if key:
        manifest = json.loads(members["manifest.json"])
        manifest["entries_sha256"] = hashlib.sha256(members["entries.jsonl"]).hexdigest()
        members["manifest.json"] = json.dumps(manifest).encode()
        members["signature.json"] = msgspec.json.encode(
            signing_key(key).sign("evidence", members["manifest.json"])
        )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in members.items():
            bundle.writestr(name, content)
    return path


def with_entries_edited(members, edit):
    lines = [json.loads(line) for line in members["entries.jsonl"].splitlines()]
    rows = [line | {"entry": line["state"]["entry"]} for line in lines]
    edit(rows)
    content, previous = b"", "0" * 64
    for row in rows:
        ((stream, version, topic, state),) = rehashed([row], previous)
        line = {"stream": stream, "version": version, "topic": topic, "previous": previous}
        content += msgspec.json.encode(line | {"state": msgspec.Raw(state)}) + b"\n"
        previous = json.loads(state)["hash"]
    return members | {"entries.jsonl": content}


def test_a_bundle_is_recomputed_and_explained_without_a_store(case):
    report = case.auditor("verify", case.bundle, "--public-key", case.public, "--strict").stdout
    assert f"event: {case.event}, hypothesis" in report
    assert "all exactly (mask" in report
    assert "location 2" in report
    assert not case.auditor.folder.exists()
    there, here = (
        json.loads(cli("explain", case.event, *more, "--format", "json").stdout)["nodes"]
        for cli, more in ((case.auditor, ("--bundle", case.bundle)), (case.cli, ()))
    )
    assert there == [node | {"arrived": None} for node in here]


def test_a_bundle_tells_nothing_of_a_draft_that_association_had_to_heed(case, tmp_path):
    case.cli("export", "--format", "evidence", "reported", "--key", case.key, "-o", tmp_path / "b.zip")
    members = members_of(tmp_path / "b.zip")
    assert json.loads(members["manifest.json"])["subject"]["holds"]
    assert not [name for name, content in members.items() if b"bob" in content or b'"draft:' in content]


def test_an_operator_who_signs_a_forged_bundle_is_found_out(case, tmp_path):
    def move(rows):
        _, data = first(rows, "event.saved", lambda data: not data["solved"].get("magnitudes"))
        data["solved"]["hypothesis"]["finding"]["location"]["origin"]["longitude"] += 0.5

    forged = packed(with_entries_edited(members_of(case.bundle), move), tmp_path / "b.zip", case.key)
    report = case.cli("verify", forged, "--public-key", case.public, "--against-store", status=1).stdout
    assert f"FAILED  results: location of event {case.event} (log entry" in report
    assert "location.origin.longitude is" in report
    assert "is not the one in the bundle" in report


def test_a_result_that_does_not_follow_from_its_data_is_not_exported(case, tmp_path):
    cli = copy_of(case.cli, tmp_path / "store")
    with forging(cli) as log:
        _, data = first(log, "event.saved", lambda data: data["solved"].get("magnitudes"))
        data["solved"]["magnitudes"][0]["value"] -= 1
    arguments = "export", "--format", "evidence", "reported", "--key", case.key, "-o", tmp_path / "b.zip"
    assert "cannot be shown to follow from its data: magnitudes" in cli(*arguments, status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["store"]


def test_a_bundle_from_another_key_is_refused(case, tmp_path):
    case.auditor("key", "create", tmp_path / "other.pem")
    resigned = packed(members_of(case.bundle), tmp_path / "b.zip", tmp_path / "other.pem")
    assert (
        "not with one you gave"
        in case.auditor("verify", resigned, "--public-key", case.public, status=1).stdout
    )


def _an_object(members):
    return next(name for name in members if name.startswith("archive/"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: {"../outside": b"x"}, "'../outside', which its manifest does not list"),
        (lambda m: {"manifest.json": m["manifest.json"] + b" "}, "manifest.json was altered"),
        (lambda m: {"manifest.json": b'{"format": 2}'}, "format 2"),
        (lambda m: {"entries.jsonl": m["entries.jsonl"][:-1]}, "entries.jsonl was altered"),
        (lambda m: {_an_object(m): b"!" + m[_an_object(m)][1:]}, "was altered after it was signed"),
        (lambda m: {_an_object(m): bytes(20_000_000)}, "is larger than the"),
        (lambda m: {"signature.json": b"[" * 4000}, "is damaged"),
    ],
)
def test_an_altered_bundle_is_named(case, tmp_path, edit, message):
    members = members_of(case.bundle)
    altered = packed(members | edit(members), tmp_path / "b.zip")
    assert message in case.auditor("verify", altered, status=1).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["b.zip"]


@pytest.mark.parametrize(
    ("objects", "message"),
    [({"../../outside": 1}, "is damaged"), ({f"{n:064x}": 2**30 for n in range(9)}, "more than the limit")],
)
def test_a_signature_does_not_make_paths_or_sizes_believed(case, tmp_path, objects, message):
    members = members_of(case.bundle)
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]) | {"objects": objects})
    assert message in case.auditor("verify", packed(members, tmp_path / "b.zip", case.key), status=1).stdout


def test_an_entry_cannot_lead_to_a_file_outside_the_bundle(case, tmp_path):
    def redirect(rows):
        for row in rows:
            if row["topic"] == "segment.archived":
                row["entry"]["data"]["segment"]["sha256"] = str(case.public)

    forged = packed(with_entries_edited(members_of(case.bundle), redirect), tmp_path / "b.zip", case.key)
    assert "is not the name of an archive object" in case.auditor("verify", forged, status=1).stdout


@settings(max_examples=15)
@given(st.floats(0, 1, exclude_max=True))
def test_a_cut_bundle_fails_cleanly(case, tmp_path, share):
    content = case.bundle.read_bytes()
    (tmp_path / "b.zip").write_bytes(content[: int(share * len(content))])
    assert "FAILED  bundle" in case.auditor("verify", tmp_path / "b.zip", status=1).stdout


def test_a_bundle_that_lost_its_beginning_fails_cleanly(case, tmp_path):
    (tmp_path / "b.zip").write_bytes(case.bundle.read_bytes()[100:])
    assert "is damaged" in case.auditor("verify", tmp_path / "b.zip", status=1).stdout


def test_export_refuses_before_it_writes(case):
    for arguments, message in (
        (("--format", "evidence"), "evidence is for one event"),
        (("--format", "evidence", "evt-0"), "there is no event evt-0"),
        (("--format", "parchment"), "installed: "),
        (("--format", "evidence", case.event, "-o", case.public), "exists"),
        (("--format", "evidence", case.event, "--key", case.public), "is not a private Ed25519 key"),
    ):
        result = case.cli("export", *arguments, status=1)
        assert (message in result.stderr, result.stdout) == (True, "")
