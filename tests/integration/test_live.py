"""Streams, against `run` on the same records as a file."""

import asyncio
import random
import struct
from itertools import groupby

import pytest
from msgspec.structs import replace

from seisledger.commands.receiving import receive
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR, MINUTE, SECOND, Span
from seisledger.processors.edge.search import StationSearch
from seisledger.processors.edge.watch import Watch
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.waveforms import Samples
from seisledger.projections.models import DETECTIONS, EVENTS, MASKS
from seisledger.projections.provenance.dependents import dependents_of
from seisledger.projections.provenance.graph import provenance_of
from seisledger.projections.subjects.agenda import plans_of
from tests import small_network
from tests.acquiring import eventually, in_background
from tests.command_line import CommandLine
from tests.streams import Clock, opened, packets_of

AUTHOR = Author("acquisition", "a test")
START = small_network.START


def jittered(content):
    """One station's clock wanders by a fraction of a sample from record to record."""
    records, chance = bytearray(content), random.Random(1)
    for first in range(0, len(records), 512):
        if records[first + 8 : first + 10] == b"S4":
            (ticks,) = struct.unpack_from(">H", records, first + 28)
            struct.pack_into(">H", records, first + 28, ticks + chance.randrange(20))
    return bytes(records)


@pytest.fixture(scope="module")
def from_file(tmp_path_factory):
    """With a spike, a gap and an unsteady clock."""
    folder, stream = tmp_path_factory.mktemp("live"), small_network.waveforms()
    stream.select(station="S2", component="Z")[0].data[6000] = 2_000_000
    gapped = stream.select(station="S1")
    for trace in gapped:
        stream.remove(trace)
    path = small_network.write(stream + gapped.cutout(START + 110, START + 130), folder / "all.mseed")
    path.write_bytes(jittered(path.read_bytes()))
    cli = CommandLine(folder / "store")
    cli("run", path, small_network.write_stations(folder / "stations.csv"))
    return cli


@pytest.fixture(scope="module")
def packets(from_file):
    return packets_of((from_file.folder.parent / "all.mseed").read_bytes())


@pytest.fixture
def live(from_file, tmp_path):
    cli = CommandLine(tmp_path / "live")
    cli("import", from_file.folder.parent / "stations.csv")
    return cli


def standing(view, model):
    return [record for record in view.each(model) if not record.rejection]


def results(store):
    view = store.view()
    return (
        sorted((record.id, record.mask) for record in standing(view, MASKS)),
        sorted((record.id, record.pick) for record in standing(view, DETECTIONS)),
        [
            (
                event.finding.location,
                event.finding.quality,
                [replace(each, detection_hypothesis=1) for each in event.finding.associations],
                event.magnitudes,
            )
            for event in standing(view, EVENTS)
        ],
    )


def plans(store, processor):
    with store.database.engine.connect() as connection:
        return plans_of(connection, processor)


def test_live_results_come_at_once_and_end_as_those_of_a_file(from_file, live, packets):
    clock = Clock(packets[0].received_ns)
    with opened(live.folder, clock) as store, opened(from_file.folder) as reference:
        receive(store, AUTHOR, packets[:30])
        asyncio.run(Pipeline(store).run_until_idle())
        watch = Watch(store, StationSearch)
        for _, together in groupby(packets[30:], key=lambda packet: packet.received_ns // (4 * SECOND)):
            batch = list(together)
            clock.now_ns = batch[-1].received_ns
            receive(store, AUTHOR, batch)
            watch.advance()
        early, settled = list(store.view().each(DETECTIONS)), store.log.head()
        assert all(record.making.at_edge for record in early)
        # A record of noise lasts 8 s, and the window that is measured 2 s.
        assert max(record.making.window.end_ns - record.pick.time_ns for record in early) < 15 * SECOND

        with in_background(Pipeline(store).run_forever()):
            eventually(lambda: len(standing(store.view(), EVENTS)) == 2)
            # The hours wait, and that survives the server.
            assert not standing(store.view(), MASKS)
        assert len(plans(store, "qc")) == 16
        clock.now_ns += HOUR
        with in_background(Pipeline(store).run_forever()):
            eventually(lambda: standing(store.view(), MASKS) and not plans(store, "detection"))
        live("run")

        assert results(store) == results(reference)
        final = store.view().stored(DETECTIONS, [record.id for record in early])
        steady = [stored for stored in final.values() if stored.record.pick.station != "XX.S4"]
        assert len(steady) >= 4 * 7
        assert sum(stored.version > 1 for stored in steady) <= len(steady) // 10
        assert not [r for r in early if abs(r.pick.time_ns - (START + 120).ns) < SECOND], "on the spike"

        # A making names a channel's first and last packet, and provenance finds those between.
        detection = early[-1]
        nodes = provenance_of(store.log, store.view(str(settled)), detection.id).nodes.values()
        read = {node.version.object_id for node in nodes if node.version.kind == "segment"}
        unnamed = min(read - set(detection.making.inputs))
        assert detection.id in {d.version.object_id for d in dependents_of(store.log, store.view(), unnamed)}
    live("verify", "--recompute")


def test_late_shuffled_and_repeated_packets_end_as_a_file(from_file, live, packets):
    late = [packet._replace(received_ns=packet.received_ns + 9 * 24 * HOUR) for packet in packets]
    random.Random(2).shuffle(late)
    with opened(live.folder, Clock(late[0].received_ns)) as store, opened(from_file.folder) as reference:
        for part in (late[:-60], late[-90:]):
            receive(store, AUTHOR, part)
            live("run")
        assert results(store) == results(reference)
        assert len(results(store)[2]) == 2


def test_sample_times_do_not_depend_on_the_packaging(from_file, live, packets):
    def traces(store, span):
        samples = Samples(store.view(), store.archive)
        found = samples.traces(samples.segments("XX.S4", span)["XX.S4..HHZ"], span)
        return [(trace.start_ns, trace.samples.tolist()) for trace in found]

    with opened(live.folder) as store, opened(from_file.folder) as reference:
        receive(store, AUTHOR, [packet for packet in packets if ".S4." in packet.chunks[0].channel])
        for offset_s in range(0, 200, 13):
            span = Span(START.ns + offset_s * SECOND, START.ns + offset_s * SECOND + MINUTE)
            assert len(traces(store, span)) == 1
            assert traces(store, span) == traces(reference, span)


def test_the_edge_waits_for_a_sensors_other_components(from_file, live, packets):
    own = [p for p in packets if ".S0." in p.chunks[0].channel and p.received_ns > (START + 30).ns]
    own = [p for p in own if p.received_ns < (START + 85).ns]
    with opened(live.folder) as store, opened(from_file.folder) as reference:
        watch = Watch(store, StationSearch)
        for component in "NEZ":
            assert not list(store.view().each(DETECTIONS))
            receive(store, AUTHOR, [p for p in own if p.chunks[0].channel.endswith(component)])
            watch.advance()
        first = next(store.view().each(DETECTIONS)).pick
        final = next(r.pick for r in standing(reference.view(), DETECTIONS) if r.pick.station == "XX.S0")
        assert (first.channel, first.phase) == (final.channel, "P")
        assert abs(first.time_ns - final.time_ns) < SECOND // 10
