"""Signatures: checked as frames come, and again later."""

from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import dsa, ec, ed25519

from seisledger.commands.station_keys import warn_of_expiry
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.station_keys import StationKeyRecord
from seisledger.domain.time import HOUR, SECOND, iso, parse_iso
from seisledger.formats.cd11.chunks import parts_in
from seisledger.formats.cd11.data import Transformation
from seisledger.formats.cd11.frames import decode_frame
from seisledger.formats.cd11.signatures import Keyring, read_public_key, signer_of
from seisledger.projections.models import SEGMENTS
from tests.acquiring import (
    START,
    Peer,
    acquiring,
    configure,
    data_frame,
    messages,
    port_of,
    subframes,
    wait_for_counters,
)
from tests.databases import on_sqlite

pytestmark = pytest.mark.filterwarnings("ignore:DSA is deprecated")
OLD, NEW, FORGER = (ec.derive_private_key(number, ec.SECP256R1()) for number in (11, 12, 13))


def public(key, encoding=serialization.Encoding.PEM):
    return key.public_key().public_bytes(encoding, serialization.PublicFormat.SubjectPublicKeyInfo)


def certificate(key, start, end):
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "A")])
    start, end = (datetime(year, 1, 1, tzinfo=UTC) for year in (start, end))
    return x509.CertificateBuilder(name, name, key.public_key(), 1, start, end).sign(key, hashes.SHA256())


def signed(number, key_id, key):
    return data_frame("A", number, [each.signed(signer_of(key_id, key)) for each in subframes("A", number)])


def judged(content, key=OLD):
    keyring = Keyring([StationKeyRecord("key", "A", 1, "", public(key).decode())])
    frame = decode_frame(content)
    verdict, failed = keyring.judge("A", content, frame, parts_in(frame)[0])
    return verdict.authentication, [part.subframe.channel for part in failed]


@pytest.fixture
def add_key(cli, tmp_path):
    def add(number, content, *options, status=0):
        (tmp_path / "key").write_bytes(content)
        result = cli("station-key", "add", "a", number, tmp_path / "key", *options, status=status)
        return result.stderr if status else result.stdout.strip()

    return add


def masked(cli):
    return sorted(
        {
            (parse_iso(row["start"]) - START) // (10 * SECOND)
            for row in cli.rows("masks", "--kind", "unauthenticated")
        }
    )


@pytest.mark.parametrize("transformation", [1, 2])
@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: dsa.generate_private_key(1024), 40),
        (lambda: OLD, 64),
        (lambda: ec.derive_private_key(5, ec.SECP384R1()), 96),
    ],
)
def test_only_the_altered_channel_fails(make, size, transformation):
    key = make()
    good, other = (
        each._replace(transformation=Transformation(transformation)).signed(signer_of(1, key))
        for each in subframes("A", 1)
    )
    assert len(good.signature) == size
    assert judged(data_frame("A", 1, [good, other]), key) == ("verified", [])
    for altered in (
        other._replace(data=good.data),
        other._replace(start_ns=START),
        other._replace(signature=b""),
    ):
        assert judged(data_frame("A", 1, [good, altered]), key) == ("failed", ["BHN"])


def test_a_frames_signature_vouches_for_its_unsigned_channels_only():
    first, second = subframes("A", 1)
    assert judged(data_frame("A", 1, signer=signer_of(1, OLD))) == ("verified", [])
    assert judged(data_frame("A", 1, signer=signer_of(1, FORGER))) == ("failed", ["BHZ", "BHN"])
    forged = first.signed(signer_of(1, FORGER))
    assert judged(data_frame("A", 1, [forged, second], signer_of(1, OLD))) == ("failed", ["BHZ"])


