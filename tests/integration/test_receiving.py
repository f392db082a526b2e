import asyncio

import pytest

from seisledger.commands.receiving import Packet, Reception, receive
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.time import HOUR
from seisledger.projections.models import SEGMENTS
from seisledger.projections.verification import verify
from tests.streams import packets_of

AUTHOR = Author("acquisition", "a test")


@pytest.fixture(scope="module")
def packets(network):
    return packets_of((network / "waveforms.mseed").read_bytes())[:40]


def objects(store):
    return [path for path in store.archive.root.rglob("*") if path.is_file()]


def test_packets_share_an_object_and_are_stored_once(store, packets):
    receive(store, AUTHOR, [*packets[:30], packets[0]])
    places = receive(store, AUTHOR, packets)
    assert receive(store, AUTHOR, packets) == [None] * 40
    assert [place is None for place in places] == [True] * 30 + [False] * 10
    assert sorted(path.stat().st_size for path in objects(store)) == [10 * 512, 30 * 512]
    stored = {store.archive.content(s): s.received_ns for s in store.view().each(SEGMENTS)}
    assert stored == {packet.content: packet.received_ns for packet in packets}
    assert all(check.passed for check in verify(store))


def test_a_frame_is_kept_whole_and_an_altered_part_is_refused(store, packets):
    chunks = [packet.chunks[0] for packet in packets[:3]]
    content = b"head" + chunks[0].content + chunks[1].content + b"tail"
    (place,) = receive(store, AUTHOR, [Packet(content, chunks, 1, {chunks[1].channel: ("clipped",)})])
    assert store.archive.get(place.sha256)[place.offset :][: place.size_bytes] == content
    segments = sorted(store.view().each(SEGMENTS), key=lambda segment: segment.offset)
    assert [(s.offset, s.flags) for s in segments] == [(4, ()), (516, ("clipped",)), (1032, ())]
    assert [store.archive.content(s) for s in segments] == [chunk.content for chunk in chunks]

    (path,) = objects(store)
    path.chmod(0o644)
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(Refusal, match="was altered"):
        store.archive.content(segments[2])
    assert not all(check.passed for check in verify(store))


def test_reception_puts_live_packets_first_and_a_failure_takes_no_other_with_it(store, packets):
    def refuse(work, place):
        raise Refusal("no")

    late = packets[0]._replace(received_ns=packets[0].received_ns + HOUR)

    async def send():
        reception = Reception(store, AUTHOR)
        waiting = [reception.submit(p) for p in (late, packets[1]._replace(also=refuse), *packets[2:8])]
        await reception.drained()
        return [bool(future.exception()) for future in waiting]

    assert asyncio.run(send()) == [False, True] + [False] * 6
    received = [entry.event.segment.received_ns for entry in store.log.read(0)]
    assert received == [packet.received_ns for packet in (*packets[2:8], late)]


def test_under_a_backlog_late_packets_wait_and_live_ones_do_not(store, packets):
    first, second = (packet._replace(received_ns=packet.received_ns + HOUR) for packet in packets[:2])

    async def send():
        reception = Reception(store, AUTHOR)
        reception.rest_per_work = 1e9
        await reception.submit(first)
        held = reception.submit(second)
        for live in packets[2:4]:
            await reception.submit(live)
        assert not held.done()
        await reception.drained()
        assert held.result()

    asyncio.run(send())
