"""The receiver over loopback."""

import asyncio
import base64
import struct
from contextlib import ExitStack

import pytest
from sqlalchemy import delete

from seisledger.commands.frames import contents_of
from seisledger.domain.time import HOUR, SECOND
from seisledger.formats.cd11.control import Acknack, Alert, Connection, Options
from seisledger.formats.cd11.frames import FrameType, decode_frame
from seisledger.formats.cd11.status import Status, StatusFlag
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.pipeline import Pipeline
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects import quarantine
from seisledger.projections.subjects.frames import FRAMES
from seisledger.projections.subjects.links import links, notes
from tests.acquiring import (
    START,
    Peer,
    acquiring,
    configure,
    counters,
    data_frame,
    eventually,
    free_port,
    messages,
    port_of,
    subframes,
    wait_for_counters,
    wait_for_state,
)
from tests.databases import on_sqlite

ANY = {"port": 0, "stations": [{"name": "*", "network": "XX"}]}


@pytest.fixture
def port(store):
    configure(store, cd11=ANY)
    with acquiring(store):
        yield port_of(store)


def stored_frames(store):
    return sorted(contents_of(store.archive, store.view().each(FRAMES)))


def test_frames_are_stored_once_and_gaps_outlive_the_receiver(store, cli):
    configure(store, cd11=ANY)
    frames = {number: data_frame("A", number) for number in range(1, 7)}
    with acquiring(store), Peer(port_of(store), "A") as peer:
        peer.send(*(frames[number] for number in (5, 1, 2, 2, 6)))
        peer.acknowledged((1, 3), (5, 7))
        assert store.view().count(SEGMENTS) == 8
        wait_for_counters(store, "cd11 A", {"frames": 4, "duplicates": 1})
    assert [(row["first"], row["last"]) for row in cli.rows("acquisition", "gaps")] == [("3", "4")]
    assert {row["state"] for row in cli.rows("acquisition", "links")} == {"disconnected"}

    # The gap list follows from the log alone.
    with store.database.writing() as connection:
        connection.execute(delete(notes))
    with acquiring(store), Peer(port_of(store), "A") as peer:
        peer.say(FrameType.ACKNACK, Acknack("A:0", 1, 6))
        assert peer.hear(Acknack) == Acknack("A:0", 1, 6, ((3, 5),))
        peer.send(*frames.values())
        peer.acknowledged((1, 7))
        wait_for_counters(store, "cd11 A", {"frames": 2, "duplicates": 4})
    assert stored_frames(store) == sorted(frames.values())
    assert {segment.channel for segment in store.view().each(SEGMENTS)} == {"XX.A..BHZ", "XX.A..BHN"}
    assert (store.view().count(SEGMENTS), cli.query("{ frameGaps { first } }")) == (12, {"frameGaps": []})
    cli("verify")


@on_sqlite
def test_nothing_runs_by_default_and_the_configuration_is_followed(store, cli):
    own_port = free_port()
    with acquiring(store):
        assert links(store) == []
        configure(store, cd11={"port": 0, "stations": [{"name": "A"}]})
        port = port_of(store)
        with Peer(port, "A") as peer:
            peer.say(FrameType.OPTION_REQUEST, Options(((1, b"A\0"),)))
            assert peer.hear() == Options(((1, b"A\0"),))
            configure(store, cd11={"port": 0, "stations": [{"name": "A"}, {"name": "B", "port": own_port}]})
            wait_for_state(store, f"cd11 port {own_port}", "connected")
            with Peer(port, "B") as asking, Peer(own_port, "B") as other:
                asking.say(FrameType.CONNECTION_REQUEST, Connection("B"))
                assert asking.hear()[2:4] == ("127.0.0.1", own_port)
                other.send(data_frame("B", 1))
                other.acknowledged((1, 2))
            peer.send(data_frame("A", 1, subframes("A", 1, status=Status(StatusFlag.CLIPPED))))
            peer.acknowledged((1, 2))
            configure(store)
            assert peer.hear(Alert)
        eventually(lambda: not links(store))
        with pytest.raises(ConnectionRefusedError):
            Peer(port, "A")
    assert asyncio.run(Pipeline(store).run_until_idle())
    assert {row["channel"] for row in cli.rows("masks", "--kind", "clipped")} == {".A..BHZ", ".A..BHN"}


