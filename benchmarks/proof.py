"""Chain verification, rebuilding and as-of queries on a long log.

python -m benchmarks.proof [--entries N] [--database URL]
"""

import argparse
import asyncio
import random
import subprocess
import tempfile
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil

from benchmarks.figures import Section, figure
from benchmarks.running import SEISLEDGER
from seisledger.api.context import Session
from seisledger.api.schema import schema
from seisledger.commands.qc import create_mask
from seisledger.commands.work import execute
from seisledger.domain.detections import Feature, Pick, SignalDetection
from seisledger.domain.entries import Author
from seisledger.domain.events import Event, EventHypothesis, Finding
from seisledger.domain.locations import Association, Ellipse, Location, Origin
from seisledger.domain.magnitudes import Magnitude, StationMagnitude
from seisledger.domain.qc import Mask
from seisledger.domain.time import HOUR, MINUTE, SECOND, iso, parse_iso
from seisledger.domain.values import Making, derive_id
from seisledger.domain.waveforms import SegmentRecord, WaveformSegment
from seisledger.infrastructure.postgres import PostgresDatabase
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store

SECTION = Section(
    title="A long log",
    method="Made-up segments, detections and events of 20 stations. `rebuild` runs in a process of its "
    "own while another reads and writes five times a second. Queries are the best of 15, now and "
    "as of half the log ago.",
    seconds=600,
)
START = parse_iso("2025-01-01")
STATIONS = [f"XX.S{n:02}" for n in range(20)]
ENTRIES_PER_HOUR = 3 * len(STATIONS) + 4 * (len(STATIONS) + 3)
AUTHOR = Author("processor:benchmark", "a benchmark", "Auto Network")
PLUGINS = ("detection:power:1", "filter:none:1", "measurement:standard:1", "masking:by-kind:1")
QUERIES = {
    "one event": "{{ event({one}) {{ preferred {{ associations {{ detection {{ time }} }} }} }} }}",
    "events of five hours": "{{ events({span}) {{ nodes {{ id }} }} }}",
    "a station's detections": '{{ detections({span} station: "XX.S01") {{ nodes {{ id time }} }} }}',
    "the latest events, no end given": "{{ events({open}) {{ nodes {{ id }} }} }}",
    "the latest detections, no end given": "{{ detections({open} first: 500) {{ nodes {{ id }} }} }}",
}


def hour_of_entries(hour, draw):
    """A segment for each channel, and four events that are each formed, revised and sized."""
    start, aggregates, inputs = START + hour * HOUR, [], {}
    for station in STATIONS:
        for channel in (f"{station}..HH{component}" for component in "ZNE"):
            key = derive_id("seg", channel, hour)
            record = SegmentRecord(
                key, channel, start, start + HOUR, 100.0, "mseed", draw.randbytes(32).hex(), 400_000
            )
            aggregates.append(WaveformSegment.begin(WaveformSegment.Archived, key, segment=record))
            inputs.setdefault(station, []).append(key)
    parameters = tuple(derive_id("par", plugin) for plugin in PLUGINS)
    making = partial(Making, PLUGINS, parameters, hour * ENTRIES_PER_HOUR, 0)
    for time_ns in range(start, start + HOUR, 15 * MINUTE):
        associations = []
        for station in STATIONS:
            key, features = (
                derive_id("det", station, time_ns),
                tuple(Feature(f"feature_{n}", draw.random()) for n in range(5)),
            )
            pick = Pick(
                station,
                time_ns + draw.randrange(20 * SECOND),
                f"{station}..HHZ",
                "P",
                0.05,
                features=features,
            )
            aggregates.append(
                SignalDetection.begin(
                    SignalDetection.Detected, key, pick=pick, making=making(tuple(inputs[station]))
                )
            )
            associations.append(
                Association(key, station, "P", 1, draw.random(), draw.random(), draw.random())
            )
        made = making(tuple(association.detection_id for association in associations))

        def finding(own=tuple(associations), time_ns=time_ns):
            ellipse = Ellipse("coverage", 0.9, 3.0, 2.0, 45.0)
            return Finding(
                own,
                time_ns,
                Location(Origin(time_ns, draw.random(), 20.0, 8.0), (ellipse,), 0.2, 60.0, "ak135"),
            )

        event = Event.begin(
            Event.Formed,
            derive_id("evt", time_ns),
            hypothesis=EventHypothesis(1, finding(), made),
            group=None,
        )
        event.revise(finding(), made)
        event.size(
            2, (Magnitude("ML", 2.0, tuple(StationMagnitude(s, 2.0, 9.0, 0.5) for s in STATIONS)),), made
        )
        aggregates.append(event)
    return [entry for aggregate in aggregates for entry in aggregate.collect_events()]


