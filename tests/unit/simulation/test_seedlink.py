"""The server over loopback, against two clients that others wrote."""

import asyncio
import math
from contextlib import aclosing, asynccontextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import MS3Record
from seedlink_client import AsyncSeedLink, Protocol

from seisledger.domain.errors import Refusal
from seisledger.domain.time import LATEST, SECOND, Span, iso
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.seedlink.requests import V3_SEQUENCES, Rejected, Request
from seisledger.simulation.streaming import Schedule, seedlink_records, seedlink_server, stream_seedlink

SIMULATION = Simulation(Plan(stations=2, events_per_day=0))
START = SIMULATION.plan.start_ns
END = START + 60 * SECOND
RECORDS = [
    r for delivery in deliveries(SIMULATION, 10 * SECOND, END) for r in seedlink_records(delivery.blocks)
]
FIRST_STATION = [record.content for record in RECORDS if record.station == "SY_S001"]

both_versions = pytest.mark.parametrize("version", [Protocol.V3, Protocol.V4])


def run(work):
    return asyncio.run(asyncio.wait_for(work, 60))


@asynccontextmanager
async def filled(**options):
    server = seedlink_server(SIMULATION, **options)
    server.publish(RECORDS, END)
    async with server.listening(0) as port:
        yield server, port


async def fetch(version, stream, window=None, capacity=1000, **request):
    async with filled(capacity=capacity) as (_, port):
        client = AsyncSeedLink("127.0.0.1", port, protocol=version, dialup=not window)
        client.add_stream(stream, **request)
        if window:
            client.set_timewindow(*map(iso, window))
        async with client:
            return [packet async for packet in client.collect(reconnect=False)]


@both_versions
def test_a_client_resumes_after_its_last_sequence_number(version):
    packets = run(fetch(version, "SY_S001", seqnum=4))
    assert [packet.payload for packet in packets] == FIRST_STATION[5:]
    assert [packet.seqnum for packet in packets] == list(range(5, len(FIRST_STATION)))


@both_versions
def test_resuming_from_a_lost_or_unknown_number_gives_all_that_is_held(version):
    held = [record.content for record in RECORDS[-12:] if record.station == "SY_S001"]
    for seqnum in (0, 5000):
        assert [p.payload for p in run(fetch(version, "SY_S001", capacity=12, seqnum=seqnum))] == held


@both_versions
def test_selectors_wildcards_and_a_time_window(version):
    window = Span(START + 20 * SECOND, START + 40 * SECOND)
    packets = run(fetch(version, "SY_*", window, selectors="BHZ"))
    expected = [r.content for r in RECORDS if r.channel == "BHZ" and window.holds(r.span.start_ns)]
    assert [packet.payload for packet in packets] == expected
    assert {packet.station_id for packet in packets} == {"SY_S001", "SY_S002"}


@both_versions
def test_a_replay_through_a_small_buffer_loses_nothing(version):
    async def replay():
        server, span = seedlink_server(SIMULATION, capacity=16), Span(START, START + 300 * SECOND)
        async with server.listening(0) as port:
            schedule = Schedule(7 * SECOND, span.end_ns, math.inf)
            sending = asyncio.create_task(stream_seedlink(SIMULATION, server, schedule))
            client = AsyncSeedLink("127.0.0.1", port, protocol=version)
            client.add_stream("SY_S002", "BHN")
            expected, received = SIMULATION.blocks(SIMULATION.sites[1], span)[0].counts[1], []
            async with client, aclosing(client.collect(reconnect=False)) as packets:
                async for packet in packets:
                    received += MS3Record.parse(packet.payload, unpack_data=True).np_datasamples.tolist()
                    if len(received) >= len(expected):
                        break
                await sending
        assert server.complete_ns == LATEST
        np.testing.assert_array_equal(received, expected)

    run(replay())


@both_versions
def test_info_lists_the_streams(version):
    async def ask():
        async with filled() as (_, port), AsyncSeedLink("127.0.0.1", port, protocol=version) as client:
            return await client.info_dict("STREAMS")

    answer = run(ask())
    assert [len(station["stream"]) for station in answer.get("seedlink", answer)["station"]] == [3, 3]


def test_obspy_reads_a_window_from_a_version_3_server():
    from obspy import UTCDateTime
    from obspy.clients.seedlink.basic_client import Client

    async def ask():
        async with filled(v4=False) as (_, port):
            client, start = Client("127.0.0.1", port, timeout=30), UTCDateTime(ns=START)
            return await asyncio.to_thread(
                client.get_waveforms, "SY", "S002", "", "BHE", start + 10, start + 29
            )

    (trace,) = run(ask()).merge()
    (block,) = SIMULATION.blocks(SIMULATION.sites[1], Span(START + 10 * SECOND, START + 29 * SECOND + 1))
    np.testing.assert_array_equal(trace.data, block.counts[2])


def test_wrong_commands_get_errors_and_an_endless_line_ends_the_connection():
    async def talk():
        async with filled() as (server, port):
            with pytest.raises(Refusal, match="cannot listen"):
                async with server.listening(port):
                    pass
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(
                b"STATION NONE SY\r\xff\rSLPROTO 4.0\rDATA\rSTATION SY_*\rDATA x\rAUTH JWT x\r" + b"A" * 2000
            )
            answers = await reader.read()
            writer.close()
            return [b" ".join(line.split()[:2]).decode() for line in answers.splitlines()]

    assert run(talk()) == [
        "ERROR",
        "ERROR",
        "OK",
        "ERROR UNEXPECTED",
        "OK",
        "ERROR ARGUMENTS",
        "ERROR UNSUPPORTED",
    ]


def test_version_3_sequence_numbers_wrap():
    request = Request()
    request.begin("FFFFFE", [], 3)
    assert request.first_sequence(2 * V3_SEQUENCES + 5) == 2 * V3_SEQUENCES - 2


words = st.text("0123456789ABHZT_.,-:!?*e[", max_size=24) | st.sampled_from(
    ["2024,3,14,0,0,0", "2024-03-14", "inf"]
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(words, words, st.lists(words, max_size=3), st.sampled_from([3, 4]))
def test_any_request_is_refused_or_usable(selector, sequence, times, version):
    request = Request()
    for step in (lambda: request.select(selector, version), lambda: request.begin(sequence, times, version)):
        try:
            step()
        except Rejected as error:
            assert str(error).startswith("ARGUMENTS")
    assert 0 <= request.first_sequence(100) <= 100
    assert request.takes(RECORDS[0]) in (True, False)