@on_sqlite
def test_a_frame_that_cannot_be_stored_is_not_acknowledged(store, port, monkeypatch):
    def fail(content):
        raise OSError("the disk is full")

    with monkeypatch.context() as patched, Peer(port, "A") as peer:
        patched.setattr(store.archive, "put", fail)
        peer.send(data_frame("A", 1))
        assert "cannot be stored" in peer.hear().message
    with Peer(port, "A") as peer:
        peer.say(FrameType.ACKNACK, Acknack("A:0", 1, 1))
        assert not peer.hear(Acknack).numbers
        peer.send(data_frame("A", 1))
        peer.acknowledged((1, 2))
    assert store.view().count(SEGMENTS) == 2


def with_time(content, time):
    frame = decode_frame(content)
    return frame._replace(payload=frame.payload.replace(frame.payload[8:28], time)).encode()


@on_sqlite
def test_bad_input_is_counted_reported_and_kept_and_harms_no_other_station(store, cli):
    names = "CRC", "LEAP", "AHEAD", "BACK", "RESET", "SIZE", "GOOD"
    stations = [*({"name": name} for name in names), {"name": "FAR", "peers": ["192.0.2.0/24"]}]
    configure(store, cd11={"port": 0, "stations": stations})
    one_wrong = (
        *subframes("AHEAD", 2, store.clock() + 30_000 * HOUR, ["BHN"]),
        *subframes("AHEAD", 2, channels=["BHZ"]),
    )
    bad = {
        "CRC": ("bad-crc", data_frame("CRC", 2)[:-1] + b"?"),
        "LEAP": ("second-60", with_time(data_frame("LEAP", 2), b"2016366 23:59:60.000")),
        "AHEAD": ("clock-ahead", data_frame("AHEAD", 2, one_wrong)),
        "BACK": ("clock-back", data_frame("BACK", 2, subframes("BACK", 2, START + 11 * SECOND))),
        "RESET": ("clock-back", data_frame("RESET", 2, subframes("RESET", 2, 0))),
        "SIZE": ("bad-length", struct.pack(">ii", 5, 2**31 - 1)),
    }
    with acquiring(store), ExitStack() as stack:
        port = port_of(store)
        peers = {name: stack.enter_context(Peer(port, name)) for name in (*names, "WHO", "FAR")}
        for name, peer in peers.items():
            peer.send(data_frame(name, 1), bad[name][1] if name in bad else b"")
        for name in ("WHO", "FAR", "SIZE"):
            assert peers.pop(name).hear(Alert)
        for name, peer in peers.items():
            peer.send(data_frame(name, 3))
        for name, peer in peers.items():
            # Only a frame that was damaged on its way is worth sending again.
            peer.acknowledged(*([(1, 2), (3, 4)] if name in ("CRC", "GOOD") else [(1, 4)]))
        for name, (fault, _) in bad.items():
            wait_for_counters(store, f"cd11 {name}", {fault: 1})
        wait_for_counters(store, "cd11 port 0", {"unknown-station": 2})
    items = {item["link"]: item for item in cli.query("{ quarantine { id link fault } }")["quarantine"]}
    for name, (fault, content) in bad.items():
        item = items[f"cd11 {name}"]
        kept = cli.query("query($id: ID!) { quarantinedContent(id: $id) }", id=item["id"])[
            "quarantinedContent"
        ]
        assert (item["fault"], base64.b64decode(kept)) == (fault, content)
        assert any(text.startswith(f"cd11 {name}: {fault}") for text in messages(store))
    segments = list(store.view().each(SEGMENTS))
    assert all(START < segment.start_ns < START + HOUR for segment in segments)
    assert len(segments) == 6 * 4 + 2 + 1
    assert "cd11 GOOD" not in items
    cli("acquisition", "quarantine", "--save", items["cd11 CRC"]["id"], cli.folder / "saved")
    assert (cli.folder / "saved").read_bytes() == bad["CRC"][1]


def test_a_flood_crowds_only_its_own_bytes_out_of_the_quarantine(store):
    def item(link, number):
        return quarantine.Quarantined(f"{link}{number}", number, link, "bad-crc", "", 10_000), bytes(10_000)

    with store.database.writing() as connection:
        quarantine.keep(connection, [item("calm", 0)], 100_000)
        quarantine.keep(connection, [item("flood", number) for number in range(1, 50)], 100_000)
    kept = [each.id for each in quarantine.quarantined(store)]
    assert kept == [*(f"flood{number}" for number in range(49, 40, -1)), "calm0"]


@on_sqlite
def test_a_silent_peer_hears_heartbeats_and_is_then_let_go(store):
    configure(store, cd11=ANY | {"heartbeat_s": 0.05, "silence_s": 1})
    with acquiring(store), Peer(port_of(store), "A") as peer, Peer(port_of(store), "B") as mute:
        peer.send(data_frame("A", 1), data_frame("A", 2)[:50])
        assert peer.hear(Acknack)
        assert "no frame for 1 s" in peer.hear(Alert).message
        assert mute.hear() is None
        assert wait_for_state(store, "cd11 A", "silent").counters["silent"] == 1
        wait_for_counters(store, "cd11 port 0", {"silent": 1})
    assert any("cd11 A is silent" in text for text in messages(store))