def grow(store, hours):
    draw = random.Random(hours.start)
    for first in range(0, len(hours), 20):
        store.log.append(
            [e for hour in hours[first : first + 20] for e in hour_of_entries(hour, draw)], AUTHOR
        )
    store.view()


def ask(store, document):
    began = time.perf_counter()
    result = asyncio.run(
        schema().execute(document, context_value={"session": Session(store, "user:benchmark")})
    )
    assert not result.errors, result.errors
    return time.perf_counter() - began, result.data


def rebuild(store, place):
    """In a process of its own, while this one reads and writes five times a second."""
    reads, writes, peak, finished = [], [], 0, threading.Event()

    def write():
        while not finished.wait(0.2):
            began, mask = time.perf_counter(), Mask("XX.S00..HHZ", "test", START, START + SECOND)
            execute(store, AUTHOR, partial(create_mask, mask=mask, rationale=str(began)))
            writes.append(time.perf_counter() - began)

    document = "{ events(first: 10) { nodes { id } } }"
    expected, entries = ask(store, document)[1], store.log.head()
    (writer := threading.Thread(target=write)).start()
    began = time.perf_counter()
    try:
        with psutil.Popen([*SEISLEDGER, "rebuild", *place], stderr=subprocess.DEVNULL) as process:
            while process.status() != psutil.STATUS_ZOMBIE:
                peak = max(peak, process.memory_info().rss)
                seconds, answer = ask(store, document)
                assert answer == expected
                reads.append(seconds)
                time.sleep(0.2)
            wall_s, cpu_s = time.perf_counter() - began, sum(process.cpu_times()[:2])
    finally:
        finished.set()
        writer.join()
    assert process.returncode == 0
    figure(
        f"rebuild of {entries:,} entries",
        f"{entries / wall_s:,.0f} a second ({entries / cpu_s:,.0f} per CPU second), in {peak / 2**20:.0f} MB",
        "5,000 a second",
        entries / wall_s >= 5000,
    )
    figure("longest read and write meanwhile", f"{max(reads):.2f} s and {max(writes):.2f} s")
    return peak


def chain(store):
    process, began, cpu = psutil.Process(), time.perf_counter(), time.process_time()
    before, entries = process.memory_info().rss, store.log.head()
    assert store.log.first_fault() is None
    rate = entries / (time.perf_counter() - began)
    figure(
        f"checking a chain of {entries:,}",
        f"{rate:,.0f} a second ({entries / (time.process_time() - cpu):,.0f} per CPU second), "
        f"{(process.memory_info().rss - before) / 2**20:+.0f} MB",
        "50,000 a second",
        rate >= 50_000,
    )


def as_of(store, hours):
    """Best of 15, each about the last hours before its moment, so that all have as much to return."""

    def seconds(template, hour, moment):
        span = f'start: "{iso(START + (hour - 5) * HOUR)}"'
        document = template.format(
            open=f"{span} {moment}",
            span=f'{span} end: "{iso(START + hour * HOUR)}" {moment}',
            one=f'id: "{derive_id("evt", START + (hour - 1) * HOUR)}" {moment}',
        )
        return min(ask(store, document)[0] for _ in range(15))

    half = hours // 10 + 20 * (hours * 2 // 100)
    position = store.log.stream(Event.stream(derive_id("evt", START + half * HOUR - 15 * MINUTE)))[
        -1
    ].position
    recorded = iso(store.log.entry(position).recorded_ns)
    for name, template in QUERIES.items():
        now = seconds(template, hours, "")
        by_position, by_time = (
            seconds(template, half, f'asOf: "{moment}"') for moment in (position, recorded)
        )
        figure(
            name,
            f"{now * 1000:.1f} ms now; in the past {by_position / now:.2f} times that by position, "
            f"{by_time / now:.2f} by time",
            "at most 2 times",
            max(by_position, by_time) <= 2 * now,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--database", help="an empty PostgreSQL database")
    options = parser.parse_args()
    hours = -(-options.entries // ENTRIES_PER_HOUR)
    with tempfile.TemporaryDirectory() as folder:
        place = ["--store", folder, *(["--database", options.database] if options.database else [])]
        database = (
            PostgresDatabase(options.database)
            if options.database
            else SqliteDatabase(Path(folder) / "ledger.sqlite")
        )
        with closing(database):
            store = Store(database, Path(folder) / "archive")
            grow(store, range(hours // 10))
            small = rebuild(store, place)
            grow(store, range(hours // 10, hours))
            chain(store)
            as_of(store, hours)
            growth = rebuild(store, place) / small
            figure("memory for ten times the entries", f"{growth:.2f} times", "not growing")


if __name__ == "__main__":
    main()
