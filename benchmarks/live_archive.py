"""Six hours of a 40 Hz channel written and read, as a file and as live packets."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from seisledger.commands.importing import Importer
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR, SECOND, Span
from seisledger.formats.cd11.chunks import FORMAT as CD11
from seisledger.formats.items import Chunk
from seisledger.formats.miniseed_stream import chunks_of
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.waveforms import Samples
from seisledger.projections.store import Store
from seisledger.simulation.packets import miniseed
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames

AUTHOR = Author("benchmark", "archive")
# As many as a tenth of a second brings from 2,000 channels, or as a backlog is committed in.
_PACKETS_PER_COMMIT = {"live": 20, "backlog": 500}


@contextmanager
def new_store() -> Iterator[Store]:
    with tempfile.TemporaryDirectory() as folder, closing(SqliteDatabase(Path(folder, "log"))) as database:
        yield Store(database, Path(folder, "archive"))


def timed(work: Callable[[], object]) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return f"{time.perf_counter() - wall:.2f} ({time.process_time() - cpu:.2f})"


def write(store: Store, chunks: list[Chunk], per_commit: int) -> None:
    for first in range(0, len(chunks), per_commit):
        receive(store, AUTHOR, [Packet(c.content, [c], c.end_ns) for c in chunks[first : first + per_commit]])


def read(store: Store, station: str, span: Span) -> None:
    samples = Samples(store.view(), store.archive)
    (segments,) = samples.segments(station, span).values()
    (trace,) = samples.traces(segments, span)
    assert len(trace.samples) == 6 * 3600 * 40


def main() -> None:
    simulation = Simulation(Plan(stations=1))
    (site,), start_ns = simulation.sites, simulation.plan.start_ns
    span, channel = Span(start_ns, start_ns + 6 * HOUR), site.channels[0].id
    records = [record for block in simulation.blocks(site, span) for record in miniseed(block, 0)]
    subframes = [cd11_frames(simulation.blocks(site, part))[0][1][0] for part in span.windows(10 * SECOND)]
    streams = {
        "miniSEED records": [chunk for chunk in chunks_of(records) if isinstance(chunk, Chunk)],
        "CD-1.1 subframes": [Chunk(channel, CD11, *each.span, 40.0, each.encode()) for each in subframes],
    }
    print("Seconds, and CPU seconds in brackets. The target is under 1 s for each.\n")
    print("| Came as | Written | Read |\n|---|---|---|")
    with tempfile.NamedTemporaryFile() as file, new_store() as store:
        file.writelines(records)
        file.flush()
        written = timed(partial(Importer(store, "benchmark").import_file, Path(file.name), named=True))
        print(f"| a miniSEED file | {written} | {timed(partial(read, store, site.id, span))} |")
    for name, chunks in streams.items():
        for per_commit in _PACKETS_PER_COMMIT.values():
            with new_store() as store:
                written = timed(partial(write, store, chunks, per_commit))
                was_read = timed(partial(read, store, site.id, span))
                print(f"| {len(chunks)} {name}, {per_commit} a commit | {written} | {was_read} |")


if __name__ == "__main__":
    main()