def test_failed_frames_are_kept_and_masked_until_their_key_is_known(store, cli, add_key):
    old = add_key(1, public(OLD, serialization.Encoding.DER), "--start", iso(START + 10 * SECOND))
    configure(store, cd11={"port": 0, "stations": [{"name": "A"}]})
    frames = (
        data_frame("A", 0),
        signed(1, 1, OLD),
        signed(2, 1, FORGER),
        data_frame("A", 3),
        signed(4, 2, NEW),
    )
    with acquiring(store), Peer(port_of(store), "A") as peer:
        peer.send(*frames, signed(5, 1, OLD))
        peer.acknowledged((0, 6))
        wait_for_counters(store, "cd11 A", {"frames": 6, "verified": 2, "unauthenticated": 3})
    assert [row["authentication"][0] for row in cli.rows("acquisition", "frames")] == list("uvfffv")
    assert (masked(cli), store.view().count(SEGMENTS)) == ([2, 3, 4], 12)

    document = 'mutation($pem: String!, $old: ID) { registerStationKey(station: "A", keyId: 2, pem: $pem,'
    document += " replaces: $old) { id } }"
    new = cli.query(document, pem=public(NEW).decode(), old=old)["registerStationKey"]["id"]
    assert cli.query(
        'mutation { recheckFrames(station: "A", start: "2024-03-01T00:00:10") { failed changed } }'
    ) == {"recheckFrames": {"failed": 2, "changed": 1}}
    assert masked(cli) == [2, 3]

    cli("station-key", "retire", new, "--end", iso(START), "--reason", "stolen")
    assert "changed" in cli("station-key", "recheck", "--start", iso(START + SECOND)).stdout
    assert masked(cli) == [2, 3, 4]
    failed = cli.query('{ receivedFrames(authentication: "failed") { nodes { cause } } }')["receivedFrames"]
    assert "not valid at its time" in failed["nodes"][-1]["cause"]
    assert {row["id"]: row["replaced_by"] for row in cli.rows("station-key", "list")} == {old: new, new: ""}


@on_sqlite
def test_an_imported_file_is_checked_each_time(cli, add_key, tmp_path):
    add_key(1, public(OLD))
    (tmp_path / "frames").write_bytes(signed(1, 1, OLD) + signed(2, 2, NEW))
    assert "1 frames failed authentication" in cli("import", tmp_path / "frames").stderr
    assert masked(cli) == [2]
    add_key(2, public(NEW))
    cli("import", tmp_path / "frames")
    assert masked(cli) == []


@on_sqlite
def test_a_key_is_warned_of_daily_until_it_has_a_successor(open_store, add_key):
    def warnings_at(time_ns):
        store = open_store(clock=lambda: time_ns)
        execute(store, Author("test", "test"), lambda work: warn_of_expiry(work, 14))
        return messages(store)

    end_ns, day = parse_iso("2100-01-01"), 24 * HOUR
    old = add_key(1, certificate(OLD, 2020, 2100).public_bytes(serialization.Encoding.DER))
    counts = [len(warnings_at(end_ns - before)) for before in (15 * day, 13 * day, 13 * day - HOUR, 12 * day)]
    assert counts == [0, 1, 1, 2]
    assert "expired at 2100-01-01" in warnings_at(end_ns + HOUR)[-1]
    add_key(2, certificate(NEW, 2099, 2200).public_bytes(serialization.Encoding.PEM), "--replaces", old)
    assert len(warnings_at(end_ns + 3 * day)) == 3


@on_sqlite
def test_what_is_no_usable_public_key_is_refused(add_key, cli):
    private = OLD.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    assert "private key" in add_key(1, private, status=1)
    assert "neither a public key" in add_key(1, public(OLD)[:90], status=1)
    assert "DSA or ECDSA" in add_key(1, public(ed25519.Ed25519PrivateKey.generate()), status=1)
    assert cli.position() == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_saved_by_an_editor_is_the_same_key(encoding):
    edited = "Key of A\r\n" + public(OLD).decode().replace("\n", "\r\n")
    assert read_public_key(edited.encode(encoding)) == read_public_key(public(OLD))