@on_sqlite
def test_a_station_is_switched_off_and_on_while_it_sends(store, port, cli):
    with Peer(port, "A") as peer, Peer(port, "B") as other:
        peer.send(data_frame("A", 1))
        other.send(data_frame("B", 1))
        peer.acknowledged((1, 2))
        cli("switch", "xx.a", "--acquisition", "off", "--reason", "vault flooded")
        assert "switched off" in peer.hear(Alert).message
        other.send(data_frame("B", 2))
        other.acknowledged((1, 3))
    with Peer(port, "A") as peer:
        peer.send(data_frame("A", 2))
        assert "switched off" in peer.hear().message
    wait_for_counters(store, "cd11 A", {"disabled-station": 1, "frames": 1})
    assert cli.query('{ acquisitionLinks(station: "XX.A") { state } }')["acquisitionLinks"] == [
        {"state": "refused"}
    ]
    assert [row["acquisition"] for row in cli.rows("acquisition", "switches")] == ["off"]
    switched = cli.query(
        'mutation { switchStation(station: "XX.A", acquisition: true, network: false, reason: "dry")'
        "{ acquisition processing network } }"
    )
    assert switched["switchStation"] == {"acquisition": True, "processing": True, "network": False}

    def is_admitted():
        with Peer(port, "A") as peer:
            peer.send(data_frame("A", 2))
            return isinstance(peer.hear(), Acknack)

    eventually(is_admitted)
    assert len(cli.rows("acquisition", "frames", "--station", "A")) == 2
    assert "vault flooded" in cli("history", "switch:XX.A", "--format", "json").stdout


@on_sqlite
@pytest.mark.parametrize("announced", [True, False])
def test_a_station_that_numbers_afresh_loses_nothing(store, port, announced):
    with Peer(port, "A") as peer:
        peer.send(*(data_frame("A", number) for number in range(1, 6)))
        peer.acknowledged((1, 6))
    with Peer(port, "A") as peer:
        if announced:
            peer.say(FrameType.ACKNACK, Acknack("A:0", 1, 2))
            assert not peer.hear(Acknack).numbers
        peer.send(data_frame("A", 1, subframes("A", 11)), data_frame("A", 2, subframes("A", 12)))
        peer.acknowledged((1, 3))
    assert store.view().count(FRAMES) == 7


@on_sqlite
def test_a_gap_that_the_station_cannot_fill_is_given_up_and_never_claimed(store, port, cli):
    with Peer(port, "A") as peer:
        peer.send(*(data_frame("A", number) for number in (1, 4, 7)))
        peer.say(FrameType.ACKNACK, Acknack("A:0", 4, 7))
        peer.acknowledged((4, 5), (7, 8))
    wanted = [{"first": "2", "isAwaited": False}, {"first": "5", "isAwaited": True}]
    eventually(lambda: cli.query("{ frameGaps { first isAwaited } }")["frameGaps"] == wanted)


def test_frames_are_forwarded_whole_also_those_from_before_and_from_an_outage(store, tmp_path):
    (tmp_path / "far").mkdir()
    far, far_port = (
        Store(SqliteDatabase(tmp_path / "far/ledger.sqlite"), tmp_path / "far/archive"),
        free_port(),
    )
    configure(far, cd11=ANY | {"port": far_port})
    configure(store, cd11=ANY)
    frames = [data_frame("A", number) for number in (5, 6, 1, 7)]
    name = f"forward 127.0.0.1:{far_port} A"
    with acquiring(store), Peer(port_of(store), "A") as peer, Peer(port_of(store), "B") as other:
        other.send(data_frame("B", 1))
        peer.send(frames[0])
        peer.acknowledged((5, 6))
        with acquiring(far):
            configure(store, cd11=ANY, forward=[{"address": f"127.0.0.1:{far_port}", "stations": ["A"]}])
            peer.send(frames[1])
            wait_for_counters(far, "cd11 A", {"frames": 2})
        peer.send(*frames[2:])
        eventually(lambda: counters(store, name).get("unacknowledged", 0) >= 2)
        with acquiring(far):
            wait_for_counters(store, name, {"unacknowledged": 0})
    assert stored_frames(far) == sorted(frames)
    assert "duplicates" not in counters(far, "cd11 A")
    far.database.close()
