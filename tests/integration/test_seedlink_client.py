"""The SeedLink client against the simulator's server, over loopback."""

import asyncio
import queue
from contextlib import contextmanager

import pytest

from seisledger.domain.time import SECOND
from seisledger.projections.models import SEGMENTS
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import seedlink_records, seedlink_server
from tests.acquiring import (
    PATIENCE_S,
    acquiring,
    configure,
    counters,
    eventually,
    free_port,
    in_background,
    link,
    messages,
    wait_for_counters,
    wait_for_state,
)

SIMULATION = Simulation(Plan(stations=2, events_per_day=0))
END = SIMULATION.plan.start_ns + 40 * SECOND
BATCHES = [seedlink_records(delivery.blocks) for delivery in deliveries(SIMULATION, 10 * SECOND, END)]
RECORDS = [record for batch in BATCHES for record in batch]

both_versions = pytest.mark.parametrize("version", [3, 4])


@pytest.fixture
def database_url():
    return None


class Served:
    def __init__(self, server, loop, port):
        self._server, self._loop = server, loop
        self.address = f"127.0.0.1:{port}"
        self.name = f"seedlink {self.address}"

    def publish(self, records):
        self._loop.call_soon_threadsafe(self._server.publish, records, END)

    def cut(self):
        self._loop.call_soon_threadsafe(self._server.disconnect_all)


@contextmanager
def serving(version):
    server, ports = seedlink_server(SIMULATION, v4=version == 4), queue.Queue()

    async def serve():
        async with server.listening(0) as port:
            ports.put(port)
            await asyncio.Future()

    with in_background(serve()) as loop:
        yield Served(server, loop, ports.get(timeout=PATIENCE_S))


def stored(store):
    return sorted(store.archive.content(segment) for segment in store.view().each(SEGMENTS))


def wait_until_stored(store, records):
    eventually(lambda: stored(store) == sorted(record.content for record in records))


@both_versions
def test_it_resumes_after_a_cut_and_after_a_restart(store, version):
    third = len(RECORDS) // 3
    with serving(version) as server:
        configure(store, seedlink=[{"address": server.address, "streams": ["SY_*"], "backfill": True}])
        server.publish(RECORDS[:third])
        with acquiring(store):
            wait_until_stored(store, RECORDS[:third])
            assert wait_for_state(store, server.name, "connected").detail == f"SeedLink {version}"
            server.cut()
            server.publish(RECORDS[third : 2 * third])
            wait_until_stored(store, RECORDS[: 2 * third])
        server.publish(RECORDS[2 * third :])
        with acquiring(store):
            wait_until_stored(store, RECORDS)
    assert counters(store, server.name)["connections"] == 3
    assert [set(counters(store, f"{server.name} SY.S00{n}")) for n in (1, 2)] == [{"packets", "bytes"}] * 2


@both_versions
def test_only_the_chosen_streams_come_and_by_default_only_new_data(store, version):
    with serving(version) as server:
        server.publish(RECORDS[:6])
        configure(store, seedlink=[{"address": server.address, "streams": ["SY_S002:??Z"]}])
        with acquiring(store):
            wait_for_state(store, server.name, "connected")
            server.publish(RECORDS[6:])
            wanted = [r for r in RECORDS[6:] if r.station == "SY_S002" and r.channel.endswith("Z")]
            assert wanted
            wait_until_stored(store, wanted)


@both_versions
def test_bad_records_and_a_station_that_is_off_harm_no_other(store, cli, version):
    good = [record for record in RECORDS if record.station == "SY_S001"]
    content = good[0].content
    bad = (
        b"\xff" * len(content),
        content[:100] + b"\x7f\x7f" + content[102:],
        content[:20] + (2200).to_bytes(2) + content[22:],
    )
    cli("switch", "S002", "--acquisition", "off", "--reason", "test")
    with serving(version) as server:
        configure(store, seedlink=[{"address": server.address, "streams": ["*"], "backfill": True}])
        server.publish([*(good[0]._replace(content=each) for each in bad), *RECORDS])
        with acquiring(store):
            wait_until_stored(store, good)
            wait_for_counters(store, server.name, {"malformed": 2, "connections": 1})
            wait_for_counters(store, f"{server.name} SY.S001", {"clock-ahead": 1})
            wait_for_counters(store, f"{server.name} SY.S002", {"disabled-station": len(RECORDS) - len(good)})


def test_a_silent_server_and_an_absent_one_are_reported(store):
    absent = f"127.0.0.1:{free_port()}"
    with serving(4) as server:
        both = {"address": server.address, "silence_s": 1}, {"address": absent}
        configure(store, seedlink=[each | {"streams": ["SY_*"]} for each in both])
        with acquiring(store):
            eventually(lambda: counters(store, server.name).get("connections", 0) > 1)
            assert counters(store, server.name)["silent"]
            assert "Could not connect" in link(store, f"seedlink {absent}").detail
    assert any(f"{absent} is disconnected" in text for text in messages(store))
